import numpy as np
import pytest
from pytest import approx

import trackenv
from people import exact, played, staged
from support import box, wrapped


def integrated(actions, delay, fine=200):
    """The `person` robot by Euler steps of half a millisecond."""
    h, (position, heading, speed, turn_rate), states = 0.1 / fine, (0j, 0.0, 0.0, 0.0), []
    sent = np.r_[np.zeros((round(delay / h), 2)), np.repeat(actions, fine, axis=0)]
    for k, (turn, throttle) in enumerate(sent[: fine * len(actions)].tolist(), 1):
        turn_rate += min(max(1.5 * turn - turn_rate, -4 * h), 4 * h)
        speed = min(max(speed + throttle * (1.5 if throttle > 0 else 2) * h, -0.3), 2)
        heading += turn_rate * h
        position += speed * h * np.exp(1j * heading)
        if k % fine == 0:
            states.append([position.real, position.imag, heading, speed, turn_rate])
    return np.array(states)


@pytest.mark.parametrize("delay", [0, 0.04, 0.1, 0.25, 0.3, 0.95, 1.0])
def test_the_body_follows_its_equations_of_motion(delay):
    actions = np.repeat([[0.4, 1], [-1, 0.8], [1, -1], [0.2, -0.9], [-0.7, 0.5]], 9, axis=0)
    obs, info = played(staged(exact(robot={"command_delay": delay}), [50, 0]), 45, actions)
    expected, robot = integrated(actions, delay), info["robot"][1:]
    assert robot[:, :2] == approx(expected[:, :2], abs=0.03)
    assert wrapped(robot[:, 2] - expected[:, 2]) == approx(0, abs=0.015)
    assert np.c_[robot[:, 3], obs["turn_rate"][1:]] == approx(expected[:, 3:], abs=1e-6)


@pytest.mark.parametrize("reverse", [0, 0.3])
def test_wild_actions_reach_every_limit_and_pass_none(reverse):
    actions = np.repeat(np.random.default_rng(0).uniform(-3, 3, (30, 2)), 12, axis=0)
    obs, info = played(staged(exact(robot={"max_reverse_speed": reverse}), [150, 0]), 360, actions)
    speed, turn_rate = info["robot"][:, 3], obs["turn_rate"][:, 0]
    for values, limits in (
        (speed, (-reverse, 2)),
        (np.diff(speed) / 0.1, (-2, 1.5)),
        (wrapped(np.diff(info["robot"][:, 2])) / 0.1, (-1.5, 1.5)),
        (np.diff(turn_rate) / 0.1, (-4, 4)),
    ):
        assert (values.min(), values.max()) == approx(limits)


def test_the_observation_has_the_commands_that_are_on_their_way_and_a_reset_drops_them():
    env = staged(exact(robot={"command_delay": 0.25}), [50, 0])
    actions = [[0.1, 0.2], [0.3, 0.4], [0.5, 7], [0.7, 0.8]]
    commands = next(played(env, 4, actions))["commands"][-1]
    assert commands[:3].tolist() == [[0.7, 0.8], [0.5, 1], [0.3, 0.4]] and not commands[3:].any()
    obs, info = played(env, 5)
    assert not obs["commands"].any() and not info["robot"].any()


@pytest.mark.parametrize(("half_width", "passes"), [(0.26, True), (0.24, False)])
def test_the_body_fits_a_door_by_its_radius(half_width, passes):
    map = trackenv.Map([-9, -9, 9, 9], [box(1, half_width, 1.01, 9), box(1, -9, 1.01, -half_width)])
    _, info = played(staged(exact(), [8, 0], map=map), 10, robot=(0, 0, 0, 2))
    assert info["collision"].any() != passes


def test_the_believed_pose_drifts_about_the_true_one():
    scenario = exact(robot={"position_error": 0.02, "heading_error": 0.01})
    obs, info = played(staged(scenario, [3, 0], seconds=600), 6000)
    errors = (obs["robot"] - info["robot"])[:, :3]
    assert errors.std(axis=0) == approx([0.02, 0.02, 0.01], rel=0.15)
    assert np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1] > 0.9


@pytest.mark.parametrize(
    ("speed", "person", "failure"),
    [
        (0.5, [0.8, 0], "person"),
        (0.12, [0.6, 0], "person"),
        (0.08, [0.6, 0], None),  # too slow to harm
        (-0.3, [-0.7, 0], "person"),
        (0.0, [[2, 0], [-2, 0]], None),  # They walk into a robot that stands,
        (0.3, [[-1, 0], [0.8, 0]], None),  # or catch it up from behind.
    ],
)
@pytest.mark.parametrize("is_target", [False, True])
def test_a_touch_fails_only_while_the_robot_closes_in(speed, person, failure, is_target):
    people = [person] if is_target else [[0, 5], person]
    _, info = played(staged(exact(), *people, seconds=3), 30, robot=(0, 0, 0, speed))
    path = np.linspace(*np.broadcast_to(person, (2, 2)), 31)
    gaps = np.hypot(*(path - info["robot"][:, :2]).T) - 0.5
    touch = np.flatnonzero(gaps < -1e-9)[0]
    assert info["contact"][touch] and not info["contact"][: touch - 1].any()
    assert info["nearest_person"][: touch + 1] == approx(gaps[: touch + 1])
    assert set(info["failure"]) - {None} == {failure} - {None}
    assert info["failure"][touch] == failure


def test_a_touch_between_two_steps_counts_and_ends_the_episode():
    env = staged(exact(time_step=1.0), [0, 5], [1, 0.3])
    env.reset(seed=0, options={"robot": [0, 0, 0, 2]})
    _, reward, terminated, _, info = env.step([0, 0])
    assert (info["failure"], terminated, reward) == ("person", True, -20)
    assert info["nearest_person"] == approx(-0.2) and not info["collision"]
