"""Each built-in critic, against its equation worked out in numpy from what a user's critic sees."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.stats import norm

import trackenv
from people import exact, staged
from support import box, make, quiet, standing
from trackenv.agents.sampling.cost import OWNERS
from trackenv.agents.sampling.tuning import Tuning, table_of

STEP = 0.1  # One substep in a step, so that `rollouts` has every point.
TUNED = SimpleNamespace(**table_of(OWNERS, {}))
WEIGHTS = STEP * TUNED.discount ** (STEP * np.arange(10))
STANDOFF, TOUCH, MARK = 0.5 + 1.3 * 1.4, 0.5, 1e-15


class Planned:
    """The plan that was chosen after some steps, with its costs. The robot is made to `drive`."""

    def __init__(self, env, robot, drive=(0, 0), steps=4, **options):
        tried = []

        def spy(rollouts):
            """It marks each plan by a tiny cost, since plans with one path can differ in speed."""
            first = len(tried)
            tried.extend((rollouts, i) for i in range(len(rollouts.x)))
            return MARK * np.arange(first, len(tried))

        costs = options.pop("costs", {}) | {"spy": spy}
        agent = trackenv.make_agent("bpod-particle", env, costs=costs, **options)
        self.obs, _ = env.reset(seed=0, options={"robot": robot})
        agent.reset(seed=0)
        for _ in range(steps):
            self.obs = env.step(drive)[0]
        agent.act(self.obs)
        self.thoughts = agent.diagnostics()
        self.costs, self.path = self.thoughts.costs, self.thoughts.plan @ [1, 1j]
        found, i = tried[round(self.costs["spy"] / MARK)]
        assert np.array_equal(found.x[i] + 1j * found.y[i], self.path)
        self.heading, self.speed, self.turn_rate = (part[i] for part in found[2:5])
        self.times, self.others = found.times, found.others @ [1, 1j]
        self.offsets = found.target @ [1, 1j] - self.path
        self.bearings = np.angle(self.offsets * np.exp(-1j * self.heading))


def among(target, *others, robot=(0, 0, 0, 0), map=None, **options):
    env = staged(exact(), target, *others, **({"map": map} if map else {}))
    return Planned(env, robot, planning_step=STEP, **options)


def lag(excess):
    return np.maximum(excess, 0) ** 2 / (0.5 + np.maximum(excess, 0))


def test_each_constant_has_one_owner():
    assert len(vars(TUNED)) == sum(len(owner._fields) for owner in OWNERS)


@pytest.mark.parametrize("distance", [1.0, 4.5])
def test_standoff(distance):
    plan = among([distance, 0], manners={"detours": 0})
    error = abs(plan.offsets[0]) - STANDOFF
    each = TUNED.crowding * np.minimum(error, 0) ** 2 + TUNED.lagging * lag(error)
    assert plan.costs["standoff"] == approx(WEIGHTS @ each) and plan.costs["standoff"] > 0.1


def test_standoff_goes_by_the_way_round_a_wall():
    wall = box(2, -2, 2.1, 2)
    plan = among(
        [4, 0], map=trackenv.Map([-20, -20, 20, 20], [wall]), manners={"comfort": 0}, steps=0
    )
    targets = plan.path + plan.offsets[0]
    way = np.min([abs(c - plan.path) + abs(c - targets) for c in (2 + 2.4j, 2 - 2.4j)], axis=0)
    assert plan.costs["standoff"] == approx(TUNED.lagging * WEIGHTS @ lag(way), rel=0.15)
    assert plan.costs["standoff"] > 1.3 * TUNED.lagging * WEIGHTS @ lag(abs(plan.offsets[0]))


def test_facing():
    plan = among([0, 2.5])
    expected = TUNED.facing * WEIGHTS @ (1 - np.cos(plan.bearings[0]))
    assert plan.costs["facing"] == approx(expected, rel=0.01) and expected > 0.1


def test_visibility_is_the_share_of_futures_that_shapely_finds_out_of_view():
    pillar = box(3, 0, 4, 3)
    env = make(
        scenario=quiet(), map=trackenv.Map([-30, -30, 30, 30], [pillar]), track=standing(7, 0)
    )
    sharp = Tuning(impatience=0, near_edge=1e-9, far_edge=1e-9, side_edge=1e-9)
    plan = Planned(env, [0, 0, 0, 0], steps=0, tuning=sharp)
    ends = np.stack(np.broadcast_arrays(plan.path, plan.path + plan.offsets), axis=-1)
    lines = shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))
    seen = (abs(abs(plan.offsets) - 6) < 4) & (abs(plan.bearings) < np.pi / 3)
    hidden = shapely.intersects(lines, shapely.Polygon(pillar))
    shares = (seen & ~hidden).mean(axis=0)
    assert (seen & hidden).any() and plan.thoughts.detection == approx(shares)
    assert plan.costs["visibility"] == approx(0.5 * 0.93 ** np.arange(10) @ (1 - shares))


def test_visibility_counts_someone_who_stands_in_the_way():
    plans = [among([3.5, 0], [1.8, aside], costs={"smoothness": 1e3}) for aside in (0, 1.2)]
    assert plans[0].thoughts.detection[0] < 0.2 and plans[1].thoughts.detection[0] > 0.9
    assert plans[0].costs["visibility"] > plans[1].costs["visibility"] + 0.5


def test_smoothness():
    plan = among([4, 1], drive=(0, 0))
    acceleration = np.diff(plan.speed, prepend=0) / STEP
    each = TUNED.acceleration * acceleration**2 + TUNED.jerk * np.diff(acceleration, prepend=0) ** 2
    each += TUNED.turning * (np.diff(plan.turn_rate, prepend=0) / STEP) ** 2
    assert plan.costs["smoothness"] == approx(WEIGHTS @ each) and WEIGHTS @ each > 0.01


def test_speed_charges_for_haste():
    env = make(scenario=quiet(), map=trackenv.Map([-50, -50, 50, 50]), track=standing(30, 0))
    plan = Planned(env, [0, 0, 0, 4], steps=0, tuning=Tuning(haste=0.1))
    expected = 0.05 * 0.93 ** np.arange(10) @ np.maximum(plan.speed / 3 - 0.85, 0) ** 2
    assert plan.costs["speed"] == approx(expected) and expected > 0.01


def test_obstacles():
    walls = [box(-5, 0.5, 20, 1), box(-5, -1, 20, -0.5)]
    plan = among([4, 0], map=trackenv.Map([-20, -20, 20, 20], walls))
    margin = 0.25 + norm.isf(1e-5) * np.sqrt(0.009**2 + 2e-6) + 0.03 * abs(plan.speed) + 0.01
    squeeze = 1 - (0.5 - abs(plan.path.imag) - margin) / TUNED.comfort
    expected = TUNED.walls * WEIGHTS @ (squeeze**2 * (0.5 + plan.speed**2))
    assert plan.costs["obstacles"] == approx(expected, rel=0.15) and expected > 0.02


def test_obstacles_charges_for_a_wall_that_it_cannot_stop_for():
    wall = trackenv.Map([-20, -20, 20, 20], [box(1, -9, 1.2, 9)])
    plan = among([3, 0], robot=(0, 0, 0, 2), map=wall, steps=0)
    assert plan.speed[-1] == 0 and plan.path.real.max() < 0.75 and plan.costs["obstacles"] > 0.03


def test_personal_space():
    manners = {"personal_space": 1.0, "optimism": 0}
    plan = among([4, 0], [0.6, 0.6], manners=manners, steps=15)
    gaps = abs(plan.others[0, 0] - np.r_[0, plan.path]) - TOUCH
    expected = TUNED.intrusion * WEIGHTS @ (1 - np.minimum(gaps[:-1], gaps[1:])) ** 2
    assert plan.costs["personal_space"] == approx(expected, rel=0.05) and expected > 0.02


@pytest.mark.parametrize(("other", "queue"), [([1.5, 0.1], 1), ([4, 2], 0), ([-1, 0], 0)])
def test_right_of_way_charges_for_standing_in_a_door_that_someone_waits_at(other, queue):
    walls = trackenv.Map([-20, -20, 20, 20], [box(0.6, 0.5, 0.7, 9), box(0.6, -9, 0.7, -0.5)])
    costs = {"still": lambda r: 1e6 * abs(r.speed).sum(axis=1)}
    plan = among([4, -1.5], other, map=walls, robot=(0.2, 0, 0, 0), costs=costs, steps=15)
    inside = 1 - abs(plan.path - 0.65) / TUNED.mouth
    expected = queue * (TUNED.toll + TUNED.plugging) * WEIGHTS @ inside
    assert plan.costs["right_of_way"] == approx(expected, rel=0.2)


def test_right_of_way_charges_for_waiting_on_the_line_that_the_target_walked():
    track = trackenv.Track([0, 2, 9], [(1, 0), (3, 0), (3, 0)])
    env = make(scenario=exact(), map=trackenv.Map([-20, -20, 20, 20]), track=track)
    agent = trackenv.make_agent(
        "bpod-particle", env, costs={"still": lambda r: 1e6 * abs(r.speed).sum(axis=1)}
    )
    obs, _ = env.reset(seed=0, options={"robot": [-1, 0.4, 0, 0]})
    for _ in range(50):
        agent.act(obs)
        obs = env.step((0, 0))[0]
    seconds = 0.3 * (TUNED.discount ** (0.3 * np.arange(10))).sum()
    expected = TUNED.right_of_way * seconds * (1 - 0.4 / (TOUCH + TUNED.berth))
    assert agent.diagnostics().costs["right_of_way"] == approx(expected, rel=0.2)


@pytest.mark.parametrize(("aside", "steps_in"), [(0, True), (2, False)])
def test_shield_charges_just_where_the_real_shield_steps_in(aside, steps_in):
    plan = among([5, 0], [2.2, aside], robot=(0, 0, 0, 1.8), costs={"smoothness": 1e4})
    assert plan.thoughts.shielded is steps_in and (plan.costs["shield"] > 0.01) is steps_in


def test_collision_keeps_its_margin_whatever_else_is_paid():
    fence = trackenv.Map([0, 0, 40, 80], [box(20, 0, 20.1, 80)])
    env = make(scenario=quiet(), map=fence, track=standing(34, 40))
    costs = {"onwards": lambda r: -1e6 * r.x.sum(axis=1), "collision": 0}
    plan = Planned(env, [15, 40, 0, 3], steps=0, costs=costs)
    assert 18 < plan.path.real[:3].max() < 20 - norm.isf(1e-5) * np.sqrt(2 * 4e-3)


def test_collision_is_a_cost_only_under_heavy_noise():
    gap = trackenv.Map([0, 0, 60, 40], [box(5, 22.1, 50, 30), box(5, 10, 50, 17.9)])
    costs = []
    for noise in (4e-3, 8e-2):
        scenario = quiet(filter={"robot_noise": [noise, noise, 4e-4, 4e-4]})
        env = make(scenario=scenario, map=gap, track=standing(28, 20))
        costs.append(Planned(env, [20, 20, 0, 1], steps=0).costs["collision"])
    assert costs[0] == 0 < costs[1]
