"""`trackenv replay`."""

import csv
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO, Annotated, Any

from typer import Argument, Option

from trackenv.cli import options as flags
from trackenv.cli.streams import prints_diverted
from trackenv.errors import ParameterError, warn
from trackenv.files import atomic_path
from trackenv.formats.bags import BagError, open_bag
from trackenv.formats.ros_parameters import read_sections
from trackenv.models.robot import Velocity
from trackenv.observation.perceived import people_in
from trackenv.progress import Advance, progress_bar
from trackenv.reporting.markup import printable
from trackenv.ros.bridge import Bridge
from trackenv.ros.parameters import NODE_NAME, describe_limits, parameters_for, read_parameters
from trackenv.ros.replay import (
    INPUTS,
    NONE,
    ONLY_IF_NAMED,
    Cycle,
    by_stamp,
    full_topic_name,
    kinds_of_topics,
)
from trackenv.ros.replay import replay as cycles_of

Topic = Annotated[str | None, Option(metavar="TOPIC", help="Default: the only one of its type.")]


def replay(
    bag: Annotated[Path, Argument(help="A .bag, .mcap or .db3 file, or a bag's folder.")],
    agent: flags.AgentFlag = "bpod-particle",
    scenario: flags.ScenarioFlag = "person",
    params: Annotated[
        Path | None, Option(metavar="YAML", help="The node's parameters, which overrule flags.")
    ] = None,
    scan: Annotated[
        list[str] | None,
        Option(metavar="TOPIC", help="Once for each scanner. Default: the only one of its type."),
    ] = None,
    odom: Topic = None,
    detections: Topic = None,
    map: Annotated[str, Option(metavar="NAME|FILE", help="A map of the place.")] = "",
    map_topic: Annotated[str | None, Option(metavar="TOPIC", help="Or one in the bag.")] = None,
    video: flags.VideoFlag = None,
    log: Annotated[Path | None, Option(metavar="CSV", help="Write every cycle.")] = None,
    as_json: flags.JsonFlag = False,
    node: Annotated[
        str | None,
        Option(metavar="NAME", help="The node's full name, for --params. Default: /follower."),
    ] = None,
) -> None:
    """Show what the follower would have seen and done in a ROS 1 or ROS 2 bag. Needs no ROS."""
    given: dict[str, Any] = {"agent": agent, "scenario": scenario, "map": map}
    full_name = "/" + (node or NODE_NAME).removeprefix("/")
    if not re.fullmatch(r"(/[A-Za-z_]\w*)+", full_name, re.ASCII):
        raise ParameterError(f"--node takes a name such as /robot1/follower, not {node!r}")
    if params:
        way_out = "give the node's full name with --node"
        given |= parameters_for(full_name, read_sections(params), way_out)
    if map_topic:
        given.pop("map_topic", None)
    parameters, settings = read_parameters(given)
    flagged = {"odometry": odom, "detections": detections, "map": map_topic}
    named = {kind: [topic] for kind, topic in flagged.items() if topic} | {"scans": scan or []}
    defaults = {}
    for kind, each in INPUTS.items():
        own = parameters.scan_topics if kind == "scans" else [getattr(parameters, each.parameter)]
        if full := [t if t == NONE else full_topic_name(t, full_name) for t in own if t]:
            defaults[kind] = full[0]
            if given.pop(each.parameter, None) or kind in ("points", "calibration"):
                named[kind] = named.get(kind) or full
    named = {kind: [NONE] for kind in ONLY_IF_NAMED} | named
    with prints_diverted(), ExitStack() as stack:
        opened = stack.enter_context(open_bag(bag))
        print(f"trackenv: {describe_limits(settings)}", file=sys.stderr)
        kinds = kinds_of_topics(opened, named, defaults if params or node else None)
        topics = {kind: topic for topic, kind in kinds.items() if INPUTS[kind].flag}
        scans = [topic for topic, kind in kinds.items() if kind == "scans"]
        bridge = _bridge(given | {"scan_topic": scans or NONE}, topics, opened.types)
        topics |= {"scans": ", ".join(scans)} if scans else {}
        topics |= {kind: topic for topic, kind in kinds.items() if kind == "points"}
        messages = stack.enter_context(closing(opened.messages(kinds)))
        shown = progress_bar("messages", opened.count(kinds), shown=sys.stderr.isatty())
        counted = _counted(messages, stack.enter_context(shown))
        cycles: Iterable[Cycle] = cycles_of(bridge, by_stamp(counted, kinds), topics)
        if log:
            scratch = stack.enter_context(atomic_path(log))
            file = stack.enter_context(scratch.open("w", encoding="utf-8", newline=""))
            cycles = _logged(cycles, bridge, file)
        if video:
            from trackenv.ros.video import with_video

            cycles = stack.enter_context(with_video(cycles, bridge, printable(bag.name), video))
        summary = {"topics": topics, "limits": _limits(bridge)} | _summary(cycles, bridge)
    for path in filter(None, (video, log)):
        print(f"trackenv: wrote {path.absolute()}", file=sys.stderr)
    print(json.dumps(summary, allow_nan=False) if as_json else _as_text(summary))


def _bridge(given: dict[str, Any], topics: dict[str, str], types: dict[str, str]) -> Bridge:
    if "odometry" not in topics:
        warn("with no odometry, the robot is taken to stand still")
    if "detections" not in topics:
        warn("with no detections, the nearest walker is followed")
    if not types.get(topics.get("detections", ""), "").startswith("vision_msgs"):
        given = {"sensor.likeness": 0.0} | given
    named = {INPUTS[kind].parameter: topic for kind, topic in topics.items()}
    return Bridge(*read_parameters(named | given))


def _limits(bridge: Bridge) -> dict[str, float | None]:
    robot = vars(bridge.tracker.scenario.robot)
    return {name: value for name, value in robot.items() if name.startswith(("max_", "radius"))}


def _counted(messages: Iterable[Any], advance: Advance) -> Iterator[Any]:
    for message in messages:
        advance(1, "")
        yield message


def _logged(cycles: Iterable[Cycle], bridge: Bridge, file: IO[str]) -> Iterator[Cycle]:
    writer = csv.writer(file, lineterminator="\n")
    places = ["robot_x", "robot_y", "robot_heading", "target_x", "target_y"]
    command = Velocity._fields[: len(bridge.tracker.scenario.action_names)]
    writer.writerow(["t", "status", *command, "shielded", "people", *places])
    for cycle in cycles:
        tracker, seen = bridge.tracker, bridge.tracker.observation
        robot = [None] * 3 if seen is None else seen["robot"][:3].tolist()
        target = seen["target_mean"][:2].tolist() if seen and bridge.is_driving else [None] * 2
        state = [tracker.status, *cycle.command, int(tracker.shielded), len(people_in(seen))]
        writer.writerow([round(cycle.time, 6), *state, *robot, *target])
        yield cycle


def _summary(cycles: Iterable[Cycle], bridge: Bridge) -> dict[str, Any]:
    statuses = Counter[str]()
    most_people, top_speed, has_seen = 0, 0.0, False
    for cycle in cycles:
        seen = bridge.tracker.observation
        statuses[bridge.tracker.status] += 1
        speed, _, lateral_speed = Velocity(*cycle.command)
        top_speed = max(top_speed, math.hypot(max(speed, 0.0), lateral_speed))
        most_people = max(most_people, len(people_in(seen)))
        has_seen |= seen is not None
    if not has_seen:
        raise BagError(f"nothing could be replayed; it waited for {bridge.waiting_for()}")
    if trouble := bridge.inputs.troubles.get("detections"):
        warn(printable(f"cannot use the detections: {trouble}"))
    step = bridge.tracker.scenario.time_step
    return {
        "duration": round(step * statuses.total(), 6),
        "seconds": {status: round(step * count, 6) for status, count in statuses.most_common()},
        "most_people": most_people,
        "top_speed": top_speed,
        "lateness": bridge.tracker.lateness,
    }


def _as_text(summary: dict[str, Any]) -> str:
    facts = {
        **summary["topics"],
        **{status: f"{seconds:.1f} s" for status, seconds in summary["seconds"].items()},
        "people": f"up to {summary['most_people']} at once",
        "commands": f"up to {summary['top_speed']:.2f} m/s",
    }
    if late := [f"{age:.2f} s for {name}" for name, age in summary["lateness"].items() if age]:
        facts["late stamps"] = ", ".join(late)
    lines = [f"  {label:<12}{printable(fact)}" for label, fact in facts.items()]
    return "\n".join([f"Replayed {summary['duration']:.1f} s", *lines])
