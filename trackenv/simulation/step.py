"""The step kernel: the rules of the simulation, for a batch of episodes."""

import math

import numpy as np

from trackenv.arrays import Floats
from trackenv.belief.ekf import Belief
from trackenv.bodies.motion import clipped, read_action, send_action
from trackenv.bodies.unicycle import command_of, drive
from trackenv.compiled import Records, array_at, call, entry, inlined, kernel, load, store, view
from trackenv.compiled.streams import bits, integer, normal_pair, uniform
from trackenv.compiled.threads import Shares, claim
from trackenv.geometry.plane import wrap
from trackenv.geometry.world import is_clear
from trackenv.models.pose import Pose
from trackenv.models.robot import (
    PENDING,
    Controls,
    Robot,
    RobotLimits,
    Velocity,
    is_ideal,
    moved_to,
    rolling,
    with_velocity,
    within_speed_limits,
)
from trackenv.observation.perceived import Actuation
from trackenv.observation.row import (
    WIDTH,
    ObservationRow,
    write_actuation,
    write_pose,
    write_robot,
)
from trackenv.safety.margins import ShieldSettings
from trackenv.safety.shield import shield
from trackenv.simulation.contacts import collides, is_in_the_way
from trackenv.simulation.context import (
    StepContext,
    context_of,
    grid_of,
    known_world,
    people_of,
    shared_world,
)
from trackenv.simulation.motion.interface import Memory, MotionInputs
from trackenv.simulation.outcome import COLLISION, LOST, OUTCOME_WIDTH, PERSON, StepOutcome
from trackenv.simulation.placement import place_robot_among, place_target
from trackenv.simulation.reward import social_cost, task_reward
from trackenv.simulation.sensors.sector import with_noise
from trackenv.simulation.state import Arena, Episode, Ramp, Rules, Streams, Variants


@entry
def advance_episodes(
    variations: Records[Variants],
    episodes: Records[Episode],
    memory: Memory,
    latest: Floats,
    actions: Floats,
    rows: Floats,
    shares: Shares,
    thread: int,
) -> None:
    """Begin the episodes that are marked and, if there are actions, step the others."""
    while True:
        start, stop = claim(shares, thread)
        if start == stop:
            return
        for i in range(start, stop):
            episode, action = episodes[i], Controls(0.0, 0.0, 0.0, 0.0)
            before = episode.variation, episode.variant
            if episode.restart:
                _seed_streams(episode.streams)
                _draw_rules(variations, episode, episodes[i:].ctypes.data)  # type: ignore[attr-defined]
            elif len(actions) == 0:
                continue
            else:
                action = clipped(
                    read_action(load(RobotLimits, episode.rules.model.robot), actions[i], 0)
                )
            arena = array_at(Arena, variations[episode.variation].arenas, 0)[episode.variant]
            if arena.perception.length and (episode.variation, episode.variant) != before:
                for j in range(memory.shape[1]):  # Another task's bytes could read as NaN.
                    memory[i, j] = 0
            advance_one(arena, episode, int(np.int64(memory[i].ctypes.data)), latest[i], action)
            for j in range(rows.shape[1]):
                rows[i, j] = latest[i, j]


@kernel
def advance_one(arena: Arena, episode: Episode, base: int, row: Floats, action: Controls) -> None:
    context = context_of(arena, episode, base, row)
    out = view(StepOutcome, row[len(row) - OUTCOME_WIDTH :])
    if episode.restart:
        if arena.draw_map:
            call(arena.draw_map, bool, (context, shared_world(arena)))
        _begin(context, out)
    else:
        _step(context, out, action)
    if len(row) > WIDTH + OUTCOME_WIDTH:
        actuation, model = view(Actuation, row[WIDTH:]), episode.rules.model
        limits, robot = load(RobotLimits, model.robot), load(Robot, episode.robot)
        write_actuation(actuation, limits, robot, episode.commands, model.dt)
    write_robot(out.true_robot, load(Robot, episode.robot))
    write_pose(out.true_target, load(Pose, episode.target))


@kernel
def _seed_streams(streams: Streams) -> None:
    for stream in (streams.path, streams.placement, streams.robot, streams.target, streams.sensor):
        stream.state = bits(streams.episodes)
    streams.faults.state, streams.settings.state = ~streams.sensor.state, ~streams.path.state
    streams.crowd.state = ~streams.placement.state


@kernel
def _draw_rules(variations: Records[Variants], episode: Episode, address: int) -> None:
    variants, stream = variations[episode.next_variation], episode.streams.settings
    episode.variation, episode.number = episode.next_variation, episode.number + 1
    episode.variant = integer(stream, 0, variants.rules.length - 1)
    episode.rules = array_at(Rules, variants.rules, 0)[episode.variant]
    for k in range(variants.fractions):
        episode.fractions[k] = uniform(stream, 0.0, 1.0)
    ramps, flat = array_at(Ramp, variants.ramps, 0), array_at(float, variants.flat_rules, address)
    for k in range(len(ramps)):
        ramp = ramps[k]
        flat[ramp.offset] = ramp.low + episode.fractions[ramp.fraction] * (ramp.high - ramp.low)


@kernel
def _begin(context: StepContext, out: StepOutcome) -> None:
    arena, episode, world, base, _ = context
    rules, streams, track = episode.rules, episode.streams, array_at(Pose, arena.track, 0)
    if len(track) > 0:
        target = load(Pose, track[0])
    else:
        state = array_at(np.uint8, arena.motion_state, base)
        target = place_target(rules, arena, _motion_inputs(context), state)
    if episode.placed:
        robot = load(Robot, episode.robot)
    elif rules.has_robot_start:
        robot = load(Robot, rules.robot_start)
    else:
        recorded = array_at(complex, arena.recorded, 0)
        people = recorded[: len(recorded) // max(len(track), 1)]
        robot = rolling(
            place_robot_among(rules, world, streams.placement, target, people), 0.0, 0.0
        )
    target = _as_modelled(rules, target)
    episode.restart, episode.placed, episode.step, episode.steps_unseen = False, False, 0, 0
    episode.target_waits, episode.acceleration, episode.target_velocity = False, 0.0, 0j
    store(episode.robot, robot)
    store(episode.target, target)
    for k in range(PENDING + 1):
        store(episode.commands[k], Controls(0.0, 0.0, 0.0, 0.0))
    out.reward, out.failure, out.truncated, out.shielded, out.cost = 0.0, 0.0, 0.0, 0.0, 0.0

    guess = with_noise(streams.target, target, rules.initial_error)
    if not math.isnan(robot.pose.position.real):  # Else there was no room, and `reset` raises.
        _observe(context, out, guess)


@kernel
def _step(context: StepContext, out: StepOutcome, action: Controls) -> None:
    arena, episode, rules = context.arena, context.episode, context.episode.rules
    if arena.steer:
        call(arena.steer, bool, (context,))
    episode.step += 1
    if arena.shield:
        asked, action = action, call(arena.shield, Controls, (context, action))
        out.shielded = action != asked

    robot = _move_robot(episode, action)
    collided = collides(context, load(Pose, episode.robot.pose), robot.pose)
    before, target = load(Pose, episode.target), _move_target(context, robot)
    acceleration = (robot.speed - episode.robot.speed) / rules.model.dt
    jerk = (acceleration - episode.acceleration) / rules.model.dt
    episode.acceleration = acceleration
    episode.target_velocity = (target.position - before.position) / rules.model.dt
    store(episode.robot, robot)
    store(episode.target, target)
    harmed = _observe(context, out, before)

    episode.steps_unseen = 0 if out.visible else episode.steps_unseen + 1
    lost = episode.steps_unseen >= rules.max_lost_steps
    out.failure = COLLISION if collided else PERSON if harmed else LOST if lost else 0
    belief, has_people = load(Belief, episode.estimate.belief), arena.people.length > 0
    out.reward = task_reward(rules, belief, out) - social_cost(rules, out, jerk, has_people)
    out.cost = collided or harmed or out.shielded > 0 or out.contact * rules.reward.contact_cost > 0
    out.truncated = episode.step >= rules.steps


@kernel
def _observe(context: StepContext, out: StepOutcome, target: Pose) -> bool:
    harmed = call(context.arena.observe, bool, (context, target))
    out.visible = out.hidden_by == 0
    return harmed


@entry
def shielded(context: StepContext, action: Controls) -> Controls:
    settings = load(ShieldSettings, context.episode.rules.guard)
    return shield(settings, known_world(context), view(ObservationRow, context.row), action, 1)


@kernel
def _move_robot(episode: Episode, action: Controls) -> Robot:
    model, noise, stream = episode.rules.model, episode.rules.noise, episode.streams.robot
    limits, robot = load(RobotLimits, model.robot), load(Robot, episode.robot)
    if is_ideal(limits):  # The paper's speed takes its noise before its limits.
        robot = drive(robot, command_of(limits, action.turn, action.throttle), model.dt)
    else:
        robot = send_action(limits, robot, action, episode.commands, model.dt)
    slip = normal_pair(stream, noise.robot.xx, noise.robot.yy)
    wobble = normal_pair(stream, noise.robot.hh, noise.robot_speed)
    pose = Pose(robot.pose.position + slip, wrap(robot.pose.heading + wobble.real))
    speed = within_speed_limits(limits, robot.speed + wobble.imag)
    return with_velocity(
        moved_to(robot, pose), Velocity(speed, robot.turn_rate, robot.lateral_speed)
    )


@inlined
def _motion_inputs(context: StepContext) -> MotionInputs:
    rules, stream = context.episode.rules, context.episode.streams.path
    grid, people = grid_of(context), people_of(context)
    return MotionInputs(stream, rules.motion, rules.model, context.world, grid, people)


@kernel
def _move_target(context: StepContext, moved: Robot) -> Pose:
    episode, rules = context.episode, context.episode.rules
    track = array_at(Pose, context.arena.track, 0)
    if len(track) > 0:
        return _as_modelled(rules, load(Pose, track[min(episode.step, len(track) - 1)]))
    if rules.motion.radius == 0.0:  # It goes by where the robot was when this step began.
        return _generated_pose(context, load(Robot, episode.robot))
    if not episode.target_waits:
        store(episode.next_target, _generated_pose(context, moved))
    here, there = load(Pose, episode.target), load(Pose, episode.next_target)
    episode.target_waits = is_in_the_way(rules, moved.pose, here.position, there.position)
    return here if episode.target_waits else there


@kernel
def _generated_pose(context: StepContext, robot: Robot) -> Pose:
    arena, episode, world, base, _ = context
    rules, streams = episode.rules, episode.streams
    state = array_at(np.uint8, arena.motion_state, base)
    pose = call(arena.motion_entries.move, Pose, (state, _motion_inputs(context), robot))
    noise = rules.noise.target
    if noise.xx + noise.yy + noise.hh > 0.0:
        # The target steers back to its path in each step, and noise never takes it through a wall.
        noisy = with_noise(streams.target, pose, noise)
        if is_clear(world, pose.position, noisy.position, 0.0):
            pose = noisy
    return _as_modelled(rules, pose)


@kernel
def _as_modelled(rules: Rules, target: Pose) -> Pose:
    return target if rules.model.target_size == 3 else Pose(target.position, 0.0)
