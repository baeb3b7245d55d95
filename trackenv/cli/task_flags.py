"""The flags that describe a task, which `run`, `compare` and `train` share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from trackenv.cli import options as flags

Command = Callable[..., None]

_LEADING = 5  # flags that stand in `task`'s place; the others follow the command's own


@dataclasses.dataclass(frozen=True)
class TaskFlags:
    """A field here is a flag of all three commands. New ones go last."""

    scenario: flags.ScenarioFlag = "unicycle"
    map: flags.MapFlag = None
    track: flags.TrackFlag = None
    motion: flags.MotionFlag = None
    noise_scale: Annotated[float, Option(help=flags.NOISE_SCALE_HELP)] = 1.0
    scale: flags.ScaleFlag = None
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

    def arguments(self) -> dict[str, Any]:
        """As `make_task`, `Setup` and `trackenv.compare` take them."""
        map = flags.MapOptions(self.resolution, self.origin, self.thickness, self.tolerance)
        track = flags.TrackOptions(self.id, self.fps, self.columns)
        return {
            "scenario": flags.scaled(self.scenario, self.scale),
            "map": map.apply(self.map),
            "track": track.apply(self.track),
            "motion": self.motion,
            "noise_scale": self.noise_scale,
            "steps": self.episode_steps,
        }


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
