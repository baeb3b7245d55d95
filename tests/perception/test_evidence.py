"""What is a person and what is a thing, on scanners and detectors with the usual faults."""

import numpy as np
import pytest
import shapely
from pytest import approx
from robot import ANGLES, Robot, disc, ranges_to

import trackenv

PERSON = trackenv.load_scenario("person")
LEGS = PERSON.replace(scanner={"legs": True})
HALL = [
    shapely.box(-4, 3, 9, 3.2),
    shapely.box(-4, -3.2, 9, -3),
    shapely.box(9, -3, 9.2, 3),
    shapely.box(-4.2, -3, -4, 3),
]
CORRIDOR = [shapely.box(-60, 1, 60, 1.2), shapely.box(-60, -1.2, 60, -1)]


def drive(tracker, seconds, truth, scan, odometry=None, **options):
    """The observations of a robot that is pushed along `truth(t)`, with no camera."""
    for t in np.arange(0, seconds, 0.1):
        for when in (t, t + 0.05):
            tracker.add_odometry(when, (odometry or truth)(when))
        tracker.add_scan(t, ANGLES, scan(t), **options)
        tracker.command(t + 0.05)
        if tracker.observation is not None:
            yield t, tracker.observation


def obstacles_of(obs):
    return obs["obstacles"][: int(obs["obstacle_count"][0])]


def gaps(points, shapes):
    return shapely.distance(shapely.points(points), shapely.union_all(shapes).boundary)


def straight(t):
    return [0.5 * t, 0, 0, 0.5, 0]


@pytest.mark.parametrize("seed", range(8))
def test_chairs_are_nobody_though_returns_drop_out_and_the_wheels_slip(seed):
    rng = np.random.default_rng(seed)
    seats = np.c_[rng.uniform(0, 7, 8), rng.choice([-1, 1], 8) * rng.uniform(0.9, 2.4, 8)]
    corners = 0.2 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    shapes = HALL + [disc(*(seat + corner), 0.02) for seat in seats for corner in corners]

    def scan(t):
        ranges = ranges_to(shapes, *straight(t)[:3]) + rng.normal(0, 0.01, len(ANGLES))
        return np.where(rng.random(len(ANGLES)) < 0.15, np.inf, ranges)

    def slipping(t):
        return np.add(straight(t), [0.02 * t, 0, 0.02 * np.sin(3 * t), 0, 0])

    tracker = trackenv.LiveTracker(LEGS, agent="pursuit")
    for _, obs in drive(tracker, 12, straight, scan, slipping):
        assert obs["people"][:, 7].max() <= 0.5
    assert len(obstacles_of(obs)) > 100


def test_a_glint_that_keeps_abreast_on_a_glass_wall_is_nobody():
    def scan(t):
        squarely = abs(ANGLES - np.pi / 2) < 0.04
        return np.where(squarely, 1.3, ranges_to(HALL, *straight(t)[:3]))

    tracker = trackenv.LiveTracker(LEGS, agent="pursuit")
    assert max(obs["people"][:, 7].max() for _, obs in drive(tracker, 8, straight, scan)) <= 0.5


def test_someone_who_walks_abreast_is_a_person():
    def scan(t):
        return ranges_to([*HALL, disc(0.5 * t, 1.3)], *straight(t)[:3])

    *_, (_, obs) = drive(trackenv.LiveTracker(agent="pursuit"), 4, straight, scan)
    assert obs["people"][0, 7] == 1 and obs["people"][0, :4] == approx([2, 1.3, 0.5, 0], abs=0.1)


def test_nothing_is_confirmed_for_ever():
    robot = Robot(walls=HALL, people=lambda t: [(3, max(2.5 - t, 0))])  # or a trolley
    robot.run(3, camera=False)
    assert robot.tracks[:, 7].tolist() == [1]
    robot.run(25, camera=False)
    assert 1 not in robot.tracks[:, 7] and np.hypot(*(robot.obstacles - [3, 0]).T).min() < 0.3


def test_what_the_camera_reports_at_one_spot_is_doubted_until_it_moves():
    robot = Robot(walls=HALL, people=lambda t: [(3, 0.8 * max(t - 12, 0))])
    robot.likeness, marks = lambda i: 0.5, []
    for seconds in (1, 11, 2):
        robot.run(seconds)
        marks.append(robot.tracks[0, 7])
    assert marks == [1, 0.5, 1]


@pytest.mark.parametrize(("matching", "least", "most"), [(True, 0, 0.08), (False, 0.25, 9)])
def test_matching_takes_out_the_odometrys_drift(matching, least, most):
    def drifting(t):
        return [0.55 * t, 0, 0.03 * t, 0.55, 0.03]

    tracker = trackenv.LiveTracker(PERSON.replace(scanner={"matching": matching}), agent="pursuit")
    screen = shapely.box(0.5, 0.8, 0.6, 2.2)  # What lies behind it is only remembered.
    shapes = [*HALL, screen, shapely.box(-1, 1.5, -0.4, 2.1)]
    *_, (t, obs) = drive(
        tracker, 6, straight, lambda t: ranges_to(shapes, *straight(t)[:3]), drifting
    )
    x, y, heading, _ = obs["robot"]
    points = (obstacles_of(obs) @ [1, 1j] - complex(x, y)) * np.exp(-1j * heading)
    points += straight(t + 0.05)[0]
    assert least <= gaps(np.c_[points.real, points.imag], shapes).max() < most


def test_along_a_bare_corridor_the_wheels_hold():
    """Matching alone would say that the robot stands, and that a standing person comes nearer."""

    def scan(t):
        return ranges_to([*CORRIDOR, disc(6, 0.3)], *straight(t)[:3])

    for _, obs in drive(trackenv.LiveTracker(agent="pursuit"), 8, straight, scan):
        assert obs["people"][:, 7].max() <= 0.5
    assert gaps(obstacles_of(obs), [*CORRIDOR, disc(6, 0.3)]).max() < 0.05


@pytest.mark.parametrize(("timed", "least", "most"), [(True, 0, 0.04), (False, 0.15, 9)])
def test_a_sweep_is_deskewed_by_its_beams_times(timed, least, most):
    def spinning(t):
        return [0, 0, 1.5 * t, 0, 1.5]

    times = np.linspace(-0.1, 0, len(ANGLES))

    def scan(t):
        return ranges_to(HALL, 0, 0, 0, ANGLES + 1.5 * (t + times))

    tracker = trackenv.LiveTracker(PERSON.replace(scanner={"matching": False}), agent="pursuit")
    *_, (_, obs) = drive(tracker, 2, spinning, scan, **({"times": times} if timed else {}))
    assert least <= gaps(obstacles_of(obs), HALL).max() < most


def test_a_post_is_remembered_in_the_blind_zone():
    post, near = disc(2, 0.3, 0.03), PERSON.replace(scanner={"min_range": 0.5})

    def stopping(t):
        return straight(t) if t < 3.6 else [1.8, 0, 0, 0, 0]

    def scan(t):
        ranges = ranges_to([*HALL, post], *stopping(t)[:3])
        return np.where(ranges < 0.5, np.inf, ranges)

    *_, (_, obs) = drive(trackenv.LiveTracker(near, agent="pursuit"), 10, stopping, scan)
    assert gaps(obstacles_of(obs), [post]).min() < 0.03


def test_someone_who_steps_into_the_blind_zone_is_reported_on_the_robot():
    scenario = LEGS.replace(scanner={"min_range": 0.4})
    robot = Robot(walls=HALL, people=lambda t: [(max(3 - t, 0.2), 0)], scenario=scenario)
    robot.body = lambda x, y: [disc(x, y + side, 0.06) for side in (-0.1, 0.1) if x > 0.4]
    robot.follow((3, 0)).run(4.5)
    assert robot.tracks[0, [0, 1, 4]] == approx([0, 0, 0.25], abs=0.02)


def test_when_the_whole_room_seems_to_move_nobody_has():
    """With no matching, odometry that swings to and fro makes each post a walker."""
    places = 2.5 * np.exp(1j * np.linspace(0, 2 * np.pi, 9)[1:])
    ranges = ranges_to([*HALL, *(disc(p.real, p.imag, 0.06) for p in places)], 0, 0, 0)

    def swinging(t):
        return [0, 0, 0.3 * np.sin(3 * max(t - 1, 0)), 0, 0]

    tracker = trackenv.LiveTracker(LEGS.replace(scanner={"matching": False}), agent="pursuit")
    seen = drive(tracker, 1.6, swinging, lambda t: ranges)
    assert max(obs["people"][:, 7].max() for _, obs in seen) <= 0.5


@pytest.mark.parametrize(("radius", "present"), [(0.06, 1), (0.02, 0.5), (0.2, 0.5)])
def test_the_camera_alone_confirms_only_what_is_as_wide_as_a_leg(radius, present):
    robot = Robot(walls=HALL, people=lambda t: [(2, 0)], scenario=LEGS)
    robot.body = lambda x, y: [disc(x, y, radius)]
    robot.run(2)
    assert robot.tracks[:, 7].tolist() == [present]


def test_someone_who_only_shuffles_their_feet_is_found():
    def scan(t):
        left, right = (2 + 0.12 * ((t + offset) // 1) for offset in (0, 0.5))
        return ranges_to([*HALL, disc(left - 1, 0.12, 0.06), disc(right - 1, -0.12, 0.06)], 0, 0, 0)

    tracker = trackenv.LiveTracker(LEGS, agent="pursuit")
    *_, (_, obs) = drive(tracker, 4, lambda t: [0] * 5, scan)
    assert obs["people"][0, 7] == 1
