"""Obstacles, people and identity, from scans that shapely's shapes give."""

import numpy as np
import pytest
import shapely
from pytest import approx
from robot import Robot, disc, ranges_to

import trackenv

ROOM = [shapely.box(-4, 3, 5, 3.2), shapely.box(-4, -3.2, 5, -3), shapely.box(5, -3, 5.2, 3)]


def legs(x, y):
    swing = 0.15 * np.sin(5 * (x + y))
    return [disc(x + 0.1, y + swing, 0.06), disc(x - 0.1, y - swing, 0.06)]


def gaps(points, shapes):
    return shapely.distance(shapely.points(points), shapely.union_all(shapes).boundary)


def test_obstacles_lie_on_the_walls_and_cover_them():
    robot = Robot(walls=ROOM, people=lambda t: [])
    robot.run(0.5)
    assert gaps(robot.obstacles, ROOM).max() < 0.01
    along = shapely.points(np.linspace(-3, 4, 50), 3)
    assert shapely.distance(along, shapely.MultiPoint(robot.obstacles)).max() < 0.2


def test_it_remembers_what_is_hidden_and_forgets_what_has_gone():
    box, screen = shapely.box(2, -0.3, 2.6, 0.3), shapely.box(1, -1.5, 1.1, 1.5)
    robot, counts = Robot(people=lambda t: []), []
    for robot.walls in ([box], [screen], []):
        robot.run(3)
        counts.append([(gaps(robot.obstacles, [each]) < 0.05).sum() for each in (box, screen)])
    assert np.array_equal(np.greater(counts, 0), [[1, 0], [1, 1], [0, 0]])


def test_a_box_that_is_put_down_ends_as_an_obstacle_and_not_as_a_person():
    robot = Robot(walls=ROOM, people=lambda t: [])
    robot.run(1)
    robot.walls = [*ROOM, shapely.box(2, -0.2, 2.4, 0.2)]
    robot.run(5)
    assert len(robot.tracks) == 0 and (np.abs(robot.obstacles - [2, 0]).max(axis=1) < 0.25).any()


@pytest.mark.parametrize("body", [lambda x, y: [disc(x, y)], legs])
def test_the_scanner_keeps_the_target_all_round_and_it_leaves_no_trail(body):
    def circling(t):
        return [(2.4 * np.cos(0.4 * t), 2.4 * np.sin(0.4 * t))]

    robot = Robot(walls=ROOM, people=circling).follow((2.4, 0))
    robot.body = body
    robot.run(2)
    for _ in range(140):
        robot.run(0.1)
        assert robot.tracker.observation["target_mean"] == approx(
            circling(robot.t - 0.1)[0], abs=0.25
        )
        assert len(robot.tracks) == 1 and gaps(robot.obstacles, ROOM).max() < 0.05


def crossing(t):
    return [(3, -2 + 0.8 * t), (2.4, 2 - 0.8 * t)]


def test_with_no_likeness_motion_keeps_the_target_through_a_crossing():
    robot = Robot(people=crossing).follow((3, -2))
    robot.likeness = lambda i: 0.5
    robot.run(5)
    assert robot.tracker.observation["target_mean"] == approx(crossing(4.9)[0], abs=0.15)
    assert sorted(robot.tracks[:, 3]) == approx([-0.8, 0.8], abs=0.15)


def test_likeness_mends_a_wrong_choice_though_single_scores_mislead():
    rng = np.random.default_rng(0)
    robot = Robot(people=lambda t: [(3, 1), (3, -1)]).follow((3, -1))
    robot.likeness = lambda i: np.clip(rng.normal(0.65 if i == 0 else 0.35, 0.2), 0, 1)
    robot.run(3)
    for _ in range(100):
        robot.run(0.1)
        assert robot.tracker.observation["target_mean"] == approx((3, 1), abs=0.15)


def test_what_is_far_behind_is_let_go():
    posts = [shapely.box(x, 1, x + 0.5, 1.5) for x in range(0, 40, 2)]
    robot = Robot("pursuit", posts, lambda t: [(3 + 1.4 * t, 0)]).follow((3, 0))
    robot.run(20)
    assert robot.state[0] > 25 and np.abs(robot.obstacles[:, 0] - robot.state[0]).max() < 7
    assert gaps(robot.obstacles, posts).max() < 0.05


SCREEN = shapely.box(2.5, -1.0, 2.6, 1.0)  # It hides those within 1.6 m of the axis at x = 4.


def before_the_screen(people):
    robot = Robot(walls=[SCREEN], people=people).follow(people(0)[0])
    robot.opaque, robot.likeness = SCREEN, lambda i: 0.5
    return robot


def test_guesses_at_a_hidden_target_lie_where_the_robot_cannot_see():
    robot = before_the_screen(lambda t: [(4, min(-3.2 + t, 0))])
    robot.run(6)
    obs = robot.tracker.observation
    sights = shapely.linestrings([[(0, 0), guess[:2]] for guess in obs["guesses"]])
    assert obs["target_unseen"][0] > 3
    assert shapely.intersects(sights, SCREEN.buffer(0.15)).mean() > 0.8


def test_with_no_likeness_the_target_is_who_comes_out_on_their_course():
    def passing(t):
        return [(4, -3.2 + 1.2 * t), (4.7, 2.4 - 1.0 * t)]

    robot = before_the_screen(passing)
    robot.run(5.5)
    assert robot.tracker.observation["target_mean"] == approx(passing(5.4)[0], abs=0.3)


def test_a_bystander_is_not_taken_for_a_hidden_target():
    robot = before_the_screen(lambda t: [(4, min(-3.2 + t, 0)), (2, 1.7)])
    robot.run(8)
    assert len(robot.tracks) == 1 and robot.tracks[0, 6] < 0.2


def test_a_return_that_flickers_is_kept_clear_of_but_is_no_person():
    robot, marks = Robot(walls=ROOM, people=lambda t: []), set()
    robot.run(1)
    for step in range(60):
        robot.walls = ROOM + [shapely.box(2, -0.05, 2.05, 0.05)] * (step % 8 < 2)
        robot.run(0.1)
        marks |= set(robot.tracks[:, 7])
    assert marks == {0.5}


@pytest.mark.parametrize("distance", [0.5, 0.8, 2.0])
def test_a_centre_is_right_however_near_the_person_is(distance):
    robot = Robot(people=lambda t: [(max(3 - t, distance), 0)]).follow((3, 0))
    robot.run(4)
    assert robot.tracks[0, :2] == approx([distance, 0], abs=0.03)


def test_what_sticks_out_of_a_track_is_kept_clear_of():
    robot = Robot(people=lambda t: [(max(3 - t, 1.2), 0)]).follow((3, 0))
    robot.body = lambda x, y: [disc(x, y), shapely.box(x - 0.38, y - 0.02, x, y + 0.02)]  # a cane
    robot.run(4)
    guarded = [disc(*row[:2]) for row in robot.tracks] + list(shapely.points(robot.obstacles))
    assert shapely.distance(shapely.union_all(guarded), shapely.Point(0.82, 0)) < 0.04
    assert sorted(robot.tracks[:, 7]) == [0.5, 1]


@pytest.mark.parametrize(("view", "remembered"), [(360, False), (200, True)])
def test_what_was_only_glimpsed_is_forgotten_if_the_scanner_will_show_it_again(view, remembered):
    tracker, angles = trackenv.LiveTracker(agent="pursuit"), np.radians(np.arange(view) - view / 2)
    glimpsed, screen = disc(3, 0), shapely.box(1, -1, 1.1, 1)
    for step in range(20):
        tracker.add_odometry(0.1 * step, [0] * 5)
        shapes = [*ROOM, glimpsed] if step < 5 else [*ROOM, screen]
        tracker.add_scan(0.1 * step, angles, ranges_to(shapes, 0, 0, 0, angles))
        tracker.command(0.1 * step)
    assert (gaps(tracker.observation["obstacles"], [glimpsed]) < 0.05).any() == remembered
