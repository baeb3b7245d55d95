"""The filter against the paper's matrix equations, with Jacobians from finite differences."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal

from support import jacobian, make, wrapped
from trackenv import load_scenario, make_agent
from trackenv.belief.arrays import arrays_of, belief_of
from trackenv.belief.ekf import (
    MovingBelief,
    entropy,
    expected_update,
    known_robot,
    predict_robot,
    update_moving,
)
from trackenv.bodies.unicycle import Command
from trackenv.compiled import pack
from trackenv.models.robot import Robot
from trackenv.models.sensor import Reading
from trackenv.scenario.model import model_of, pose_of


def move(z, u):
    if len(z) == 2:
        return z + 0.5 * u
    return z + 0.5 * np.array([u[0] * np.cos(z[2]), u[0] * np.sin(z[2]), u[1]])


def sense(z, robot):
    offset = complex(*(z[:2] - robot[:2]))
    return np.r_[abs(offset), np.angle(offset) - robot[2], z[2:] - robot[2]]


def gain(mean, cov, robot, noise):
    c = jacobian(lambda z: sense(z, robot), mean)
    return cov @ c.T @ np.linalg.inv(c @ cov @ c.T + np.diag(noise)), c


@pytest.mark.parametrize("scenario", ["linear", "unicycle", "indoor"])
def test_the_envs_filter_is_the_papers(scenario):
    env = make(scenario=scenario, motion="hairpin", noise_scale=2)
    agent, detections = make_agent("pursuit", env), set()
    obs, _ = env.reset(seed=1)
    for _ in range(80):
        before, obs = obs, env.step(agent.act(obs))[0]
        control = (obs if scenario == "linear" else before)["target_control"]
        a = jacobian(lambda z, u=control: move(z, u), before["target_mean"])
        mean = move(before["target_mean"], control)
        cov = a @ before["target_cov"] @ a.T + np.diag(env.scenario.filter.target_noise)
        if obs["detected"][0]:
            k, c = gain(mean, cov, obs["robot"], 2 * np.array(load_scenario(scenario).sensor.noise))
            innovation = obs["measurement"] - sense(mean, obs["robot"])
            innovation[1:] = wrapped(innovation[1:])
            mean, cov = mean + k @ innovation, cov - k @ c @ cov
        detections.add(obs["detected"][0])
        assert wrapped(obs["target_mean"] - mean) == approx(0, abs=1e-5)
        assert obs["target_cov"] == approx(cov, rel=1e-4, abs=1e-6)
    assert detections == {0, 1}


def test_the_robots_covariance_follows_its_jacobian():
    scenario = load_scenario("unicycle")
    model, z, q = pack(model_of(scenario))[0], np.array([1.0, 2.0, 0.7, 3.0]), np.zeros((4, 4))
    belief = known_robot(Robot(pose_of(z), z[3]))
    for turn, push in np.random.default_rng(0).uniform(-1, 1, (6, 2)):

        def step(z, turn=turn, push=push):
            return np.r_[move(z[:3], [z[3], turn]), z[3] + 0.5 * push]

        a = jacobian(step, z)
        z, q = step(z), a @ q @ a.T + np.diag(scenario.robot.noise)
        belief = predict_robot(model, belief, Command(turn, push))
    mean, cov = arrays_of(belief.pose)
    assert mean == approx(z[:3])
    assert cov == approx(q[:3, :3], abs=1e-8)


def test_the_expected_update_and_the_entropy():
    scenario, root = load_scenario("unicycle"), np.random.default_rng(0).normal(size=(3, 3))
    mean, cov, robot = np.array([4.0, 2.0, 1.0]), root @ root.T, np.array([0.0, 0.0, 0.3])
    prior = belief_of("", mean, cov, 3)
    k, c = gain(mean, cov, robot, scenario.sensor.noise)
    posterior = expected_update(pack(model_of(scenario))[0], prior, pose_of(robot), 0.3)
    assert arrays_of(posterior)[1] == approx(cov - 0.3 * k @ c @ cov, abs=1e-6)
    for size in (2, 3):
        expected = multivariate_normal(cov=cov[:size, :size]).entropy()
        assert entropy(prior.cov, size) == approx(expected)


def test_a_reading_corrects_the_speed_as_in_the_full_matrix_form():
    scenario, root = load_scenario("indoor"), np.random.default_rng(0).normal(size=(4, 4))
    mean, cov, robot = np.array([1.0, 0.5, 1.0, 0.2]), root @ root.T, np.array([0.0, 0.0, 0.3])
    prior = MovingBelief(belief_of("", mean[:3], cov[:3, :3], 3), 0.2, cov[3, 3], pose_of(cov[3]))
    innovation = np.array([0.2, -0.1, 0.3])
    reading = Reading(*(sense(mean[:3], robot) + innovation).tolist())
    posterior, _, _ = update_moving(pack(model_of(scenario))[0], prior, pose_of(robot), reading)

    c = jacobian(lambda z: sense(z[:3], robot), mean)
    k = cov @ c.T @ np.linalg.inv(c @ cov @ c.T + np.diag(scenario.sensor.noise))
    position, heading = posterior.pose_with_speed
    last_row = [position.real, position.imag, heading, posterior.speed_variance]
    assert posterior.speed == approx((mean + k @ innovation)[3], abs=1e-6)
    assert last_row == approx((cov - k @ c @ cov)[3], abs=1e-6)


def speed_error(name, estimator, noise_scale, **gains):
    scenario = load_scenario(name).replace(filter={"control_estimator": estimator, **gains})
    env, errors = make(scenario=scenario, noise_scale=noise_scale), []
    agent, (obs, info) = make_agent("bpod", env), env.reset(seed=0)
    for _ in range(150):
        before, (obs, _, _, _, info) = info, env.step(agent.act(obs))
        speed = np.hypot(*(info["target"] - before["target"])[:2]) / 0.5
        errors.append(abs(obs["target_control"][0] - speed))
    return np.mean(errors)


def test_smoothing_beats_raw_differences_under_noise():
    assert speed_error("unicycle", "smoothed", 5) < 0.6 * speed_error("unicycle", "difference", 5)


def test_a_filter_for_the_speed_beats_smoothing_when_ranges_are_noisy():
    kalman = speed_error("indoor", "kalman", 1)
    assert kalman < 0.7 * speed_error("indoor", "smoothed", 1, speed_gain=0.35)  # as in unicycle
    assert kalman < speed_error("indoor", "smoothed", 1)  # with the gain tuned for indoor
