"""Footprints against shapely, and the shield with every body and shape."""

import gymnasium as gym
import numpy as np
import pytest
import shapely
from pytest import approx

import trackenv
from people import exact, played, staged
from support import make, quiet, solid, standing
from trackenv.bodies import BODIES
from trackenv.bodies.footprint import stand_in, swept_room
from trackenv.models.pose import Pose
from trackenv.scenario.model import limits_of

LONG = [[-0.1, -0.25], [0.6, -0.25], [0.6, 0.25], [-0.1, 0.25]]
POINTED = [[-0.3, 0.2], [0.7, 0.0], [-0.2, -0.4]]  # clockwise


def placed(corners, x, y, heading):
    turned = shapely.affinity.rotate(shapely.Polygon(corners), heading, (0, 0), use_radians=True)
    return shapely.affinity.translate(turned, x, y)


def along(corners, start, end):
    return [placed(corners, *pose) for pose in np.linspace(start, end, 60)]


@pytest.mark.parametrize("corners", [LONG, POINTED])
def test_the_room_along_a_move_is_shapelys(corners):
    limits, rng = limits_of(quiet(robot={"footprint": corners})), np.random.default_rng(0)
    for k in range(200):
        start, (a, b) = rng.uniform(-1, 1, 3), rng.uniform(-2, 2, (2, 2))
        end, b = start + rng.uniform(-0.4, 0.4, 3), a if k % 2 else b
        shape = shapely.Point(a) if k % 2 else shapely.LineString([a, b])
        gaps = shapely.distance(along(corners, start, end), shape)
        poses = (Pose(complex(*each[:2]), each[2]) for each in (start, end))
        room = swept_room(limits, *poses, complex(*a), complex(*b), 9.0) - limits.radius
        assert min(max(room, 0), gaps[0]) == approx(gaps.min(), abs=0.01)  # The start is given.
        if k % 2 and gaps[0]:
            disc = stand_in(limits, Pose(complex(*start[:2]), start[2]), complex(*a))
            assert abs(disc - complex(*a)) - limits.radius == approx(gaps[0])


@pytest.mark.parametrize("body", BODIES)
def test_a_collision_is_the_polygon_touching_an_obstacle(body):
    scenario = quiet(time_step=0.1, max_lost_steps=10**6, robot={"body": body, "footprint": LONG})
    env, rng = make(scenario=scenario, map="random"), np.random.default_rng(0)
    for seed in range(6):
        info, action = env.reset(seed=seed)[1], rng.uniform(-0.1, 0.1, env.action_space.shape)
        free, action[1] = shapely.box(*env.map.bounds).difference(solid(env.map)), 0.3
        while not info["collision"]:
            assert free.contains(placed(LONG, *info["robot"][:3]))
            before, info = info["robot"][:3], env.step(action)[4]
        assert not all(shapely.contains(free, along(LONG, before, info["robot"][:3])))


def test_its_nose_swings_into_someone_whom_a_disc_would_miss():
    for footprint, expected in ((None, False), (LONG, True)):
        _, infos = played(staged(exact(robot={"footprint": footprint}), (0, 0.75)), 15, (1, 0))
        assert ("person" in infos["failure"]) == expected


@pytest.mark.parametrize("footprint", [None, LONG])
@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(("scenario", "steps"), [("unicycle", 150), ("person", 100)])
def test_the_shield_keeps_it_off_walls(scenario, steps, body, footprint):
    robot, collisions = {"body": body, "footprint": footprint}, []
    changed = trackenv.load_scenario(scenario).replace(max_lost_steps=10**6, robot=robot)
    for shield in (False, True):
        envs = gym.make_vec("TargetTracking-v0", 12, scenario=changed, map="random", shield=shield)
        obs, count, way = envs.reset(seed=0)[0], 0, 0.0
        for _ in range(steps):
            bearing = ((obs["rays"].argmin(axis=-1) + 16) % 32 - 16) * np.pi / 16
            ramming = np.c_[np.clip(2 * bearing, -1, 1), np.ones(12), np.sin(bearing)]
            obs, *_, info = envs.step(ramming[:, : len(changed.action_names)])
            count += info["collision"].sum()
            way += abs(obs["robot"][:, 3]).mean() * changed.time_step
        collisions.append(count)
    assert collisions[0] > 3 and collisions[1] == 0 and way > 0.3


def test_a_start_must_leave_room_for_the_whole_footprint():
    env = make(
        scenario=quiet(robot={"footprint": LONG}),
        map=trackenv.Map([0, 0, 9, 9]),
        track=standing(4, 4),
    )
    env.reset(options={"robot": (0.2, 4, 0, 0)})
    with pytest.raises(trackenv.TrackEnvError, match="free space"):
        env.reset(options={"robot": (0.5, 4, np.pi, 0)})


@pytest.mark.parametrize(
    ("corners", "reason"),
    [
        ([[0, 0], [1, 0]], "3 to 32"),
        ([[-1, -1], [1, -1], [0.2, 0], [1, 1], [-1, 1]], "convex"),
        ([[-1, -1], [1, 1], [1, -1], [-1, 1]], "convex"),
        ([[1, 1], [2, 1], [2, 2]], "turning centre"),
    ],
)
def test_what_is_no_footprint_is_refused(corners, reason):
    with pytest.raises(trackenv.TrackEnvError, match=reason):
        quiet(robot={"footprint": corners})


def test_scale_takes_the_footprint_and_the_mount_along():
    scaled = quiet(robot={"footprint": LONG}, sensor={"mount": (1, 0, 1)}).replace(scale=2)
    assert scaled.robot.footprint[1] == (1.2, -0.5) and scaled.robot.radius == 0.5
    assert scaled.sensor.mount == (2, 0, 1)
