"""The chance constraints and the predicted detection, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from support import box, make, quiet, standing
from trackenv import Map, make_agent
from trackenv.evaluation.episode import play

FENCE = Map([0, 0, 40, 80], [box(20, 0, 20.1, 80)])
PLANNERS = ["bpod", "bpod-particle"]


def nearest_approach(name, radius, **options):
    """Of the robot's centre, as it races up to a fence that its target stands behind."""
    scenario = quiet(robot={"radius": radius}, max_lost_steps=10)
    env = make(scenario=scenario, map=FENCE, track=standing(34, 40))
    moments = list(play(env, make_agent(name, env, **options), 0, robot=[11, 40, 0, 4]))
    assert moments[-1].info["failure"] == "lost"
    return 20 - max(moment.info["robot"][0] for moment in moments)


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize(("radius", "risk"), [(0.0, 1e-5), (1.0, 1e-5), (1.0, 1e-9)])
def test_the_margin_is_the_radius_and_the_risks_share_of_the_noise(name, radius, risk):
    two_steps = norm.isf(risk) * np.sqrt(2 * 4e-3)
    assert nearest_approach(name, radius, risk=risk) > radius + 0.95 * two_steps


@pytest.mark.parametrize("name", PLANNERS)
def test_a_body_brakes_for_a_wall_that_a_point_would_pass(name):
    pillar = Map([0, 0, 60, 40], [box(14, 21, 30, 30), box(14, 10, 30, 19)])
    throttles = []
    for radius in (0.0, 1.2):
        env = make(scenario=quiet(robot={"radius": radius}), map=pillar, track=standing(40, 20))
        obs, _ = env.reset(seed=0, options={"robot": [9, 20, 0, 4]})
        action = make_agent(name, env).act(obs)
        throttles.append(action[1] - abs(action[0]))
    assert throttles[0] > -0.5 > throttles[1]


@pytest.mark.parametrize("name", PLANNERS)
def test_the_planned_detection_counts_the_sensors_faults(name):
    faults = {"miss_probability": 0.3, "false_probability": 0.2}
    env = make(scenario=quiet(filter={"target_noise": [0.01] * 3}), track=standing(6, 0))
    obs, _ = env.reset(seed=0, options={"robot": [0, 0, 0, 0]})
    chances = []
    for scenario in (env.scenario, env.scenario.replace(sensor=faults)):
        agent = make_agent(name, make(scenario=scenario, map=env.map))
        agent.act(obs)
        chances.append(agent.diagnostics().detection[0])
    assert chances[0] > 0.8 and chances[1] == approx(0.7 * 0.8 * chances[0], rel=0.03)


@pytest.mark.parametrize("name", PLANNERS)
def test_a_body_much_wider_than_its_step_keeps_its_margin(name):
    scenario = quiet(robot={"radius": 4.0, "max_speed": 1.0}, max_lost_steps=30)
    env = make(scenario=scenario, map=FENCE, track=standing(34, 40))
    moments = list(play(env, make_agent(name, env), 0, robot=[11, 40, 0, 1]))
    assert moments[-1].info["failure"] == "lost"
