"""Perception as the env's estimator: people, late messages, and the observation."""

from trackenv.compiled import array_at, entry, kernel, load, prefetch, scratch, store, view
from trackenv.compiled.streams import bits
from trackenv.geometry.plane import norm, unit
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot, moved_to
from trackenv.models.senses import MOST_BEAMS, Scanner
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.observation.row import ObservationRow, write_perception
from trackenv.perception.detections import MOST_IN_A_FRAME
from trackenv.perception.labelled import TARGET, review_labelled, sees_all
from trackenv.perception.lateness import seconds_late
from trackenv.perception.messages import EARLIER, TICK, CameraFrame, Detection, Scan, Sweep
from trackenv.perception.pipeline import add_frame, add_scan, begin_perception, follow_at, pass_time
from trackenv.perception.state import Perception
from trackenv.simulation.contacts import held_back, nearest_person
from trackenv.simulation.context import StepContext, known_world, people_of, solid_world
from trackenv.simulation.outcome import OUTCOME_WIDTH, StepOutcome
from trackenv.simulation.people.movement import move_people
from trackenv.simulation.sensors.camera import camera_delay, hidden_by, take_picture
from trackenv.simulation.sensors.equipment import (
    Poses,
    camera_at,
    equipment_of,
    poses_at,
    remember_step,
)
from trackenv.simulation.sensors.labels import deliver_labelled_frame, deliver_labelled_scan
from trackenv.simulation.sensors.odometry import believed_pose
from trackenv.simulation.sensors.scanner import TimedBeams, last_turn, sweep_time, take_scan


@entry
def observe(context: StepContext, before: Pose) -> bool:
    """An estimator, as `Arena.observe` describes it."""
    episode, rules, equipment = context.episode, context.episode.rules, equipment_of(context)
    perception = array_at(Perception, context.arena.perception, context.base)[0]
    out, first = view(StepOutcome, context.row[-OUTCOME_WIDTH:]), episode.step == 0
    for i in range(0, context.arena.own_points.length, 4):  # A line of the cache holds four.
        prefetch(context.world.points, i)
        prefetch(context.world.normals, i)
    poses, harmed = _meet_people(context)
    robot = load(Robot, episode.robot)

    time = episode.step * rules.model.dt
    if first:
        equipment.next_turn, equipment.next_frame = 0, 0
        equipment.frame_due = camera_delay(rules, episode.streams.faults)
        if rules.lookalikes.share > 0.0:
            equipment.lookalike_seed = bits(episode.streams.faults)
    if first or not equipment.perceiving:
        perception.model, perception.senses, equipment.perceiving = rules.model, rules.senses, True
        begin_perception(perception, time)
        perception.remembers = not (rules.ideal and rules.whole_map and sees_all(rules.senses))
        guess = before.position if first else episode.estimate.belief.mean.position
        follow_at(perception, guess, rules.initial_cov.xx)
        perception.tracks.each[perception.tracks.chosen].label = TARGET
    if rules.senses.scanner.beams:
        _deliver_scan(context, perception)
    _deliver_frames(context, perception)
    if rules.ideal:
        review_labelled(perception, known_world(context), time)
    else:
        pass_time(perception, time)
    row, lost = view(ObservationRow, context.row), 0 if first else episode.estimate.steps_lost + 1
    believed = moved_to(robot, poses.believed)
    estimate = write_perception(row, perception, known_world(context), time, believed, lost)
    store(episode.estimate, estimate)
    out.mistaken = _is_on_another(context, poses, estimate.belief.mean.position)
    return harmed


@entry
def observe_nothing(context: StepContext, before: Pose) -> bool:
    """In place of `observe`, for rollouts: the truth goes on the same, and nothing is sensed."""
    return _meet_people(context)[1]


@kernel
def _meet_people(context: StepContext) -> tuple[Poses, bool]:
    """Move them, and find whom the robot touches and what hides the target."""
    episode = context.episode
    robot, first = load(Robot, episode.robot), episode.step == 0
    move_people(context, robot)
    out, people = view(StepOutcome, context.row[-OUTCOME_WIDTH:]), people_of(context)
    out.nearest_person, harmed = nearest_person(context, robot)
    out.contact, out.others = out.nearest_person < 0.0, len(people) - 1
    if out.contact and not (first or harmed):
        robot = held_back(context, robot)
        store(episode.robot, robot)
    poses = Poses(robot.pose, believed_pose(context, robot.pose))
    remember_step(context, poses)
    sensor, target = load(Sensor, episode.rules.model.sensor), people[0].position
    camera = sensor_pose(sensor, robot.pose, robot.pan)
    out.hidden_by = hidden_by(sensor, solid_world(context), camera, target, people, 0)
    return poses, harmed


@kernel
def _deliver_scan(context: StepContext, perception: Perception) -> None:
    episode, equipment, dt = context.episode, equipment_of(context), context.episode.rules.model.dt
    scanner = load(Scanner, episode.rules.senses.scanner)
    end, duration = float(max(episode.step - int(scanner.delay / dt + 0.5), 0)), 0.0  # [steps]
    if scanner.period > 0.0:
        turn = last_turn(scanner, episode.step * dt)
        if turn < equipment.next_turn:
            return
        equipment.next_turn = turn + 1
        end, duration = turn * scanner.period / dt, sweep_time(scanner) / dt if turn else 0.0
    count, start, middle = scanner.beams, end - duration, end - 0.5 * duration
    directions, ranges = scratch(complex, MOST_BEAMS)[:count], scratch(float, MOST_BEAMS)[:count]
    owners = scratch(int, MOST_BEAMS)[: count if episode.rules.ideal else 0]
    beams = TimedBeams(start - scanner.lateness / dt, duration, directions, ranges, owners)
    take_scan(context, episode.streams.sensor, beams)
    phases = scratch(float, MOST_BEAMS)[: count if duration > 0.0 else 0]
    for i in range(len(phases)):
        phases[i] = 2.0 * i / (count - 1) - 1.0
    earlier = scratch(Pose, EARLIER)[: EARLIER * scanner.matching]
    for k in range(len(earlier)):
        store(earlier[k], poses_at(context, middle - k * TICK / dt).believed)
    lateness = seconds_late(perception.calibrations[0].lateness)
    first, last = poses_at(context, start - lateness / dt), poses_at(context, end - lateness / dt)
    scan = Scan(
        middle * dt,
        lateness,
        poses_at(context, middle - lateness / dt).believed,
        Sweep(duration * dt, first.believed, last.believed),
        0,
        scanner.origin,
        scanner.min_range,
        scanner.max_range,
        scanner.angle / count,
        directions,
        ranges,
        phases,
        earlier,
    )
    if episode.rules.ideal:
        deliver_labelled_scan(context, perception, scan, owners)
    else:
        add_scan(perception, known_world(context), scan)


@kernel
def _deliver_frames(context: StepContext, perception: Perception) -> None:
    episode, equipment = context.episode, equipment_of(context)
    rules, stream = episode.rules, episode.streams.faults
    found, owners = scratch(Detection, MOST_IN_A_FRAME), scratch(int, MOST_IN_A_FRAME)
    while equipment.frame_due <= episode.step:
        step = equipment.next_frame
        pose = camera_at(context, step, poses_at(context, float(step)).believed)
        count = take_picture(context, stream, step, found, owners)
        frame = CameraFrame(
            step * rules.model.dt, pose, found[:count], camera_at(context, step, Pose(0j, 0.0))
        )
        if rules.ideal:
            deliver_labelled_frame(context, perception, frame, owners)
        else:
            add_frame(perception, known_world(context), frame)
        equipment.next_frame, equipment.frame_due = step + 1, step + 1 + camera_delay(rules, stream)


@kernel
def _is_on_another(context: StepContext, poses: Poses, estimate: complex) -> bool:
    """Whether the estimate, as seen from the robot, lies on somebody who is not the target."""
    (true, believed), people = poses, people_of(context)
    place = true.position + (estimate - believed.position) * unit(true.heading - believed.heading)
    off_target, found = norm(place - people[0].position), False
    for i in range(1, len(people)):
        radius = people[i].radius
        found |= norm(place - people[i].position) < min(2.0 * radius, off_target - radius)
    return found
