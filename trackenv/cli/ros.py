"""`trackenv ros follow` and `trackenv ros simulate`."""

import dataclasses
import importlib
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import Annotated, Any, cast

from typer import Context, Option, Typer

from trackenv.cli import options as flags
from trackenv.cli.outcome import outcome_json, outcome_text
from trackenv.cli.streams import prints_diverted
from trackenv.cli.task_flags import TaskFlags, setup_of, with_task_flags
from trackenv.errors import MissingExtraError, ParameterError
from trackenv.evaluation.cases import seeded_cases
from trackenv.evaluation.episode import Moment, play, score
from trackenv.formats.ros_parameters import sections_in_arguments
from trackenv.ros.parameters import NODE_NAME, parameters_for
from trackenv.scenario.files import ScenarioLike, load_scenario

_OF_THE_FOLLOWER = "estimation_error", "wrong_person_rate", "plan_time", "shield_rate"
_PASS_ON = {"allow_extra_args": True, "ignore_unknown_options": True}

app = Typer(help="Run on ROS 2. Both commands take --ros-args.", rich_markup_mode=None)


@app.command(context_settings=_PASS_ON)
def follow(
    context: Context,
    agent: flags.AgentFlag = "bpod-particle",
    scenario: flags.ScenarioFlag = "person",
    map: Annotated[str, Option(metavar="NAME|FILE", help="A map of the place.")] = "",
    managed: Annotated[
        bool, Option("--managed", help="Start as a lifecycle node, which waits to be configured.")
    ] = False,
) -> None:
    """Follow a person, once the service ~/enable is called. ROS parameters overrule these flags."""
    arguments = _ros_arguments(context)
    runtime, node_module = _with_ros("runtime"), _with_ros("follow")
    # rcl reads the files. This reading explains its refusals, and finds what it drops in silence.
    sections = sections_in_arguments(arguments)
    kind = [node_module.ManagedNode] if managed else []
    with suppress(KeyboardInterrupt), runtime.ros_node(NODE_NAME, arguments, *kind) as node:
        if sections:
            way_out = "give the node its namespace with -r __ns:=/NAME"
            parameters_for(node.get_fully_qualified_name(), sections, way_out)
        node_module.follow(node, {"agent": agent, "scenario": scenario, "map": map})


@app.command(context_settings=_PASS_ON)
@with_task_flags
def simulate(
    context: Context,
    *,
    task: TaskFlags,
    seed: Annotated[int, Option(min=0, help="Fixes the people's paths and all noise.")] = 0,
    stamped: Annotated[bool, Option("--stamped", help="Listen for TwistStamped.")] = False,
    lockstep: Annotated[
        bool, Option("--lockstep", help="Take a step for each command, not in real time.")
    ] = False,
    click: Annotated[bool, Option(help="Point at the target on clicked_point at first.")] = True,
    video: flags.VideoFlag = None,
    as_json: flags.JsonFlag = False,
    scenario: flags.ScenarioFlag = "person",
) -> None:
    """Publish one episode as a robot that obeys cmd_vel, and print its metrics."""
    arguments = _ros_arguments(context)
    runtime, remote = _with_ros("runtime"), _with_ros("simulate")
    setup = setup_of({**task, "scenario": scenario})
    perceiving = load_scenario(cast(ScenarioLike, setup.scenario)).with_perception()
    (case,) = seeded_cases(setup._replace(scenario=perceiving), 1, seed)
    env = case.source.env()
    with prints_diverted(), ExitStack() as stack:
        node = stack.enter_context(runtime.ros_node("simulated_robot", arguments))
        agent = remote.RemoteAgent(env, node, stamped, lockstep, click)
        moments: Iterable[Moment] = _until_interrupted(play(env, agent, seed))
        if video:
            from trackenv.evaluation.watch import watch

            moments = stack.enter_context(watch(moments, env, agent, "cmd_vel", False, video))
        outcome = score(env, moments)
        if not outcome.steps:
            raise ParameterError("it was stopped before the episode began")
    # These would be of the env's own perception and agent, which the follower does not use.
    unknown: dict[str, Any] = dict.fromkeys(_OF_THE_FOLLOWER, math.nan)
    outcome = dataclasses.replace(outcome, **unknown)
    print(outcome_json(outcome) if as_json else outcome_text(outcome))


def _until_interrupted(moments: Iterable[Moment]) -> Iterator[Moment]:
    with suppress(KeyboardInterrupt):
        yield from moments


def _ros_arguments(context: Context) -> list[str]:
    if context.args and context.args[0] != "--ros-args":
        raise ParameterError(f"no such option: {context.args[0]}; ROS's own follow --ros-args")
    return context.args


def _with_ros(module: str) -> Any:
    try:
        return importlib.import_module(f"trackenv.ros.{module}")
    except ImportError as error:
        cause = str(error).partition("\n")[0]
        raise MissingExtraError(
            f"this needs ROS 2 ({cause}); run `source /opt/ros/jazzy/setup.bash`, or your own "
            "release's, and install trackenv with the Python that ROS uses"
        ) from None
