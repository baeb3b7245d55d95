"""A program that follows the user docs of the last release must keep working."""

import json
import pkgutil

import gymnasium as gym
import numpy as np
import pytest
import released
import released_74b7835
from released import STORED
from test_api_page import members_of

import trackenv

DOCUMENTED = json.loads((STORED / "58a5a8b" / "documented.json").read_text())
OFFERED = json.loads((STORED / "74b7835" / "offered.json").read_text())


@pytest.mark.parametrize("name", released.settings())
def test_a_seed_and_actions_give_the_released_episode(name):
    with np.load(STORED / "episodes-1.npz") as stored:
        expected, actions = stored[name], iter(stored[f"{name}-actions"])
    env = gym.make("TargetTracking-v0", **released.settings()[name])
    found = released.replay(env, lambda obs: next(actions))
    # Another maths library may round a sine the other way; the flat observation is float32.
    np.testing.assert_allclose(found[:, :-54], expected[:, :-54], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found[:, -54:], expected[:, -54:], atol=1e-6)


@pytest.mark.parametrize("module", sorted({n.partition(":")[0] for n in DOCUMENTED["names"]}))
def test_documented_names_are_where_they_were_and_take_their_arguments(module):
    for name, old in DOCUMENTED["names"].items():
        if not name.startswith(f"{module}:"):
            continue
        owner, _, member = name.partition(":")[2].partition(".")
        value = pkgutil.resolve_name(f"{module}:{owner}")
        if member:
            assert hasattr(value, member) or member in members_of(value), name
        if old:
            new = released.arguments_of(pkgutil.resolve_name(name))
            assert released.accepts(new, old), f"{name} took {old}, and now takes {new}"


def test_flags():
    now = released_74b7835.flags()
    for command, flags in DOCUMENTED["flags"].items():
        assert set(flags) <= set(now[command])


def test_the_documented_keys_of_manners_are_taken():
    env = gym.make("TargetTracking-v0", scenario="person")
    agent = trackenv.make_agent("bpod-particle", env, manners={"headway": 1.5, "ambush": 0.0003})
    agent.reset(seed=0)
    assert env.action_space.contains(agent.act(env.reset(seed=0)[0]))


def test_failures_keep_their_numbers():
    assert trackenv.FAILURES[:4] == tuple(OFFERED["failures"])


def test_person_keeps_its_keys_and_shapes():
    for kind, now in released_74b7835.person_shapes().items():
        old = OFFERED["person"][kind]
        assert now["observation"] == old["observation"]
        assert {key: now["info"][key] for key in old["info"]} == old["info"]
