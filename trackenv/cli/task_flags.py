"""The flags that describe a task, which `run`, `compare`, `train` and `record` share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

from typer import Option

from trackenv.cli import options
from trackenv.errors import ParameterError
from trackenv.evaluation.cases import scenario_of_suite
from trackenv.evaluation.setting_text import read_assignments, read_settings
from trackenv.simulation.task import FLAGS, Setup

Command = Callable[..., None]
TaskFlags = Mapping[str, Any]  # those that were given, by the names of their parameters


class _Loading(NamedTuple):
    """The flags that are no field of `Setup`, but say how to load one."""

    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Such as robot.body=car. May be repeated."),
    ] = None
    scale: Annotated[float | None, Option(help="Multiplies the scenario's lengths.")] = None
    resolution: options.ResolutionFlag = None
    origin: options.OriginFlag = None
    thickness: options.ThicknessFlag = None
    tolerance: options.ToleranceFlag = None
    id: options.IdFlag = None
    fps: options.FpsFlag = None
    columns: options.ColumnsFlag = None
    speed: options.SpeedFlag = None
    topic: options.TopicFlag = None


def setup_of(flags: TaskFlags, suite: str | None = None) -> Setup:
    given = Setup(**{name: flags[key] for name in FLAGS if (key := _key(name)) in flags})
    how = _Loading(**{name: flags[name] for name in _Loading._fields if name in flags})
    map = options.MapOptions(how.resolution, how.origin, how.thickness, how.tolerance)
    track = options.TrackOptions(how.id, how.fps, how.columns, how.speed, how.topic)
    scenario = flags.get("scenario")
    if scenario is None and suite is not None and how.scale is not None:
        scenario = scenario_of_suite(suite)
    vary = read_settings("--vary", flags.get("vary", ()))
    for name, value in read_assignments(how.settings or ()).items():
        if name in vary:
            raise ParameterError(f"{name} is both set and drawn by --vary; choose one")
        vary[name] = [value]
    return given._replace(
        scenario=options.scaled(scenario, how.scale) if scenario or not suite else None,
        map=map.apply(flags.get("map")),
        track=track.apply(flags.get("track")),
        people=_people(flags.get("people")),
        vary=vary or None,
        region=_region(flags.get("region")),
    )


def with_task_flags(command: Command) -> Command:
    """Show typer the flags in place of the command's parameter `task`, which gets those given.

    A command that takes a flag in its own way, such as repeated, declares it itself.
    """
    own = inspect.signature(command).parameters
    flags = [*map(_parameter, FLAGS), *inspect.signature(_Loading).parameters.values()]
    shared = {flag.name: flag for flag in flags if flag.name not in own}
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, parameter in own.items()
        for each in (shared.values() if name == "task" else [parameter])
    ]

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        task = {name: given.pop(name, flag.default) for name, flag in shared.items()}
        command(**given, task={k: v for k, v in task.items() if v != shared[k].default})

    vars(gathering)["__signature__"] = inspect.Signature(parameters)
    gathering.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathering


def _key(field: str) -> str:
    return FLAGS[field].name or field


def _parameter(field: str) -> inspect.Parameter:
    flag, default = FLAGS[field], Setup._field_defaults[field]
    option = Option(metavar=flag.metavar, help=flag.help, min=1 if flag.kind is int else None)
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(
        _key(field), kind, default=default, annotation=Annotated[flag.kind | None, option]
    )


def _people(text: str | None) -> int | str | None:
    if text is None or text == "recorded":
        return text
    try:
        return int(text)
    except ValueError:
        raise ParameterError(f"--people takes a count or recorded, not {text!r}") from None


def _region(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise ParameterError(f"--region takes a point, as in 3.5,-2, not {text!r}") from None
    return [x, y]
