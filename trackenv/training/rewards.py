"""The rewards that the shipped policies train on. Each takes one step, or a batch of them."""

from typing import Any

import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.bodies import find_body
from trackenv.compiled import Records, entry, load, pack
from trackenv.compiled.records import dtype_of
from trackenv.formats.networks import Weights
from trackenv.geometry.plane import as_points
from trackenv.models.robot import RobotLimits, Velocity
from trackenv.observation.set_features import SET_START
from trackenv.safety.stopping import stop_of
from trackenv.scenario.model import limits_of
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.true_state import TrueState

Info = dict[str, Any]

_FAILURE_COST, _SHIELD_COST = 20.0, 0.1  # in steps with the target in view
_LOSS_COST = 40.0  # on top of the failure's
_ROOM, _PROGRESS = 3.0, 0.8  # [m] from a target out of view, and the most that is paid for it
_HEELS, _STRAYING_COST = 5.0, 2.0  # [m] from a hidden target, and the cost of being far beyond that
_STANDOFF, _NEARNESS_COST = 7.0, 0.06  # [m], and the cost of each metre nearer
_FOLLOWING_DISTANCE, _LAG_COST = 1.8, 0.15  # [m], and the cost of each metre farther
_MOST_CHARGED = 5.0  # [m] of either error
_PERSONAL_SPACE, _INTRUSION_COST = 0.6, 0.6  # [m] between bodies, and the cost at contact
_EFFORT_COST = 0.03  # times |action|²

# On top of the failure's. A loss must cost more than a long search, or a policy learns to give up.
_END_COST, _HARM_COST = 110.0, 200.0
_COMPANY = 6.0  # [m] within which others could step in
_WAKE, _GAP_COST = 1.2, 0.3  # [m] between centres, and the most for leaving them room to
_CONTACT_COST, _CLOSENESS_COST = 0.6, 0.1
_TOUCH = 0.5  # [m] between centres, where the robot's shape is not given
_RISKY, _RISKY_IN_A_STOP = 0.15, 0.12  # [m] of gap, over which the risk falls by e
_RISK_COST = 9.0  # at a touch, for each m/s of closing
_PATIENCE, _UNSEEN_COST = 7.5, 0.6  # [s] without a view, and the cost of a step by then
_FACING = 0.1

_MOMENTS = 6  # of a stop, at which its risk is measured


def view_reward(obs: Observation, action: Floats, info: Info) -> Floats:
    """The scenario's own reward, less a little each time that the shield must step in."""
    shielded = _SHIELD_COST * info.get("shielded", False)
    return np.asarray(info["visible"] - _FAILURE_COST * _failed(info) - shielded)


def standoff_reward(obs: Observation, action: Floats, info: Info) -> Floats:
    """Also for leaving a target room to turn back, which pays too seldom to be learned unaided."""
    too_near = np.clip(_STANDOFF - abs(_offset(info)), 0, _MOST_CHARGED)
    return np.asarray(view_reward(obs, action, info) - _NEARNESS_COST * too_near)


def survival_reward(obs: Observation, action: Floats, info: Info) -> Floats:
    """For winning above all. Against an evader there are few views to lose with the episode."""
    return np.asarray(view_reward(obs, action, info) - _LOSS_COST * _failed(info))


def search_reward(obs: Observation, action: Floats, info: Info) -> Floats:
    """Also for steps towards a view of a target in the blind zone: getting away, and turning round.

    No one step of that pays, so a policy would never find the whole of it.
    """
    offset = _seen_from_robot(info)
    room, facing = np.minimum(abs(offset) / _ROOM, 1), 0.7 + 0.3 * np.cos(np.angle(offset))
    progress = _PROGRESS * np.logical_not(info["visible"]) * room * facing
    return np.asarray(survival_reward(obs, action, info) + progress)


def pursuit_reward(obs: Observation, action: Floats, info: Info) -> Floats:
    """Also for staying near a hidden target, and facing it. The belief soon says little of that."""
    offset = _seen_from_robot(info)
    nearness = np.exp(-np.maximum(abs(offset) / _HEELS - 1, 0))
    straying = 1 - nearness * (0.6 + 0.4 * np.cos(np.angle(offset)))
    cost = _STRAYING_COST * np.logical_not(info["visible"]) * (straying - 0.5)
    return np.asarray(survival_reward(obs, action, info) - cost)


def following_reward(obs: Observation, action: Floats, info: Info) -> Floats:
    """Also for keeping up with the target, leaving people room, and driving gently."""
    intrusion = _INTRUSION_COST * _intrusion(info)
    effort = _EFFORT_COST * (np.clip(action, -1, 1) ** 2).sum(axis=-1)
    return np.asarray(view_reward(obs, action, info) - _lag_cost(info) - intrusion - effort)


def crowd_reward(
    obs: Observation, action: Floats, info: Info, scenario: Scenario | None = None
) -> Floats:
    """For keeping up, and for not staying out of view. It charges most for closing on someone.

    Driving into someone is too rare to learn from alone, so nearly doing so costs too.
    Without a `scenario`, the robot is taken to be round and not to slide.
    """
    robot, offset = info["robot"], _offset(info)
    back = np.exp(-1j * robot[..., 2])
    others = info.get("people", np.zeros((*offset.shape, 0, 3)))
    away = np.where(others[..., 2], as_points(others) - as_points(robot)[..., None], 1e3)
    people = np.concatenate([offset[..., None], away], axis=-1) * back[..., None]
    slides = scenario and find_body(scenario.robot.body).slides
    velocity = robot[..., 3:4] + (1j * obs["body"][..., :1] if slides else 0)
    risk = _touch_risk(scenario, velocity, people, _RISKY).sum(axis=-1)
    in_company = (abs(away) < _COMPANY).any(axis=-1)
    harmed = info["collision"] | (_failed(info) & info["contact"])
    costs = (
        _lag_cost(info) + _GAP_COST * in_company * np.clip(abs(offset) - _WAKE, 0, 1),
        _UNSEEN_COST * np.minimum(obs["target_unseen"][..., 1] / _PATIENCE, 1),
        _FACING * (1 - np.cos(np.angle(offset * back))),
        _CLOSENESS_COST * _intrusion(info) ** 2 + _CONTACT_COST * info["contact"],
        _RISK_COST * risk + _END_COST * _failed(info) + _HARM_COST * harmed,
    )
    return np.asarray(view_reward(obs, action, info) - sum(costs))


class StoppingRisk:
    """The greatest risk of a touch while the robot stops, and all people walk on."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._limits = scenario, pack(limits_of(scenario))

    def __call__(self, features: Weights, states: Weights) -> Floats:
        """From flat observation 3, which has any lateral speed, and the true state."""
        truth = states.astype(np.float64).view(dtype_of(TrueState))[..., 0]
        others, velocity = truth["people"], truth["speed"] + 0j
        if find_body(self._scenario.robot.body).slides:
            velocity += 1j * features[:, SET_START] * self._scenario.robot.max_speed
        leads, durations = timing = np.empty((2, len(truth)))
        _write_stops(self._limits, velocity, self._scenario.time_step, timing)
        times = np.linspace(0, leads + durations, _MOMENTS, endpoint=False)  # moments × envs
        braked = np.maximum(times - leads, 0)
        lost = braked / (durations + 1e-9)  # the share of its velocity
        way, velocity = velocity * (times - 0.5 * braked * lost), velocity * (1 - lost)
        places = np.c_[truth["target"], np.where(others["present"] > 0, others["position"], 1e3)]
        walked = np.c_[truth["target_velocity"], others["velocity"]] * times[..., None]
        offsets = places + walked - way[..., None]
        risks = _touch_risk(self._scenario, velocity[..., None], offsets, _RISKY_IN_A_STOP)
        return np.asarray(risks.max(axis=(0, 2)))


@entry
def _write_stops(records: Records[RobotLimits], velocities: Any, dt: float, out: Floats) -> None:
    limits = load(RobotLimits, records[0])
    for i in range(len(velocities)):
        stop = stop_of(limits, Velocity(velocities[i].real, 0.0, velocities[i].imag), dt)
        out[0, i], out[1, i] = stop.lead, stop.duration


def _touch_risk(scenario: Scenario | None, velocity: Any, offsets: Any, fading: float) -> Any:
    """closing speed · exp(−gap / fading), for people at `offsets` [m] in the robot's frame."""
    distances = abs(offsets) + 1e-9
    back = offsets.conj() / distances  # which turns a vector so that the person lies along x
    touch: Any = scenario.robot.radius + scenario.crowd.radius if scenario else _TOUCH
    if scenario and scenario.robot.footprint:
        corners = as_points(scenario.robot.footprint)
        touch = (back[..., None] * corners).real.max(axis=-1) + scenario.crowd.radius
    return np.maximum((velocity * back).real, 0) * np.exp(np.minimum(touch - distances, 0) / fading)


def _failed(info: Info) -> Any:
    """`failure` is a name or None, or under `numeric_info` a number or 0."""
    return np.asarray(info["failure"]).astype(np.bool_)


def _offset(info: Info) -> Any:
    return as_points(info["target"]) - as_points(info["robot"])


def _seen_from_robot(info: Info) -> Any:
    return _offset(info) * np.exp(-1j * info["robot"][..., 2])


def _lag_cost(info: Info) -> Any:
    return _LAG_COST * np.clip(abs(_offset(info)) - _FOLLOWING_DISTANCE, 0, _MOST_CHARGED)


def _intrusion(info: Info) -> Any:
    """From 0 to 1, at contact."""
    return np.clip(1 - info["nearest_person"] / _PERSONAL_SPACE, 0, 1)
