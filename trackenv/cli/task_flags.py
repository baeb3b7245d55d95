"""The flags that describe a task, which `run`, `compare`, `train` and `record` share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from trackenv.cli import options as flags
from trackenv.errors import ParameterError
from trackenv.evaluation.cases import scenario_of_suite
from trackenv.evaluation.setting_text import read_settings
from trackenv.scenario.parameters import Scenario

Command = Callable[..., None]

# So many flags take the place of the parameter `task`, and the others go last. That keeps the order
# in which the commands, as Python functions, were released.
_LEADING = 5


@dataclasses.dataclass(frozen=True)
class TaskFlags:
    """A field here is a flag of all those commands. New ones go last."""

    scenario: flags.ScenarioFlag = None
    map: Annotated[
        str | None, Option(metavar="NAME|FILE", help="clutter, room, office, random or a file.")
    ] = None
    track: Annotated[
        str | None, Option(metavar="FILE", help="A track for the target to replay.")
    ] = None
    motion: Annotated[
        str | None,
        Option(
            metavar="KIND|FILE",
            help="flowing, hairpin, evasive, walking, learned, an evader's file, or mouse in run.",
        ),
    ] = None
    noise_scale: Annotated[float, Option(help=flags.NOISE_SCALE_HELP)] = 1.0
    scale: Annotated[float | None, Option(help="Multiplies the scenario's lengths.")] = None
    resolution: flags.ResolutionFlag = None
    origin: flags.OriginFlag = None
    thickness: flags.ThicknessFlag = None
    tolerance: flags.ToleranceFlag = None
    id: flags.IdFlag = None
    fps: flags.FpsFlag = None
    columns: flags.ColumnsFlag = None
    episode_steps: Annotated[
        int | None, Option(min=1, help="An episode's length. Default: the scenario's.")
    ] = None
    speed: flags.SpeedFlag = None
    people: Annotated[
        str | None,
        Option(metavar="N|recorded", help="How many others, or those in the track's file."),
    ] = None
    map_knowledge: Annotated[
        str | None,
        Option(metavar="full|partial|none", help="How much of the map agents are given."),
    ] = None
    shield: Annotated[
        bool | None, Option("--shield/--no-shield", help="Pass every action through the shield.")
    ] = None
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH|A,B", help="Draw a setting for each episode. May be repeated."
        ),
    ] = None
    region: Annotated[
        str | None, Option(metavar="X,Y", help="A point in the open region that episodes use.")
    ] = None
    topic: flags.TopicFlag = None
    perception: Annotated[
        str | None, Option(metavar="full|ideal", help="ideal gives true tracks of those in sight.")
    ] = None
    safety: Annotated[
        str | None,
        Option(metavar="usual|strict", help="strict stops before anyone can touch the robot."),
    ] = None

    def arguments(self, suite: str | None = None) -> dict[str, Any]:
        """As `Setup` and `trackenv.compare` take them."""
        map = flags.MapOptions(self.resolution, self.origin, self.thickness, self.tolerance)
        track = flags.TrackOptions(self.id, self.fps, self.columns, self.speed, self.topic)
        optional = {
            "vary": read_settings("--vary", self.vary or ()),
            "region": _region(self.region),
            "perception": self.perception,
            "safety": self.safety,
        }
        return {
            "scenario": self._scenario(suite),
            "map": map.apply(self.map),
            "track": track.apply(self.track),
            "motion": self.motion,
            "noise_scale": self.noise_scale,
            "steps": self.episode_steps,
            "people": _people(self.people),
            "map_knowledge": self.map_knowledge,
            "shield": self.shield,
        } | {name: value for name, value in optional.items() if value}

    def _scenario(self, suite: str | None) -> Scenario | str | None:
        if self.scenario is not None or suite is None:
            return flags.scaled(self.scenario, self.scale)
        return None if self.scale is None else flags.scaled(scenario_of_suite(suite), self.scale)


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


NO_FLAGS = TaskFlags()


def with_task_flags(command: Command) -> Command:
    """Show typer a flag for each field of the command's parameter `task`, and gather them again.

    A command that takes a flag in its own way, such as repeated, declares it as a keyword.
    """
    own = dict(inspect.signature(command).parameters)
    fields = inspect.signature(TaskFlags).parameters
    gathered = [name for name in fields if name not in own]
    shared = [own.pop(name, p).replace(kind=p.kind) for name, p in fields.items()]
    place = list(own).index("task")
    parameters = list(own.values())
    parameters[place : place + 1] = shared[:_LEADING]
    signature = inspect.Signature(sorted(parameters + shared[_LEADING:], key=lambda p: p.kind))

    @functools.wraps(command)
    def spread(*positional: Any, **keywords: Any) -> None:
        given = signature.bind(*positional, **keywords).arguments
        task = TaskFlags(**{name: given.pop(name) for name in gathered if name in given})
        command(**given, task=task)

    spread.__signature__ = signature  # type: ignore[attr-defined]
    spread.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    return spread
