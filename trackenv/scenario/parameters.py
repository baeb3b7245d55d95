"""Every parameter of a task. The defaults are the paper's second simulation, `unicycle`.

Units are metres, seconds and radians. A noise is the diagonal of a covariance, added in each step.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from msgspec import Meta
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, positive_number
from trackenv.bodies import DEFAULT, find_body
from trackenv.bodies.body import Body
from trackenv.bodies.footprint import footprint_of
from trackenv.crowds.model import CrowdModel
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_points, as_xy
from trackenv.models.robot import PENDING
from trackenv.models.senses import MOST_BEAMS
from trackenv.models.sensor import Reading
from trackenv.models.sensors import Sensor
from trackenv.parts.part import Part
from trackenv.scenario.belief import EKF, PERCEPTION, BeliefKind
from trackenv.scenario.scaling import scaled_settings
from trackenv.scenario.settings import OWN_CHECK, Settings

Positive = Annotated[float, Meta(ge=1e-9, le=1e9)]
Length = Annotated[float, Meta(ge=1e-6, le=1e9)]
NonNegative = Annotated[float, Meta(ge=0, le=1e9)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=1, le=10**15)]
Variances = tuple[NonNegative, ...]
# Each is a module of `simulation.motion`, but for the last, which is steered by a network.
Motion = Literal["flowing", "hairpin", "evasive", "walking", "learned"]

RANDOM_MAP = "random"

# In cells of perception's grid. It keeps only the cells near the robot, and walks them one by one.
_WIDEST_BODY, _LONGEST_STRIDE = 100, 1000


@dataclass(frozen=True, kw_only=True)
class RobotSettings(Settings):
    max_speed: Positive = 4.0
    max_acceleration: Positive = 2.0
    max_braking: Positive = 4.0
    max_turn_rate: Positive = math.pi / 3
    radius: NonNegative = 0.0
    noise: Variances = (4e-3, 4e-3, 4e-4, 4e-4)  # x, y, heading, speed
    start: tuple[float, float, float, float] | None = None  # on the scenario's own map
    max_reverse_speed: NonNegative = 0.0
    max_turn_acceleration: Positive | None = None  # None if the turn rate can jump
    command_delay: NonNegative = 0.0
    position_error: NonNegative = 0.0  # σ of the pose that the robot believes, which drifts
    heading_error: NonNegative = 0.0
    body: Annotated[str | Body, OWN_CHECK] = DEFAULT  # a built-in name, or "module:name"
    wheelbase: Length | None = None  # None: the way of 0.2 s at top speed
    max_steering: Annotated[float, Meta(ge=0.01, le=1.5)] = 0.6
    # A convex polygon about the turning centre. `radius` then becomes half its width.
    footprint: tuple[tuple[float, float], ...] | None = None

    @property
    def reach(self) -> float:
        """From the turning centre to the farthest point of the robot."""
        return footprint_of(self.footprint).reach if self.footprint else self.radius

    def outline(self, pose: ArrayLike) -> Floats:
        """The footprint's corners at `[x, y, heading]`, or those of a polygon close to the disc."""
        x, y, heading = np.asarray(pose)[:3]
        circle = self.radius * np.exp(1j * np.linspace(0, math.tau, 32, endpoint=False))
        corners = footprint_of(self.footprint).sides["start"] if self.footprint else circle
        return as_xy(as_points([x, y]) + corners * np.exp(1j * heading))

    def clearance(self, map: Map, pose: ArrayLike, limit: float = math.inf) -> float:
        """From the robot's outline at `[x, y, heading]` to the map, up to `limit`."""
        if not self.footprint:
            return map.clearance(np.asarray(pose)[:2], limit + self.radius) - self.radius
        corners = self.outline(pose)
        return map.clearance(np.vstack([corners, corners[0]]), limit)

    def covers(self, point: tuple[float, float]) -> bool:
        """Whether a point in its own frame lies on the robot."""
        if not self.footprint:
            return math.hypot(*point) <= self.radius * (1 + 1e-9)
        return bool(shapely.dwithin(shapely.Polygon(self.footprint), shapely.Point(point), 1e-9))

    def _check(self) -> None:
        find_body(self.body)
        if self.footprint is not None:
            object.__setattr__(self, "radius", footprint_of(self.footprint).half_width)
        if self.start and not 0 <= self.start[3] <= self.max_speed:
            raise ParameterError(f"robot.start's speed must be from 0 to {self.max_speed:g}")


@dataclass(frozen=True, kw_only=True)
class SensorSettings(Settings):
    kind: Annotated[str | Sensor, OWN_CHECK] = "camera"
    min_range: NonNegative = 2.0
    max_range: Positive = 10.0
    angle: Annotated[float, Meta(gt=0, le=math.tau)] = math.tau / 3  # the sector's full width
    noise: Variances = (1e-2, 5e-3, 1e-2)  # for each channel
    miss_probability: Share = 0.0  # that a visible target gives no reading
    false_probability: Share = 0.0  # that a step's reading is false, in view or not
    delay: NonNegative = 0.0
    delay_jitter: NonNegative = 0.0  # the most that is added to a frame's delay
    likeness: NonNegative = 0.0  # d′ between the target's scores and others'; 0 for no scores
    mount: tuple[float, float, float] = (0.0, 0.0, 0.0)  # x, y and yaw on the robot
    pan_rate: NonNegative = 0.0  # of a head that turns; 0 for a fixed camera
    pan_limit: Annotated[float, Meta(gt=0, le=math.pi)] | None = None  # None for all round

    @property
    def part(self) -> Sensor:
        return Sensor.find(self.kind)

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of what a measurement holds."""
        return self.part.channels

    @property
    def size(self) -> int:
        """The length of a measurement."""
        return len(self.channels)

    def replace(self, **changes: Any) -> Self:
        """A new kind keeps each channel's noise. A new channel's is 1, if the kind scales it."""
        if "kind" in changes and "noise" not in changes:
            part = Sensor.find(changes["kind"])
            known = dict(zip(self.channels, self.noise, strict=False))
            new = [name for name in part.channels if name not in known]
            if new and not (part.noise and set(new).isdisjoint(Reading._fields)):
                raise ParameterError(
                    f"sensor.kind {changes['kind']} needs sensor.noise too: a variance for each "
                    f"of {', '.join(part.channels)}"
                )
            changes["noise"] = [known.get(name, 1.0) for name in part.channels]
        return super().replace(**changes)

    def _check(self) -> None:
        Sensor.find(self.kind)
        _check_ranges(self)


@dataclass(frozen=True, kw_only=True)
class ScannerSettings(Settings):
    beams: Annotated[int, Meta(ge=0, le=MOST_BEAMS)] = 0  # 0 for no scanner
    angle: Annotated[float, Meta(gt=0, le=math.tau)] = math.tau  # its full width
    max_range: Positive = 12.0
    error: NonNegative = 0.01  # σ of a range
    delay: NonNegative = 0.0
    legs: bool = False  # people show as two legs, and not as a disc
    cell: Length | None = None  # of the occupancy grid; None: sensor.max_range / 120
    min_range: NonNegative = 0.0  # Nearer things give no return.
    matching: bool | None = None  # correct the odometry by the scans; None: wherever it is needed
    origin: tuple[float, float] = (0.0, 0.0)  # its place on the robot: ahead, and to the left
    spin_rate: NonNegative = 0.0  # [Hz]; 0 for a whole scan at once in each step
    dropout: Annotated[float, Meta(ge=0, lt=1)] = 0.0  # the share of returns that are lost
    dropout_width: Positive = 0.1  # the mean angle of a patch of them
    lateness: NonNegative = 0.0  # [s] by which scans are older than their stamps say
    dip: Annotated[float, Meta(ge=-0.5, le=0.5)] = 0.0  # [rad] below level, so it meets the floor
    height: Positive = 0.2  # above the floor

    def _check(self) -> None:
        _check_ranges(self)


def _check_ranges(sensor: SensorSettings | ScannerSettings) -> None:
    if sensor.min_range >= sensor.max_range:
        raise ParameterError(
            f"{sensor._prefix}min_range ({sensor.min_range:g}) must be less than "
            f"{sensor._prefix}max_range ({sensor.max_range:g})"
        )


@dataclass(frozen=True, kw_only=True)
class OdometrySettings(Settings):
    """Its drift. Each episode draws a sign for each, and a size from ½ to 1½ times this."""

    distance_error: Annotated[float, Meta(ge=0, le=0.5)] = 0.0  # as a share of a move
    turn_error: Annotated[float, Meta(ge=0, le=0.5)] = 0.0  # as a share of a turn
    veer: NonNegative = 0.0  # [rad/m]


@dataclass(frozen=True, kw_only=True)
class FurnitureSettings(Settings):
    """What no map shows. The first four count pieces in 100 m², at `person`'s scale."""

    pillars: NonNegative = 0.0
    bins: NonNegative = 0.0
    chairs: NonNegative = 0.0  # that stand alone
    tables: NonNegative = 0.0  # each with up to four chairs
    lookalikes: Share = 0.0  # of all but the tables: the camera takes them for people
    lookalike_rate: Share = 0.7  # the chance that it does so in a frame

    @property
    def densities(self) -> tuple[float, float, float, float]:
        return self.pillars, self.bins, self.chairs, self.tables


@dataclass(frozen=True, kw_only=True)
class CrowdSettings(Settings):
    """The other people. `Scenario.people` counts them."""

    radius: Positive = 0.25
    max_speed: Positive = 1.4
    heedless: Share = 0.2  # the share who do not avoid the robot
    in_groups: Share = 0.3  # the chance that one joins the group of the one before
    standing: Share = 0.2  # the share who mostly stand about
    model: Annotated[str | CrowdModel, OWN_CHECK] = "orca"

    def _check(self) -> None:
        CrowdModel.find(self.model)


@dataclass(frozen=True, kw_only=True)
class TargetSettings(Settings):
    model: Literal["unicycle", "single-integrator"] = "unicycle"
    max_speed: Positive = 3.0
    motion: Motion = "flowing"
    motion_scale: Length = 1.0  # multiplies the lengths of generated motion
    noise: Variances | None = None  # true process noise about a generated path
    route: str | None = None  # a track to replay on the scenario's own map
    start: tuple[float, float, float] | None = None  # of generated motion on that map
    radius: NonNegative = 0.0  # With a body, the scanner sees it and the robot must not touch it.

    @property
    def size(self) -> int:
        """The length of the target's state."""
        return 3 if self.model == "unicycle" else 2


@dataclass(frozen=True, kw_only=True)
class FilterSettings(Settings):
    """What the filter and the planners assume. A noise of None is the one that is simulated."""

    target_noise: Variances = (0.5, 0.5, 0.5)
    robot_noise: Variances | None = None
    sensor_noise: Variances | None = None
    initial_variance: Variances = (1.0, 1.0, 1.0)
    initial_error: Variances = (1.0, 1.0, 0.3)  # σ of the first mean's error
    control_estimator: Literal["smoothed", "kalman", "difference", "given"] = "smoothed"
    speed_gain: Share = 0.35  # how much of each new difference "smoothed" takes
    turn_gain: Share = 0.15


@dataclass(frozen=True, kw_only=True)
class RewardSettings(Settings):
    kind: Literal["visibility", "entropy"] = "visibility"
    in_view: float = 1.0  # paid for each step in view; "entropy" pays −H(belief) instead
    failure_cost: float = 20.0
    contact_cost: NonNegative = 0.0  # for each step in touch with someone
    closeness_cost: NonNegative = 0.0  # the most for a step in someone's personal space
    jerk_cost: NonNegative = 0.0  # for a step with a jerk of 10 m/s³, at the scale of `person`


@dataclass(frozen=True, kw_only=True)
class FollowSettings(Settings):
    """How a planner accompanies its person."""

    distance: Positive | None = None  # between centres; None leaves it to the planner
    bearing: Annotated[float, Meta(ge=-math.pi, le=math.pi)] = 0.0  # 0 behind, π/2 on their left
    on_loss: Literal["search", "wait"] = "search"


@dataclass(frozen=True, kw_only=True)
class Scenario(Settings):
    """A frozen, checked set of parameters. Start from `load_scenario`, and vary with `replace`."""

    time_step: Annotated[float, Meta(ge=1e-5, le=1000)] = 0.5
    steps: Count = 400  # without a track
    max_lost_steps: Count = 15
    map: str = "clutter"  # a built-in name, a file, or "random"
    robot: RobotSettings = field(default_factory=RobotSettings)
    sensor: SensorSettings = field(default_factory=SensorSettings)
    target: TargetSettings = field(default_factory=TargetSettings)
    filter: FilterSettings = field(default_factory=FilterSettings)
    reward: RewardSettings = field(default_factory=RewardSettings)
    # These defaults are the class's own, where a scenario from an older pickle finds them.
    scanner: ScannerSettings = ScannerSettings()
    crowd: CrowdSettings = CrowdSettings()
    odometry: OdometrySettings = OdometrySettings()
    furniture: FurnitureSettings = FurnitureSettings()
    people: Annotated[int, Meta(ge=0, le=2000)] | Literal["recorded"] = 0
    map_knowledge: Literal["full", "partial", "none"] = "full"
    random_map: Literal["clutter", "floor"] = "clutter"  # what `map = "random"` draws
    region: tuple[float, float] | None = None  # a point in the open region that episodes use
    shield: bool = False
    search_time: Positive = 30.0  # after which `LiveTracker` gives a lost target up
    follow: FollowSettings = FollowSettings()
    safety: Literal["usual", "strict"] = "usual"
    perception: Literal["full", "ideal"] = "full"  # in the env; a real robot has no truth to go by

    @property
    def belief(self) -> BeliefKind:
        """The paper's EKF where its assumptions hold, and else `trackenv.perception`."""
        sensor, robot = self.sensor, self.robot
        inexact = sensor.delay + sensor.delay_jitter + robot.position_error + robot.heading_error
        is_papers = not (self.scanner.beams or self.people or self.target.radius or inexact)
        return EKF if is_papers else PERCEPTION

    @property
    def parts(self) -> list[tuple[type[Part], Any]]:
        """Each kind of part, and the name or the object that its setting holds."""
        return [(Body, self.robot.body), (Sensor, self.sensor.kind), (CrowdModel, self.crowd.model)]

    @property
    def action_names(self) -> tuple[str, ...]:
        """The parts of an action: the body's, and then the head's."""
        return find_body(self.robot.body).actions + ("pan",) * (self.sensor.pan_rate > 0)

    @property
    def has_dynamics(self) -> bool:
        """Whether the robot has more state than the paper's: a pose and a speed."""
        robot = self.robot
        lags = robot.max_reverse_speed or robot.max_turn_acceleration or robot.command_delay
        return bool(lags or self.sensor.pan_rate) or "robot.body" in self.departures

    @property
    def departures(self) -> dict[str, object]:
        """The settings in which it is not a round unicycle, with a sector fixed at its centre."""
        robot, sensor = self.robot, self.sensor
        given = {
            "robot.body": find_body(robot.body) != find_body(DEFAULT) and robot.body,
            "robot.footprint": robot.footprint,
            "sensor.kind": sensor.part.view and sensor.kind,
            "sensor.mount": any(sensor.mount) and sensor.mount,
            "sensor.pan_rate": sensor.pan_rate,
        }
        return {name: value for name, value in given.items() if value}

    @property
    def odometry_drifts(self) -> bool:
        """Where a map is known, a localiser is assumed to bound the error."""
        return self.map_knowledge == "none" and self.odometry != OdometrySettings()

    @property
    def is_shielded(self) -> bool:
        """Whether every agent's actions pass the shield. A guarantee is not left to an agent."""
        return self.shield or self.safety == "strict"

    @property
    def map_is_whole(self) -> bool:
        """Whether the map that agents are given shows every obstacle."""
        return self.map_knowledge == "full" and not any(self.furniture.densities)

    @property
    def has_perception(self) -> bool:
        return self.belief is PERCEPTION

    @property
    def cell(self) -> float:
        """The side of a cell in perception's grid of obstacles."""
        return self.scanner.cell or self.sensor.max_range / 120

    def with_perception(self) -> Self:
        """As it is, or with a scanner if it is the paper's robot."""
        return self if self.belief is PERCEPTION else self.replace(scanner={"beams": 360})

    def replace(self, **changes: Any) -> Self:
        """A checked copy, as in `replace(steps=100, sensor={"max_range": 15})`.

        A new map drops the start poses and the route, which belong to the old one, and a new
        `target.motion` drops the route. `scale` multiplies the lengths of the robot, the sensor,
        the target and their noise, before the other changes.
        """
        base = self
        if "scale" in changes:
            factor = positive_number("scale", changes.pop("scale"))
            base = base.replace(**scaled_settings(base, factor))
        if changes.get("map", self.map) != self.map:
            base = base.replace(robot={"start": None}, target={"start": None, "route": None})
        if isinstance(changes.get("target"), dict) and "motion" in changes["target"]:
            base = base.replace(target={"route": None})
        return Settings.replace(base, **changes)

    def _known_names(self) -> list[str]:
        return [*super()._known_names(), "scale"]

    def _check(self) -> None:
        if "heading" in self.sensor.channels and self.target.size < 3:
            raise ParameterError(
                f"a {self.sensor.kind} measures a heading, which a single-integrator target lacks; "
                'set sensor.kind to "range-bearing"'
            )
        if self.filter.control_estimator == "kalman" and self.target.size < 3:
            raise ParameterError(
                'the "kalman" estimator needs a heading, which a single-integrator target lacks; '
                'set filter.control_estimator to "smoothed"'
            )
        for name, delay in (
            ("robot.command_delay", self.robot.command_delay),
            ("sensor.delay with its jitter", self.sensor.delay + self.sensor.delay_jitter),
            ("scanner.delay with its lateness", self.scanner.delay + self.scanner.lateness),
        ):
            if delay > PENDING * self.time_step * (1 + 1e-9):
                raise ParameterError(f"{name} can be at most {PENDING} time steps, not {delay:g} s")
        self._check_scanner()
        if self.has_perception:
            self._check_cell()
            if not (self.sensor.part.is_polar and self.sensor.channels[:2] == ("range", "bearing")):
                raise ParameterError(
                    f"perception needs a sensor of range and bearing, and sensor.kind "
                    f"{self.sensor.kind} reads {', '.join(self.sensor.channels)}; use a scenario "
                    "with no scanner, people or delays, such as unicycle"
                )
        robot = 4, "x, y, heading and speed"
        sensor = self.sensor.size, f"a {self.sensor.kind} sensor"
        target = self.target.size, f"a {self.target.model} target"
        for name, values, (size, owner) in (
            ("robot.noise", self.robot.noise, robot),
            ("filter.robot_noise", self.filter.robot_noise, robot),
            ("sensor.noise", self.sensor.noise, sensor),
            ("filter.sensor_noise", self.filter.sensor_noise, sensor),
            ("target.noise", self.target.noise, target),
            ("filter.target_noise", self.filter.target_noise, target),
            ("filter.initial_variance", self.filter.initial_variance, target),
            ("filter.initial_error", self.filter.initial_error, target),
        ):
            if values is not None and len(values) != size:
                raise ParameterError(f"{name} needs {size} values for {owner}, not {len(values)}")

    def _check_cell(self) -> None:
        seconds = max(self.time_step, 1.0)
        for name, least in (
            ("robot.radius", self.robot.reach / _WIDEST_BODY),
            ("robot.max_speed", self.robot.max_speed * seconds / _LONGEST_STRIDE),
            ("target.max_speed", self.target.max_speed * seconds / _LONGEST_STRIDE),
        ):
            if self.cell < least * (1 - 1e-9):
                raise ParameterError(
                    f"scanner.cell must be at least {least:.3g} for this {name} and time_step, "
                    f"not {self.cell:.3g}"
                )

    def _check_scanner(self) -> None:
        scanner, robot = self.scanner, self.robot
        if not robot.covers(scanner.origin):
            raise ParameterError(
                f"scanner.origin {scanner.origin} must be on the robot, within robot.radius "
                f"({robot.radius:g}) of its centre or within robot.footprint"
            )
        if not scanner.spin_rate:
            return
        if math.tau * scanner.spin_rate < 2 * robot.max_turn_rate:
            raise ParameterError(
                f"scanner.spin_rate must be at least {robot.max_turn_rate / math.pi:.3g} Hz, twice "
                f"as fast as the robot turns, not {scanner.spin_rate:g}"
            )
        age = scanner.delay + scanner.lateness + scanner.angle / math.tau / scanner.spin_rate
        if age > PENDING * self.time_step * (1 + 1e-9):
            raise ParameterError(
                f"a sweep at scanner.spin_rate, scanner.delay and scanner.lateness can together "
                f"take at most {PENDING} time steps, not {age:g} s"
            )
