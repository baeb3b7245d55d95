"""The follower's ROS parameters. A dotted name, as in `robot.max_speed`, is the scenario's."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from trackenv.errors import FormatError, ParameterError, unknown_name, warn
from trackenv.formats.ros_parameters import Section
from trackenv.live.orders import Limits
from trackenv.ros.detections import TYPES
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import NonNegative, Positive, Scenario
from trackenv.scenario.settings import Settings

Name = Annotated[str, Meta(min_length=1)]

NODE_NAME = "follower"

_ROS_PARAMETERS = "use_sim_time", "start_type_description_service", "qos_overrides"
_SCENARIO_PARAMETERS = (
    "search_time",
    "time_step",
    *(name for name, value in vars(Scenario()).items() if isinstance(value, Settings)),
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters(Settings):
    agent: Name = "bpod-particle"
    scenario: Name = "person"
    seed: Annotated[int, Meta(ge=0)] = 0
    rate: Annotated[float, Meta(ge=2, le=1000)] = 20.0  # [Hz]
    watchdog: Positive = 0.5  # [s] by the wall's clock with no cycle, before the robot is stopped
    map: str = ""  # a file or a built-in name
    map_topic: str = ""
    map_frame: Name = "map"  # of a file; a grid names its own
    base_frame: str = ""  # by default the odometry's child frame
    odom_topic: Name = "odom"
    scan_topic: Name | Annotated[tuple[Name, ...], Meta(min_length=1)] = "scan"
    points_topic: str = ""
    depth_topic: str = ""
    depth_info_topic: str = ""  # by default `camera_info`, beside the image
    min_height: float = 0.1  # [m] in the robot's frame, between which a point is an obstacle
    max_height: float = 1.5
    detections_topic: Name = "detections"
    detections_type: Name = "auto"
    point_topic: Name = "clicked_point"
    tf_topic: Name = "/tf"
    tf_static_topic: Name = "/tf_static"
    cmd_vel_topic: Name = "cmd_vel"
    cmd_vel_type: Literal["auto", "Twist", "TwistStamped"] = "auto"
    ignore_within: NonNegative = 0.0  # [m] Returns this near the centre are the robot's own body.
    person_classes: tuple[str | int, ...] = ("person",)
    likeness_class: Name = "target"
    min_score: NonNegative = 0.5  # of a person's class, below which a detection is left out
    track_ids: bool = True
    action_name: Name = "~/follow_object"
    speed_limit_topic: str = "speed_limit"
    watch_wheels: bool = Limits.watch_wheels
    # For these, 0 is no limit:
    speed_limit: NonNegative = 0.0  # [m/s]
    detector_timeout: NonNegative = Limits.detector_timeout or 0.0  # [s]
    enable_timeout: NonNegative = 5.0
    outage_timeout: NonNegative = Limits.outage_timeout or 0.0

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(map(str, self.person_classes))

    @property
    def cloud_topic(self) -> str:
        return self.points_topic or self.depth_topic

    @property
    def info_topic(self) -> str:
        beside = "".join(self.depth_topic.rpartition("/")[:2]) + "camera_info"
        return self.depth_topic and (self.depth_info_topic or beside)

    @property
    def scan_topics(self) -> tuple[str, ...]:
        given = self.scan_topic
        return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))

    def _check(self) -> None:
        if self.map and self.map_topic:
            raise ParameterError("map and map_topic each give a map; set only one")
        if self.points_topic and self.depth_topic:
            raise ParameterError("points_topic and depth_topic each give a camera; set only one")
        if self.min_height >= self.max_height:
            raise ParameterError("min_height must be below max_height")
        if self.detections_type.replace("/msg/", "/") not in ("auto", *TYPES):
            raise unknown_name("detections_type", self.detections_type, ("auto", *TYPES))


def read_parameters(given: Mapping[str, Any]) -> tuple[Parameters, Scenario]:
    """An unknown name is refused, since a mistyped limit would leave the robot too fast."""
    own: dict[str, Any] = {}
    changes: dict[str, Any] = {}
    for name, value in given.items():
        group, _, key = name.partition(".")
        if group in _ROS_PARAMETERS:
            continue
        if key and group in given:
            raise ParameterError(f"{group} is given a value, and also the setting {key}")
        if key:
            changes.setdefault(group, {})[key] = value
        else:
            (changes if name in _SCENARIO_PARAMETERS else own)[name] = value
    if isinstance(follow := changes.get("follow"), dict) and follow.get("distance") == 0:
        follow["distance"] = None  # ROS has no None.
    if isinstance(robot := changes.get("robot"), dict) and "footprint" in robot:
        robot["footprint"] = _corners_of(robot["footprint"])
    parameters = Parameters().replace(**own)
    return parameters, load_scenario(parameters.scenario).replace(**changes)


def _corners_of(footprint: Any) -> list[list[float]] | None:
    """ROS has no lists of lists. As in Nav2, "[]" is no footprint."""
    try:
        given = json.loads(footprint) if isinstance(footprint, str) else footprint
        numbers = np.array(given, float)
        if numbers.shape[1:] not in ((), (2,)):
            raise ValueError
        return numbers.reshape(-1, 2).tolist() or None
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise ParameterError(
            f'robot.footprint must be a text such as "[[x, y], [x, y], ...]", or a flat list '
            f"[x, y, x, y, ...], not {footprint!r:.80}"
        ) from None


def parameters_for(node: str, sections: Sequence[Section], way_out: str) -> dict[str, Any]:
    """What parameter files give to the node of this full name. Nothing is dropped in silence.

    Args:
        way_out: How the user gives the node another name.
    """
    filed = [section for section in sections if section.path]
    if (filed or not sections) and not any(section.applies_to(node) for section in filed):
        found = ", ".join(section.name for section in filed)
        raise FormatError(
            f"no section of the parameter file is for the node {node}"
            + f", only for {found}" * bool(found)
            + f"; name one `/**`, or {way_out}"
        )
    merged: dict[str, dict[str, Any]] = {}  # by the section's name, over all files and flags
    for section in sections:
        place = section.path or "-p"
        if not section.applies_to(node):
            if _is_for_a_follower(section):
                warn(f"{place}: the section {section.name} does not apply to the node {node}")
            continue
        for fault in section.faults:
            raise FormatError(f"{place}: {fault}")
        for repeat in section.repeats:
            warn(f"{place}: {repeat}; both apply")
        values = merged.setdefault(section.name, {})
        for name, value in section.values.items():
            if type(old := values.get(name)) is int and type(value) is float and old != value:
                raise FormatError(
                    f"{place}: ROS would keep the earlier {name} of {old} and drop {value}, since "
                    f"a float does not replace an integer; write that one as {old}.0"
                )
        values |= section.values
    return {name: value for values in merged.values() for name, value in values.items()}


def _is_for_a_follower(section: Section) -> bool:
    groups = {name.partition(".")[0] for name in section.values}
    return section.name.endswith(NODE_NAME) or not groups.isdisjoint(_SCENARIO_PARAMETERS)


def describe_limits(scenario: Scenario) -> str:
    robot = scenario.robot
    turning = robot.max_turn_acceleration
    return (
        f"limits: a robot of radius {robot.radius:g} m at up to {robot.max_speed:g} m/s, "
        f"{robot.max_reverse_speed:g} m/s in reverse and {robot.max_turn_rate:g} rad/s, which "
        f"accelerates at {robot.max_acceleration:g} m/s²"
        + (f" and {turning:g} rad/s²," if turning else "")
        + f" and brakes at {robot.max_braking:g} m/s²"
        + "".join(f"; {name} is {value}" for name, value in scenario.departures.items())
    )
