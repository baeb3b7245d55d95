"""`trackenv run --motion mouse`."""

from typing import TYPE_CHECKING

from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError
from trackenv.evaluation.cases import Case

if TYPE_CHECKING:
    from trackenv.rendering.mouse import Mouse


def env_with_mouse(case: Case, window: bool) -> "tuple[TargetTrackingEnv, Mouse]":
    from trackenv.rendering.mouse import Mouse  # pygame is slow to import
    from trackenv.rendering.window import has_display

    if not window:
        raise ParameterError("--motion mouse needs the window; leave out --json and --no-window")
    if not has_display():
        raise ParameterError("--motion mouse needs a window, and there is no display")
    mouse = Mouse(case.task.scenario)
    return TargetTrackingEnv(case.task, motion=mouse, vary=case.drawn or None), mouse
