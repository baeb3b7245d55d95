"""The part of a step that a robot with perception has: people, late messages, the observation."""

import math
from typing import NamedTuple

from trackenv.compiled import (
    Records,
    array_at,
    call,
    entry,
    inlined,
    kernel,
    load,
    scratch,
    store,
    view,
)
from trackenv.control.margins import Guard
from trackenv.control.observation import Extended, write_perception
from trackenv.control.shield import shield
from trackenv.geometry.plane import direction, dot, norm, squared_gap, unit
from trackenv.models.robot import Robot
from trackenv.models.senses import MOST_BEAMS, Scanner, Senses
from trackenv.models.sensor import Sensor
from trackenv.perception import messages
from trackenv.perception.detections import MOST_IN_A_FRAME
from trackenv.perception.pipeline import add_frame, add_scan, begin_perception, follow_at, pass_time
from trackenv.simulation.crowd import Member
from trackenv.simulation.equipment import (
    HISTORY,
    Equipment,
    Poses,
    believe,
    camera_delay,
    is_in_view,
    look,
    scan,
)
from trackenv.simulation.frame import Frame, figures_of, known_world, lattice_of
from trackenv.simulation.motion.interface import Cues, Figure, MotionModel, place
from trackenv.simulation.outcome import OUTCOME_WIDTH, Outcome
from trackenv.simulation.state import Crowd

HARMFUL_SPEED = 0.1  # [m/s] A touch is a failure if the robot closes faster than this.
NOBODY_NEAR = 100.0  # [m]


class Choice(NamedTuple):
    action: complex


@entry
def shielded(frame: Frame, action: complex) -> Choice:
    guard, row = load(Guard, frame.episode.rules.guard), view(Extended, frame.row)
    return Choice(shield(guard, known_world(frame), row, action, 1))


@entry
def observe(frame: Frame, guess: complex) -> bool:
    """Whether the robot ran into somebody. At first it is told that the target is at `guess`."""
    episode, rules, figures = frame.episode, frame.episode.rules, figures_of(frame)
    equipment = array_at(Equipment, frame.arena.equipment, frame.base)[0]
    perception, robot, first = equipment.perception, load(Robot, episode.robot), episode.step == 0
    _move_people(frame, robot)
    believed = believe(equipment, rules, episode.streams.robot, robot.pose, first)
    store(equipment.poses[episode.step % HISTORY], Poses(robot.pose, believed))
    past = _figures_at(frame, episode.step)
    for i in range(len(figures)):
        past[i] = figures[i]

    time = episode.step * rules.model.dt
    if first:
        perception.model, perception.senses = rules.model, rules.senses
        begin_perception(perception, time)
        follow_at(perception, guess, rules.initial_cov.xx)
        equipment.next_frame = 0
        equipment.frame_due = camera_delay(
            load(Senses, rules.senses), rules.model.dt, episode.streams.faults
        )
    _deliver_scan(frame, equipment)
    _deliver_frames(frame, equipment)
    pass_time(perception, time)
    row, lost = view(Extended, frame.row), 0 if first else episode.estimate.steps_lost + 1
    estimate = write_perception(
        row, perception, known_world(frame), time, Robot(believed, robot.speed), lost
    )
    store(episode.estimate, estimate)
    return _judge(frame, robot, estimate.belief.mean.position - equipment.pose_error.position)


@inlined
def _figures_at(frame: Frame, step: int) -> Records[Figure]:
    count, slot = frame.arena.figures.length, step % HISTORY
    past = array_at(Figure, frame.arena.past_figures, frame.base)
    return past[slot * count : (slot + 1) * count]  # type: ignore[no-any-return]


@kernel
def _move_people(frame: Frame, robot: Robot) -> None:
    arena, episode, world, base, _ = frame
    rules, figures, first = episode.rules, figures_of(frame), episode.step == 0
    crowd, dt = load(Crowd, rules.crowd), rules.model.dt
    if first:
        place(figures[0], episode.target.position, rules.motion.radius, dt, first)
    if arena.advance_crowd:
        motion, own = rules.motion, scratch(MotionModel, 1)[0]
        store(own, MotionModel(dt, crowd.max_speed, motion.scale, motion.clearance, crowd.radius))
        cues = Cues(episode.streams.crowd, own, rules.model, world, lattice_of(frame), figures)
        call(
            arena.advance_crowd,
            bool,
            (array_at(Member, arena.members, base), cues, crowd, robot, first),
        )
    recorded, others = array_at(complex, arena.recorded, 0), len(figures) - 1
    for i in range(others if len(recorded) else 0):
        step = min(episode.step, len(recorded) // others - 1)
        place(figures[i + 1], recorded[step * others + i], crowd.radius, dt, first)
    place(figures[0], episode.target.position, rules.motion.radius, dt, first)


@kernel
def _deliver_scan(frame: Frame, equipment: Equipment) -> None:
    episode, dt = frame.episode, frame.episode.rules.model.dt
    scanner = load(Scanner, episode.rules.senses.scanner)
    if scanner.beams == 0:
        return
    step = max(episode.step - int(scanner.delay / dt + 0.5), 0)
    directions, ranges = (
        scratch(complex, MOST_BEAMS)[: scanner.beams],
        scratch(float, MOST_BEAMS)[: scanner.beams],
    )
    true, believed = load(Poses, equipment.poses[step % HISTORY])
    scan(
        scanner,
        frame.world,
        episode.streams.sensor,
        true,
        _figures_at(frame, step),
        directions,
        ranges,
    )
    add_scan(
        equipment.perception,
        known_world(frame),
        messages.Scan(step * dt, believed, scanner.angle / scanner.beams, directions, ranges),
    )


@kernel
def _deliver_frames(frame: Frame, equipment: Equipment) -> None:
    episode, rules, stream = frame.episode, frame.episode.rules, frame.episode.streams.faults
    detections, dt = scratch(messages.Detection, MOST_IN_A_FRAME), rules.model.dt
    while equipment.frame_due <= episode.step:
        step = equipment.next_frame
        true, believed = load(Poses, equipment.poses[step % HISTORY])
        count = look(rules, frame.world, stream, true, _figures_at(frame, step), detections)
        add_frame(
            equipment.perception,
            known_world(frame),
            messages.Frame(step * dt, believed, detections[:count]),
        )
        equipment.next_frame = step + 1
        equipment.frame_due = step + 1 + camera_delay(load(Senses, rules.senses), dt, stream)


@kernel
def _judge(frame: Frame, robot: Robot, estimate: complex) -> bool:
    rules, figures, here = frame.episode.rules, figures_of(frame), robot.pose.position
    out = view(Outcome, frame.row[len(frame.row) - OUTCOME_WIDTH :])
    out.visible = is_in_view(load(Sensor, rules.model.sensor), frame.world, robot.pose, figures, 0)
    velocity, harmed = robot.speed * unit(robot.pose.heading), False
    out.nearest_person, out.mistaken, out.others = NOBODY_NEAR, False, len(figures) - 1
    off_target = norm(estimate - figures[0].position)
    for i in range(len(figures)):
        figure = load(Figure, figures[i])
        if figure.radius == 0.0:
            continue
        offset = figure.position - here
        before = offset - (figure.velocity - velocity) * rules.model.dt * (frame.episode.step > 0)
        gap = math.sqrt(squared_gap(before, offset, 0j)) - figure.radius - rules.model.robot.radius
        out.nearest_person = min(out.nearest_person, gap)
        if gap < 0.0:  # By the end of a long step, the robot may be past them and moving away.
            touch = _first_touch(before, offset, figure.radius + rules.model.robot.radius)
            closing = max(dot(velocity, direction(touch)), dot(velocity, direction(offset)))
            harmed |= closing > HARMFUL_SPEED
        if norm(estimate - figure.position) < min(2.0 * figure.radius, off_target - figure.radius):
            out.mistaken = True
    out.contact = out.nearest_person < 0.0
    return harmed


@kernel
def _first_touch(start: complex, end: complex, radius: float) -> complex:
    """Where an offset first comes within `radius`, or `end` if it began there."""
    if norm(start) <= radius:
        return end
    along = direction(end - start)
    aside = start - dot(start, along) * along
    return aside - math.sqrt(max(radius**2 - dot(aside, aside), 0.0)) * along
