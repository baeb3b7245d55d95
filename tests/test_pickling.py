"""Today's pickles: they name one function of ours, and go on alike in any process."""

import copy
import importlib
import math
import os
import pickle
import pkgutil
import subprocess
import sys
import threading

import gymnasium as gym
import numpy as np
import pytest
import released_58a5a8b as samples
from released_74b7835 import ENV

import trackenv
from support import names_in
from trackenv import pickling
from trackenv.bodies import BODIES
from trackenv.envs.env import TargetTrackingEnv
from trackenv.sb3 import make_vec_env
from trackenv.simulation.arena import section
from trackenv.simulation.simulator import Simulator

VARY = {"robot.max_speed": (3, 5), "robot.radius": (0.1, 0.3), "map": ["clutter", "random"]}
ROUGH = {"scenario": "person-rough", "people": 2, "map": "random"}


def glide(state, action, robot, dt):
    x, y, heading, _, _ = state
    speed, turn_rate = action[1] * robot.max_speed, action[0] * robot.max_turn_rate
    x, y = x + speed * dt * math.cos(heading), y + speed * dt * math.sin(heading)
    return x, y, heading + turn_rate * dt, speed, turn_rate


def glide_at(state, velocity, robot, dt):
    return velocity.turn_rate / robot.max_turn_rate, velocity.speed / robot.max_speed


GLIDER = trackenv.Body(glide, glide_at)


def drive(env, steps):
    return [env.step(np.full(env.action_space.shape, 0.2))[0] for _ in range(steps)]


def begun(env):
    env.reset(seed=0)
    drive(env, 4)
    return env


THINGS = {
    "scenario": samples.sample_scenario,
    "map": samples.sample_map,
    "furnished map": lambda: gym.make(ENV, **ROUGH).unwrapped.map,
    "track": samples.sample_track,
    "evader": lambda: begun(gym.make(ENV, motion=samples.STORED / "evader.npz")),
    "drawn": lambda: begun(trackenv.FlatObservation(gym.make(ENV, render_mode="rgb_array"))),
    "people": lambda: begun(gym.make(ENV, render_mode="rgb_array", **ROUGH)),
    "vector": lambda: begun(trackenv.FlatVectorObservation(gym.make_vec(ENV, 2, vary=VARY))),
    "two players": lambda: trackenv.parallel_env(flat=True),
    "sb3": lambda: make_vec_env(2),
}


@pytest.mark.parametrize("name", THINGS)
def test_a_pickle_names_one_function_of_ours(name):
    assert names_in(pickle.dumps(THINGS[name]())) == {"trackenv.pickling:blank"}


def test_each_kind_is_where_the_table_says():
    for path in pickling.KINDS.values():
        found = pkgutil.resolve_name(path)
        assert f"{found.__module__}:{found.__name__}" == path
        assert issubclass(found, pickling.Pickled)


@pytest.mark.parametrize("name", ["scenario", "map", "track", "evader"])
def test_a_newer_pickle_is_refused(name, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pickling, "VERSION", pickling.VERSION + 1)
        pickled = pickle.dumps(THINGS[name]())
    with pytest.raises(trackenv.errors.FormatError, match=r"a newer trackenv .* upgrade"):
        pickle.loads(pickled)


def test_a_setting_that_a_later_release_added_is_refused_and_not_dropped():
    pickled = pickle.dumps(trackenv.Scenario()).replace(b"max_braking", b"max_jumping")
    with pytest.raises(trackenv.errors.FormatError, match=r"robot\.max_jumping"):
        pickle.loads(pickled)


def in_a_fresh_process(code, given=None):
    """The value of `found` after `code`, which may read `given`."""
    script = (
        "import pickle, sys\ngiven = pickle.load(sys.stdin.buffer)\n"
        f"{code}\npickle.dump(found, sys.stdout.buffer)"
    )
    command, pickled = [sys.executable, "-c", script], pickle.dumps(given)
    environment = os.environ | {"PYTHONPATH": str(samples.STORED.parents[1])}
    done = subprocess.run(command, input=pickled, stdout=subprocess.PIPE, env=environment)
    assert done.returncode == 0
    return pickle.loads(done.stdout)


def test_importing_the_package_and_opening_a_new_pickle_load_no_migration():
    code = "found = [name for name in sys.modules if name.startswith('trackenv.stored')]"
    assert in_a_fresh_process(code, gym.make(ENV)) == []


def test_old_pickles_open_in_a_process_that_has_imported_nothing():
    old = pickle.loads((samples.STORED.parent / "envs-1.pickle").read_bytes())[0][0]
    assert in_a_fresh_process("found = pickle.loads(given).unwrapped.elapsed_steps", old) == 30


def test_a_module_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        pkgutil.resolve_name("trackenv.simulation.nothing:at_all")


def assert_alike_in_a_fresh_process(envs):
    code = (
        "import numpy as np\n"
        "step = lambda env: env.step(np.full(env.action_space.shape, 0.2))[0]\n"
        "found = [[step(env) for _ in range(30)] for env in given]"
    )
    for env, found in zip(envs, in_a_fresh_process(code, envs), strict=True):
        np.testing.assert_equal(found, drive(env, 30))


def test_envs_go_on_alike_in_a_fresh_process():
    assert_alike_in_a_fresh_process([THINGS[name]() for name in ("evader", "vector", "people")])


@pytest.mark.parametrize("body", BODIES)
def test_each_body_goes_on_alike_in_a_fresh_process(body):
    """Its code and its footprint lie at other addresses there."""
    robot = {"body": body, "footprint": [(-0.1, -0.25), (0.6, -0.25), (0.6, 0.25), (-0.1, 0.25)]}
    paper, person = (
        trackenv.load_scenario(name).replace(robot=robot, sensor={"pan_rate": 1.0}, shield=True)
        for name in ("unicycle", "person")
    )
    batch = gym.make_vec(ENV, 2, scenario=paper, vary={"robot.max_speed": (3, 5)})
    assert_alike_in_a_fresh_process([begun(batch), begun(gym.make(ENV, scenario=person, people=2))])


def test_a_users_own_body_is_the_same_in_a_copy_and_in_a_fresh_process():
    glider = importlib.import_module("test_pickling").GLIDER  # under the name that a process finds
    scenario = trackenv.Scenario().replace(robot={"body": glider}, shield=True)
    pickled = pickle.dumps(scenario)
    assert pickle.loads(pickled) == scenario and hash(pickle.loads(pickled)) == hash(scenario)
    assert names_in(pickled) == {"trackenv.pickling:blank"}
    assert_alike_in_a_fresh_process([begun(gym.make(ENV, scenario=scenario))])


@pytest.mark.parametrize("name", ["pursuit", "bpod-particle", "random(shield=True)"])
def test_an_agent_that_holds_addresses_is_refused_in_a_fresh_process(name):
    env = gym.make(ENV, scenario=trackenv.Scenario().replace(robot={"body": "car"}))
    agent = trackenv.make_agent(name, env)
    code = "try: pickle.loads(given)\nexcept ValueError as error: found = str(error)"
    assert "build it here" in in_a_fresh_process(code, pickle.dumps(agent))
    assert type(pickle.loads(pickle.dumps(agent))) is type(copy.deepcopy(agent)) is type(agent)


def test_a_flattener_works_in_a_fresh_process():
    env = gym.make(ENV, scenario=trackenv.load_scenario("person").replace(robot={"body": "car"}))
    flatten, obs = trackenv.Flattener(env.unwrapped.scenario, 3), env.reset(seed=0)[0]
    found = in_a_fresh_process("found = given[0](given[1])", (flatten, obs))
    assert np.array_equal(found, flatten(obs))


def test_rules_are_derived_again_and_never_copied():
    vary = {"robot.max_speed": (1, 1.5), "sensor.max_range": (5, 7)}
    simulator = begun(gym.make_vec(ENV, 3, scenario="person", vary=vary)).unwrapped._simulator
    state, layout = copy.deepcopy(simulator.__getstate__()), simulator.owner_of(0).layout
    state["episodes"]["rules"] = 7
    for memory in state["memory"]:
        section(memory, layout, "perception")["model"] = 7
    twin = Simulator.__new__(Simulator)
    twin.__setstate__(state)
    assert twin.episodes.tobytes() == simulator.episodes.tobytes()
    assert twin.memory.tobytes() == simulator.memory.tobytes()


def test_memory_is_carried_over_by_field_when_its_layout_has_changed():
    env = begun(gym.make(ENV, **ROUGH)).unwrapped
    twin, state = copy.deepcopy(env), env._simulator.__getstate__()
    # As if perception had had one more field, and everything had lain 32 bytes further on.
    layout = {k: (kind, (at + 32, n)) for k, (kind, (at, n)) in state["layouts"][0][0].items()}
    kind, span = layout["perception"]
    layout["perception"] = np.dtype(dict(kind.fields) | {"former": ("f8", 0)}), span
    state |= {"layouts": [[layout]], "memory": np.pad(state["memory"], ((0, 0), (32, 0)))}
    twin._simulator = Simulator.__new__(Simulator)
    twin._simulator.__setstate__(state)
    np.testing.assert_equal(drive(twin, 10), drive(env, 10))


class Locked(TargetTrackingEnv):
    """A user's subclass, with a lock that it leaves out and a reward that refers back to it."""

    def __init__(self):
        super().__init__(reward=self.paid)
        self.lock, self.pay = threading.Lock(), 3.0

    def paid(self, obs, action, info):
        return self.pay

    def __getstate__(self):
        return vars(self) | {"lock": None}


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_subclass_keeps_its_class_and_its_own_way_to_pickle(clone):
    env = begun(Locked())
    twin = clone(env)
    twin.pay = 5.0
    assert type(twin) is Locked and twin.lock is None and twin.elapsed_steps == 4
    assert (env.step([0, 0])[1], twin.step([0, 0])[1]) == (3.0, 5.0)
