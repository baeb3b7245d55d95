"""The follower's ROS parameters. A dotted name, as in `robot.max_speed`, is the scenario's."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from trackenv.errors import FormatError, ParameterError
from trackenv.formats.documents import read_yaml
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import NonNegative, Positive, Scenario
from trackenv.scenario.settings import Settings

Name = Annotated[str, Meta(min_length=1)]

_OF_ROS = "use_sim_time", "start_type_description_service", "qos_overrides"
_OF_SCENARIO = "search_time", "time_step"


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
    scan_topic: Name = "scan"
    detections_topic: Name = "detections"
    point_topic: Name = "clicked_point"
    tf_topic: Name = "/tf"
    tf_static_topic: Name = "/tf_static"
    cmd_vel_topic: Name = "cmd_vel"
    cmd_vel_type: Literal["auto", "Twist", "TwistStamped"] = "auto"
    ignore_within: NonNegative = 0.0  # [m] Returns this near the centre are the robot's own body.
    person_classes: tuple[str, ...] = ("person",)
    likeness_class: Name = "target"

    def _check(self) -> None:
        if self.map and self.map_topic:
            raise ParameterError("map and map_topic each give a map; set only one")


def read_parameters(given: Mapping[str, Any]) -> tuple[Parameters, Scenario]:
    """An unknown name is refused, since a mistyped limit would leave the robot too fast."""
    own: dict[str, Any] = {}
    changes: dict[str, Any] = {}
    for name, value in given.items():
        section, _, key = name.partition(".")
        if section in _OF_ROS:
            continue
        if key:
            changes.setdefault(section, {})[key] = value
        else:
            (changes if name in _OF_SCENARIO else own)[name] = value
    parameters = Parameters().replace(**own)
    return parameters, load_scenario(parameters.scenario).replace(**changes)


def parameters_in_file(path: Path) -> dict[str, Any]:
    """Those that a ROS parameter file gives to a node called `follower`, in any namespace."""
    try:
        found = [
            (key.split(".ros__parameters."), value) for key, value in _flattened(read_yaml(path))
        ]
    except ParameterError as error:
        raise FormatError(f"{path}: {error}") from None
    ours = {
        parts[1]: value
        for parts, value in found
        if len(parts) == 2 and re.split("[./]", parts[0])[-1] in ("follower", "*", "**")
    }
    if not ours:
        raise FormatError(f"{path} has no ros__parameters for `follower` or `/**`")
    return ours


def _flattened(tree: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", each) for inner, each in _flattened(value))
        else:
            yield str(key), value
