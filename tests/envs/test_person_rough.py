"""The settings of `person-rough`, wherever settings go."""

import pytest
from pytest import approx

import trackenv
from people import played
from support import make
from trackenv.errors import ParameterError
from trackenv.scenario.files import save_scenario

ROUGH = trackenv.load_scenario("person-rough")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scanner": {"min_range": 12}}, "less than scanner.max_range"),
        ({"scanner": {"origin": (0.2, 0.2)}}, "within robot.radius"),
        ({"scanner": {"spin_rate": 0.3}}, "at least 0.477 Hz"),
        ({"scanner": {"delay": 0.9}}, "together take at most 10 time steps"),
        ({"scanner": {"dropout": 1}}, "scanner.dropout"),
        ({"odometry": {"turn_error": 5}}, "odometry.turn_error"),
        ({"furniture": {"table": 1}}, "furniture.tables"),
    ],
)
def test_a_setting_that_cannot_hold_is_refused(changes, message):
    with pytest.raises(ParameterError, match=message):
        ROUGH.replace(**changes)


def test_it_survives_a_file(tmp_path):
    save_scenario(ROUGH, tmp_path / "rough.toml")
    assert trackenv.load_scenario(tmp_path / "rough.toml") == ROUGH


def test_scaled_it_is_the_same_world_in_other_units():
    scenario = ROUGH.replace(scanner={"origin": (0.1, 0.05)})
    envs = [make(scenario=scenario.replace(scale=k), map="random", people=2) for k in (1, 4)]
    (obs, info), (big_obs, big_info) = (played(env, 20, (0.5, 0.2), robot=None) for env in envs)
    assert envs[1].map.discs["centre"] == approx(4 * envs[0].map.discs["centre"])
    assert big_info["target"] == approx(4 * info["target"])
    assert big_obs["robot"] == approx([4, 4, 1, 4] * obs["robot"])
    assert big_obs["scan"] == approx(4 * obs["scan"], abs=1e-6)


def test_each_fault_can_be_drawn():
    vary = {
        "furniture.bins": [0, 3],
        "furniture.lookalikes": (0, 1),
        "odometry.veer": (0, 0.05),
        "scanner.dropout": (0, 0.5),
        "scanner.spin_rate": [0, 8],
    }
    env, drawn = make(scenario=ROUGH, map="random", vary=vary), set()
    for seed in range(12):
        obs, _ = played(env, 8, (0.5, 0.2), robot=None, seed=seed)
        fixed = make(scenario=env.scenario, map="random")
        same, _ = played(fixed, 8, (0.5, 0.2), robot=None, seed=seed)
        assert fixed.map == env.map
        assert all(obs[key] == approx(same[key]) for key in ("robot", "scan", "detections"))
        drawn.add((env.scenario.furniture.bins, env.scenario.scanner.spin_rate))
    assert len(drawn) == 4


def test_the_papers_robot_can_have_the_faults_too():
    parts = {name: getattr(ROUGH, name) for name in ("furniture", "odometry", "map_knowledge")}
    scenario = trackenv.load_scenario("unicycle").replace(**parts, scanner={"spin_rate": 6})
    env = make(scenario=scenario, map="random")
    obs, info = played(env, 20, (0.5, 0), robot=None)
    assert len(env.map.discs) and abs(obs["robot"] - info["robot"])[-1, 2] > 0.05
    assert env.observation_space.contains({key: each[-1] for key, each in obs.items()})
