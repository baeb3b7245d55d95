"""Every kind of robot, through flat observations, `train`, `compare` and the commands."""

import csv
import html
import json
import re
import shlex

import gymnasium as gym
import numpy as np
import pytest
import shapely
from pytest import approx

import trackenv
from support import make
from trackenv.bodies import car
from trackenv.cli import main
from trackenv.errors import ParameterError
from trackenv.evaluation.episode import play, score
from trackenv.formats.policy import load_policy
from trackenv.observation.set_features import SET_START, SIZE
from trackenv.simulation import true_state
from trackenv.simulation.vary import nested
from trackenv.training.guide import Guide
from trackenv.training.mixture import mixture
from trackenv.training.rewards import StoppingRisk
from trackenv.training.train import train

BOX = [[0.6, 0.25], [-0.1, 0.25], [-0.1, -0.25], [0.6, -0.25]]
ROBOTS = {
    "holonomic": {"robot.body": "holonomic"},
    "car": {"robot.body": "car"},
    "footprint": {"robot.footprint": BOX},
    "mount": {"sensor.mount": [0.2, 0.1, 0.4]},
    "head": {"sensor.pan_rate": 2.0},
}
ALL = ROBOTS["holonomic"] | ROBOTS["footprint"] | ROBOTS["mount"] | ROBOTS["head"]
each_robot = pytest.mark.parametrize("settings", ROBOTS.values(), ids=ROBOTS)


def scenario_with(settings, name="unicycle"):
    return trackenv.load_scenario(name).replace(**nested(settings))


def flags_of(settings):
    return [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]


@pytest.mark.parametrize(("name", "version"), [("unicycle", 1), ("unicycle", 2), ("person", 3)])
def test_the_features_of_the_view_go_by_the_camera(name, version):
    env, rng = make(scenario=scenario_with(ALL, name)), np.random.default_rng(0)
    flatten, sensor = trackenv.Flattener(env.scenario, version), env.scenario.sensor
    env.reset(seed=0)
    observations = [env.step(rng.uniform(0, 1, 4))[0] for _ in range(4)]
    for obs in observations:
        (x, y, heading, _), (pan,), flat = obs["robot"], obs["pan"], flatten(obs)
        camera = complex(x, y) + complex(0.2, 0.1) * np.exp(1j * heading)
        seen = (complex(*obs["target_mean"][:2]) - camera) / np.exp(1j * (heading + 0.4 + pan))
        inside = np.tanh(2 * (sensor.angle / 2 - abs(np.angle(seen))))
        assert flat[28 if version == 3 else 7] == approx(inside, abs=1e-5)
        further = flat[SET_START : SET_START + 3] if version == 3 else flat[-3:]
        lateral = obs["body"][0] / env.scenario.robot.max_speed
        assert further == approx([lateral, np.cos(pan), np.sin(pan)], abs=1e-6)
    batch = {key: np.stack([obs[key] for obs in observations]) for key in observations[0]}
    assert flatten(batch) == approx(np.array([*map(flatten, observations)]))


def test_wrappers_fit_a_robot_that_is_drawn():
    env = make(vary={"robot.body": ["holonomic"], "sensor.pan_rate": (1, 2)})
    flat = trackenv.FlatObservation(env)
    assert flat.reset(seed=0)[0] in flat.observation_space and flat.action_space.shape == (4,)


@each_robot
def test_the_guide_keeps_up_with_a_person(settings):
    envs = gym.make_vec(
        "TargetTracking-v0", 6, scenario=scenario_with(settings, "person"), people=0
    )
    flat, guide = trackenv.FlatVectorObservation(envs, 3), Guide(envs.scenario)
    features, seen = flat.reset(seed=0)[0], []
    for _ in range(100):
        features, _, _, _, info = flat.step(guide(features))
        seen.append(info["visible"])
    distances = np.hypot(*(info["robot"][:, :2] - info["target"][:, :2]).T)
    assert np.mean(seen) > 0.7 and np.median(distances) < 3.5


def test_the_risk_of_a_stop_goes_by_the_footprint_and_by_sliding():
    def risk(settings, velocity, place):
        scenario = scenario_with(settings, "person")
        features, state = np.zeros((1, SIZE + 1)), np.zeros((1, true_state.SIZE))
        features[0, SET_START] = velocity.imag / scenario.robot.max_speed
        state[0, [0, 6, 7]] = velocity.real, place.real, place.imag
        return StoppingRisk(scenario)(features, state)[0]

    assert risk(ROBOTS["footprint"], 1 + 0j, 1.2 + 0j) > 5 * risk({}, 1 + 0j, 1.2 + 0j)
    assert risk(ROBOTS["holonomic"], 1j, 0.7j) > 0.5 and risk(ROBOTS["holonomic"], 1j, -0.7j) == 0


@pytest.mark.parametrize(
    ("algorithm", "name", "small"),
    [
        ("ppo", "unicycle", "n_steps=8 batch_size=32 hidden=16"),
        ("sac", "unicycle", "learning_starts=32 buffer_size=500 gradient_steps=1 hidden=16"),
        ("recurrent", "person", "n_steps=8 batch_size=32 hidden=16,8"),
    ],
)
def test_a_policy_trains_resumes_and_plays_on_its_own_robot_only(algorithm, name, small, tmp_path):
    path, task = tmp_path / "p.npz", ["--scenario", name, "--episode-steps", "8", *flags_of(ALL)]
    tuned = [word for each in f"envs=6 {small}".split() for word in ("--set", each)]
    for steps in ("96", "192"):
        assert main(["train", algorithm, "--out", str(path), "--steps", steps, *task, *tuned]) == 0
    policy = load_policy(path)
    assert policy.action_count == 4 and len(policy.header.training["curve"]) == 2

    found = trackenv.compare(path, scenario=scenario_with(ALL, name), steps=8, episodes=2, jobs=1)
    assert [row["message"] for row in found.episodes] == ["", ""]
    others = [
        {"robot.body": "car"},
        {"robot.footprint": None},
        {"robot.footprint": np.multiply(BOX, [2, 1]).tolist()},
        {"sensor.mount": [0.2, 0.1, -0.4]},
        {"sensor.pan_rate": 0.0},
        {"sensor.pan_limit": 1.0},
    ]
    for other in others:
        with pytest.raises(ParameterError, match=next(iter(other))):
            trackenv.make_agent(path, make(scenario=scenario_with(ALL | other, name)))


@each_robot
@pytest.mark.parametrize(("agent", "name"), [("ppo", "unicycle"), ("recurrent", "person")])
def test_a_shipped_policy_is_refused_by_the_settings_name(agent, name, settings):
    with pytest.raises(ParameterError, match=next(iter(settings))):
        trackenv.make_agent(agent, make(scenario=scenario_with(settings, name)))


def test_an_evader_takes_two_actions_whatever_the_robot_takes(tmp_path):
    flags = [
        "--role",
        "target",
        "--against",
        "pursuit",
        "--steps",
        "32",
        "--episode-steps",
        "8",
        "--set",
        "envs=2",
    ]
    assert main(["train", "ppo", "--out", str(tmp_path / "e.npz"), *flags, *flags_of(ALL)]) == 0
    assert load_policy(tmp_path / "e.npz").action_count == 2


def test_the_clearance_is_the_footprints():
    env = make(scenario=scenario_with({"robot.footprint": np.multiply(BOX, 3)}), steps=60)
    moments = list(play(env, trackenv.make_agent("pursuit", env), 1))
    walls = shapely.union_all(
        [*map(shapely.Polygon, env.map.obstacles), shapely.box(*env.map.bounds).boundary]
    )
    corners = 3 * (np.array(BOX) @ [1, 1j])
    placed = [
        complex(x, y) + corners * np.exp(1j * h)
        for x, y, h, _ in (m.info["robot"] for m in moments)
    ]
    least = min(walls.distance(shapely.Polygon(np.c_[each.real, each.imag])) for each in placed)
    assert least - 0.2 < score(env, moments).min_clearance <= least + 1e-9


def test_run_logs_and_plots_every_part_of_the_robot(tmp_path):
    files = ["--log", str(tmp_path / "l.csv"), "--plot", str(tmp_path / "p.png")]
    assert main(["run", "pursuit", "--json", "--episode-steps", "9", *files, *flags_of(ALL)]) == 0
    with (tmp_path / "l.csv").open() as file:
        first, second, *_ = csv.DictReader(file)
    assert float(second["robot_pan"]) == approx(2.0 * 0.5 * float(first["action_pan"]))
    assert float(second["robot_lateral_speed"]) * float(first["action_lateral"]) > 0


def test_a_sweep_over_bodies_replays_its_failures(tmp_path, capsys, monkeypatch):
    scenario = scenario_with(ALL | {"robot.body": "unicycle"})
    sweep = {"robot.body": ["holonomic", "car", "unicycle"]}
    found = trackenv.compare("random", tmp_path, scenario=scenario, sweep=sweep, episodes=1, jobs=2)
    assert [(row["value"], row["message"]) for row in found.episodes] == [
        (b, "") for b in sweep["robot.body"]
    ]
    commands = re.findall("<pre class=replay>(.*?)</pre>", (tmp_path / "report.html").read_text())
    failed = [row for row in found.episodes if not row["success"]][:2]
    monkeypatch.chdir(tmp_path)
    assert len(commands) == 2
    for command, row in zip(commands, failed, strict=True):
        capsys.readouterr()
        assert main([*shlex.split(html.unescape(command))[1:], "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["estimation_error"] == row["estimation_error"]


@pytest.mark.parametrize(
    ("actions", "replay"), [(("steering", "throttle"), "--scenario"), ("ab", "name its robot.body")]
)
def test_a_body_may_be_an_object(actions, replay, tmp_path):
    scenario = scenario_with({"robot.body": trackenv.Body(car.step, car.action_for, actions)})
    envs = mixture([scenario], None, None, ["flowing"], [1.0], steps=8)
    train("ppo", tmp_path / "p.npz", envs, 1, settings={"envs": 2, "batch_size": 64})
    found = trackenv.compare(
        tmp_path / "p.npz", tmp_path / "out", scenario=scenario, episodes=1, jobs=1
    )
    assert not found.episodes[0]["message"]
    assert replay in (tmp_path / "out" / "report.html").read_text()


def test_a_data_set_replays_with_its_robot(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    flags = ["--dataset", "mine-v0", "--episodes", "1", "--episode-steps", "5"]
    assert main(["record", "pursuit", *flags, *flags_of(ALL)]) == 0
    dataset = minari.load_dataset("mine-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    env.reset(seed=0)
    pans = [env.step(action)[0]["pan"] for action in episode.actions]
    assert episode.actions.shape == (5, 4) and np.array_equal(pans, episode.observations["pan"][1:])


@each_robot
def test_a_model_of_stable_baselines3_and_two_players_take_the_robots_actions(settings):
    from stable_baselines3 import PPO

    from trackenv.sb3 import make_vec_env

    scenario = scenario_with(settings)
    model = PPO("MlpPolicy", make_vec_env(2, scenario=scenario), n_steps=8, batch_size=16)
    players, agent = (
        trackenv.parallel_env(scenario=scenario),
        trackenv.make_agent(model, make(scenario=scenario)),
    )
    action = agent.act(players.reset(seed=0)[0]["robot_0"])
    assert action in players.action_space("robot_0") and len(action) == len(scenario.action_names)
    obs = players.step({"robot_0": action, "target_0": [0, 0]})[0]
    assert obs["robot_0"] in players.observation_space("robot_0")
    with pytest.raises(ParameterError, match="the model acts in"):
        trackenv.make_agent(model, make(scenario=scenario_with(ALL)))
