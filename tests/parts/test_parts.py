"""A user's sensor and crowd model, beside the built-in ones and wherever those work."""

import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
import shapely

import trackenv
from benchmarks import parts as copies
from support import python
from trackenv.belief.ekf import Belief, update
from trackenv.compiled import pack
from trackenv.crowds import social_force
from trackenv.evaluation.runs.manifest import task_digest
from trackenv.models.pose import Covariance, Pose
from trackenv.models.sensor import Reading
from trackenv.scenario.files import save_scenario
from trackenv.scenario.model import model_of
from trackenv.simulation.task import Task

UNICYCLE = trackenv.load_scenario("unicycle")
CROWDED = trackenv.load_scenario("person").replace(people=12)


def pixels(target, sensor):
    return 300 * target.y / target.x, 500 / target.x, math.cos(target.heading)


def left_half(target, sensor):
    return target.bearing > 0


def charge(person, others, walls, robot, dt):
    return [9 * (robot.x - person.x), 9 * (robot.y - person.y)]


PIXELS = trackenv.Sensor(["column", "height", "width"], pixels)
ONE_EYED = trackenv.Sensor(["range", "bearing"], view=left_half)
CHARGE = trackenv.CrowdModel(charge)


def steps_of(scenario, count=60, seed=0):
    env, rng = gym.make("TargetTracking-v0", scenario=scenario), np.random.default_rng(0)
    env.reset(seed=seed)
    for _ in range(count):
        obs, _, failed, won, info = env.step(rng.uniform(-0.3, 0.3, 2))
        assert obs in env.observation_space
        yield obs, info, env.unwrapped
        if failed or won:
            env.reset()


def test_a_copy_of_the_camera_gives_its_episodes():
    scenario = UNICYCLE.replace(sensor={"false_probability": 0.2})
    own = scenario.replace(sensor={"kind": copies.CAMERA})
    for (ours, *_), (theirs, *_) in zip(steps_of(scenario), steps_of(own), strict=True):
        for key in ours:
            assert theirs[key] == pytest.approx(ours[key], rel=1e-4, abs=1e-4), key


def test_the_update_is_a_kalman_filters_with_the_analytic_jacobian():
    noise, x, y, heading = [4.0, 1.0, 0.01], 5.0, 1.5, 0.7
    model = pack(model_of(UNICYCLE.replace(sensor={"kind": PIXELS, "noise": noise})))[0]
    prior = Belief(Pose(complex(x, y), heading), Covariance(0.5, 0.1, 0.0, 0.3, 0.05, 0.2))
    reading = Reading(80.0, 110.0, 0.7)
    (mean, cov), density, _ = update(model, prior, Pose(0j, 0.0), reading)

    p = np.array([[0.5, 0.1, 0.0], [0.1, 0.3, 0.05], [0.0, 0.05, 0.2]])
    c = np.array([[-300 * y / x**2, 300 / x, 0], [-500 / x**2, 0, 0], [0, 0, -math.sin(heading)]])
    s = c @ p @ c.T + np.diag(noise)
    gain, gap = p @ c.T @ np.linalg.inv(s), np.subtract(reading, [90, 100, math.cos(heading)])
    found = mean.position.real, mean.position.imag, mean.heading
    assert found == pytest.approx([x, y, heading] + gain @ gap, rel=1e-5)
    assert cov == pytest.approx((p - gain @ c @ p)[np.triu_indices(3)], rel=1e-4)
    normal = math.exp(-0.5 * gap @ np.linalg.solve(s, gap)) / np.linalg.det(math.tau * s) ** 0.5
    assert density == pytest.approx(normal, rel=1e-4)


def test_bearing_keeps_the_noise_of_its_channel():
    scenario, errors = UNICYCLE.replace(sensor={"kind": "bearing"}), []
    for obs, info, _ in steps_of(scenario, 1500):
        if obs["detected"]:
            offset = complex(*(info["target"] - info["robot"][:3])[:2])
            errors += [np.angle(offset * np.exp(-1j * (info["robot"][2] + obs["measurement"])))]
    assert np.var(errors) == pytest.approx(UNICYCLE.sensor.noise[1], rel=0.25)


def test_a_view_narrows_the_sector_for_the_env_and_the_model():
    scenario, seen = UNICYCLE.replace(sensor={"kind": ONE_EYED}), []
    for obs, info, env in steps_of(scenario, 200):
        state, target = info["robot"], info["target"][:2]
        assert trackenv.Model(scenario, env.map).visible(state, target) == info["visible"]
        if obs["detected"]:
            seen += [np.angle(complex(*(target - state[:2])) * np.exp(-1j * state[2]))]
    assert len(seen) > 10 and min(seen) > 0
    beliefs = [0, 0, 0], np.zeros((3, 3)), [6, 0.25], 0.25 * np.eye(2)
    chance = trackenv.detection_probability(
        scenario, trackenv.Map([-20, -20, 20, 20], []), *beliefs
    )
    assert chance == pytest.approx(0.5 * (1 + math.erf(0.5 / 2**0.5)), abs=0.04)


def test_what_cannot_work_with_a_sensor_refuses_it_by_name():
    env = gym.make("TargetTracking-v0", scenario=UNICYCLE.replace(sensor={"kind": ONE_EYED}))
    for agent in ("bpod", "deterministic", "ppo"):
        with pytest.raises(trackenv.TrackEnvError, match=r"sensor\.kind"):
            trackenv.make_agent(agent, env)
    with pytest.raises(trackenv.TrackEnvError, match=r"perception needs.*sensor\.kind bearing"):
        CROWDED.replace(sensor={"kind": "bearing"})
    with pytest.raises(trackenv.TrackEnvError, match=r"sensor\.noise too.*column, height"):
        UNICYCLE.replace(sensor={"kind": PIXELS})


def test_perception_reads_through_a_users_sensor():
    steps = steps_of(CROWDED.replace(sensor={"kind": ONE_EYED}), 100)
    detections = np.concatenate([obs["measurement"][1:] for obs, *_ in steps if obs["detected"]])
    assert len(detections) > 5 and np.median(detections) > 0 and detections.min() > -0.1


@pytest.mark.parametrize("model", ["social-force", CHARGE])
def test_people_walk_and_keep_out_of_walls_and_the_robot(model):
    scenario, speeds, before = CROWDED.replace(crowd={"model": model}), [], None
    env = gym.make(
        "TargetTracking-v0", scenario=scenario.replace(robot={"noise": [0] * 4})
    ).unwrapped
    env.reset(seed=3)
    walls = shapely.union_all([shapely.Polygon(each) for each in env.map.obstacles])
    touch = scenario.crowd.radius + scenario.robot.radius
    for _ in range(150):
        info = env.step(np.zeros(2))[4]
        people = info["people"][:, :2]
        assert shapely.distance(walls, shapely.points(people)).min() > 0.5 * scenario.crowd.radius
        assert np.hypot(*(people - info["robot"][:2]).T).min() > 0.97 * touch
        speeds += [] if before is None else [np.hypot(*(people - before).T) / scenario.time_step]
        before = people
    assert np.max(speeds) <= scenario.crowd.max_speed + 1e-9 and np.mean(speeds) > 0.1


def test_the_social_force_is_the_gradient_of_its_potential():
    def potential(away, stride=2.0 * (0.8 + 0.3j)):
        minor = 0.5 * math.sqrt((abs(away) + abs(away - stride)) ** 2 - abs(stride) ** 2)
        return 2.1 * math.exp((0.5 - minor) / 0.3)

    away, h = 1.0 - 0.4j, 1e-6
    slope = sum(d * (potential(away + h * d) - potential(away - h * d)) / (2 * h) for d in (1, 1j))
    assert social_force._repulsion(away, 0.8 + 0.3j, 0.5, slope) == pytest.approx(-slope)
    assert social_force._repulsion(away, 0.8 + 0.3j, 0.5, -slope) == pytest.approx(-0.5 * slope)


def test_a_file_and_a_pickle_hold_them(tmp_path):
    scenario = UNICYCLE.replace(people=3, sensor={"kind": copies.CAMERA})
    scenario = scenario.replace(crowd={"model": social_force.MODEL})
    save_scenario(scenario, tmp_path / "own.toml")
    named = trackenv.load_scenario(tmp_path / "own.toml")
    assert (named.sensor.kind, named.crowd.model) == ("benchmarks.parts:CAMERA", "social-force")
    env = gym.make("TargetTracking-v0", scenario=scenario).unwrapped
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    assert twin.scenario == scenario
    for _ in range(5):
        np.testing.assert_equal(env.step([0.1, 0.5]), twin.step([0.1, 0.5]))


@pytest.mark.parametrize("how", ["sweep", "vary"])
def test_a_comparison_sweeps_and_draws_objects(how, tmp_path):
    given = {how: {"sensor.kind": ["camera", copies.CAMERA]}, "episodes": 2, "jobs": 1}
    trackenv.compare("random", tmp_path, **given)
    assert "benchmarks.parts:CAMERA" in (tmp_path / "report.html").read_text()
    env, *_ = trackenv.load_comparison(tmp_path).env_of(-1)
    assert env.unwrapped.scenario.sensor.kind in ("camera", "benchmarks.parts:CAMERA")


SCRIPT = """
import trackenv
def read(target, sensor):
    return target.x, target.y + 3
sensor = {"kind": trackenv.Sensor(["x", "y"], read), "noise": [0.01, 0.01]}
given = {"scenario": trackenv.Scenario().replace(sensor=sensor, steps=5), "episodes": 2}
def errors(**more):
    rows = trackenv.compare("pursuit", **given, **more).episodes
    return [row["estimation_error"] for row in rows]
assert errors(jobs=1) == errors(jobs=2) and max(errors(jobs=1)) < 0.5
"""


def test_workers_get_the_sensor_of_a_script(tmp_path):
    python(SCRIPT, cwd=tmp_path)


def test_a_run_is_known_by_the_code_of_each_part():
    def digest(sensor="range-bearing", model="orca"):
        scenario = CROWDED.replace(sensor={"kind": sensor}, crowd={"model": model})
        return task_digest(Task(scenario, None, None))

    def seeing(limit):
        return trackenv.Sensor(["range", "bearing"], view=lambda target, _: target.range < limit)

    def going(speed):
        return trackenv.CrowdModel(lambda *_: (speed, 0))

    assert digest(seeing(3), going(1)) == digest(seeing(3), going(1))
    others = digest(seeing(3)), digest(seeing(4)), digest(model=going(1)), digest(model=going(2))
    assert len({digest(), digest(model="social-force"), *others}) == 6
