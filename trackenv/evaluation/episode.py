"""Playing one episode, and the paper's metrics for it."""

import copy
import math
import time
from collections import Counter, defaultdict, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, Observation
from trackenv.control.agent import Agent, Diagnostics
from trackenv.control.shielded import diagnostics_of
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError
from trackenv.evaluation.wrapped import STOPPED, Step, WrappedEnv
from trackenv.geometry.plane import as_points, as_xy
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.sensors.sector import HIDDEN_BY
from trackenv.simulation.true_frame import TrueFrame

INTIMATE, PERSONAL = 0.45, 1.2  # [m] between the bodies: the outer edges of Hall's proxemic zones
LOSS_CAUSES = tuple(f"hidden_by_{cause}" for cause in HIDDEN_BY[1:])
VERDICTS = {  # by the cause of failure
    "collision": "collided",
    "lost": "lost the target",
    "person": "ran into a person",
    "error": "failed with an error",
    STOPPED: "was stopped by a wrapper",
}

_NOTHING = Diagnostics()
_SLICES = 8  # of a step, at which a footprint is measured


class Moment(NamedTuple):
    """The state after a reset or a step, and the agent's answer to it (None at the end)."""

    obs: Observation
    info: dict[str, Any]
    reward: float
    action: Any
    plan_time: float | None
    estimate: Floats | None = None  # the agent's own, of the target's position
    shielded: bool | None = None  # in the step that led here; None if there is no shield


@dataclass(frozen=True)
class Outcome:
    success: bool
    failure: str | None
    steps: int
    loss_rate: float  # the share of steps with the target out of view
    estimation_error: float  # [m] the mean distance of the EKF's mean from the target
    min_clearance: float  # [m] from the robot's outline to an obstacle or the border
    plan_time: float  # [s] the mean for an `act`
    total_reward: float
    own_error: float = math.nan  # [m] as `estimation_error`, for an agent with its own estimate
    shield_rate: float = math.nan  # the share of actions that a shield changed, if there is one
    # These are measured in scenarios with perception.
    contacts: float = math.nan  # how often the robot came to touch somebody
    wrong_person_rate: float = math.nan  # the share of steps with another taken for the target
    jerk: float = math.nan  # [m/s³] the RMS of the speed's second derivative
    intimate_rate: float = math.nan  # the share of steps within 0.45 m of anyone
    personal_rate: float = math.nan  # and within 1.2 m
    contacts_per_minute: float = math.nan
    # The loss rate, split by its cause:
    hidden_by_range: float = math.nan
    hidden_by_angle: float = math.nan
    hidden_by_wall: float = math.nan
    hidden_by_person: float = math.nan


def play(
    env: gym.Env[Observation, Any], agent: Agent, seed: int | None, robot: ArrayLike | None = None
) -> Iterator[Moment]:
    """The moments of one episode, each produced when it is asked for."""
    obs, info = env.reset(seed=seed, options={"robot": robot})
    agent.reset(seed=seed, map=tracking_env(env).known_map)
    reward, over, is_telling = 0.0, False, True
    shielded, wrapped = info.get("shielded"), env if isinstance(env, WrappedEnv) else None
    yield from _passed(wrapped.steps, shielded) if wrapped else ()
    while not over:
        # The agent gets copies, so that nothing it does to them can change its score.
        given = copy.deepcopy(obs) if wrapped else {key: each.copy() for key, each in obs.items()}
        started = time.perf_counter()
        action = agent.act(given)
        elapsed = time.perf_counter() - started
        found = diagnostics_of(agent) if is_telling else _NOTHING
        estimate = None if found.estimate is None else found.estimate.copy()
        own = found.shielded
        # Diagnostics take time, so an agent whose own hold nothing that is scored is asked once.
        is_telling = estimate is not None or own is not None
        if shielded is None and own is not None:
            shielded = False
        moment = Moment(obs, info, reward, copy.copy(action), elapsed, estimate, shielded)
        if wrapped:
            obs, earned, terminated, truncated, info = yield from _step_beneath(wrapped, moment)
        else:
            yield moment
            obs, earned, terminated, truncated, info = env.step(action)
        reward, over = float(earned), terminated or truncated
        if shielded is not None:
            shielded = bool(own or info.get("shielded"))
    last = Moment(obs, info, reward, None, None, None, shielded)
    yield last._replace(**vars(wrapped.steps[-1])) if wrapped else last


def _step_beneath(env: WrappedEnv, moment: Moment) -> Generator[Moment, None, Any]:
    """Take a step, and yield the env's own moments that it leaves behind: one, several or none."""
    try:
        stepped = env.step(moment.action)
    except ParameterError:
        yield moment._replace(**vars(env.steps[0]))
        raise
    if len(env.steps) > 1:
        yield moment._replace(**vars(env.steps.pop(0)))
    yield from _passed(env.steps, moment.shielded)
    return stepped


def _passed(steps: list[Step], shielded: bool | None) -> Iterator[Moment]:
    """Take all but the latest. The agent was not asked in these."""
    while len(steps) > 1:
        step = steps.pop(0)
        yield Moment(**vars(step), plan_time=None, shielded=step.info.get("shielded", shielded))


def tracking_env(env: gym.Env[Observation, Any]) -> TargetTrackingEnv:
    assert isinstance(env.unwrapped, TargetTrackingEnv)
    return env.unwrapped


def score(env: gym.Env[Observation, Any], moments: Iterable[Moment]) -> Outcome:
    """Measure an episode as it is played, in constant memory. Means leave out the reset."""
    inner, sums, counts = tracking_env(env), defaultdict[str, float](int), Counter[str]()
    steps, first_time, clearance = 0, math.nan, math.inf
    path, recent = list[Floats](), deque[Moment](maxlen=3)
    for steps, moment in enumerate(moments):
        recent.append(moment)
        path.append(moment.info["robot"][:3])
        if len(path) > 1000:
            clearance, path = _clearance(inner, path, clearance), path[-1:]
        if steps == 0:
            dt = inner.scenario.time_step  # It may be drawn, so it is known only after the reset.
            first_time = moment.plan_time or 0.0  # It may include compiling: a last resort.
            continue
        for name, value in _step_metrics(recent, dt):
            sums[name] += value
            counts[name] += 1
    means = defaultdict(lambda: math.nan, {name: sums[name] / counts[name] for name in counts})
    last: dict[str, Any] = recent[-1].info if recent else {"is_success": False, "failure": None}
    return Outcome(
        success=last["is_success"],
        failure=last["failure"],
        steps=steps,
        min_clearance=max(_clearance(inner, path, clearance), 0.0),
        plan_time=means.get("plan_time", first_time),
        total_reward=float(sums["reward"]),
        shield_rate=means["shielded"] if steps and recent[-1].shielded is not None else math.nan,
        contacts=sums.get("contacts", math.nan),
        contacts_per_minute=means["contacts"] * 60.0 / inner.scenario.time_step,
        **{name: means[name] for name in LOSS_CAUSES},
        jerk=math.sqrt(means["squared_jerk"]),
        **{name: means[name] for name in ("loss_rate", "estimation_error", "own_error")},
        **{name: means[name] for name in ("wrong_person_rate", "intimate_rate", "personal_rate")},
    )


def _step_metrics(recent: Sequence[Moment], dt: float) -> Iterator[tuple[str, float]]:
    """What the last of up to three moments adds to each metric that applies to it."""
    obs, info, reward, _, plan_time, estimate, shielded = recent[-1]
    frame = TrueFrame.of(obs, info)
    yield "reward", reward
    yield "loss_rate", not info["visible"]
    for cause, name in enumerate(LOSS_CAUSES, 1):
        yield name, info["hidden_by"] == cause
    yield "estimation_error", frame.distance(obs["target_mean"], info["target"])
    yield "shielded", bool(shielded)
    if estimate is not None:
        yield "own_error", frame.distance(estimate, info["target"])
    if plan_time is not None:
        yield "plan_time", plan_time
    if "nearest_person" not in info:  # Without perception, nobody has a body.
        return
    is_first = len(recent) < 3
    yield "contacts", info["contact"] and (is_first or not recent[-2].info["contact"])
    yield "wrong_person_rate", info["mistaken"]
    yield "intimate_rate", info["nearest_person"] < INTIMATE
    yield "personal_rate", info["nearest_person"] < PERSONAL
    if not is_first:
        first, second, third = (float(moment.info["robot"][3]) for moment in recent)
        yield "squared_jerk", ((first - 2 * second + third) / dt**2) ** 2


def _clearance(env: TargetTrackingEnv, poses: list[Floats], so_far: float) -> float:
    """The least along these poses, up to `so_far`."""
    if not poses:
        return math.nan
    robot, path = env.scenario.robot, np.array(poses)
    if not robot.footprint:
        return env.map.clearance(path[:, :2], so_far + robot.radius) - robot.radius
    # An obstacle comes nearest to a corner on its way, or to the outline at one of the poses.
    slices = np.linspace(0, len(path) - 1, _SLICES * (len(path) - 1) + 1)
    path[:, 2] = np.unwrap(path[:, 2])
    x, y, heading = (np.interp(slices, range(len(path)), each)[:, None] for each in path.T)
    corners = as_xy(x + 1j * y + as_points(robot.footprint) * np.exp(1j * heading))
    outlines = np.concatenate([corners, corners[:, :1]], axis=1).reshape(-1, 2)
    for line in (outlines, *corners.swapaxes(0, 1)):
        so_far = env.map.clearance(line, so_far)
    return so_far


def camera_pose(scenario: Scenario, robot: ArrayLike, pan: ArrayLike = ()) -> Floats:
    """`[x, y, heading]` on a robot at this pose. `pan` is the head's angle, or empty."""
    (x, y, heading), (ahead, left, yaw) = np.asarray(robot)[:3], scenario.sensor.mount
    place = complex(x, y) + complex(ahead, left) * np.exp(1j * heading)
    return np.array([place.real, place.imag, heading + yaw + np.sum(pan)])


def bystanders(info: dict[str, Any]) -> Floats:
    """`(n, 2)` where the other people are."""
    people: Floats = info.get("people", np.zeros((0, 3)))
    return people[people[:, 2] > 0, :2]
