"""What earlier releases stored must open, whole, for good.

`stored/` has the samples of the first release, and a folder for each later one. The
`released*.py` wrote them.
"""

import functools
import json
import lzma
import pickle
import shutil

import gymnasium as gym
import minari
import numpy as np
import pytest
import released
import released_58a5a8b as third
import released_74b7835 as second
import released_wrapped
import torch
from released import STORED
from released_74b7835 import ENV, as_json, drive

import trackenv
from support import make, names_in, quiet, standing
from trackenv.cli import main
from trackenv.evaluation.runs.fingerprint import Fingerprint
from trackenv.formats.policy import load_policy
from trackenv.formats.ros_parameters import read_sections
from trackenv.formats.suite import read_suite
from trackenv.ros.parameters import parameters_for, read_parameters

RELEASES = {"74b7835": second, "58a5a8b": third}

pytestmark = pytest.mark.filterwarnings("ignore:.*was begun with")


def stored(release, name):
    return json.loads((STORED / release / f"{name}.json").read_text())


@functools.cache
def pickles(release, name):
    """A dict that holds pickles itself, so that one which fails spoils no other."""
    return pickle.loads(lzma.decompress((STORED / release / f"{name}.pickle.xz").read_bytes()))


def unpickled(kind):
    return pickle.loads((STORED / f"{kind}-1.pickle").read_bytes())


def each(table):
    """Every release with every name in its table."""
    return [(key, name) for key, release in RELEASES.items() for name in getattr(release, table)]


def part_of(new, old):
    """`new`, without the keys that were added since `old`."""
    if not isinstance(old, dict):
        return new
    return {key: part_of(new[key], value) for key, value in old.items()}


# Scenarios, maps, tracks, suites and ROS parameters


def test_a_map_file():
    expected = trackenv.Map([0, 0, 9, 8], [[[1, 1], [3, 1], [3, 2.5]]], bounded=False)
    assert trackenv.load_map(STORED / "map-1.json") == expected


def test_a_scenario_file():
    expected = trackenv.load_scenario("linear").replace(steps=7)
    assert trackenv.load_scenario(STORED / "scenario-1.toml") == expected


@pytest.mark.parametrize("release", RELEASES)
def test_a_scenario_file_with_people(release):
    old = stored(release, "person")
    assert part_of(as_json(trackenv.load_scenario(STORED / release / "person.toml")), old) == old


def test_a_suite():
    rows = {row.tier: row._asdict() for row in read_suite(second.STORED / "suite.csv")}
    old = stored("74b7835", "suite")
    assert part_of(json.loads(json.dumps(rows)), old) == old


@pytest.mark.parametrize("release", RELEASES)
def test_ros_parameters(release):
    given = parameters_for("/follower", read_sections(STORED / release / "follower.yaml"), "")
    parameters, scenario = read_parameters(given)
    now = {"parameters": parameters, "scenario": scenario, "defaults": read_parameters({})[0]}
    old = stored(release, "follower")
    for changed in ("enable_timeout", "outage_timeout"):  # CHANGELOG.md has the upgrade step.
        old["defaults"].pop(changed, None)
    assert part_of({key: as_json(value) for key, value in now.items()}, old) == old


# Pickles


def test_pickled_scenarios():
    first = unpickled("scenario")
    for scenario, expected in (
        (first, released.sample_scenario()),
        (pickles("74b7835", "scenarios")["person"], second.STORED / "person.toml"),
        (pickles("58a5a8b", "values")["scenario"], third.STORED / "person.toml"),
    ):
        scenario = scenario if scenario is first else pickle.loads(scenario)
        expected = trackenv.load_scenario(expected)
        assert scenario == expected == scenario.replace() and hash(scenario) == hash(expected)


def test_pickled_maps():
    assert unpickled("map") == released.sample_map()
    plain, furnished = (pickle.loads(pickles("58a5a8b", "values")[k]) for k in ("map", "furnished"))
    assert plain == third.sample_map() and plain.geo_origin == (8.5, 47.4)
    assert len(furnished.obstacles) == len(furnished.opaque.obstacles) + len(furnished.discs)
    assert len(furnished.discs)


def test_pickled_tracks():
    for track, expected in (
        (unpickled("track"), released.sample_track()),
        (pickle.loads(pickles("58a5a8b", "values")["track"]), third.sample_track()),
    ):
        for key in ("t", "xy", "heading", "has_heading", "others"):
            assert np.array_equal(getattr(track, key), getattr(expected, key))
    env = make(scenario=unpickled("scenario"), track=unpickled("track"))
    assert env.reset(seed=0)[1]["target"].tolist() == [0, 0, 0.3]


def test_pickled_envs_of_the_first_release_go_on():
    for env, path in unpickled("envs"):
        np.testing.assert_allclose(released.continued(pickle.loads(env)), path, atol=1e-9)


ENVS = [(release, name) for release in RELEASES for name in pickles(release, "envs")]


@pytest.mark.parametrize(("release", "name"), [env for env in ENVS if "person" not in env[1]])
def test_a_pickled_env_goes_on_value_for_value(release, name):
    pickled, _, steps = pickles(release, "envs")[name]
    env = pickle.loads(pickled)
    for (obs, info), (old_obs, old_info) in zip(drive(env, len(steps)), steps, strict=True):
        if "flat" in name:
            np.testing.assert_allclose(obs, old_obs, atol=1e-6)
        for key in () if "flat" in name else old_obs:
            np.testing.assert_allclose(obs[key], old_obs[key], atol=1e-9)
        for key in ("robot", "target", "visible", "cost"):
            np.testing.assert_allclose(info[key], old_info[key], atol=1e-9)
    if env.render_mode:
        assert env.render().ndim == 3
    assert env.observation_space.contains(env.reset()[0])


@pytest.mark.parametrize(("release", "name"), [env for env in ENVS if "person" in env[1]])
def test_a_pickled_person_env_opens_with_its_world_and_goes_on(release, name):
    """Not value for value, since perception and people's motion may be corrected."""
    pickled, before, _ = pickles(release, "envs")[name]
    env = pickle.loads(pickled)
    singles = getattr(env.unwrapped, "envs", [env.unwrapped])
    assert [single.elapsed_steps for single in singles] in ([5], [5, 5])
    (_, after), *_, (obs, last) = drive(env, 20)
    assert [single.elapsed_steps for single in singles] in ([25], [25, 25])
    for key in ("robot", "target", "people"):  # Nobody goes further than this in a step.
        np.testing.assert_allclose(after[key][..., :2], before[key][..., :2], atol=0.2)
    for key in ("robot", "target", "people") if release == "74b7835" else ("target", "people"):
        assert not np.allclose(last[key][..., :2], before[key][..., :2], atol=0.2)
    assert env.observation_space.contains(obs)
    if "flat" not in name:
        error = obs["target_mean"][..., :2] - last["target"][..., :2]
        assert np.linalg.norm(error, axis=-1).max() < 1  # [m] It still knows whom it follows.


@pytest.mark.parametrize("name", [name for name in pickles("58a5a8b", "envs") if "person" in name])
def test_a_pickled_person_env_keeps_what_its_perception_knew(name):
    pickled, _, steps = pickles("58a5a8b", "envs")[name]
    ((obs, _),), old = drive(pickle.loads(pickled), 1), steps[0][0]
    if "flat" in name:
        assert np.mean(np.isclose(obs, old, atol=0.02)) > 0.9
        return
    for key in ("robot", "commands", "obstacle_count", "obstacles", "people", "target_mean"):
        np.testing.assert_allclose(obs[key], old[key], atol=0.01, err_msg=key)


WRAPPED = [("", "wrapped-1"), *((release, "wrapped") for release in RELEASES)]


@pytest.mark.parametrize(
    ("release", "file", "name"), [(*at, name) for at in WRAPPED for name in pickles(*at)]
)
def test_a_wrapped_env_goes_on_and_draws(release, file, name):
    pickled, expected = pickles(release, file)[name]
    env = pickle.loads(pickled)
    if env.render_mode:
        assert np.ptp(env.render()) > 0
    found = released_wrapped.drive(env, len(expected))
    assert np.shape(found) == np.shape(expected)
    if name != "person":
        np.testing.assert_allclose(found, expected, atol=1e-6)
    assert names_in(pickle.dumps(env)) == {"trackenv.pickling:blank"}


def test_pickled_adapters_go_on():
    pickled, views = pickles("58a5a8b", "adapters")["two-players"]
    np.testing.assert_allclose(third.play_both(pickle.loads(pickled), 3), views, atol=1e-6)
    pickled, obs = pickles("58a5a8b", "adapters")["sb3"]
    np.testing.assert_allclose(pickle.loads(pickled).step(np.full((2, 2), 0.1))[0], obs, atol=1e-6)


# Saved specs and data sets


def test_a_spec_of_the_first_release():
    spec = gym.envs.registration.EnvSpec.from_json((STORED / "spec-1.json").read_text())
    with np.load(STORED / "episodes-1.npz") as stored:
        first = stored["indoor-hairpin"][0, -54:]
    np.testing.assert_allclose(gym.make(spec).reset(seed=7)[0], first, atol=1e-6)


@pytest.mark.parametrize(("release", "people"), [("74b7835", 3), ("58a5a8b", 2)])
def test_a_spec(release, people):
    text = (STORED / release / "spec.json").read_text()
    env = gym.make(gym.envs.registration.EnvSpec.from_json(text))
    obs, info = env.reset(seed=0)
    with np.load(STORED / release / "observations-person.npz") as old:
        assert obs.shape == old["flat"][0].shape
    assert len(info["people"]) == people and ("shielded" in info) == (release == "74b7835")
    assert 5 < env.unwrapped.scenario.sensor.max_range < 6


@pytest.mark.parametrize(
    ("release", "name"),
    [*((key, "unicycle") for key in RELEASES), ("74b7835", "person"), ("58a5a8b", "person-rough")],
)
def test_a_data_set_opens_and_makes_its_env(release, name, tmp_path):
    shutil.unpack_archive(STORED / release / "minari.tar.xz", tmp_path, filter="data")
    dataset = minari.MinariDataset(tmp_path / f"{name}-v0" / "data")
    env, episode = dataset.recover_environment(), dataset[0]
    (metadata,) = dataset.storage.get_episode_metadata([episode.id])
    replayed = [env.reset(seed=metadata["seed"])[0], *(env.step(a)[0] for a in episode.actions)]
    assert len(replayed) == 7
    for key, values in episode.observations.items():
        assert np.shape([obs[key] for obs in replayed]) == values.shape
        if name == "unicycle":  # The episodes of `person` may be corrected.
            np.testing.assert_allclose([obs[key] for obs in replayed], values, atol=1e-9)


# Run folders


def test_a_run_folder_of_the_first_release():
    found = trackenv.load_comparison(STORED / "run-1")
    assert [row["agent"] for row in found.episodes] == ["pursuit", "random"] * 2
    assert "0 (0/2)" in str(found)


def test_a_run_folder_with_training_runs():
    found = trackenv.load_comparison(STORED / "run-4")
    assert [row.get("run") for row in found.episodes] == ["pursuit", "random", None] * 2
    assert "Interquartile" in str(found) and len(found.training_runs[0].scores) == 2


def test_a_run_folder_with_the_users_own_metrics():
    found = trackenv.load_comparison(STORED / "run-5-own")
    assert found.metrics == ["Effort [1]", "faulty"]
    assert [row["failure"] for row in found.episodes] == ["stopped"] * 4
    efforts = [row["Effort [1]"] for row in found.episodes if row["agent"] == "pursuit"]
    assert found.summaries[0].figures["Effort [1]"].value == pytest.approx(np.mean(efforts))
    assert "Effort [1]: paired tests" in str(found)


def test_a_run_folder_with_its_tasks():
    found = trackenv.load_comparison(STORED / "run-5")
    assert [row["episode"] for row in found.episodes] == [0, 1, 0, 1]
    first, last = (found.env_of(k)[0].unwrapped for k in (0, 3))
    assert last.map == trackenv.Map([0, 0, 40, 30])
    assert last.scenario.sensor.noise[0] == pytest.approx(5 * first.scenario.sensor.noise[0])


@pytest.mark.parametrize(("release", "name"), each("RUNS"))
def test_a_run_folder_opens(release, name):
    found = trackenv.load_comparison(STORED / release / f"run-{name}")
    agents, _ = RELEASES[release].RUNS[name]
    assert sorted(row["agent"] for row in found.episodes) == sorted(2 * agents)
    assert all(agent in str(found) for agent in agents)


@pytest.mark.parametrize(
    ("release", "name"), [("74b7835", "unicycle"), ("58a5a8b", "unicycle"), ("58a5a8b", "person")]
)
def test_a_run_resumes(release, name, tmp_path):
    folder = shutil.copytree(STORED / release / f"run-{name}", tmp_path / "run")
    lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:-1]))
    agents, settings = RELEASES[release].RUNS[name]
    new = trackenv.compare(agents, folder, jobs=1, **settings).episodes
    old = trackenv.load_comparison(STORED / release / f"run-{name}").episodes
    assert [row["plan_time"] for row in new[:-1]] == [row["plan_time"] for row in old[:-1]]
    if release == "74b7835":  # Its last episode is of `pursuit`, which no release retunes.
        assert new[-1]["estimation_error"] == pytest.approx(old[-1]["estimation_error"])
    assert len(new) == len(old)


def test_a_scenario_has_the_fingerprint_that_it_had_before_settings_were_added():
    """Users' agents hold one, so their runs would not resume otherwise. 58a5a8b gave this one."""
    scenario = trackenv.load_scenario(third.STORED / "person.toml")
    assert Fingerprint()(scenario) == "dd4a1e8fadd4c3e7"
    assert Fingerprint()(scenario.replace(sensor={"pan_rate": 1})) != "dd4a1e8fadd4c3e7"


def test_ppo_resumes_with_the_weights_that_it_began_with(tmp_path):
    folder = shutil.copytree(second.STORED / "run-unicycle", tmp_path / "run")
    (folder / "journal.jsonl").write_bytes(b"")
    agents, settings = second.RUNS["unicycle"]
    resumed, fresh, old = (
        [row["estimation_error"] for row in found.episodes if row["agent"] == "ppo"]
        for found in (
            trackenv.compare(agents, folder, jobs=2, **settings),
            trackenv.compare("ppo", jobs=1, **settings),
            trackenv.load_comparison(second.STORED / "run-unicycle"),
        )
    )
    assert resumed == pytest.approx(old, rel=1e-5) != fresh


def test_a_run_among_other_people_is_not_resumed_into_the_new_world(tmp_path):
    folder = shutil.copytree(second.STORED / "run-person", tmp_path / "run")
    agents, settings = second.RUNS["person"]
    with pytest.raises(trackenv.errors.FileError, match="other simulated people and perception"):
        trackenv.compare(agents, folder, jobs=1, **settings)
    journals = (each / "journal.jsonl" for each in (folder, second.STORED / "run-person"))
    assert len({journal.read_bytes() for journal in journals}) == 1


# Policies, evaders and flat observations


def test_a_policy():
    """It turns by twice the sine of the bearing, and holds a quarter of top speed."""
    env = make(scenario=quiet(), track=standing(5, 1))
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 2]})
    x, y, _ = obs["target_mean"]
    action = trackenv.make_agent(STORED / "policy-1.npz", env).act(obs)
    assert np.allclose(action, [2 * y / np.hypot(x, y), -0.25], atol=1e-6)


def test_a_policy_with_ranges_and_a_shield():
    """It turns by twice the sine of the bearing, and its throttle is the time step."""
    env = make(scenario=quiet(time_step=0.3), track=standing(5, 1))
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 2]})
    x, y, _ = obs["target_mean"]
    agent = trackenv.make_agent(STORED / "policy-2.npz", env)
    assert np.allclose(agent.act(obs), [2 * y / np.hypot(x, y), 0.3], atol=1e-6)
    assert agent.diagnostics().shielded is False
    with pytest.raises(trackenv.TrackEnvError, match="time_step"):
        trackenv.make_agent(STORED / "policy-2.npz", make(scenario=quiet(time_step=0.1)))


def test_a_recurrent_policy_and_the_third_flat_observation():
    with np.load(STORED / "flat-3.npz") as stored:
        batch = dict(stored)
    flat, actions = batch.pop("flat"), batch.pop("actions")
    env = make(scenario="person")
    flatten = trackenv.Flattener(env.unwrapped.scenario, 3)
    agent = trackenv.make_agent(STORED / "policy-3.npz", env, shield=False)
    np.testing.assert_allclose(flatten(batch), flat, atol=1e-5)
    found = [agent.act({key: rows[i] for key, rows in batch.items()}) for i in range(len(flat))]
    np.testing.assert_allclose(found, actions, atol=1e-4)


def test_a_policy_with_running_means():
    """Its action is the running means of 1, and of the size of the first feature."""
    policy = load_policy(STORED / "averaging-3.npz")
    features, memory = np.zeros(policy.feature_count, np.float32), policy.blank_memory()
    features[0] = -0.5
    for step in range(1, 30):
        action, memory = policy.step(features, memory)
        np.testing.assert_allclose(action, (1 - 0.96**step) * np.array([1, 0.5]), atol=1e-5)


def test_an_evader():
    """It turns by the sine of the robot's bearing, at half of its top speed."""
    scenario, field = quiet(), trackenv.Map([-200, -200, 200, 200])
    env = make(scenario=scenario, map=field, motion=STORED / "evader-3.npz")
    first = env.reset(seed=0)[1]["target"]
    left = first[:2] + 5 * np.array([-np.sin(first[2]), np.cos(first[2])])
    env.reset(seed=0, options={"robot": [*left, 0, 0]})
    step = env.step([0, 0])[4]["target"] - first
    assert np.hypot(*step[:2]) == pytest.approx(scenario.target.max_speed * scenario.time_step / 2)
    assert step[2] % (2 * np.pi) == pytest.approx(np.pi / 2 * scenario.time_step)


@pytest.mark.parametrize(
    ("release", "scenario", "policy", "version"),
    [
        ("74b7835", "person", "ppo", 2),
        ("74b7835", "unicycle", "sac", 2),
        ("58a5a8b", "person-rough", "ppo", 3),
    ],
)
def test_an_observation_gives_the_same_flat_vector_and_action(release, scenario, policy, version):
    env = gym.make(ENV, scenario=scenario)
    flatten = trackenv.Flattener(env.unwrapped.scenario, version)
    agent = trackenv.make_agent(STORED / release / f"{policy}.npz", env, shield=False)
    with np.load(STORED / release / f"observations-{scenario.removesuffix('-rough')}.npz") as old:
        for i, (flat, action) in enumerate(zip(old["flat"], old["action"], strict=True)):
            obs = {key: old[key][i] for key in env.observation_space}
            np.testing.assert_allclose(flatten(obs), flat, atol=1e-6)
            np.testing.assert_allclose(agent.act(obs), action, atol=1e-6)


def test_flat_observation_2_is_the_default_in_person():
    env = trackenv.FlatObservation(gym.make(ENV, scenario="person"))
    with np.load(second.STORED / "observations-person.npz") as old:
        obs = {key: old[key][0] for key in env.unwrapped.observation_space}
        np.testing.assert_allclose(env.observation(obs), old["flat"][0], atol=1e-6)


# Checkpoints


def test_a_checkpoint_of_the_first_release_resumes(tmp_path):
    out, checkpoint = tmp_path / "policy", STORED / "ppo-1.checkpoint"
    shutil.copy(checkpoint, f"{out}.checkpoint")
    assert main(["train", "ppo", "--out", str(out), "--steps", "30000"]) == 0
    weights = torch.load(checkpoint, weights_only=True)["parameters"]["policy"]
    assert np.array_equal(load_policy(out).layers[-1][0], weights["action_net.weight"])
    assert main(["train", "ppo", "--out", str(out), "--steps", "40000"]) == 0
    assert 40_000 <= load_policy(out).header.training["steps"] < 50_000


@pytest.mark.parametrize(("release", "name"), each("TRAININGS"))
def test_a_checkpoint_resumes_with_its_weights(release, name, tmp_path):
    out, steps = tmp_path / "policy.npz", second.TRAINED_STEPS
    command = [*RELEASES[release].TRAININGS[name], "--out", str(out), "--steps"]
    shutil.copy(STORED / release / f"{name}.npz.checkpoint", f"{out}.checkpoint")
    assert main([*command, str(steps)]) == 0
    new, old = load_policy(out), load_policy(STORED / release / f"{name}.npz")
    assert np.array_equal(new.layers[-1][0], old.layers[-1][0])
    assert np.array_equal(new.mean, old.mean)
    assert main([*command, str(steps + 1)]) == 0
    assert load_policy(out).header.training["steps"] > steps


def test_a_recurrent_checkpoint_resumes_with_its_best_policy(tmp_path):
    shutil.copy(STORED / "recurrent-2.checkpoint", tmp_path / "p.npz.checkpoint")
    flags = ["--episode-steps", "20", "--steps", "200", "--set", "hidden=(8,4)", "--set", "envs=8"]
    assert main(["train", "recurrent", "--out", str(tmp_path / "p.npz"), *flags]) == 0
    assert repr(load_policy(tmp_path / "p.npz")) == repr(load_policy(STORED / "policy-3.npz"))
