"""The flags that describe a task, which `run`, `compare`, `train` and `record` share."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from typer import Option

from trackenv.cli.options import Reading, flags_of, scaled, with_flags
from trackenv.errors import ParameterError
from trackenv.evaluation.cases import scenario_of_suite
from trackenv.evaluation.setting_text import read_assignments, read_settings
from trackenv.simulation.task import FLAGS, Setup

TaskFlags = Mapping[str, Any]  # those that were given, by the names of their parameters


class _Changes(NamedTuple):
    """The flags that are no field of `Setup`, but change its scenario."""

    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Such as robot.body=car. May be repeated."),
    ] = None
    scale: Annotated[float | None, Option(help="Multiplies the scenario's lengths.")] = None


def setup_of(flags: TaskFlags, suite: str | None = None) -> Setup:
    given = Setup(**{name: flags[key] for name in FLAGS if (key := _key(name)) in flags})
    reading = Reading(**{name: flags[name] for name in Reading._fields if name in flags})
    scale = flags.get("scale")
    scenario = flags.get("scenario")
    if scenario is None and suite is not None and scale is not None:
        scenario = scenario_of_suite(suite)
    vary = read_settings("--vary", flags.get("vary", ()))
    for name, value in read_assignments(flags.get("settings", ())).items():
        if name in vary:
            raise ParameterError(f"{name} is both set and drawn by --vary; choose one")
        vary[name] = [value]
    return given._replace(
        scenario=scaled(scenario, scale) if scenario or not suite else None,
        map=reading.map(flags.get("map")),
        track=reading.track(flags.get("track")),
        people=_people(flags.get("people")),
        vary=vary or None,
        region=_region(flags.get("region")),
    )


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


with_task_flags = with_flags(
    "task", [*map(_parameter, FLAGS), *flags_of(_Changes), *flags_of(Reading)]
)
