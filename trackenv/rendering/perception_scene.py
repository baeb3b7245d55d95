"""What the view shows of a robot with perception. It is plain data, and the truth is optional."""

import math
from collections import deque
from typing import Any

import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.control.agent import Diagnostics
from trackenv.geometry.map import NO_MAP, Map
from trackenv.geometry.plane import Points, as_points, as_xy
from trackenv.observation.perceived import people_in
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.true_frame import TrueFrame

TRAIL_STEPS = 60

_MOST_ROUTE_POINTS = 2000  # in the inset, however far the robot goes
_PAN_TIME = 0.8  # [s] the time constant with which the view follows the robot
# [s] with no reading of the target before the status is "searching", as in `LiveTracker`:
_ANY_SENSOR_TIMEOUT, _CAMERA_TIMEOUT = 1.0, 5.0


class Truth:
    """What only the env knows. Arrays of people have the target first."""

    def __init__(self, scenario: Scenario, map: Map) -> None:
        self.map, self._scenario = map, scenario
        self.steps, self.steps_unseen = -1, 0
        self.target_trail: deque[Floats] = deque(maxlen=TRAIL_STEPS)
        self.people: Points = np.zeros(0, np.complex128)  # NaN for one who is not there

    def add(self, info: dict[str, Any]) -> None:
        self.steps += 1
        self.steps_unseen += self.steps > 0 and not info["visible"]
        self.robot: Floats = info["robot"].copy()
        self.info = {key: value for key, value in info.items() if np.ndim(value) == 0}
        self.target_trail.append(info["target"][:2].copy())
        others = info.get("people", np.zeros((0, 3)))
        others = np.where(others[:, 2] > 0, as_points(others[:, :2]), np.nan)
        people = np.r_[complex(*info["target"][:2]), others]
        if len(people) != len(self.people):
            self.people, self._courses = people, np.zeros_like(people)
        self._courses += np.nan_to_num(people - self.people)
        # Summed moves, capped at a body's radius, so that whoever stands keeps their heading.
        self._courses /= np.maximum(abs(self._courses) / self._scenario.crowd.radius, 1.0)
        self.people, self.headings = people, np.angle(self._courses)


class PerceptionScene:
    """What a robot knows, up to its latest cycle. This makes a video of a `LiveTracker`:

        scene, view = PerceptionScene(tracker.scenario, tracker.map, "hallway"), View()
        with record_video("hallway.mp4", frame_rate(tracker.scenario)) as record:
            for t in times:  # one for each `scenario.time_step`
                ...  # add the messages up to t
                tracker.command(t)
                scene.add(t, tracker.observation, tracker.status, tracker.shielded)
                scene.diagnostics = tracker.agent.diagnostics()  # if the agent has them
                record(view.draw(scene))

    Args:
        known_map: The map that the robot was given, if any.
        true_map: Only an env has one. Its steps then go to `advance`, and not to `add`.
    """

    frame = TrueFrame()  # takes an agent's diagnostics to where the picture shows the robot

    def __init__(
        self,
        scenario: Scenario,
        known_map: Map | None = None,
        title: str = "",
        true_map: Map | None = None,
    ) -> None:
        self.scenario, self.known_map, self.title = scenario, known_map or NO_MAP, title
        self.truth = None if true_map is None else Truth(scenario, true_map)
        self.map = true_map or self.known_map
        self.obs: Observation | None = None
        self.status, self.shielded, self.elapsed = "waiting", False, 0.0
        self.diagnostics = Diagnostics()
        self.plan_time: float | None = None
        self.poses: deque[Floats] = deque(maxlen=TRAIL_STEPS)  # as the robot believed them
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
        self.obs = obs and {key: value.copy() for key, value in obs.items()}
        if self.obs:
            self._pan(passed if self.poses else math.inf)
            self.poses.append(self.obs["robot"][:3])
            self._extend_route(self.obs["robot"][:2])

    def advance(self, obs: Observation, info: dict[str, Any]) -> None:
        """The result of an env's reset or step."""
        assert self.truth is not None
        self.truth.add(info)
        lost = (obs["target_unseen"] > [_ANY_SENSOR_TIMEOUT, _CAMERA_TIMEOUT]).any()
        time = self.truth.steps * self.scenario.time_step
        self.frame, status = TrueFrame.of(obs, info), "searching" if lost else "tracking"
        self.add(time, self.frame.observation(obs), status, info.get("shielded", False))

    @property
    def is_following(self) -> bool:
        """Whether `target_mean` means anything."""
        return self.obs is not None and self.status != "waiting"

    @property
    def tracks(self) -> Floats:
        return people_in(self.obs)

    @property
    def chosen(self) -> Floats | None:
        """The track that the robot takes for the target."""
        if not (self.obs and self.is_following):
            return None
        mean = self.obs["target_mean"][:2]
        return next((row for row in self.tracks if math.dist(row[:2], mean) < 1e-6), None)

    @property
    def detections(self) -> Floats:
        """The last camera frame's, in the map's frame, placed by the pose at its mean delay."""
        if not self.obs:
            return np.zeros((0, 2))
        sensor, rows = self.scenario.sensor, self.obs["detections"]
        late = round((sensor.delay + sensor.delay_jitter / 2) / self.scenario.time_step)
        x, y, heading = self.poses[max(len(self.poses) - 1 - late, 0)]
        return as_xy(complex(x, y) + as_points(rows[rows[:, 3] > 0, :2]) * np.exp(1j * heading))

    def _pan(self, passed: float) -> None:
        assert self.obs is not None
        robot, slack = self.obs["robot"][:2], 0.35 * self.scenario.sensor.max_range
        towards = (self.obs["target_mean"][:2] - robot) / 2 * self.is_following
        wanted = robot + towards.clip(-slack, slack)
        focus = wanted + (self.focus - wanted) * math.exp(-passed / _PAN_TIME)
        self.focus = focus.clip(robot - 2 * slack, robot + 2 * slack)

    def _extend_route(self, position: Floats) -> None:
        if not self.route or math.dist(position, self.route[-1]) > self._spacing:
            self.route.append(position)
        if len(self.route) > _MOST_ROUTE_POINTS:
            self.route, self._spacing = self.route[::2], 2 * self._spacing
