"""`costs=`, as a researcher would use it."""

import pickle

import numpy as np
import pytest
from pytest import approx

import trackenv
from people import FIELD, exact, staged
from support import documented, make
from trackenv.evaluation.episode import play

SCENARIOS = ["unicycle", "person"]


def moments(scenario, steps=15, **options):
    env = make(scenario=scenario, steps=steps)
    agent = trackenv.make_agent("bpod-particle", env, **options)
    return list(play(env, agent, 0)), agent


def nothing(rollouts):
    return np.zeros(len(rollouts.x))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_critic_that_charges_nothing_changes_nothing(scenario):
    plain, added = (moments(scenario, costs=costs)[0] for costs in ({}, {"mine": nothing}))
    assert np.array_equal(plain[-1].info["robot"], added[-1].info["robot"])


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_diagnostics_show_what_each_critic_charged_the_chosen_plan(scenario):
    _, agent = moments(scenario, costs={"north": lambda r: 0.01 * r.y.mean(axis=1), "facing": 0})
    found = pickle.loads(pickle.dumps(agent.diagnostics()))
    assert found.costs["north"] == approx(0.01 * found.plan[:, 1].mean())
    assert found.costs["facing"] == 0 < found.costs["standoff"]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_more_weight_on_smoothness_drives_more_smoothly(scenario):
    def roughness(weight):
        played = moments(scenario, 60, costs={"smoothness": weight})[0]
        return np.diff([moment.info["robot"][3] for moment in played], 2).std()

    assert roughness(100) < 0.8 * roughness(0)


def test_rollouts_hold_the_forecasts():
    env, batches = staged(exact(), [[3, 0], [13, 0]], [[3, 2], [3, -6]], seconds=10), []
    costs = {"spy": lambda rollouts: batches.append(rollouts) or nothing(rollouts)}
    agent = trackenv.make_agent("bpod-particle", env, costs=costs)
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 0]})
    for _ in range(15):  # It stands, so that the tracks do not depend on how it would drive.
        agent.act(obs)
        obs = env.step((0, 0))[0]
    last, times = batches[-1], 1.4 + 0.1 + 0.3 * np.arange(1, 11)
    assert last.times == approx(times - 1.4) and last.x.shape == (len(last.speed), 10)
    assert last.target[0] @ [1, 1j] == approx(3 + times, abs=0.3)
    assert last.others[0] @ [1, 1j] == approx(3 + 1j * (2 - 0.8 * times), abs=0.4)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_when_every_plan_is_forbidden_it_brakes_and_says_so(scenario):
    closed = []
    env = make(scenario=scenario, map=FIELD, track=trackenv.Track([0, 20], [[0, 0], [25, 0]]))
    gate = {"gate": lambda rollouts: nothing(rollouts) + (np.inf if closed else 0)}
    agent, speeds = trackenv.make_agent("bpod-particle", env, costs=gate), []
    obs, _ = env.reset(seed=0, options={"robot": (-5, 0, 0, 0)})
    for step in range(round(6 / env.scenario.time_step)):
        closed += [True] * (step * env.scenario.time_step >= 3)
        action = agent.act(obs)
        assert agent.diagnostics().braking == bool(closed)
        obs = env.step(action)[0]
        speeds.append(obs["robot"][3])
    assert max(speeds) > 1 and speeds[-3:] == approx([0] * 3, abs=0.06) and action[0] == 0


def test_infinity_forbids_a_plan_and_a_function_replaces_a_built_in_critic():
    played, agent = moments(
        "unicycle", costs={"speed": lambda r: np.where(r.speed.max(1) > 1, np.inf, 0)}
    )
    assert max(moment.info["robot"][3] for moment in played) < 1.1
    assert agent.diagnostics().costs["speed"] == 0


@pytest.mark.parametrize(
    ("critic", "words"),
    [
        (lambda r: 1 / 0, "ZeroDivisionError"),
        (lambda r: r.x, r"one cost for each plan.*\(16, 10\)"),
        (lambda r: 1.0, "one cost for each plan"),
        (lambda r: None, "one cost for each plan"),
        (lambda r: np.full(len(r.x), np.nan), "NaN"),
        (lambda r: r.x.fill(0), "read-only"),
    ],
)
def test_a_critic_that_fails_is_named(critic, words):
    with pytest.raises(trackenv.TrackEnvError, match=f"'mine'.*{words}"):
        moments("unicycle", costs={"fine": nothing, "mine": critic})


@pytest.mark.parametrize(
    ("costs", "words"),
    [({"smoothnes": 2}, "smoothness"), ({"facing": -1}, "from 0 up"), ([nothing], "a dict")],
)
def test_bad_costs_are_refused(costs, words):
    with pytest.raises(trackenv.TrackEnvError, match=words):
        trackenv.make_agent("bpod-particle", make(), costs=costs)


def test_a_stored_weight_of_a_critic_that_is_gone_is_ignored_with_a_warning():
    with pytest.warns(trackenv.TrackEnvWarning, match="progress"):
        trackenv.make_agent("bpod-particle(costs={'progress': 2})", make())


def test_the_documented_critic_keeps_the_robot_on_the_targets_right():
    code, names = documented("agents.md", "def keep_right"), {}
    exec(code, names)
    assert len(code.strip().splitlines()) < 15
    env, sides = (
        make(scenario="person", map=FIELD, track=trackenv.Track([0, 12], [[0, 0], [12, 0]])),
        [],
    )
    for agent in ("bpod-particle", names["agent"]):
        *_, last = play(env, trackenv.make_agent(agent, env), 0, robot=[-2, 0, 0, 0])
        sides.append(last.info["robot"][1])
    assert abs(sides[0]) < 0.4 and sides[1] < -0.6
