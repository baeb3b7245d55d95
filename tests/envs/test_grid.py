"""The grid, against shapely and numpy."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.utils.env_checker import check_env

import trackenv
from trackenv.observation.grid import Grid

UNICYCLE = trackenv.load_scenario("unicycle")
HEAD = {"mount": (0.5, -0.3, 1.0), "pan_rate": 1.0, "angle": 4.0}
TASKS = {
    "linear": {"scenario": "linear"},
    "indoor": {"scenario": "indoor"},
    "random": {"map": "random", "vary": {"sensor.max_range": (6, 12)}},
    "car": {"scenario": UNICYCLE.replace(robot={"body": "car"}, sensor={"angle": 2 * np.pi})},
    "head": {"scenario": UNICYCLE.replace(robot={"body": "holonomic"}, sensor=HEAD)},
    "partial": {"scenario": "person", "map": "random", "people": 8, "map_knowledge": "partial"},
    "unmapped": {"scenario": "person-rough", "people": 8, "map_knowledge": "none"},
}
SIZE = 48


def moments(name):
    """The env, an observation and its picture, now and then under random actions."""
    env = gym.make("TargetTracking-v0", **TASKS[name])
    grid = trackenv.GridObservation(env, SIZE)
    env.action_space.seed(0)
    for seed in range(3):
        env.reset(seed=seed)
        for _ in range(2 + 2 * seed):
            obs = env.step(env.action_space.sample())[0]
        yield env.unwrapped, obs, grid.observation(obs)


def centres(scenario, obs):
    """Of the cells, in the observation's frame, and a cell's width."""
    sensor, (x, y, heading, _) = scenario.sensor, obs["robot"]
    cell = 2.5 * (sensor.max_range + np.hypot(*sensor.mount[:2])) / SIZE
    steps = ((SIZE - 1) / 2 - np.arange(SIZE)) * cell
    return complex(x, y) + (steps[:, None] + 1j * steps) * np.exp(1j * heading), cell


def xy(points):
    return np.stack([points.real, points.imag], axis=-1)


@pytest.mark.parametrize("name", TASKS)
def test_each_channel_is_what_the_observation_and_the_known_map_say(name):
    for env, obs, (obstacles, view, belief, people) in moments(name):
        (places, cell), known = centres(env.scenario, obs), env.known_map
        sensor, facing = env.scenario.sensor, np.exp(1j * obs["robot"][2])
        solid = shapely.union_all([shapely.Polygon(each) for each in known.obstacles])
        corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) * facing * cell / 2
        cells = shapely.polygons(xy(places[..., None] + corners))
        blocked = shapely.intersects(cells, solid)
        if env.scenario.map_knowledge != "none":
            blocked |= ~shapely.within(cells, shapely.box(*known.bounds))
        if "obstacles" in obs:
            found = obs["obstacles"][: int(obs["obstacle_count"][0])]
            blocked |= shapely.intersects(cells, shapely.multipoints(found))
        assert np.sum(255 * blocked != obstacles) <= 2  # A point may lie on a cell's edge.

        eye = complex(*obs["robot"][:2]) + complex(*sensor.mount[:2]) * facing
        seen = (places - eye) / facing * np.exp(-1j * (sensor.mount[2] + np.sum(obs.get("pan", 0))))
        lit = (sensor.min_range < abs(seen)) & (abs(seen) < sensor.max_range)
        lines = shapely.linestrings(xy(np.stack([places, np.full_like(places, eye)], axis=-1)))
        lit &= ~shapely.intersects(lines, solid)
        margin = sensor.angle / 2 - abs(np.angle(seen))
        assert np.array_equal(
            255 * (lit & (margin > 0))[abs(margin) > 1e-9], view[abs(margin) > 1e-9]
        )

        offsets, cov = xy(places) - obs["target_mean"][:2], obs["target_cov"][:2, :2]
        inverse = np.linalg.inv(cov + np.eye(2) * cell**2 / 4)
        bell = np.maximum(1 - np.einsum("rci,ij,rcj->rc", offsets, inverse, offsets) / 9, 0) ** 2
        assert np.all(belief >= 255 * bell - 1)
        assert np.sum(belief > 255 * bell + 1) <= len(obs.get("guesses", ()))

        expected = np.zeros((SIZE, SIZE))
        for x, y, *_, present in obs.get("people", np.zeros((0, 8)))[::-1]:
            near = abs(places - complex(x, y)) <= max(env.scenario.crowd.radius, cell / 2**0.5)
            expected[near & (present > 0)] = int(255 * present)
        assert np.array_equal(people, expected)


@pytest.mark.parametrize("name", TASKS)
def test_an_agent_can_draw_the_same_picture_with_no_env(name):
    for env, obs, picture in moments(name):
        assert np.array_equal(Grid(env.scenario, env.known_map, SIZE)(obs), picture)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_env_equals_single_ones_across_resets(mode):
    task = TASKS["random"] | {"steps": 3}
    native = gym.make_vec("TargetTracking-v0", 3, autoreset_mode=mode, **task)
    ours = trackenv.GridVectorObservation(native)
    theirs = gym.vector.SyncVectorEnv(
        [lambda: trackenv.GridObservation(gym.make("TargetTracking-v0", **task))] * 3,
        autoreset_mode=mode,
    )
    assert np.array_equal(ours.reset(seed=0)[0], theirs.reset(seed=0)[0])
    finals = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (9, 3, 2)):
        ours = pickle.loads(pickle.dumps(ours))
        (obs, *_, info), (expected, *_, their_info) = ours.step(actions), theirs.step(actions)
        assert np.array_equal(obs, expected) and obs in ours.observation_space
        for i in np.flatnonzero(their_info.get("_final_obs", ())):
            finals += np.array_equal(info["final_obs"][i], their_info["final_obs"][i])
    assert finals == 9 * (mode == "SameStep")


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_gymnasiums_checks_and_restores():
    env = trackenv.GridObservation(gym.make("TargetTracking-v0", map="random"))
    check_env(env, skip_render_check=True)
    first, snapshot = env.reset(seed=1)[0], env.unwrapped.snapshot()
    env.reset(seed=2)
    assert np.array_equal(env.restore(snapshot)[0], first)


def test_what_it_cannot_draw_is_refused():
    env = gym.make("TargetTracking-v0")
    for wrong in (
        lambda: trackenv.GridObservation(env, 4),
        lambda: trackenv.GridObservation(env, 513),
        lambda: trackenv.GridObservation(env, 64.5),
        lambda: trackenv.GridObservation(trackenv.FlatObservation(env)),
        lambda: trackenv.GridVectorObservation(env),
        lambda: trackenv.GridVectorObservation(gym.vector.SyncVectorEnv([lambda: env])),
    ):
        with pytest.raises(trackenv.TrackEnvError):
            wrong()
