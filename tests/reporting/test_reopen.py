import pickle
import shutil

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from released import STORED

import trackenv
from support import box
from trackenv.bodies import find_body

MAP = trackenv.Map([0, 0, 90, 40], [box(30, 10, 31, 18)])
TRACK = trackenv.Track([0, 30], [[10, 20], [80, 20.123]])


def speed(obs, action, info):
    return obs["robot"][3]


class Timid(gym.ActionWrapper):
    def action(self, action):
        return 0.5 * np.asarray(action)


def seen(target, robot):
    """In the robot's frame, since its odometry may drift."""
    return complex(*(target[:2] - robot[:2])) * np.exp(-1j * robot[2])


def assert_replays(found, row):
    env, obs, info = found.env_of(row)
    agent, rewards, errors, over = trackenv.make_agent("random", env), [], [], False
    agent.reset(seed=row["seed"], map=env.unwrapped.known_map)
    while not over:
        obs, reward, terminated, truncated, info = env.step(agent.act(obs))
        rewards.append(reward)
        errors.append(
            abs(seen(obs["target_mean"], obs["robot"]) - seen(info["target"], info["robot"]))
        )
        over = terminated or truncated
    assert (len(rewards), info["failure"]) == (row["steps"], row["failure"])
    assert (sum(rewards), np.mean(errors)) == pytest.approx(
        (row["return"], row["estimation_error"])
    )


@pytest.mark.parametrize(
    "task",
    [
        {"suite": "standard", "seed": 3},
        {"suite": "suite.csv", "noise_scale": [1, 5]},
        {"map": "random", "seed": 7, "sweep": {"sensor.max_range": [8, 12]}},
        {"sweep": {"map": ["room", "my map.json"]}, "vary": {"sensor.angle": (1, 2)}},
        {"scenario": trackenv.Scenario(max_lost_steps=8), "map": MAP, "track": TRACK},
        {"motion": STORED / "evader-3.npz", "region": (5, 5)},
        {"scenario": "person", "track": "crowd.csv", "people": "recorded"},
        {"reward": speed, "wrappers": [Timid]},
    ],
)
def test_a_row_is_played_again(task, tmp_path, monkeypatch):
    here = tmp_path / "here"
    MAP.save(here / "my map.json")
    (here / "walk.csv").write_text("t_s,x,y\n0,10,20\n30,80,20.123\n")
    walks = "target,0,0,0\ntarget,9,9,0\n7,0,3,-3\n7,9,3,6\n"
    (here / "crowd.csv").write_text("id,t_s,x,y\n" + walks)
    rows = "a,my map.json,walk.csv,5,20,0\nb,room,,,,\na,my map.json,walk.csv,4,21,0\n"
    (here / "suite.csv").write_text("tier,map,track,robot_x,robot_y,robot_heading\n" + rows)
    monkeypatch.chdir(here)
    monkeypatch.setattr("trackenv.reporting.report.write_report", lambda *_: None)  # It is slow.
    found = trackenv.compare("random", "out", episodes=2, steps=30, jobs=1, **task)
    monkeypatch.chdir(tmp_path)
    loaded = trackenv.load_comparison(shutil.move(here / "out", tmp_path / "moved"))
    shutil.rmtree(here)
    for comparison in (found, loaded):
        for row in comparison.episodes:
            assert_replays(comparison, row)


def test_rows_may_be_indices_or_pandas_and_each_env_is_its_own():
    found = trackenv.compare("random", episodes=2, steps=5, jobs=1, vary={"sensor.angle": (1, 2)})
    opened = [found.env_of(row) for row in (1, pd.DataFrame(found.episodes).iloc[1], 0)]
    angles = [env.unwrapped.scenario.sensor.angle for env, _, _ in opened]
    assert angles == [found.episodes[k]["vary.sensor.angle"] for k in (1, 1, 0)]
    for wrong in (2, "random", found.episodes[0] | {"seed": 9}):
        with pytest.raises(trackenv.TrackEnvError, match="a row of"):
            found.env_of(wrong)


def test_what_a_folder_cannot_hold_is_refused(tmp_path):
    found = trackenv.compare("random", tmp_path, episodes=1, steps=5, jobs=1, reward=lambda *_: 2)
    assert_replays(found, found.episodes[0])
    for each in (trackenv.load_comparison(tmp_path), pickle.loads(pickle.dumps(found))):
        with pytest.raises(trackenv.TrackEnvError, match=r"<lambda>.* call compare again"):
            each.env_of(0)
    with pytest.raises(trackenv.TrackEnvError, match=r"no inputs/tasks\.json"):
        trackenv.load_comparison(STORED / "run-4").env_of(0)


def test_a_changed_or_damaged_input_is_refused(tmp_path):
    trackenv.compare("random", tmp_path, map=MAP, episodes=1, steps=5, jobs=1)
    trackenv.Map([0, 0, 90, 40]).save(next(tmp_path.glob("inputs/map*")))
    with pytest.raises(trackenv.TrackEnvError, match="changed"):
        trackenv.load_comparison(tmp_path).env_of(0)
    for text in ("[", "[]", '[{"a": 1}]', "7"):
        (tmp_path / "inputs" / "tasks.json").write_text(text)
        with pytest.raises(trackenv.TrackEnvError, match="damaged"):
            trackenv.load_comparison(tmp_path).env_of(0)


@pytest.mark.parametrize("name", ["unicycle", "car"])
def test_a_built_in_part_that_is_given_as_an_object_is_reopened(tmp_path, name):
    vary = {"robot.body": [find_body(name)]}
    trackenv.compare("pursuit", tmp_path, episodes=1, steps=2, jobs=1, vary=vary)
    assert trackenv.load_comparison(tmp_path).env_of(0)[0].unwrapped.scenario.robot.body == name


def test_a_setting_that_is_an_object_stops_no_run(tmp_path):
    car = find_body("car")
    vary = {"robot.body": [trackenv.Body(car.step, car.action_for, ("left", "go"), car.state)]}
    found = trackenv.compare("pursuit", tmp_path, episodes=1, steps=2, jobs=1, vary=vary)
    assert found.env_of(0)[0].unwrapped.scenario.robot.body in vary["robot.body"]
    with pytest.raises(trackenv.TrackEnvError, match="no file can name a Body"):
        trackenv.load_comparison(tmp_path).env_of(0)
