"""`snapshot` and `restore`: the same actions then give the same steps, value for value."""

import pickle
import subprocess
import sys
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import trackenv
from trackenv.bodies import BODIES
from trackenv.errors import ParameterError

ENV = "TargetTracking-v0"
VARY = {"robot.max_speed": (3, 5), "map": ["clutter", "random"]}
PARTS = trackenv.load_scenario("person").replace(crowd={"model": "social-force"})
TIMES = np.arange(60.0)
BOX = [(0.4, 0.2), (-0.2, 0.2), (-0.2, -0.2), (0.4, -0.2)]


def with_robot(**robot):
    return {"scenario": trackenv.load_scenario("unicycle").replace(robot=robot)}


TASKS = {
    **{name: {"scenario": name} for name in ("linear", "indoor")},
    **{name: with_robot(body=name) for name in BODIES},
    "footprint": with_robot(body="car", footprint=BOX),
    "crowd": {"scenario": "person", "map": "random", "people": 5},
    "parts": {"scenario": PARTS, "people": 5},
    "rough": {"scenario": "person-rough", "map": "random", "people": 2},
    "vary": {"vary": VARY, "motion": "evasive"},
    "track": {"track": trackenv.Track(TIMES, np.c_[TIMES, np.sin(TIMES)])},
}


class Wanderer:
    def reset(self, seed, map):
        self.rng = np.random.default_rng(seed)

    def act(self, robot, target):
        return self.rng.uniform(-1, 1, 2)


def make(**task):
    return gym.make(ENV, **task).unwrapped


def drive(env, steps=12):
    size = getattr(env, "single_action_space", env.action_space).shape[0]
    actions = np.random.default_rng(0).uniform(-0.5, 0.5, (steps, size))
    return [env.step(np.broadcast_to(action, env.action_space.shape)) for action in actions]


def midway(env, seed=3):
    env.reset(seed=seed)
    obs, *_, info = drive(env, 3)[-1]
    return env.unwrapped.snapshot(), (obs, info)


def same(a, b):
    return data_equivalence(a, b, exact=True)


@pytest.mark.parametrize("name", [*TASKS, "steered"])
def test_the_same_actions_give_the_same_steps_here_and_in_another_env(name):
    env, other = (make(**TASKS.get(name, {"motion": Wanderer()})) for _ in range(2))
    snapshot, now = midway(env)
    world, steps, later = (env.scenario, env.map), drive(env), env.reset()
    assert env.map and env.scenario  # so that the next episode's are cached
    for into, given in [(env, snapshot), (other, pickle.loads(pickle.dumps(snapshot)))] * 2:
        assert same(into.restore(given), now)
        assert (into.scenario, into.map, into.elapsed_steps) == (*world, 3)
        assert same(drive(into), steps)
        assert same(into.reset(), later)


def test_a_pickled_snapshot_goes_on_alike_in_another_process():
    env = make(**TASKS["footprint"])
    snapshot, _ = midway(env)
    program = (
        "import pickle, sys, gymnasium as gym, trackenv\n"
        "scenario, snapshot = pickle.load(sys.stdin.buffer)\n"
        f"env = gym.make({ENV!r}, scenario=scenario).unwrapped\n"
        "env.restore(snapshot)\n"
        "pickle.dump(env.step([0.5, 1.0]), sys.stdout.buffer)"
    )
    sent = pickle.dumps((TASKS["footprint"]["scenario"], snapshot))
    got = subprocess.run(
        [sys.executable, "-c", program], input=sent, capture_output=True, check=True
    )
    assert same(pickle.loads(got.stdout), env.step([0.5, 1.0]))


@pytest.mark.parametrize("name", ["vary", "crowd"])
def test_a_seed_keeps_the_state_and_each_env_of_a_batch_gets_its_own_chances(name):
    env, envs = make(**TASKS[name]), gym.make_vec(ENV, 3, **TASKS[name])
    snapshot, now = midway(env)
    unseeded = drive(env, 3)[-1][4]["robot"]
    envs.restore(snapshot)
    assert (drive(envs, 3)[-1][4]["robot"] == unseeded).all()

    assert (envs.restore(snapshot, seed=7)[0]["target_mean"] == now[0]["target_mean"]).all()
    ends = drive(envs, 3)[-1][4]["robot"]
    assert len({tuple(end) for end in [*ends, unseeded]}) == 4
    for i, end in enumerate(ends):
        assert same(env.restore(snapshot, seed=7 + i), now)
        assert same(drive(env, 3)[-1][4]["robot"], end)


@pytest.mark.parametrize("mode", ["NEXT_STEP", "SAME_STEP"])
def test_a_vector_env_goes_back_to_its_own_snapshots_through_the_ends_of_episodes(mode):
    envs = gym.make_vec(ENV, 4, vary=VARY, steps=3, autoreset_mode=gym.vector.AutoresetMode[mode])
    envs = trackenv.FlatVectorObservation(envs)
    snapshots, (obs, _) = midway(envs)
    steps = [step[:4] for step in drive(envs)]
    assert same(envs.restore(snapshots)[0], obs)
    assert same([step[:4] for step in drive(envs)], steps)


def test_a_flat_env_scales_by_the_restored_episode():
    env = trackenv.FlatObservation(gym.make(ENV, vary=VARY))
    snapshot, now = midway(env)
    env.reset()
    assert same(env.restore(snapshot), now)


@pytest.mark.parametrize(
    ("ours", "theirs", "reason"),
    [
        ({}, with_robot(max_speed=3), "its robot.max_speed is 3.0, and this env's is 4.0"),
        ({}, {"vary": VARY}, "its vary differs"),
        ({}, {"motion": Wanderer()}, "its motion differs"),
        (*({"map": trackenv.Map([0, 0, x, 50])} for x in (50, 60)), "its map differs"),
    ],
)
def test_another_tasks_is_refused_with_the_reason_and_nothing_changes(ours, theirs, reason):
    envs, (foreign, _) = gym.make_vec(ENV, 2, **ours), midway(make(**theirs))
    own, _ = midway(envs)
    steps = drive(envs, 2)
    envs.restore(own)
    with pytest.raises(ParameterError, match=reason):
        envs.restore([own[1], foreign])
    assert same(drive(envs, 2), steps)


def test_mistakes_get_the_way_out():
    env = make(motion=(motion := Wanderer()))
    with pytest.raises(gym.error.ResetNeeded):
        env.snapshot()
    snapshot, _ = midway(env)
    with pytest.raises(ParameterError, match=r"what snapshot\(\) gave, not a dict"):
        env.restore({})
    with pytest.raises(ParameterError, match="seed"):
        env.restore(snapshot, seed=-1)
    with pytest.raises(ParameterError, match="one snapshot or 3, not 2"):
        gym.make_vec(ENV, 3).restore([snapshot] * 2)
    motion.lock = threading.Lock()
    with pytest.raises(ParameterError, match=r"Wanderer .* cannot be copied"):
        env.snapshot()
