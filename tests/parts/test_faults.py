"""What users write first works, and what cannot work gets one line with their file and line."""

import importlib
import itertools
import pickle
import textwrap

import gymnasium as gym
import numpy as np
import pytest

import trackenv
from trackenv.cli import main

HEAD = "import math\nimport numpy as np\nimport trackenv\n"
BODY = """
def action_for(state, velocity, robot, dt):
    return 0, 0
PART = trackenv.Body(step, action_for)
"""
STEP = "def step(state, action, robot, dt):\n    x, y, heading, speed, turn_rate = state\n"
READ = "def read(target, sensor):\n"
SENSOR = "\nPART = trackenv.Sensor(['range', 'bearing'], read)"
WALK = "def velocity(person, others, walls, robot, dt):\n"
CROWD = "\nPART = trackenv.CrowdModel(velocity)"
KINDS = {"robot.body": (STEP, BODY), "sensor.kind": (READ, SENSOR), "crowd.model": (WALK, CROWD)}
_numbers = itertools.count()


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Saves a part whose function has these lines, and gives its name."""
    monkeypatch.syspath_prepend(tmp_path)

    def write(setting, lines, helpers=""):
        start, end = KINDS[setting]
        path = tmp_path / f"own_{next(_numbers)}.py"
        path.write_text(HEAD + helpers + start + textwrap.indent(lines, "    ") + end)
        importlib.invalidate_caches()
        return f"{path.stem}:PART", path

    return write


def env_with(setting, name, make=gym.make, **arguments):
    section, key = setting.split(".")
    scenario = trackenv.load_scenario("unicycle").replace(**{section: {key: name}})
    if section == "crowd":
        scenario = trackenv.load_scenario("person").replace(people=3, crowd={key: name})
    scenario = scenario.replace(robot={"noise": [0, 0, 0, 0]})
    return make("TargetTracking-v0", scenario=scenario, **arguments)


@pytest.mark.parametrize(
    "lines",
    [
        "return [x + 0.25, y, heading, 1, 0]",
        "return np.array(state) * np.array([1, 1, 1, 0, 0]) + np.array([0.25, 0, 0, 1, 0])",
        "if speed > 9:\n    return 0, 0, 0, 0, 0\nreturn x + 0.25, y, heading, 1, 0",
        "return x + np.clip(ahead(3, by=2), 0, 0.25), y, heading, tools.one(), np.sin(0)",
    ],
)
def test_lists_arrays_integers_and_helpers_work(lines, write, tmp_path):
    (tmp_path / "tools.py").write_text("def one():\n    return 1")
    helpers = "import tools\ndef ahead(a, by=1):\n    return math.hypot(a, by) * tools.one()\n"
    env = env_with("robot.body", write("robot.body", lines, helpers)[0])
    before = env.reset(seed=0)[0]["robot"]
    after = env.step([0, 0])[0]["robot"]
    assert after - before == pytest.approx([0.25, 0, 0, 1])


@pytest.mark.parametrize(
    ("setting", "lines", "cause"),
    [
        ("robot.body", "return x, y, heading  # !", "must return 5 numbers: x, y.* returns 3"),
        ("robot.body", "x += 1  # !", "must return 5 numbers.* returns None"),
        ("robot.body", "x += robot.mass  # !\nreturn state", "AttributeError.*mass"),
        ("robot.body", "x += math.dist((0, 0), (x, y))  # !\nreturn state", "be compiled.*dist"),
        ("robot.body", "x, *rest = state  # !\nreturn state", "be compiled.*UNPACK"),
        ("sensor.kind", "return target.range  # !", "must return 2 numbers: range, bearing"),
        ("sensor.kind", "return np.zeros((2, 2))  # !", "must return 2 numbers"),
        ("sensor.kind", "r = np.linalg.norm(target.x)  # !\nreturn r, 0", "be compiled.*norm"),
        ("crowd.model", "return wanted, 0  # !", "NameError.*wanted"),
        ("crowd.model", "return 1j, 0  # !", "must return 2 numbers: vx, vy"),
    ],
)
def test_a_part_that_cannot_work_is_refused_when_the_env_is_made(setting, lines, cause, write):
    name, path = write(setting, lines)
    with pytest.raises(trackenv.TrackEnvError, match=cause) as caught:
        env_with(setting, name)
    assert_names(str(caught.value), setting, name, path)


LATER = [
    ("robot.body", "v = math.sqrt(9 - abs(x))  # !\nreturn x + 1, y, heading, 0, v", "domain"),
    ("robot.body", "return x + 1, y, heading, 0, np.nan if abs(x) > 9 else 0  # !", "turn_rate"),
    ("robot.body", "return [x + 1, y, heading, 0, 0][: 5 - (abs(x) > 9)]  # !", "returns 4"),
    ("robot.body", "if abs(x) < 12:  # !\n    return x + 1, y, heading, 0, 0", "returns None"),
    ("sensor.kind", "return target.range / (target.range < 6), 0  # !", "ZeroDivision"),
    ("crowd.model", "return others[len(others) ** 2 - 1, 2:4]  # !", "IndexError"),
]


@pytest.mark.parametrize(("setting", "lines", "cause"), LATER)
def test_so_is_one_that_fails_in_mid_episode(setting, lines, cause, write):
    name, path = write(setting, lines)
    envs = env_with(setting, name, gym.make_vec, num_envs=200)
    with pytest.raises(trackenv.TrackEnvError, match=cause) as caught:
        envs.reset(seed=0)
        for _ in range(20):
            envs.step(np.zeros((200, 2)))
    assert_names(str(pickle.loads(pickle.dumps(caught.value))), setting, name, path)


@pytest.mark.parametrize(
    "command", [["run", "random"], ["run", "bpod-particle"], ["compare", "random"]]
)
def test_the_command_prints_that_line_and_fails(command, write, capfd, tmp_path):
    name, path = write("robot.body", LATER[1][1])
    out = ["--episodes", "2", "--jobs", "2", "--out", str(tmp_path / "run")] * (
        command[0] == "compare"
    )
    assert main([*command, "--set", f"robot.body={name}", *out]) == 2
    errors = capfd.readouterr().err
    assert "Traceback" not in errors
    assert_names(errors.splitlines()[-1], "robot.body", name, path)


def test_a_rare_path_must_return_as_much_as_the_others(write):
    name, _ = write("robot.body", "if x > 1e9:\n    return x, y\nreturn state")
    with pytest.raises(trackenv.TrackEnvError, match="every path must return 5 numbers"):
        env_with("robot.body", name)


def test_a_module_that_fails_to_load_is_named_with_its_line(write):
    name, path = write("sensor.kind", "return 1, 2", helpers="1 / 0  # !\n")
    with pytest.raises(trackenv.TrackEnvError, match="ZeroDivisionError") as caught:
        env_with("sensor.kind", name)
    assert_names(str(caught.value), "sensor.kind", name, path)


def assert_names(message, setting, name, path):
    """The faulty line is marked."""
    line = path.read_text().partition("# !")[0].count("\n") + 1
    assert "\n" not in message and f"{setting} {name}" in message and f"{path}:{line})" in message
