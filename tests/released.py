"""What version 0.1.0 did and offered. Run on that version, this wrote its part of `stored/`."""

import inspect
import itertools
import pickle
import shutil
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np

import trackenv

STORED = Path(__file__).parent / "stored"
STEPS = 60
INFO = ("robot", "target", "visible", "collision", "is_success")
FAULTY = {"miss_probability": 0.2, "false_probability": 0.1}


def settings():
    """The arguments of each pinned episode, by name."""
    scenarios, motions = ("linear", "unicycle", "indoor"), ("flowing", "hairpin", "evasive")
    found = {f"{s}-{m}": {"scenario": s, "motion": m} for s in scenarios for m in motions}
    found |= {f"random-{m}": {"map": "random", "motion": m, "noise_scale": 3} for m in motions}
    odd = trackenv.Scenario().replace(
        robot={"radius": 0.3},
        sensor=FAULTY,
        target={"noise": [0.01, 0.01, 0.001]},
        filter={"control_estimator": "difference"},
        reward={"kind": "entropy"},
        steps=25,
    )
    return found | {
        "linear-route": {"scenario": "linear"},
        "linear-faulty": {"scenario": trackenv.load_scenario("linear").replace(sensor=FAULTY)},
        "indoor-faulty": {"scenario": trackenv.load_scenario("indoor").replace(sensor=FAULTY)},
        "odd": {"scenario": odd},
        "track": {"track": sample_track()},
    }


def sample_track():
    return trackenv.Track([0, 5, 20], [[0, 0], [8, 3], [2, 25]], [0.3, 1.0, 2.0])


def sample_map():
    return trackenv.Map([0, 0, 40, 30], [[[10, 10], [14, 10], [14, 13]]])


def sample_scenario():
    return trackenv.load_scenario("indoor").replace(steps=9, robot={"radius": 0.02}, sensor=FAULTY)


def replay(env, choose):
    """Every number of `STEPS` steps from seed 7, resets included. `choose(obs)` is the action."""
    flat, rows = trackenv.FlatObservation(env), []

    def note(obs, *middle):
        *outcome, info = middle
        failure = [None, "collision", "lost"].index(info["failure"])
        parts = [obs[key].ravel() for key in sorted(obs)] + [info[key] for key in INFO]
        rows.append(np.hstack([*parts, failure, outcome or [0, 0, 0], flat.observation(obs)]))
        return obs, any(outcome[1:])

    obs, _ = note(*env.reset(seed=7))
    for _ in range(STEPS):
        obs, over = note(*env.step(choose(obs)))
        if over:
            obs, _ = note(*env.reset())
    return np.array(rows)


def arguments_of(function):
    """Each parameter as [name, kind, whether it is required]."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in parameters]


def accepts(new, old):
    """Whether every call that fitted `old` fits `new`."""
    old_names, optional = [p[0] for p in old], {p[0] for p in old if not p[2]}
    in_order = [p[0] for p in old if p[1].startswith("POSITIONAL")]
    required = {p[0] for p in new if p[2] and not p[1].startswith("VAR")}
    return (
        [p[0] for p in new if p[1].startswith("POSITIONAL")][: len(in_order)] == in_order
        and set(old_names) <= {p[0] for p in new}
        and required <= set(old_names) - optional
    )


def _episodes():
    arrays = {}
    for name, arguments in settings().items():
        env, actions = gym.make("TargetTracking-v0", **arguments), []
        pursuit, noise = trackenv.make_agent("pursuit", env), np.random.default_rng(0)

        def choose(obs, pursuit=pursuit, noise=noise, actions=actions):
            actions.append(pursuit.act(obs) + noise.normal(0, 0.2, 2))
            return actions[-1]

        arrays[name], arrays[f"{name}-actions"] = replay(env, choose), np.array(actions)
    return arrays


def continued(env):
    """The target's path over 30 more steps."""
    return np.array([env.step(env.action_space.low * 0)[4]["target"] for _ in range(30)])


def _in_mid_episode():
    for motion, make in itertools.product(("flowing", "hairpin", "evasive"), (gym.make, _two)):
        env = make("TargetTracking-v0", map="random", motion=motion)
        env.reset(seed=3)
        continued(env)
        yield pickle.dumps(env), continued(env)


def _two(name, **arguments):
    return gym.make_vec(name, 2, **arguments)


if __name__ == "__main__":
    from trackenv.cli import main

    np.savez_compressed(STORED / "episodes-1.npz", **_episodes())
    samples = {"scenario": sample_scenario(), "map": sample_map(), "track": sample_track()}
    for kind, value in (samples | {"envs": list(_in_mid_episode())}).items():
        (STORED / f"{kind}-1.pickle").write_bytes(pickle.dumps(value))
    wrapped = trackenv.FlatObservation(
        gym.make("TargetTracking-v0", **settings()["indoor-hairpin"])
    )
    (STORED / "spec-1.json").write_text(wrapped.spec.to_json() + "\n")
    with tempfile.TemporaryDirectory() as folder:
        main(["train", "ppo", "--out", f"{folder}/policy", "--steps", "30000"])
        shutil.copy(f"{folder}/policy.checkpoint", STORED / "ppo-1.checkpoint")
