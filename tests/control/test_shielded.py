"""An action passes the shield once, and whoever reports `shielded` is right."""

import numpy as np
import pytest
import shapely
from robot import Constant, Robot

import trackenv
from support import make
from trackenv.control import shielded
from trackenv.evaluation.episode import play

PLANNERS = ["bpod", "bpod-paper", "deterministic", "bpod-particle"]


@pytest.fixture
def passes(monkeypatch):
    """Whether the shield changed each action that Python gave it."""
    calls, real = [], shielded.shield_row

    def counted(*arguments):
        calls.append(real(*arguments))
        return calls[-1]

    monkeypatch.setattr(shielded, "shield_row", counted)
    return calls


def wrapping(scenario, map):
    return trackenv.control.registry.build_agent("bpod", scenario, map)


@pytest.mark.parametrize("name", [*PLANNERS, "ppo", wrapping])
@pytest.mark.parametrize("in_env", [False, True])
def test_an_action_passes_once(passes, name, in_env):
    env = make(scenario="person", steps=3, shield=in_env)
    for options in ({}, {"shield": True}):
        passes.clear()
        agent = trackenv.make_agent(name, env, **options)
        list(play(env, agent, 0))
        assert len(passes) == (0 if in_env else 3)
        assert agent.diagnostics().shielded is (None if in_env else passes[-1])


@pytest.mark.parametrize("name", PLANNERS)
def test_planners_obey_the_option(passes, name):
    for scenario, shield in (("person", False), ("unicycle", True), ("unicycle", None)):
        env, before = make(scenario=scenario, steps=2), len(passes)
        agent = trackenv.make_agent(name, env, shield=shield)
        list(play(env, agent, 0))
        assert len(passes) - before == 2 * bool(shield)
        assert (agent.diagnostics().shielded is None) is (not shield)


def test_a_planner_drives_alike_behind_its_own_shield_and_the_envs():
    ends = []
    for shield in (False, True):
        env = make(scenario="person", people=20, steps=8, shield=shield)
        *_, last = play(env, trackenv.make_agent("bpod-particle", env), 3)
        ends.append(last.info["robot"])
    assert ends[0] == pytest.approx(ends[1], abs=1e-3)


def made_elsewhere(scenario, map, action):
    return trackenv.make_agent(
        Constant, make(scenario="person", map_knowledge="none"), action=action, shield=True
    )


@pytest.mark.parametrize("agent", [{"shield": True}, {"agent": made_elsewhere}, {}])
def test_the_live_tracker_reports_the_one_pass(passes, agent):
    robot = Robot(walls=[shapely.box(2, -3, 3, 3)], action=(0, 1), **agent).follow((0, 3))
    passes.clear()
    reported = [(robot.run(0.1), robot.tracker.shielded)[1] for _ in range(25)]
    assert reported == passes and not reported[0] and any(reported)


class Careful(Constant):
    def diagnostics(self):
        return trackenv.Diagnostics(shielded=True)


def test_the_live_tracker_reports_a_shield_of_the_users_own():
    robot = Robot(Careful).follow((3, 0))
    assert np.allclose(robot.run(0.3), 0) and robot.tracker.shielded
