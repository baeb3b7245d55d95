"""What the release at commit 74b7835 did and offered. Run on it, this wrote `stored/74b7835/`."""

import contextlib
import dataclasses
import importlib
import json
import lzma
import os
import pickle
import pkgutil
import shutil
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import trackenv

STORED = Path(__file__).parent / "stored" / "74b7835"
ENV = "TargetTracking-v0"
PERSON = {"scenario": "person", "people": 3}
PICKLED_ENVS = {
    "unicycle": {"map": "random", "motion": "hairpin", "shield": True},
    "varied": {"vary": {"sensor.max_range": (6, 10), "target.motion": ["flowing", "evasive"]}},
    "person": PERSON,
    "person-unmapped": PERSON | {"map": "random", "map_knowledge": "partial"},
}
RUNS = {
    "unicycle": (["bpod(horizon=3)", "ppo", "pursuit(shield=True)"], {"steps": 20, "episodes": 2}),
    "person": (["bpod-particle", "pursuit"], PERSON | {"steps": 20, "episodes": 2}),
}
SMALL_NETWORK = ["--set", "hidden=8", "--set", "envs=4", "--set", "batch_size=64"]
TRAININGS = {
    "ppo": ["train", "ppo", "--scenario", "person", "--shield", *SMALL_NETWORK],
    "sac": ["train", "sac", "--vary", "sensor.max_range=8:12", *SMALL_NETWORK],
}
TRAINED_STEPS = 512
SUITE = """\
tier,scenario,map,motion,people,map_knowledge,seed,robot_x,robot_y,robot_heading,version
busy,person,random,,3,none,901,,,,2
plain,unicycle,clutter,hairpin,,,7,2,2,0.5,2
"""


def sample_scenario():
    return trackenv.load_scenario("person").replace(
        people=4,
        map_knowledge="partial",
        search_time=12.0,
        robot={"command_delay": 0.2, "max_reverse_speed": 0.1},
        scanner={"legs": True, "beams": 180},
        crowd={"heedless": 0.5},
    )


def as_json(settings):
    return json.loads(json.dumps(dataclasses.asdict(settings)))


def shapes_in(values):
    return {key: list(np.shape(value)) for key, value in values.items()}


def person_shapes():
    """Of each entry in the observation and the info, single and vector."""
    found = {}
    for kind, env in (
        ("single", gym.make(ENV, shield=True, **PERSON)),
        ("vector", gym.make_vec(ENV, 2, shield=True, **PERSON)),
    ):
        env.reset(seed=0)
        obs, *_, info = env.step(np.zeros(env.action_space.shape))
        found[kind] = {"observation": shapes_in(obs), "info": shapes_in(info)}
    return found


def flags(command=None, path="trackenv"):
    """Of each command, with those of `trackenv ros`."""
    command = command or typer.main.get_command(importlib.import_module("trackenv.cli").app)
    found = {path: [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def instances():
    """Of the classes that set attributes as they are built."""
    return {
        "LiveTracker": trackenv.LiveTracker(agent="pursuit"),
        "Tracker": trackenv.Tracker("unicycle", "clutter", agent="pursuit"),
        "Map": trackenv.load_map("room"),
        "Track": trackenv.Track([0, 1], [[0, 0], [1, 0]]),
        "Flattener": trackenv.Flattener(trackenv.Scenario()),
    }


def drive(env, steps):
    """Gently ahead and to the left. It gives each step's observation and info."""
    action = np.broadcast_to([0.1, 0.1], env.action_space.shape)
    return [env.step(action)[::4] for _ in range(steps)]


def _offered():
    manners = pkgutil.resolve_name("trackenv.agents.follower.cost:Manners")
    return {
        "flags": flags(),
        "attributes": {
            name: [key for key in vars(value) if not key.startswith("_")]
            for name, value in instances().items()
        },
        "manners": manners._field_defaults,
        "failures": trackenv.FAILURES,
        "person": person_shapes(),
    }


def _envs():
    found = {}
    for name, arguments in PICKLED_ENVS.items():
        for kind, env in (
            ("single", gym.make(ENV, **arguments)),
            ("vector", gym.make_vec(ENV, 2, **arguments)),
        ):
            env.reset(seed=3)
            _, info = drive(env, 5)[-1]
            pinned_steps = 0 if "person" in name else 8
            found[f"{name}-{kind}"] = pickle.dumps(env), info, drive(env, pinned_steps)
    return found


def _observations(scenario, **arguments):
    """Every tenth of an episode, with their flat vectors and the actions of the stored policy."""
    env = gym.make(ENV, scenario=scenario, **arguments)
    pursuit, (obs, _) = trackenv.make_agent("pursuit(shield=True)", env), env.reset(seed=5)
    episode = [obs := env.step(pursuit.act(obs))[0] for _ in range(60)][9::10]
    file = STORED / ("ppo.npz" if scenario == "person" else "sac.npz")
    policy = trackenv.make_agent(file, env, shield=False)
    found = {key: [obs[key] for obs in episode] for key in obs}
    found["flat"] = [trackenv.Flattener(env.unwrapped.scenario, 2)(obs) for obs in episode]
    return found | {"action": [policy.act(obs) for obs in episode]}


def _write_json(name, content):
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    (STORED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _write_pickles(name, content):
    (STORED / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(content), preset=9))


def _write_ros_parameters():
    import yaml

    from trackenv.ros.parameters import Parameters, parameters_in_file, read_parameters

    given = as_json(Parameters(agent="bpod(horizon=3)", rate=10.0, map_topic="map"))
    given |= {"search_time": 10.0, "time_step": 0.2, "use_sim_time": True}
    given |= {"robot": {"radius": 0.18, "max_speed": 0.3}, "scanner": {"legs": True}}
    given |= {"sensor": {"likeness": 0.0}, "target": {"max_speed": 1.0}}
    path = STORED / "follower.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
    parameters, scenario = map(as_json, read_parameters(parameters_in_file(path)))
    defaults = as_json(Parameters())
    _write_json("follower", {"parameters": parameters, "scenario": scenario, "defaults": defaults})


def _write_files():
    """Those that the commands write. Their paths are relative, so that no file holds a folder."""
    from trackenv.cli import main
    from trackenv.formats.suite import read_suite

    for name, command in TRAININGS.items():
        assert main([*command, "--out", f"{name}.npz", "--steps", str(TRAINED_STEPS)]) == 0
        for file in (f"{name}.npz", f"{name}.npz.checkpoint"):
            shutil.copy(file, STORED)
    (STORED / "suite.csv").write_text(SUITE)
    _write_json("suite", {row.tier: row._asdict() for row in read_suite(STORED / "suite.csv")})
    for name, (agents, settings) in RUNS.items():
        trackenv.compare(agents, name, jobs=1, **settings)
        (STORED / f"run-{name}").mkdir()
        for file in ("run.json", "journal.jsonl"):
            shutil.copy(Path(name, file), STORED / f"run-{name}")
    os.environ["MINARI_DATASETS_PATH"] = str(Path("minari").absolute())
    for name, task in (("unicycle", ["--map", "random"]), ("person", ["--people", "3"])):
        dataset = ["--dataset", f"{name}-v0", "--episodes", "1", "--episode-steps", "6"]
        assert main(["record", "pursuit", "--scenario", name, *task, *dataset]) == 0
    shutil.make_archive(str(STORED / "minari"), "xztar", "minari")


def _write_all():
    from trackenv.scenario.files import save_scenario

    STORED.mkdir()  # Samples are never rewritten.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write_files()
    _write_json("offered", _offered())
    _write_ros_parameters()
    save_scenario(sample_scenario(), STORED / "person.toml")
    _write_json("person", as_json(sample_scenario()))
    _write_pickles("scenarios", {"person": pickle.dumps(sample_scenario())})
    _write_pickles("envs", _envs())
    np.savez_compressed(STORED / "observations-person.npz", **_observations(**PERSON))
    np.savez_compressed(STORED / "observations-unicycle.npz", **_observations("unicycle"))
    env = gym.make(ENV, vary={"sensor.max_range": (5, 6)}, shield=True, **PERSON)
    (STORED / "spec.json").write_text(trackenv.FlatObservation(env, 2).spec.to_json() + "\n")


if __name__ == "__main__":
    _write_all()
