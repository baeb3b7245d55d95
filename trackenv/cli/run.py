"""`trackenv run`."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trackenv.cli import options as flags
from trackenv.cli.warm_up import warm_up
from trackenv.control.registry import make_agent
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import warn
from trackenv.evaluation.episode import Moment, Outcome, play, score
from trackenv.scenario.advice import scale_advice
from trackenv.simulation.task import make_task


def run(
    agent: Annotated[
        str, Argument(help="An agent's name, module:Class, or a policy file.")
    ] = "bpod",
    scenario: flags.ScenarioFlag = "unicycle",
    map: flags.MapFlag = None,
    track: flags.TrackFlag = None,
    motion: flags.MotionFlag = None,
    noise_scale: Annotated[float, Option(help=flags.NOISE_SCALE_HELP)] = 1.0,
    seed: Annotated[int, Option(min=0, help="Fixes the target's path and all noise.")] = 0,
    robot: Annotated[
        str | None, Option(metavar="X,Y,HEADING[,SPEED]", help="Where the robot starts.")
    ] = None,
    video: Annotated[Path | None, Option(help="Write an .mp4 or a .gif.")] = None,
    plot: Annotated[
        Path | None, Option(help="Draw the paper's panels: .png, .pdf or .svg.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object; no window.")] = False,
    window: Annotated[bool, Option(help="Open a window, where there is a display.")] = True,
    scale: flags.ScaleFlag = None,
    resolution: flags.ResolutionFlag = None,
    origin: flags.OriginFlag = None,
    thickness: flags.ThicknessFlag = None,
    tolerance: flags.ToleranceFlag = None,
    id: flags.IdFlag = None,
    fps: flags.FpsFlag = None,
    columns: flags.ColumnsFlag = None,
) -> None:
    """Play one episode, live in a window where there is a display."""
    ground = flags.MapOptions(resolution, origin, thickness, tolerance).apply(map)
    route = flags.TrackOptions(id, fps, columns).apply(track)
    task = make_task(flags.scaled(scenario, scale), ground, route, motion, noise_scale)
    if (map or track) and (
        advice := scale_advice(task.scenario, task.map, task.track, scale or 1.0)
    ):
        warn(advice)
    env = TargetTrackingEnv(task)
    warm_up(agent, env)
    player = make_agent(agent, env)
    moments: Iterable[Moment] = play(env, player, seed, _start(robot))
    kept: list[Moment] = []
    with ExitStack() as outputs:
        # pygame and matplotlib are slow to import, so each waits until it is wanted.
        if plot:
            from trackenv.reporting.episode_plot import SIZE, plot_episode
            from trackenv.reporting.figures import figure_file

            figure = outputs.enter_context(figure_file(plot, *SIZE))
            moments = _keeping(moments, kept)
        if video or (window and not as_json):
            from trackenv.evaluation.watch import watch

            moments = outputs.enter_context(
                watch(moments, env, player, agent, window and not as_json, video)
            )
        outcome = score(env, moments)
        if plot:
            plot_episode(figure, env.scenario, env.map, kept[: outcome.steps + 1])
    for path in filter(None, (video, plot)):
        print(f"trackenv: wrote {path.absolute()}", file=sys.stderr)
    print(_as_json(outcome) if as_json else _as_text(outcome))


def _start(robot: str | None) -> list[str] | None:
    values = robot.split(",") if robot is not None else None
    return values and values + ["0"] * (len(values) == 3)


def _keeping(moments: Iterable[Moment], kept: list[Moment]) -> Iterator[Moment]:
    for moment in moments:
        kept.append(moment)
        yield moment


def _as_json(outcome: Outcome) -> str:
    fields = dataclasses.asdict(outcome)
    del fields["total_reward"], fields["own_error"]
    return json.dumps(fields, allow_nan=False)


def _as_text(outcome: Outcome) -> str:
    verdicts = {"collision": "Collided", "lost": "Lost the target", None: "Stopped"}
    verdict = "Succeeded" if outcome.success else verdicts[outcome.failure]
    if math.isnan(outcome.loss_rate):
        return f"{verdict} before the first step"
    return (
        f"{verdict} after {outcome.steps} steps\n"
        f"  loss rate         {100 * outcome.loss_rate:.1f}%\n"
        f"  estimation error  {outcome.estimation_error:.3f} m\n"
        f"  least clearance   {outcome.min_clearance:.3f} m\n"
        f"  planning time     {1000 * outcome.plan_time:.2f} ms a step"
    )
