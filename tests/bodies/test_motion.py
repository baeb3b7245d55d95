"""Every body, and the head, through the env."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx
from scipy.integrate import solve_ivp

import trackenv
from people import FIELD, exact, played, staged
from support import make, quiet, standing, wrapped
from trackenv.bodies import BODIES


def boat_step(state, action, robot, dt):
    x, y, heading, speed, turn_rate, lateral_speed, rudder = state
    rudder += min(4.0 * dt, 1.0) * (action[0] - rudder)
    turn_rate = rudder * robot.max_turn_rate
    lateral_speed += dt * (-0.3 * speed * turn_rate - 1.5 * lateral_speed)
    speed = min(max(speed + dt * action[1] * robot.max_acceleration, 0.0), robot.max_speed)
    x += dt * (speed * np.cos(heading) - lateral_speed * np.sin(heading))
    y += dt * (speed * np.sin(heading) + lateral_speed * np.cos(heading))
    return x, y, heading + dt * turn_rate, speed, turn_rate, lateral_speed, rudder


def boat_action(state, velocity, robot, dt):
    throttle = (velocity.speed - state[3]) / (dt * robot.max_acceleration)
    return velocity.turn_rate / robot.max_turn_rate, throttle


BOAT = trackenv.Body(boat_step, boat_action, state=("lateral_speed", "rudder"))
EVERY = [*BODIES, BOAT]


def driven(scenario, actions, start=(0, 0, 0, 0)):
    env = make(scenario=scenario, map=FIELD, track=standing(50, 50))
    env.reset(seed=0, options={"robot": start})
    return [env.step(action)[0] for action in actions]


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize("scenario", ["unicycle", "person"])
@pytest.mark.parametrize("body", EVERY)
def test_the_env_keeps_gymnasiums_rules_and_the_vector_env_is_the_same(body, scenario):
    head = {"pan_rate": 2.0, "mount": (0.1, 0, 0.3)}
    changed = trackenv.load_scenario(scenario).replace(robot={"body": body}, sensor=head)
    env, envs = make(scenario=changed), gym.make_vec("TargetTracking-v0", 2, scenario=changed)
    check_env(env, skip_render_check=True)
    env.reset(seed=1), envs.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-0.5, 0.5, (8, *env.action_space.shape)):
        obs, batch = env.step(action)[0], envs.step([action] * 2)[0]
        assert all(np.array_equal(value, batch[key][1]) for key, value in obs.items())


@pytest.mark.parametrize(
    ("body", "action", "rates"),
    [
        ("holonomic", (0.5, 0.3, -0.4), lambda v, u: (0.5 * np.pi / 3, 0.6, -0.8)),
        ("car", (-0.4, 0.3), lambda v, u: (v * np.tan(-0.4 * 0.6) / 0.8, 0.6, 0)),
    ],
)
def test_a_body_follows_its_differential_equation(body, action, rates):
    def derivative(_, state):
        *_, heading, speed, lateral = state
        velocity = complex(speed, lateral) * np.exp(1j * heading)
        return velocity.real, velocity.imag, *rates(speed, lateral)

    scenario = quiet(time_step=0.05, max_lost_steps=99, robot={"body": body})
    obs = driven(scenario, [action] * 40, (0, 0, 0, 1))[-1]
    expected = solve_ivp(derivative, (0, 2), [0, 0, 0, 1, 0], rtol=1e-9).y[:, -1]
    assert [*obs["robot"], *obs.get("body", [0])] == approx(expected, abs=2e-3)


@pytest.mark.parametrize("body", BODIES)
def test_no_body_passes_its_limits(body):
    scenario = exact(robot={"body": body})
    rng, robot = np.random.default_rng(1), scenario.robot
    actions = np.repeat(rng.choice([-1, 1, 1], (20, len(scenario.action_names))), 15, axis=0)
    states = np.array([obs["robot"] for obs in driven(scenario, actions)])
    speeds = np.hypot(*np.diff(states[:, :2], axis=0).T) / scenario.time_step
    turn_rates = wrapped(np.diff(states[:, 2])) / scenario.time_step
    assert speeds.max() == approx(robot.max_speed) and states[:, 3].min() >= -0.3
    assert abs(turn_rates).max() == approx(robot.max_turn_rate)


def test_a_car_does_not_turn_on_the_spot():
    assert driven(quiet(robot={"body": "car"}), [(1, 0)] * 5)[-1]["robot"] == approx([0] * 4)


def test_a_users_body_shows_its_further_state():
    state, scenario = (0, 0, 0, 1, 0, 0, 0), quiet(time_step=0.1, robot={"body": BOAT})
    for _ in range(10):
        state = boat_step(state, (0.8, 0.5), scenario.robot, 0.1)
    obs = driven(scenario, [(0.8, 0.5)] * 10, (0, 0, 0, 1))[-1]
    assert [*obs["robot"], *obs["turn_rate"], *obs["body"]] == approx(state)


def test_the_head_turns_at_its_rate_after_the_delay_and_stops_at_its_limit():
    scenario = exact(sensor={"pan_rate": 2.0, "pan_limit": 1.0})
    seen = driven(scenario, [(0, 0, 1)] * 8)
    assert [obs["pan"][0] for obs in seen] == approx([0, 0.2, 0.4, 0.6, 0.8, 1, 1, 1])
    assert seen[-1]["commands"][:2].tolist() == [[0, 0, 1], [0, 0, 0]]


def test_the_papers_sensor_reads_from_its_own_pose():
    sensor = {"mount": (0.5, 1, 2.0), "pan_rate": 1.0, "noise": [1e-12] * 3}
    env = make(scenario=quiet(sensor=sensor), map=FIELD, track=standing(-5, -2))
    env.reset(seed=0, options={"robot": (0, 0, 0.5, 0)})
    obs, *_, info = env.step((0, 0, 1))
    offset = (-5 - 2j - (0.5 + 1j) * np.exp(0.5j)) * np.exp(-1j * (0.5 + 2.0 + 0.5))
    assert info["visible"] and obs["measurement"][:2] == approx(
        [abs(offset), np.angle(offset)], 1e-4
    )
    assert obs["target_mean"][:2] == approx([-5, -2], abs=0.01)


def test_a_late_frame_is_placed_by_the_head_as_it_was():
    sensor = {"mount": (0.2, -0.1, 1.0), "pan_rate": 1.0, "delay": 0.3}
    env = staged(exact(sensor=sensor), (-1, 3))
    env.reset(seed=0, options={"robot": (0, 0, 0, 0)})
    seen = [env.step((0, 0, 1))[0] for _ in range(25)]
    found = [obs["detections"][0, :2] for obs in seen if obs["detections"][0, 3]]
    assert 10 < len(found) < 20 and np.allclose(found, (-1, 3), atol=1e-4)


@pytest.mark.parametrize("mount", [(0, 0, np.pi), (0.4, 0.2, -1.5)])
def test_an_episode_starts_with_the_target_in_the_cameras_view(mount):
    env = make(scenario=quiet(sensor={"mount": mount}), map="random")
    assert all(env.reset(seed=seed)[1]["visible"] for seed in range(10))


@pytest.mark.parametrize("body", EVERY)
def test_pursuit_follows_with_any_body(body):
    track = trackenv.Track([0, 10, 20, 30], [[0, 0], [20, 0], [35, 12], [35, 32]])
    env = make(scenario=quiet(robot={"body": body}), map=FIELD, track=track)
    agent, (obs, _), seen = trackenv.make_agent("pursuit", env), env.reset(seed=0), []
    for _ in range(60):
        obs, *_, info = env.step(agent.act(obs))
        seen.append(info["visible"])
    assert all(seen)


def test_sliding_into_someone_is_a_failure():
    _, infos = played(staged(exact(robot={"body": "holonomic"}), (0, 3)), 30, (0, 0, 1))
    assert "person" in infos["failure"]


@pytest.mark.parametrize("agent", ["bpod", "bpod-paper", "deterministic", "ppo", "sac"])
@pytest.mark.parametrize(
    ("section", "name", "value"),
    [("robot", "body", "car"), ("sensor", "pan_rate", 1.0), ("sensor", "mount", (0, 0, 1))],
)
def test_an_agent_that_cannot_drive_a_robot_says_so(agent, section, name, value):
    env = make(scenario=quiet(**{section: {name: value}}))
    with pytest.raises(trackenv.TrackEnvError, match=f"{section}.{name}"):
        trackenv.make_agent(agent, env)


@pytest.mark.parametrize("body", ["boat", "nowhere:boat", "math:pi", 3])
def test_what_is_no_body_is_refused(body):
    with pytest.raises(trackenv.TrackEnvError, match="body"):
        quiet(robot={"body": body})
