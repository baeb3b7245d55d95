"""Run on the release at commit 58a5a8b, this wrote `stored/58a5a8b/`."""

import contextlib
import copy
import json
import lzma
import os
import pickle
import pkgutil
import re
import shutil
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import released
from released_74b7835 import ENV, SMALL_NETWORK, TRAINED_STEPS, as_json, drive, flags

import trackenv

STORED = released.STORED / "58a5a8b"
PERSON = {"scenario": "person", "people": 3}
RUNS = {
    "unicycle": (["ppo", "bpod-particle(horizon=4)"], {"steps": 20, "episodes": 2}),
    "person": (["ppo", "pursuit"], PERSON | {"steps": 20, "episodes": 2}),
}
TRAININGS = {
    "ppo": ["train", "ppo", "--scenario", "person-rough", "--people", "2", *SMALL_NETWORK],
    "evader": ["train", "ppo", "--role", "target", "--against", "pursuit", *SMALL_NETWORK],
}


def sample_scenario():
    return trackenv.load_scenario("person-rough").replace(
        people=2, safety="strict", follow={"distance": 1.8}, reward={"jerk_cost": 0.2}
    )


def sample_map():
    triangle = [[10, 10], [14, 10], [14, 13]]
    return trackenv.Map([0, 0, 40, 30], [triangle], bounded=False, geo_origin=(8.5, 47.4))


def sample_track():
    others = [[7, 0, 3, 3], [7, 20, 3, 9], [9, 0, -4, 0], [9, 20, -4, 6]]
    return trackenv.Track([0, 5, 20], [[0, 0], [4, 1], [2, 15]], others=others)


def _arguments():
    """Of each pickled env."""
    delayed = trackenv.Scenario().replace(robot={"command_delay": 0.7, "max_turn_acceleration": 2})
    faulty = trackenv.load_scenario("indoor").replace(sensor=released.FAULTY)
    return {
        "linear": {"scenario": "linear"},
        "indoor": {"scenario": faulty, "motion": "evasive"},
        "shielded": {"map": "random", "motion": "hairpin", "shield": True},
        "varied": {"vary": {"robot.max_speed": (3, 5), "target.motion": ["flowing", "evasive"]}},
        "track": {"track": sample_track(), "map": trackenv.Map([-30, -30, 30, 30])},
        "evader": {"motion": "evader.npz", "map": "random"},
        "delayed": {"scenario": delayed, "shield": True},
        "person": PERSON | {"shield": True, "reward": "social"},
        "person-unmapped": PERSON | {"map": "random", "map_knowledge": "partial"},
        "person-ideal": PERSON | {"perception": "ideal", "safety": "strict"},
        "person-recorded": {"scenario": "person", "track": sample_track(), "people": "recorded"},
        "person-rough": {"scenario": "person-rough", "people": 2, "map": "random"},
    }


def _envs():
    """Each as its pickle, the last info before that, and the 12 steps after it."""
    envs = {f"{name}-single": gym.make(ENV, **given) for name, given in _arguments().items()}
    for name in ("varied", "evader", "delayed", "person"):
        envs[f"{name}-vector"] = gym.make_vec(ENV, 2, **_arguments()[name])
    envs["unicycle-flat"] = trackenv.FlatObservation(gym.make(ENV, render_mode="rgb_array"))
    envs["varied-flat"] = trackenv.FlatVectorObservation(copy.deepcopy(envs["varied-vector"]))
    envs["person-flat"] = trackenv.FlatObservation(gym.make(ENV, **PERSON), 3)
    envs["person-flat-vector"] = trackenv.FlatVectorObservation(gym.make_vec(ENV, 2, **PERSON), 3)
    route = envs["linear-single"].unwrapped._simulator._variations[0].spec.track
    route.source = Path(route.source).name  # so that the sample names no folder
    found = {}
    for name, env in envs.items():
        env.reset(seed=3)
        _, info = drive(env, 5)[-1]
        if name == "varied-vector":
            env.unwrapped.configure([1], map="random")
        if name.endswith("single"):
            _ = env.unwrapped.map  # It is then kept, and pickled too.
        found[name] = pickle.dumps(env), info, drive(env, 12)
    return found


def play_both(env, steps):
    actions = {"robot_0": [0.1, 0.1], "target_0": [0.3, 0.5]}
    return [env.step(actions)[0]["target_0"] for _ in range(steps)]


def _adapters():
    from trackenv.sb3 import make_vec_env

    two, sb3 = trackenv.parallel_env(flat=True), make_vec_env(2, map="random")
    two.reset(seed=3)
    play_both(two, 2)
    sb3.seed(3)
    sb3.reset()
    return {
        "two-players": (pickle.dumps(two), play_both(two, 3)),
        "sb3": (pickle.dumps(sb3), sb3.step(np.full((2, 2), 0.1))[0]),
    }


def _observations():
    """Every tenth of an episode, with flat observation 3 and the stored policy's action."""
    env = gym.make(ENV, scenario="person-rough", people=2)
    pursuit, (obs, _) = trackenv.make_agent("pursuit", env), env.reset(seed=5)
    episode = [obs := env.step(pursuit.act(obs))[0] for _ in range(40)][9::10]
    policy = trackenv.make_agent(STORED / "ppo.npz", env, shield=False)
    found = {key: [obs[key] for obs in episode] for key in obs}
    found["flat"] = [trackenv.Flattener(env.unwrapped.scenario, 3)(obs) for obs in episode]
    return found | {"action": [policy.act(obs) for obs in episode]}


def _documented():
    """The signatures in the API reference, and the flags and import lines of the user docs."""
    from test_api_page import ENTRIES

    root = Path(trackenv.__file__).parents[1]
    pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
    text = "".join(page.read_text() for page in pages if page.name != "architecture.md")
    names = {f"{module}:{name}" for module in ENTRIES for name in ENTRIES[module]}
    for module, imported in re.findall(r"^ *from (trackenv\S*) import (.+)$", text, re.MULTILINE):
        names |= {f"{module}:{name}" for name in imported.split(", ")}
    return {
        "names": {name: released.arguments_of(_found(name)) for name in sorted(names)},
        "flags": flags(),
    }


def _found(name):
    with contextlib.suppress(AttributeError):  # An attribute that only an instance has
        return pkgutil.resolve_name(name)


def _write_ros_parameters():
    import yaml

    from trackenv.formats.ros_parameters import read_sections
    from trackenv.ros.parameters import Parameters, parameters_for, read_parameters

    given = as_json(Parameters(agent="pursuit", scenario="person-rough"))
    given = {key: value for key, value in given.items() if value not in ([], None)}
    given |= {"robot": {"radius": 0.18}, "follow": {"distance": 1.8}}
    path = STORED / "follower.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
    parameters, scenario = map(
        as_json, read_parameters(parameters_for("/follower", read_sections(path), ""))
    )
    defaults = as_json(Parameters())
    _write_json("follower", {"parameters": parameters, "scenario": scenario, "defaults": defaults})


def _write_json(name, content):
    (STORED / f"{name}.json").write_text(json.dumps(content) + "\n")


def _write_pickles(name, content):
    (STORED / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(content), preset=9))


def _write_files():
    """Those that the commands write. Their paths are relative, so that no file holds a folder."""
    from trackenv.cli import main

    for name, command in TRAININGS.items():
        assert main([*command, "--out", f"{name}.npz", "--steps", str(TRAINED_STEPS)]) == 0
        for file in (f"{name}.npz", f"{name}.npz.checkpoint"):
            shutil.copy(file, STORED)
    for name, (agents, settings) in RUNS.items():
        trackenv.compare(agents, name, jobs=1, **settings)
        (STORED / f"run-{name}").mkdir()
        for file in ("run.json", "journal.jsonl"):
            shutil.copy(Path(name, file), STORED / f"run-{name}")
    os.environ["MINARI_DATASETS_PATH"] = str(Path("minari").absolute())
    tasks = {"unicycle": ["--vary", "sensor.max_range=8:12"], "person-rough": ["--people", "2"]}
    for name, task in tasks.items():
        dataset = ["--dataset", f"{name}-v0", "--episodes", "1", "--episode-steps", "6"]
        assert main(["record", "pursuit", "--scenario", name, *task, *dataset]) == 0
    shutil.make_archive(str(STORED / "minari"), "xztar", "minari")
    _write_pickles("envs", _envs())


def _write_all():
    from trackenv.scenario.files import save_scenario

    STORED.mkdir()  # Samples are never rewritten.
    _write_json("documented", _documented())
    _write_ros_parameters()
    save_scenario(sample_scenario(), STORED / "person.toml")
    _write_json("person", as_json(sample_scenario()))
    furnished = gym.make(ENV, scenario="person-rough", map="random").unwrapped.map
    values = {"scenario": sample_scenario(), "map": sample_map(), "track": sample_track()}
    values |= {"furnished": furnished}
    _write_pickles("values", {name: pickle.dumps(value) for name, value in values.items()})
    _write_pickles("adapters", _adapters())
    env = gym.make(ENV, scenario="person-rough", people=2, vary={"sensor.max_range": (5, 6)})
    (STORED / "spec.json").write_text(trackenv.FlatObservation(env, 3).spec.to_json() + "\n")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write_files()
    np.savez_compressed(STORED / "observations-person.npz", **_observations())


if __name__ == "__main__":
    _write_all()
