"""Flags that several commands share, and loading the files that they name."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, NamedTuple, cast

from typer import Option

from trackenv.errors import ParameterError
from trackenv.formats import load_map, load_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.task import DEFAULT_SCENARIO, FLAGS

Command = Callable[..., None]

ScenarioFlag = Annotated[
    str | None, Option("--scenario", metavar="NAME|FILE", help=FLAGS["scenario"].help)
]
AgentFlag = Annotated[str, Option("--agent", help="A name, module:Class or a policy file.")]
AGENT_HELP = 'A name, module:Class or a policy file, as in "bpod(horizon=2)".'
VideoFlag = Annotated[Path | None, Option("--video", help="Write an .mp4 or a .gif.")]
JsonFlag = Annotated[bool, Option("--json", help="Print one JSON object.")]
RewardFlag = Annotated[
    str | None,
    Option("--reward", metavar="MODULE:NAME", help="A function of (obs, action, info), or social."),
]
WrapperFlag = Annotated[
    list[str] | None,
    Option("--wrapper", metavar="MODULE:NAME", help="Wraps the env. May be repeated, inner first."),
]
MetricFlag = Annotated[
    list[str] | None,
    Option(
        "--metric",
        metavar="[LABEL=]MODULE:NAME",
        help="A function from an episode to a number. May be repeated.",
    ),
]


class Reading(NamedTuple):
    """The flags that say how to read a map or a track."""

    resolution: Annotated[
        float | None, Option(help="Metres per cell of a grid, or per unit of GeoJSON.")
    ] = None
    origin: Annotated[
        str | None,
        Option(metavar="X,Y[,YAW]", help="Their lower left corner; LON,LAT for GeoJSON."),
    ] = None
    thickness: Annotated[
        float | None, Option(help="Of walls that are drawn as lines. Default: 0.1 m.")
    ] = None
    tolerance: Annotated[
        float | None, Option(help="How far a grid's walls may grow, in metres.")
    ] = None
    id: Annotated[str | None, Option(help="Which of a file's tracks.")] = None
    fps: Annotated[
        float | None, Option(help="The rate of a track's frames, or of rows with no times.")
    ] = None
    columns: Annotated[
        str | None, Option(metavar="NAMES", help="A track's columns, as frame,id,x,_,y.")
    ] = None
    speed: Annotated[
        float | None, Option(help="At which to follow a path with no times, in m/s.")
    ] = None
    topic: Annotated[str | None, Option(help="Which of a bag's topics is the track.")] = None

    @property
    def of_map(self) -> dict[str, Any]:
        given = self._replace(origin=cast(Any, self.origin and self.origin.split(",")))._asdict()
        return {name: given[name] for name in self._fields[:4] if given[name] is not None}

    @property
    def of_track(self) -> dict[str, Any]:
        given = self._asdict()
        return {name: given[name] for name in self._fields[4:] if given[name] is not None}

    def map(self, name: str | None) -> Map | str | None:
        """The map if there are options to load it with, and otherwise just its name."""
        return load_map(_named("map", name, self.of_map), **self.of_map) if self.of_map else name

    def track(self, name: str | None) -> Track | str | None:
        given = self.of_track
        return load_track(_named("track", name, given), **given) if given else name


def with_flags(name: str, flags: Iterable[Parameter]) -> Callable[[Command], Command]:
    """Show typer these flags in place of a command's parameter `name`, which gets those given.

    A command that takes one in its own way, such as repeated, declares it itself.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters
        shared = {flag.name: flag for flag in flags if flag.name not in own}
        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for key, parameter in own.items()
            for each in (shared.values() if key == name else [parameter])
        ]

        @functools.wraps(command)
        def gathering(**given: Any) -> None:
            values = {key: given.pop(key, flag.default) for key, flag in shared.items()}
            command(**given, **{name: {k: v for k, v in values.items() if v != shared[k].default}})

        vars(gathering)["__signature__"] = inspect.Signature(parameters)
        gathering.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathering

    return decorate


def flags_of(record: type) -> list[Parameter]:
    return list(inspect.signature(record).parameters.values())


def scaled(scenario: str | None, scale: float | None) -> Scenario | str:
    scenario = DEFAULT_SCENARIO if scenario is None else scenario
    return scenario if scale is None else load_scenario(scenario).replace(scale=scale)


def metrics_of(texts: Iterable[str] | None) -> dict[str, str]:
    """By their labels. The default is the function's own name."""
    metrics = {}
    for text in texts or ():
        found = re.fullmatch(r"(?:(.*)=)?([\w.]+:([\w.]+)(?:\(.*\))?)", text)
        if not found:
            raise ParameterError(f"--metric takes module:name or LABEL=module:name, not {text!r}")
        label = found[3] if found[1] is None else found[1]
        if label in metrics:
            raise ParameterError(f"two metrics are called {label!r}; write LABEL={found[2]}")
        metrics[label] = found[2]
    return metrics


def _named(kind: str, name: str | None, options: dict[str, Any]) -> str:
    if name is None:
        raise ParameterError(
            f"--{next(iter(options))} says how to read a {kind}; give --{kind} too"
        )
    return name
