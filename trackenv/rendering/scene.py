"""What the view shows: what a robot knows, and the truth if an env gives it. It is plain data."""

import math
from collections import deque
from typing import Any

import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.control.agent import Diagnostics
from trackenv.geometry.map import NO_MAP, Map
from trackenv.geometry.plane import Points, as_points, as_xy
from trackenv.models.pose import Pose
from trackenv.observation.hidden import NOBODY_HIDDEN
from trackenv.observation.perceived import people_in
from trackenv.scenario.model import limits_of
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.true_frame import TrueFrame

TRAIL_STEPS = 150

_MOST_ROUTE_POINTS = 2000  # in the inset, however far the robot goes
_CANDIDATE = 0.05  # the probability of being the target
_PAN_TIME = 0.8  # [s] the time constant with which the view follows the robot
# [s] with no reading by any sensor, and by the camera, before a search begins, as in `LiveTracker`
_TIMEOUTS = 1.0, 5.0


class Truth:
    """What only the env knows. Arrays of people have the target first."""

    def __init__(self, scenario: Scenario) -> None:
        self._stride = scenario.crowd.radius
        self.steps, self.steps_unseen, self.total_error = -1, 0, 0.0
        self.targets: deque[Floats] = deque(maxlen=TRAIL_STEPS)
        self.errors: deque[float] = deque(maxlen=TRAIL_STEPS)  # [m] of the estimate
        self.sightings: deque[bool] = deque(maxlen=TRAIL_STEPS)
        self.people: Points = np.zeros(0, np.complex128)  # NaN for one who is not there

    def add(self, info: dict[str, Any], estimate: Floats) -> None:
        self.info = {key: value for key, value in info.items() if np.ndim(value) == 0}
        self.targets.append(info["target"].copy())
        self.errors.append(math.dist(estimate[:2], info["target"][:2]))
        self.sightings.append(info["visible"])
        self.steps += 1
        if self.steps:
            self.steps_unseen += not info["visible"]
            self.total_error += self.errors[-1]
        others = info.get("people", np.zeros((0, 3)))
        others = np.where(others[:, 2] > 0, as_points(others[:, :2]), np.nan)
        self._move_people(np.r_[complex(*info["target"][:2]), others])

    def _move_people(self, people: Points) -> None:
        """Each faces along their last stride, so whoever stands keeps their heading."""
        if len(people) != len(self.people):
            self.people, self._courses = people, np.zeros_like(people)
        self._courses += np.nan_to_num(people - self.people)
        self._courses /= np.maximum(abs(self._courses) / self._stride, 1.0)
        self.people, self.headings = people, np.angle(self._courses)


class Scene:
    """An episode or a drive, up to its latest step. This makes a video of a `LiveTracker`:

        scene, view = PerceptionScene(tracker.scenario, tracker.map, "hallway"), View()
        with record_video("hallway.mp4", frame_rate(tracker.scenario)) as record:
            for t in times:  # one for each `scenario.time_step`
                ...  # add the messages up to t
                tracker.command(t)
                scene.add(t, tracker.observation, tracker.status, tracker.shielded)
                scene.diagnostics = tracker.agent.diagnostics()  # if the agent has them
                scene.hidden = tracker.hidden_people()
                record(view.draw(scene))

    Args:
        known_map: The map that the robot was given, if any.
        true_map: Only an env has one. Its steps then go to `advance`, and not to `add`.

    Attributes:
        obs: The latest observation, in the picture's frame. It is empty until there is one.
        frame: From the agent's frame, which drifts with the odometry, to the picture's.
        hidden: The rows of `hidden_people`, in the agent's frame.
        wheelbase: 0 for a robot that can turn on the spot, which has no steered wheels.
        focus: The point that a picture which follows the robot is centred on.
    """

    def __init__(
        self,
        scenario: Scenario,
        known_map: Map | None = None,
        title: str = "",
        true_map: Map | None = None,
    ) -> None:
        self.scenario, self.known_map, self.title = scenario, known_map or NO_MAP, title
        self.map = true_map or self.known_map
        self.truth = None if true_map is None else Truth(scenario)
        limits = limits_of(scenario)
        self.wheelbase = limits.wheelbase if limits.body.turning_radius else 0.0
        self.slides = bool(limits.body.slides)
        self.obs: Observation = {}
        self.status, self.shielded, self.elapsed = "waiting", False, 0.0
        self.diagnostics, self.frame, self.hidden = Diagnostics(), TrueFrame(), NOBODY_HIDDEN
        self.plan_time: float | None = None
        self.poses: deque[Floats] = deque(maxlen=TRAIL_STEPS)
        self.steering = 0.0  # [rad] that would give its latest arc
        self.route: list[Floats] = []
        self.focus: Floats = np.reshape(self.map.bounds, (2, 2)).mean(axis=0)
        self._time: float | None = None
        self._spacing = 0.05 * scenario.sensor.max_range

    def add(self, t: float, obs: Observation | None, status: str, shielded: bool = False) -> None:
        """One cycle, at `t` seconds on any clock. `obs` is None until there has been odometry."""
        passed = 0.0 if self._time is None else max(t - self._time, 0.0)
        self._time, self.elapsed = t, self.elapsed + passed
        self.status, self.shielded = status, shielded
        # Copies, because the arrays are the caller's to change.
        self.obs = {key: value.copy() for key, value in (obs or {}).items()}
        if self.obs:
            self._pan(passed if self.poses else math.inf)
            self.poses.append(self.obs["robot"][:3])
            self._extend_route(self.obs["robot"][:2])
            if self.wheelbase and (speed := self.obs["robot"][3]):
                self.steering = math.atan(self.wheelbase * self.obs["turn_rate"][0] / speed)

    def advance(
        self, obs: Observation, info: dict[str, Any], hidden: Floats = NOBODY_HIDDEN
    ) -> None:
        """The result of an env's reset or step, and its `hidden_people`."""
        assert self.truth is not None
        self.frame, self.hidden = TrueFrame.of(obs, info), hidden
        obs, status = self.frame.observation(obs), "in view" if info["visible"] else "out of view"
        if "target_unseen" in obs:
            status = "searching" if (obs["target_unseen"] > _TIMEOUTS).any() else "tracking"
        self.truth.add(info, obs["target_mean"])
        time = self.truth.steps * self.scenario.time_step
        self.add(time, obs, status, info.get("shielded", False))

    @property
    def is_following(self) -> bool:
        """Whether `target_mean` means anything."""
        return bool(self.obs) and self.status != "waiting"

    @property
    def velocity(self) -> complex:
        """Ahead and to the left."""
        return complex(self.obs["robot"][3], self.obs["body"][0] if self.slides else 0.0)

    @property
    def mount(self) -> Pose:
        """The camera's pose on the robot, as the head has turned it."""
        x, y, yaw = self.scenario.sensor.mount
        return Pose(complex(x, y), yaw + self.obs.get("pan", [0.0])[0])

    @property
    def camera(self) -> Floats:
        """Its x, y and heading."""
        (x, y, heading), (place, yaw) = self.obs["robot"][:3], self.mount
        return np.append(as_xy(complex(x, y) + place * np.exp(1j * heading)), heading + yaw)

    @property
    def tracks(self) -> Floats:
        return people_in(self.obs if "people" in self.obs else None)

    @property
    def candidates(self) -> Floats:
        """The tracks that may be the target, confirmed or not."""
        rows = people_in(self.obs if "people" in self.obs else None, 0.0)
        return np.asarray(rows[rows[:, 6] > _CANDIDATE])

    @property
    def chosen(self) -> Floats | None:
        """The track that the robot takes for the target."""
        if not self.is_following:
            return None
        mean = self.obs["target_mean"][:2]
        return next((row for row in self.candidates if math.dist(row[:2], mean) < 1e-6), None)

    def _pan(self, passed: float) -> None:
        """Towards the midpoint of robot and target, but never far from the robot."""
        robot, slack = self.obs["robot"][:2], 0.35 * self.scenario.sensor.max_range
        towards = (self.obs["target_mean"][:2] - robot) / 2 * self.is_following
        wanted = robot + towards.clip(-slack, slack)
        focus = wanted + (self.focus - wanted) * math.exp(-passed / _PAN_TIME)
        self.focus = focus.clip(robot - 1.3 * slack, robot + 1.3 * slack)

    def _extend_route(self, position: Floats) -> None:
        if not self.route or math.dist(position, self.route[-1]) > self._spacing:
            self.route.append(position)
        if len(self.route) > _MOST_ROUTE_POINTS:
            self.route, self._spacing = self.route[::2], 2 * self._spacing
