"""Planning for people whom the robot cannot see."""

import numpy as np
import pytest
from pytest import approx

import trackenv
from people import exact, staged
from support import box
from trackenv.agents.sampling.critics.ambush import exposure
from trackenv.compiled import in_python
from trackenv.evaluation.episode import play
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.safety.cover import Shadow
from trackenv.safety.margins import shield_settings_of

SIDE_PASSAGE = trackenv.Map([-2, -1.5, 20, 5], [box(-2, 0.9, 7.4, 5), box(8.6, 0.9, 20, 5)])


def met_before_a_stop(corner, speed, rng, count=100_000, size=4.0):
    """The area [m²] of hidden starts from which a straight walk meets the braking robot."""
    along = corner / abs(corner)
    start = corner + along * (size * rng.random((count, 2)) + 0.25) @ [1, 1j]
    velocity, met = 1.6 * np.exp(2j * np.pi * rng.random(count)), np.zeros(count, bool)
    for t in np.linspace(0, 0.2 + speed / 2.0, 40):
        robot = speed * t - max(t - 0.2, 0) ** 2
        met |= abs(start + t * velocity - robot) < 0.5
    return size**2 * met.mean()


@pytest.mark.parametrize("corner", [0.8 + 0.4j, 0.5 + 0.7j, 1.2 + 0.9j])
@pytest.mark.parametrize("speed", [1.2, 1.6, 2.0])
def test_the_chance_of_an_ambush_agrees_with_monte_carlo(corner, speed):
    shadow, robot = Shadow(corner, 20 * corner, 1.0), Robot(Pose(0j, 0.0), speed, 0.0)
    area = in_python(exposure)(shield_settings_of(exact()), shadow, robot, 1 + 0j)
    sampled = met_before_a_stop(corner, speed, np.random.default_rng(0))
    assert area == approx(sampled, rel=0.25, abs=0.01)


def past_the_passage(**manners):
    env = staged(exact(), [(2, 0.3), (18, 0.3)], (19, -1), seconds=13, map=SIDE_PASSAGE)
    agent = trackenv.make_agent("bpod-particle", env, manners={"walls": 0} | manners)
    steps = [(m.info["robot"], agent.diagnostics()) for m in play(env, agent, 0, (0, 0.3, 0, 0))]
    return np.array([robot for robot, _ in steps]), [thoughts for _, thoughts in steps]


def test_it_swings_wide_and_slows_at_a_blind_corner_and_only_there():
    (wary, thoughts), (careless, _) = past_the_passage(), past_the_passage(ambush=1)

    def at(x, states):
        return states[np.argmax(states[:, 0] > x)]

    assert at(7, wary)[1] < at(7, careless)[1] - 0.2
    assert at(7, wary)[3] < at(7, careless)[3]
    assert at(3, wary)[3] == approx(at(3, careless)[3], abs=0.2)
    corners = thoughts[np.argmax(wary[:, 0] > 5.5)].cover[:, 0]
    assert np.hypot(*(corners - (7.4, 0.9)).T).min() < 0.15
    assert len(thoughts[np.argmax(wary[:, 0] > 11)].cover) <= 1
