"""Flags that several commands share, and loading the files that they name."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from trackenv.errors import ParameterError
from trackenv.formats import load_map, load_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.task import DEFAULT_SCENARIO, FLAGS

ScenarioFlag = Annotated[
    str | None, Option("--scenario", metavar="NAME|FILE", help=FLAGS["scenario"].help)
]
AgentFlag = Annotated[str, Option("--agent", help="A name, module:Class or a policy file.")]
AGENT_HELP = 'A name, module:Class or a policy file, as in "bpod(horizon=2)".'
VideoFlag = Annotated[Path | None, Option("--video", help="Write an .mp4 or a .gif.")]
JsonFlag = Annotated[bool, Option("--json", help="Print one JSON object.")]

ResolutionFlag = Annotated[
    float | None, Option("--resolution", help="Metres per cell of a grid, or per unit of GeoJSON.")
]
OriginFlag = Annotated[
    str | None,
    Option("--origin", metavar="X,Y[,YAW]", help="Their lower left corner; LON,LAT for GeoJSON."),
]
ThicknessFlag = Annotated[
    float | None, Option("--thickness", help="Of walls that are drawn as lines. Default: 0.1 m.")
]
ToleranceFlag = Annotated[
    float | None, Option("--tolerance", help="How far a grid's walls may grow, in metres.")
]
IdFlag = Annotated[str | None, Option("--id", help="Which of a file's tracks.")]
FpsFlag = Annotated[
    float | None, Option("--fps", help="The rate of a track's frames, or of rows with no times.")
]
SpeedFlag = Annotated[
    float | None, Option("--speed", help="At which to follow a path with no times, in m/s.")
]
TopicFlag = Annotated[str | None, Option("--topic", help="Which of a bag's topics is the track.")]
ColumnsFlag = Annotated[
    str | None, Option("--columns", metavar="NAMES", help="A track's columns, as frame,id,x,_,y.")
]


class MapOptions(NamedTuple):
    resolution: float | None
    origin: str | None
    thickness: float | None
    tolerance: float | None

    def given(self) -> dict[str, Any]:
        return _given(self._asdict() | {"origin": self.origin and self.origin.split(",")})

    def apply(self, map: str | None) -> Map | str | None:
        """The map if there are options to load it with, and otherwise just its name."""
        return load_map(_named("map", map, self.given()), **self.given()) if self.given() else map


class TrackOptions(NamedTuple):
    id: str | None
    fps: float | None
    columns: str | None
    speed: float | None = None
    topic: str | None = None

    def given(self) -> dict[str, Any]:
        return _given(self._asdict())

    def apply(self, track: str | None) -> Track | str | None:
        return load_track(_named("track", track, self.given()), *self) if self.given() else track


def scaled(scenario: str | None, scale: float | None) -> Scenario | str:
    scenario = DEFAULT_SCENARIO if scenario is None else scenario
    return scenario if scale is None else load_scenario(scenario).replace(scale=scale)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _named(kind: str, name: str | None, options: dict[str, Any]) -> str:
    if name is None:
        raise ParameterError(
            f"--{next(iter(options))} says how to read a {kind}; give --{kind} too"
        )
    return name
