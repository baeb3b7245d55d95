"""`Model`: what a planner needs to know of the robot, the map and the target, in batches."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import (
    Floats,
    Observation,
    batch_of,
    check_count,
    flat_batches,
    positive_number,
)
from trackenv.belief.arrays import belief_table, covariance_batch
from trackenv.belief.detection import detection_probabilities, straight_ahead
from trackenv.bodies import find_body
from trackenv.bodies.motion import delay_in_steps
from trackenv.compiled import in_python, pack
from trackenv.control.known_map import scenario_and_map
from trackenv.control.rollouts import Columns, Flags, find_collisions, find_visible, roll_out
from trackenv.errors import ParameterError
from trackenv.files import PathLike
from trackenv.geometry.boundary import Boundary, boundary_of, signed_distances
from trackenv.geometry.geodesic import corners_of, path_lengths
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.plane import Points
from trackenv.models.robot import PENDING
from trackenv.observation.forecast import forecast_filter, forecast_track
from trackenv.observation.perceived import PERCEIVED_SHAPES
from trackenv.pickling import Data, Pickled
from trackenv.scenario.files import ScenarioLike
from trackenv.scenario.model import model_of

_MOST_STEPS = 100_000


class Model(Pickled):
    """The env's own dynamics, geometry and sensor, with no noise, for a planner to call.

    Every method takes any leading axes, and broadcasts them between its arguments.

    Args:
        scenario: A `Scenario`, a built-in name or a file.
        map: A `Map`, a built-in name or a file. By default it is the scenario's.

    Attributes:
        scenario: As a `Scenario`.
        map: As a `Map`.
        state_names: The n parts of a state. The m parts of an action are `scenario.action_names`.
    """

    def __init__(self, scenario: ScenarioLike, map: Map | PathLike | None = None) -> None:
        self.scenario, found = scenario_and_map(scenario, map)
        if found is None:
            raise ParameterError(
                "the map is new in each episode, and a Model needs one of them: after env.reset(), "
                "call Model(scenario, env.unwrapped.known_map)"
            )
        self.map, values = found, model_of(self.scenario)
        self._values = pack(values)
        whole, rest = in_python(delay_in_steps)(values.robot, values.dt)
        self._waiting, self._actions = whole + (rest > 0), len(self.scenario.action_names)

        usual = ["x", "y", "heading", "speed"] + ["turn_rate"] * self.scenario.has_dynamics
        body, head = (
            find_body(self.scenario.robot.body).state,
            ["pan"] * bool(values.robot.pan_rate),
        )
        ages = range(1, self._waiting + 1)
        pending = [f"{name}[-{age}]" for age in ages for name in self.scenario.action_names]
        self.state_names = (*usual, *body, *head, *pending)
        self._at = Columns(*np.cumsum([len(usual), len(body), len(head)]).tolist())

    def state_of(self, obs: Observation) -> Floats:
        """The robot's whole state `(..., n)`, with the actions that have yet to take effect."""
        at = self._at
        sizes = {"robot": 4, "turn_rate": at.body - 4, "body": at.pan - at.body}
        sizes["pan"] = at.pending - at.pan
        parts = {key: (_entry(obs, key, size), 1) for key, size in sizes.items() if size}
        if self._waiting:
            sent = _entry(obs, "commands", PENDING, self._actions)[..., : self._waiting, :]
            parts["commands"] = sent.reshape(*sent.shape[:-2], self._waiting * self._actions), 1
        axes, rows = flat_batches(**parts)
        return np.hstack(rows).reshape(*axes, len(self.state_names))

    def rollout(self, state: ArrayLike, actions: ArrayLike) -> Floats:
        """The `(..., steps, n)` states after each of `(..., steps, m)` actions, which it clips."""
        axes, (states, plans) = flat_batches(
            state=(self._states("state", state), 1),
            actions=(batch_of("actions", actions, "steps", self._actions), 2),
        )
        out = np.empty((*plans.shape[:2], len(self.state_names)))
        roll_out(self._values, self._at, states, plans, out)
        return out.reshape(*axes, *out.shape[1:])

    def jacobians(self, states: ArrayLike, actions: ArrayLike) -> tuple[Floats, Floats]:
        """A `(..., n, n)` and B `(..., n, m)`: of one step, by its state and by its action.

        They are central differences, and one-sided for an action of ±1.
        """
        axes, rows = flat_batches(
            states=(self._states("states", states), 1),
            actions=(batch_of("actions", actions, self._actions), 1),
        )
        point, n, at = np.hstack(rows)[:, None], len(self.state_names), self._at
        # This step balances truncation against the rounding of a position far from the origin.
        step = np.cbrt(np.spacing(1.0 + np.abs(point[..., :2]).max(axis=-1, keepdims=True)))
        nudged = point + np.multiply.outer([1.0, -1.0], step * np.eye(n + self._actions))
        nudged[..., at.pending :] = nudged[..., at.pending :].clip(-1.0, 1.0)
        change = np.subtract(*self.rollout(nudged[..., :n], nudged[..., None, n:])[..., 0, :])
        angles = [2, *range(at.pan, at.pending)]
        change[..., angles] -= math.tau * np.round(change[..., angles] / math.tau)
        width = np.diagonal(nudged[0] - nudged[1], axis1=1, axis2=2)[:, None]
        slopes = (change.mT / np.maximum(width, 1e-300)).reshape(*axes, n, n + self._actions)
        return slopes[..., :n], slopes[..., n:]

    def distance(self, points: ArrayLike) -> Floats:
        """From `(..., 2)` points to the nearest obstacle or border [m]. Negative inside one."""
        axes, (flat,) = flat_batches(points=(batch_of("points", points, 2), 1))
        out = np.empty(len(flat))
        signed_distances(self._boundary, _points(flat), out)
        return out.reshape(axes)[()]

    def collides(
        self, states: ArrayLike, before: ArrayLike | None = None, margin: float = 0.0
    ) -> Flags:
        """Whether the robot's outline touches the map, or comes within `margin` [m] of it.

        With the states `before` each, it tests the whole move between the two, as the env does.
        """
        margin = positive_number("margin", margin, or_zero=True)
        after = self._poses("states", states)
        axes, (ends, starts) = flat_batches(
            states=(after, 1),
            before=(after if before is None else self._poses("before", before), 1),
        )
        out = np.empty(len(ends), np.bool_)
        find_collisions(self._values, world_of(self.map), starts, ends, margin, out)
        return out.reshape(axes)[()]

    def path_length(self, points: ArrayLike, goal: ArrayLike) -> Floats:
        """The shortest way [m] for a point, from `(..., 2)` points to a goal `(..., 2)`.

        It is infinite if no way joins the two, as when either lies in an obstacle.
        """
        axes, rows = flat_batches(
            points=(batch_of("points", points, 2), 1), goal=(batch_of("goal", goal, 2), 1)
        )
        graph = world_of(self.map), self._boundary, self._corners
        return path_lengths(*graph, _points(rows[0]), _points(rows[1])).reshape(axes)[()]

    def visible(self, states: ArrayLike, points: ArrayLike) -> Flags:
        """Whether each point is in the sensor's view, with no obstacle across the line of sight."""
        axes, (poses, flat) = flat_batches(
            states=(self._with_pan("states", states), 1), points=(batch_of("points", points, 2), 1)
        )
        out = np.empty(len(flat), np.bool_)
        find_visible(self._values, world_of(self.map), poses, _points(flat), out)
        return out.reshape(axes)[()]

    def detection_probability(
        self,
        robot_mean: ArrayLike,
        robot_cov: ArrayLike,
        target_mean: ArrayLike,
        target_cov: ArrayLike,
    ) -> Floats:
        """The belief-space probability of detection (BPOD), for independent Gaussian beliefs.

        Of `robot_cov`, the block of x, y and heading counts, and it may be only that. The target's
        belief is over `[x, y]` or `[x, y, heading]`.
        """
        poses = self._with_pan("robot_mean", robot_mean)
        cov = covariance_batch("robot_cov", robot_cov, (3, 4, len(self.state_names)))
        world = world_of(self.map)
        return detection_probabilities(self._values, world, poses, cov, target_mean, target_cov)[()]

    def predict(self, obs: Observation, steps: int) -> tuple[Floats, Floats]:
        """The target's means `(..., steps, k)` and covariances, if it is not seen again."""
        check_count("steps", -1 if steps is None else steps, 0, _MOST_STEPS)
        size, perceives = self.scenario.target.size, self.scenario.has_perception
        people = (
            _entry(obs, "people", *PERCEIVED_SHAPES["people"]) if perceives else np.zeros((1, 8))
        )
        axes, (means, covs, controls, people) = flat_batches(
            target_mean=(_entry(obs, "target_mean", size), 1),
            target_cov=(_entry(obs, "target_cov", size, size), 2),
            target_control=(_entry(obs, "target_control", 2), 1),
            people=(people, 2),
        )
        now, out = belief_table(means, covs), np.empty((len(means), steps, 4, 3))
        if perceives:
            is_target = np.isclose(people[..., :2], means[:, None, :2], 0, 1e-6).all(axis=-1)
            errors = (people[..., 5] * is_target).max(axis=-1)
            forecast_track(self._values, now, controls, errors, out)
        else:
            forecast_filter(self._values, now, controls, out)
        out = out.reshape(*axes, steps, 4, 3)
        return out[..., 3, :size], out[..., :size, :size]

    @functools.cached_property
    def _boundary(self) -> Boundary:
        return boundary_of(self.map)

    @functools.cached_property
    def _corners(self) -> Any:
        return corners_of(self._boundary)

    def _states(self, name: str, value: ArrayLike) -> Floats:
        hint = f"; state_of(obs) gives {', '.join(self.state_names)}"
        return batch_of(name, value, len(self.state_names), hint=hint)

    def _poses(self, name: str, value: ArrayLike) -> Floats:
        """Where only the pose counts, a pose or `obs["robot"]` serves as a state."""
        return batch_of(name, value, (3, 4, len(self.state_names)))

    def _with_pan(self, name: str, value: ArrayLike) -> Floats:
        """x, y, heading and the head's angle."""
        if self.scenario.sensor.pan_rate:
            return self._states(name, value)[..., [0, 1, 2, self._at.pan]]
        return straight_ahead(self._poses(name, value))

    def _data(self) -> Data:
        return {"scenario": self.scenario, "map": self.map}

    def _restore(self, data: Data) -> None:
        Model.__init__(self, **data)

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self.state_names)} on {self.map!r}>"


def _entry(obs: Observation, key: str, *shape: int) -> Floats:
    try:
        value = obs[key]
    except (KeyError, IndexError, TypeError):
        raise ParameterError(
            f"the observation must be a dict with the key {key!r}; is it of this model's scenario, "
            "and not flattened?"
        ) from None
    return batch_of(f"the observation's {key}", value, *shape)


def _points(rows: Floats) -> Points:
    return rows.view(np.complex128).ravel()
