import csv
import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

import trackenv
from support import make
from trackenv.cli import main
from trackenv.formats.policy import load_policy, save_policy
from trackenv.observation.set_features import SET_SHAPE, SET_START, SIZE
from trackenv.simulation import true_state
from trackenv.training import monitor
from trackenv.training.mixture import mixture
from trackenv.training.network import ActorCritic
from trackenv.training.rewards import StoppingRisk, crowd_reward
from trackenv.training.rollouts import Collector
from trackenv.training.train import train

ENVS = mixture(["person"], None, None, (), (), shield=True, steps=40, reward=crowd_reward)
SMALL = {"envs": 16, "hidden": (32, 8), "batch_size": 256}


@pytest.fixture
def network():
    torch.manual_seed(0)
    network = ActorCritic(24, 8)
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.2)
    network.normalise_by(torch.randn(50, SIZE + true_state.SIZE))
    return network


def curve(policy):
    with Path(f"{policy}.curve.csv").open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def test_the_file_acts_as_the_network_does_and_never_reads_the_truth(network, tmp_path):
    inputs, goes_on = torch.randn(6, 3, SIZE + true_state.SIZE), torch.ones(6, 3)
    goes_on[3, 1] = 0
    expected = network(inputs, torch.zeros(3, 8), goes_on).mean.detach().clamp(-1, 1)
    save_policy(network.export(), tmp_path / "p.npz")
    policy = load_policy(tmp_path / "p.npz")
    memory = policy.blank_memory(3)
    for step, kept, wanted in zip(inputs.numpy(), goes_on.numpy(), expected, strict=True):
        actions, memory = policy.step(step[:, :SIZE], memory * kept[:, None])
        np.testing.assert_allclose(actions, wanted, atol=1e-4)


def test_the_order_of_people_does_not_matter_and_the_past_does(network):
    policy, rng = network.export(), np.random.default_rng(0)
    features = rng.normal(0, 0.3, SIZE).astype(np.float32)
    people = rng.permutation(features[SET_START:].reshape(SET_SHAPE))
    first, memory = policy.outputs(features, policy.blank_memory())
    shuffled = policy.outputs(np.r_[features[:SET_START], people.ravel()], policy.blank_memory())
    np.testing.assert_allclose(shuffled[0], first, atol=1e-5)
    assert abs(policy.outputs(features, memory)[0] - first).max() > 1e-3


@pytest.mark.parametrize("layer", range(9))
def test_a_file_with_a_layer_of_another_size_is_refused(layer, network, tmp_path):
    policy = network.export()
    layers = [(m[1:], b[1:]) if i == layer else (m, b) for i, (m, b) in enumerate(policy.layers)]
    save_policy(dataclasses.replace(policy, layers=layers), tmp_path / "p.npz")
    with pytest.raises(trackenv.TrackEnvError, match="layers do not fit"):
        load_policy(tmp_path / "p.npz")


def test_it_learns_resumes_and_gives_the_same_on_two_threads(tmp_path):
    one, two = tmp_path / "one.npz", tmp_path / "two.npz"
    for out, threads in ((one, 1), (two, 2)):
        train("recurrent", out, ENVS, 1500, threads=threads, settings=SMALL)
    assert repr(load_policy(one)) == repr(load_policy(two))
    train("recurrent", one, ENVS, 30_000, settings=SMALL)
    first, *_, last = curve(one)
    assert first["steps"] == 1536 and last["return"] > first["return"] + 3
    agent, env = trackenv.make_agent(one, make(scenario="person")), make(scenario="person")
    obs = env.reset(seed=0)[0]
    actions = [agent.act(obs), agent.act(obs), agent.reset() or agent.act(obs)]
    assert not np.array_equal(actions[0], actions[1]) and np.array_equal(actions[0], actions[2])


def test_twins_given_the_same_actions_stay_alike_through_new_episodes(network):
    arguments = ENVS[0] | {"steps": 12, "people": 5, "vary": {"robot.radius": (0.2, 0.3)}}
    envs = trackenv.FlatVectorObservation(gym.make_vec("TargetTracking-v0", 4, **arguments), 3)
    collector = Collector([envs], 0)
    noisy = collector.collect(network.export(), np.full(2, 0.5, np.float32), 8)
    assert not np.allclose(noisy.inputs[-1, 0], noisy.inputs[-1, 1], atol=1e-3)
    still = collector.collect(network.export(), np.full(2, 1e-20, np.float32), 8)
    assert not still.goes_on.all() and not np.allclose(still.inputs[:, 0], still.inputs[:, 2])
    np.testing.assert_allclose(still.inputs[:, ::2], still.inputs[:, 1::2], atol=1e-3)


def test_the_risk_of_a_stop_counts_only_whom_the_robot_would_close_on():
    def risk(speed, place, velocity=0j):
        state = np.zeros(true_state.SIZE, np.float32)
        state[[0, 6, 7, 8, 9]] = speed, place.real, place.imag, velocity.real, velocity.imag
        return StoppingRisk(trackenv.load_scenario("person"))(None, state[None])[0]

    # From 1.5 m/s it needs 0.8 m, and the bodies touch at 0.5 m.
    assert risk(1.5, 1.1 + 0j) > 0.5 and risk(1.5, 2 + 0j) < 0.02
    assert risk(1.5, 1.1 + 0j, 1.5 + 0j) < 0.02 < 0.2 < risk(1.5, 0.9 + 1j, -1.4j)
    assert risk(0, 0.5 + 0j, -1 + 0j) == risk(1.5, -0.6 + 0j) == 0


def test_the_file_keeps_the_policy_that_won_most(tmp_path, monkeypatch):
    scores, scored = iter([0, 1, 0]), []

    def evaluate(policy, envs):
        scored.append(repr(policy))
        return {"episodes": 1, "return": 0, "length": 1, "success": next(scores), "person": 0}

    monkeypatch.setattr(monitor, "evaluate", evaluate)
    for steps in (512, 1024, 1536):
        train("recurrent", tmp_path / "p.npz", ENVS, steps, settings=SMALL)
    policy = load_policy(tmp_path / "p.npz")
    assert repr(policy) == scored[1] and len(set(scored)) == 3
    assert (policy.header.training["steps"], policy.header.training["best"]["steps"]) == (
        1536,
        1024,
    )


def test_the_curve_counts_episodes_that_outlast_the_run(tmp_path):
    """No training episode has ended by then, and a target that stands is hard to lose."""
    envs = mixture(["person"], "office", trackenv.Track([0, 6], [[13, 9]] * 2), (), (), shield=True)
    train("recurrent", tmp_path / "p.npz", envs, 512, settings=SMALL)
    assert [(row["length"], row["success"]) for row in curve(tmp_path / "p.npz")] == [(60, 1)]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--scenario", "unicycle"], "such as person"), (["--no-shield"], "behind the shield")],
)
def test_a_task_that_it_cannot_learn_is_refused(flags, cause, tmp_path, capsys):
    assert main(["train", "recurrent", "--out", str(tmp_path / "p.npz"), *flags]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())
