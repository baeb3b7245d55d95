"""`trackenv run` and `trackenv demo`."""

import itertools
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from trackenv.cli.options import (
    AGENT_HELP,
    MetricFlag,
    RewardFlag,
    VideoFlag,
    WrapperFlag,
    metrics_of,
)
from trackenv.cli.outcome import outcome_json, outcome_text
from trackenv.cli.precompile import precompile
from trackenv.cli.streams import prints_diverted
from trackenv.cli.task_flags import TaskFlags, setup_of, with_task_flags
from trackenv.control.registry import find_agent, is_privileged, marked
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError, warn
from trackenv.evaluation.cases import Case, seeded_cases, suite_case
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.episode import Moment, play, score
from trackenv.evaluation.own import OwnTask
from trackenv.evaluation.own_metrics import check_names, measure
from trackenv.evaluation.runs.manifest import check_trained_under
from trackenv.evaluation.wrapped import agent_for
from trackenv.reporting.step_log import step_log
from trackenv.scenario.advice import scale_advice

if TYPE_CHECKING:
    from trackenv.rendering.mouse import Mouse


@with_task_flags
def run(
    agent: Annotated[str, Argument(help=AGENT_HELP)] = "bpod",
    *,
    task: TaskFlags,
    reward: RewardFlag = None,
    wrapper: WrapperFlag = None,
    metric: MetricFlag = None,
    seed: Annotated[int, Option(min=0, help="Fixes the target's path and all noise.")] = 0,
    episode: Annotated[
        int, Option(min=0, help="Play this episode of a comparison that had the same flags.")
    ] = 0,
    robot: Annotated[
        str | None, Option(metavar="X,Y,HEADING[,SPEED]", help="Where the robot starts.")
    ] = None,
    video: VideoFlag = None,
    plot: Annotated[
        Path | None, Option(help="Draw the paths and the belief: .png, .pdf or .svg.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object; no window.")] = False,
    window: Annotated[bool, Option(help="Open a window, where there is a display.")] = True,
    log: Annotated[Path | None, Option(metavar="CSV", help="Write every step and plan.")] = None,
    suite: Annotated[
        str | None, Option(metavar="NAME|CSV", help="Play an episode of a suite, such as standard.")
    ] = None,
    tier: Annotated[str | None, Option(help="The suite's tier. Default: the first.")] = None,
    row: Annotated[int | None, Option(min=1, hidden=True)] = None,
) -> None:
    """Play one episode, live in a window where there is a display."""
    by_mouse, live = task.get("motion") == "mouse", window and not as_json
    if by_mouse:  # Any named motion drops the scenario's route and refuses a track, as this must.
        task = {**task, "motion": "flowing"}
    with prints_diverted():
        own = OwnTask.of(reward, wrapper, metrics_of(metric))
    check_names(own.metrics)
    if row is not None:
        if suite is None or episode:
            raise ParameterError("--row counts a suite's rows from 1; give --suite, or --episode")
        episode = row - 1
    case = _case(task, seed, suite, tier, episode)._replace(own=own)
    env, mouse = _env_with_mouse(case, live) if by_mouse else (case.source.env(), None)
    start = _start(robot) or case.robot
    with prints_diverted(), ExitStack() as outputs:
        precompile(agent, env)
        played = case.source.wrapped(env)
        played.reset(seed=case.seed, options={"robot": start})  # so that `vary` has drawn
        built = agent_for(agent, played)
        check_trained_under(Contender(agent, find_agent(agent), agent), own)
        moments: Iterable[Moment] = play(played, built, case.seed, start)
        title, privileged = marked(agent, agent), is_privileged(agent)
        if log:
            moments = outputs.enter_context(step_log(moments, env.scenario, log, built))
        # pygame and matplotlib are slow to import, so each waits until it is wanted.
        if plot:
            from trackenv.reporting.episode_plot import SIZE, plot_episode
            from trackenv.reporting.figures import figure_file

            figure = outputs.enter_context(figure_file(plot, *SIZE))
            moments, kept = itertools.tee(moments)
        if video or live:
            from trackenv.evaluation.watch import watch

            moments = outputs.enter_context(watch(moments, env, built, title, live, video, mouse))
        moments, whole = itertools.tee(moments) if own.metrics else (moments, iter(()))
        outcome = score(env, moments)
        values, faults = measure(own.metrics, list(whole), env.scenario)
        if plot:
            shown = list(itertools.islice(kept, outcome.steps + 1))
            plot_episode(figure, env.scenario, env.map, shown)
            if privileged:
                figure.suptitle(title, parse_math=False)
    for path in filter(None, (video, plot, log)):
        print(f"trackenv: wrote {path.absolute()}", file=sys.stderr)
    ideal = env.scenario.perception == "ideal"
    further = ({"return": outcome.total_reward} if own.reward or own.wrappers else {}) | values
    print((outcome_json if as_json else outcome_text)(outcome, ideal, further, privileged))
    for name, fault in faults.items():
        warn(f"the metric {name!r} {fault}")


def _case(flags: TaskFlags, seed: int, suite: str | None, tier: str | None, episode: int) -> Case:
    setup = setup_of(flags, suite)
    if suite is not None:
        return suite_case(suite, setup, tier, episode, seed)
    if tier is not None:
        raise ParameterError("--tier picks from a suite; give --suite too")
    (case,) = seeded_cases(setup, 1, seed + episode)
    task = case.task
    if ("map" in flags or "track" in flags) and (
        advice := scale_advice(task.scenario, task.map, task.track, flags.get("scale", 1.0))
    ):
        warn(advice)
    return case


def _start(robot: str | None) -> list[str] | None:
    values = robot.split(",") if robot is not None else None
    return values and values + ["0"] * (len(values) == 3)


def _env_with_mouse(case: Case, window: bool) -> "tuple[TargetTrackingEnv, Mouse]":
    from trackenv.rendering.mouse import Mouse  # pygame is slow to import
    from trackenv.rendering.window import has_display

    if not window:
        raise ParameterError("--motion mouse needs the window; leave out --json and --no-window")
    if not has_display():
        raise ParameterError("--motion mouse needs a window, and there is no display")
    mouse = Mouse(case.task.scenario)
    vary, reward = case.source.vary, case.own.env_reward
    return TargetTrackingEnv(case.task, motion=mouse, vary=vary, reward=reward), mouse
