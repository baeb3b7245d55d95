"""A task with drawn settings or a motion of its own, and the env that plays any task."""

import functools
import pickle
from typing import Any, NamedTuple

from trackenv.envs.env import TargetTrackingEnv
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.task import Task


class VariedTask(NamedTuple):
    task: Task
    vary: dict[str, Any]
    motion: bytes | None = None  # an evader or an object, pickled


AnyTask = Task | VariedTask


def env_for(task: AnyTask) -> TargetTrackingEnv:
    """Reset it with a seed before use: envs that draw their settings are shared."""
    if isinstance(task, Task):
        return TargetTrackingEnv(task)
    motion = task.motion and pickle.loads(task.motion)
    if isinstance(motion, Steering):  # A new copy, so that no episode depends on another.
        return TargetTrackingEnv(task.task, motion=motion, vary=task.vary)
    return _shared(pickle.dumps(task))


def base_of(task: AnyTask) -> Task:
    return task if isinstance(task, Task) else task.task


def drawn_settings(task: AnyTask, env: TargetTrackingEnv) -> dict[str, Any]:
    """What was drawn for the env's current episode, as columns of `episodes.csv`."""
    drawn = {}
    for name in () if isinstance(task, Task) else sorted(task.vary):
        # These two are factors, so a setting that each multiplies is shown for it.
        shown = {"noise_scale": "sensor.noise", "scale": "sensor.max_range"}.get(name, name)
        drawn[f"vary.{shown}"] = functools.reduce(getattr, shown.split("."), env.scenario)
    return drawn


@functools.lru_cache(maxsize=4)
def _shared(pickled: bytes) -> TargetTrackingEnv:
    """Checking all that `vary` can draw may take longer than an episode."""
    task, vary, motion = pickle.loads(pickled)
    return TargetTrackingEnv(task, motion=motion and pickle.loads(motion), vary=vary)
