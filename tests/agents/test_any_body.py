"""`bpod-particle` on every body, footprint, mount and head."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

import trackenv
from people import exact, staged
from support import box, make, quiet, standing
from trackenv.bodies.motion import make_reachable, step_towards
from trackenv.compiled import entry, load, pack, store, zeros
from trackenv.evaluation.episode import play, score
from trackenv.models.pose import Pose
from trackenv.models.robot import RobotLimits, Velocity, rolling, velocity_of
from trackenv.scenario.model import limits_of


def sail(state, action, robot, dt):
    """A boat, which keeps going the way that it was as it turns, until the water stops it."""
    x, y, heading, speed, _, lateral_speed = state
    turn_rate = action[0] * robot.max_turn_rate
    speed = min(max(speed + action[1] * robot.max_braking * dt, 0.0), robot.max_speed)
    lateral_speed = (lateral_speed - speed * turn_rate * dt) * math.exp(-4.0 * dt)
    x += (speed * math.cos(heading) - lateral_speed * math.sin(heading)) * dt
    y += (speed * math.sin(heading) + lateral_speed * math.cos(heading)) * dt
    return x, y, heading + turn_rate * dt, speed, turn_rate, lateral_speed


def helm(state, velocity, robot, dt):
    throttle = (velocity.speed - state[3]) / (robot.max_braking * dt)
    return velocity.turn_rate / robot.max_turn_rate, throttle


LONG = [[-0.1, -0.25], [0.6, -0.25], [0.6, 0.25], [-0.1, 0.25]]
ROBOTS = {
    "holonomic": {"robot": {"body": "holonomic"}},
    "car": {"robot": {"body": "car"}},
    "boat": {"robot": {"body": trackenv.Body(sail, helm, state=["lateral_speed"])}},
    "footprint": {"robot": {"footprint": LONG}},
    "mount": {"sensor": {"mount": [0.2, -0.1, 0.3]}},
    "head": {"sensor": {"pan_rate": 3.0}},
}


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize(("name", "steps"), [("unicycle", 100), ("person", 200)])
def test_it_follows_behind_the_shield(name, steps, robot):
    scenario = trackenv.load_scenario(name).replace(people=0, steps=steps, **ROBOTS[robot])
    env = make(scenario=scenario)
    outcome = score(env, play(env, trackenv.make_agent("bpod-particle", env), 0))
    # One U-turn in a corridor can cost a quarter of so short an episode.
    assert outcome.success and outcome.loss_rate < 0.3 and outcome.shield_rate < 0.2


@pytest.mark.parametrize("robot", ROBOTS)
def test_the_first_step_of_a_plan_is_what_the_env_does(robot):
    scenario = quiet(**ROBOTS[robot]).replace(robot={"noise": [0] * 4})
    env = make(scenario=scenario, map=trackenv.Map([-40, -40, 40, 40]), track=standing(9, 5))
    agent = trackenv.make_agent("bpod-particle", env)
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 1]})
    for _ in range(5):
        obs = env.step(agent.act(obs))[0]
        assert agent.diagnostics().plan[0] == approx(obs["robot"][:2], abs=1e-4)


@entry
def reach_both_ways(records, clipped, stepped):
    limits, robot = load(RobotLimits, records[0]), rolling(Pose(0j, 0.0), 1.0, 0.5)
    make_reachable(limits, robot, clipped, 0.3)
    for k in range(len(stepped)):
        robot = step_towards(limits, robot, load(Velocity, stepped[k]), 0.3)
        store(stepped[k], velocity_of(robot))


@pytest.mark.parametrize("name", ["unicycle", "person"])
def test_the_default_bodys_shortcut_reaches_what_its_steps_do(name):
    plans = zeros(Velocity, 2, 50)
    plans.view(float)[:] = np.random.default_rng(0).normal(1, 3, 150)
    reach_both_ways(pack(limits_of(trackenv.load_scenario(name))), *plans)
    clipped, stepped = plans.view(float)
    assert clipped == approx(stepped)


def test_a_head_keeps_in_view_a_target_that_circles_faster_than_the_body_turns():
    times = np.arange(0, 30, 0.25)
    track = trackenv.Track(times, 5 * np.c_[np.cos(0.5 * times), np.sin(0.5 * times)])
    losses = []
    for rate in (0.0, 3.0):
        slow = {"max_turn_rate": 0.05, "max_speed": 0.1}
        env = make(scenario=quiet(robot=slow, sensor={"pan_rate": rate}), track=track, steps=40)
        moments = play(env, trackenv.make_agent("bpod-particle", env), 0, [0, 0, 0, 0])
        losses.append(score(env, moments).loss_rate)
    assert losses[0] > 0.4 and losses[1] == 0


def test_plans_keep_a_footprint_off_the_walls():
    walls = [box(1.5, 0.45, 1.7, 9), box(1.5, -9, 1.7, -0.45)]
    scenario, tried = exact().replace(robot={"footprint": LONG}), []

    def spy(rollouts):
        tried.extend(np.stack([rollouts.x, rollouts.y, rollouts.heading], -1).reshape(-1, 3))
        return np.zeros(len(rollouts.x))

    env = staged(scenario, [4, 0], map=trackenv.Map([-20, -20, 20, 20], walls))
    obs, _ = env.reset(seed=0, options={"robot": [0, 0.3, 0, 1]})
    trackenv.make_agent("bpod-particle", env, costs={"spy": spy}).act(obs)
    outlines = shapely.polygons([scenario.robot.outline(pose) for pose in tried])
    gaps = shapely.distance(outlines, shapely.multipolygons(shapely.polygons(walls)))
    # The margin is 0.05 m, to points of the wall that lie 0.1 m apart.
    assert 0.03 < gaps.min() < 0.1 and np.max(tried, axis=0)[0] > 1.7
