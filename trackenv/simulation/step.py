"""The step kernel: the rules of the simulation, for a batch of episodes."""

from typing import NamedTuple

import numpy as np

from trackenv.arrays import Floats
from trackenv.belief.ekf import Belief, entropy
from trackenv.belief.filter import (
    Estimate,
    Evidence,
    differentiate,
    filter_step,
    first_estimate,
    gated_update,
)
from trackenv.compiled import Records, array_at, call, entry, kernel, load, store, view
from trackenv.compiled.streams import Stream, bits, integer, normal_pair, uniform
from trackenv.compiled.threads import Shares, claim
from trackenv.control.observation import Observed, write_observation, write_pose, write_robot
from trackenv.geometry.plane import Box, clamp, wrap
from trackenv.geometry.world import Node, World, is_clear
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import Robot, command_of, drive
from trackenv.simulation.motion.interface import Cues, Memory
from trackenv.simulation.outcome import COLLISION, LOST, OUTCOME_WIDTH, Outcome
from trackenv.simulation.placement import place_robot, place_target
from trackenv.simulation.sensing import sense
from trackenv.simulation.state import Arena, Episode, Ramp, Rules, Streams, Variants


class Frame(NamedTuple):
    """All that one episode's step reads and writes."""

    arena: Arena
    episode: Episode
    world: World
    motion_state: Memory
    observed: Observed
    outcome: Outcome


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
            episode, action = episodes[i], (0.0, 0.0)
            if episode.restart:
                _seed_streams(episode.streams)
                _draw_rules(variations, episode, episodes[i:].ctypes.data)  # type: ignore[attr-defined]
            elif len(actions) == 0:
                continue
            else:
                action = actions[i, 0], actions[i, 1]
            arena = array_at(Arena, variations[episode.variation].arenas, 0)[episode.variant]
            _advance_one(arena, episode, memory[i].ctypes.data, latest[i], action)
            for j in range(rows.shape[1]):
                rows[i, j] = latest[i, j]


@kernel
def _advance_one(
    arena: Arena, episode: Episode, base: int, row: Floats, action: tuple[float, float]
) -> None:
    """`base` is the address of the episode's own memory."""
    bounds = load(Box, arena.bounds)
    world = World(
        array_at(Node, arena.nodes, 0),
        array_at(complex, arena.points, 0),
        array_at(complex, arena.normals, 0),
        bounds,
    )
    if arena.draw_map:
        blank = world
        world = World(
            array_at(Node, arena.own_nodes, base),
            array_at(complex, arena.own_points, base),
            array_at(complex, arena.own_normals, base),
            bounds,
        )
        if episode.restart:
            scale = episode.rules.motion.scale
            call(arena.draw_map, bool, (blank, world, episode.streams.path, scale))
    state = array_at(np.uint8, arena.motion_state, base)
    outcome = view(Outcome, row[len(row) - OUTCOME_WIDTH :])
    frame = Frame(arena, episode, world, state, view(Observed, row), outcome)
    if episode.restart:
        _begin(frame)
    else:
        _step(frame, action)
    write_robot(outcome.true_robot, load(Robot, episode.robot))
    write_pose(outcome.true_target, load(Pose, episode.target))


@kernel
def _seed_streams(streams: Streams) -> None:
    for stream in (streams.path, streams.placement, streams.robot, streams.target, streams.sensor):
        stream.state = bits(streams.episodes)
    streams.faults.state, streams.settings.state = ~streams.sensor.state, ~streams.path.state


@kernel
def _draw_rules(variations: Records[Variants], episode: Episode, address: int) -> None:
    variants, stream = variations[episode.next_variation], episode.streams.settings
    episode.variation, episode.number = episode.next_variation, episode.number + 1
    episode.variant = integer(stream, 0, variants.rules.length - 1)
    episode.rules = array_at(Rules, variants.rules, 0)[episode.variant]
    for k in range(variants.fractions):
        episode.fractions[k] = uniform(stream, 0.0, 1.0)
    ramps, words = array_at(Ramp, variants.ramps, 0), array_at(float, variants.words, address)
    for k in range(len(ramps)):
        ramp = ramps[k]
        words[ramp.word] = ramp.low + episode.fractions[ramp.fraction] * (ramp.high - ramp.low)


@kernel
def _begin(frame: Frame) -> None:
    arena, episode, world, state, observed, out = frame
    rules, streams, track = episode.rules, episode.streams, array_at(Pose, arena.track, 0)
    if len(track) > 0:
        target = load(Pose, track[0])
    else:
        target = place_target(
            rules, arena, Cues(streams.path, rules.motion, rules.model, world), state
        )
    if episode.placed:
        robot = load(Robot, episode.robot)
    elif rules.has_robot_start:
        robot = load(Robot, rules.robot_start)
    else:
        robot = Robot(place_robot(rules, world, streams.placement, target), 0.0)
    target = _as_modelled(rules, target)

    guess = _disturb(streams.target, target, rules.initial_error)
    belief = Belief(guess, load(Covariance, rules.initial_cov))
    visible, detected, reading = sense(rules, world, streams, robot.pose, target)
    if detected:
        belief, _ = gated_update(rules.model, belief, robot.pose, reading, 0)
    estimate = first_estimate(rules.model, belief)

    episode.restart, episode.placed, episode.step, episode.steps_unseen = False, False, 0, 0
    store(episode.robot, robot)
    store(episode.target, target)
    store(episode.estimate, estimate)
    write_observation(observed, rules.model, world, robot, estimate, reading, detected)
    out.reward, out.visible, out.failure, out.truncated = 0.0, visible, 0.0, 0.0


@kernel
def _step(frame: Frame, action: tuple[float, float]) -> None:
    _, episode, world, _, observed, out = frame
    rules, streams, model = episode.rules, episode.streams, episode.rules.model
    episode.step += 1

    robot = _move_robot(rules, streams.robot, load(Robot, episode.robot), action)
    travelled = episode.robot.pose.position, robot.pose.position
    collided = not is_clear(world, travelled[0], travelled[1], model.robot.radius)

    before, target = load(Pose, episode.target), _move_target(frame)
    control = Twist(0.0j, 0.0)
    if model.estimator.given:
        # u = (Δx − w) / Δt with w ~ N(0, Rᵗ), so that the filter's model holds exactly.
        control = differentiate(model, before, _disturb(streams.target, target, model.noise.target))

    visible, detected, reading = sense(rules, world, streams, robot.pose, target)
    evidence = Evidence(detected, reading, bool(model.estimator.given), control)
    estimate = filter_step(model, load(Estimate, episode.estimate), robot.pose, evidence)

    episode.steps_unseen = 0 if visible else episode.steps_unseen + 1
    failure = COLLISION if collided else LOST if episode.steps_unseen >= rules.max_lost_steps else 0
    store(episode.robot, robot)
    store(episode.target, target)
    store(episode.estimate, estimate)
    write_observation(observed, model, world, robot, estimate, reading, detected)
    out.reward = _reward(rules, estimate.belief, visible, failure > 0)
    out.visible, out.failure, out.truncated = visible, failure, episode.step >= rules.steps


@kernel
def _move_robot(rules: Rules, stream: Stream, robot: Robot, action: tuple[float, float]) -> Robot:
    limits, noise = rules.model.robot, rules.noise
    pose, speed = drive(robot, command_of(limits, action[0], action[1]), rules.model.dt)
    slip = normal_pair(stream, noise.robot.xx, noise.robot.yy)
    wobble = normal_pair(stream, noise.robot.hh, noise.robot_speed)
    return Robot(
        Pose(pose.position + slip, wrap(pose.heading + wobble.real)),
        clamp(speed + wobble.imag, 0.0, limits.max_speed),
    )


@kernel
def _move_target(frame: Frame) -> Pose:
    arena, episode, world, state, _, _ = frame
    rules, streams, track = episode.rules, episode.streams, array_at(Pose, arena.track, 0)
    if len(track) > 0:
        return _as_modelled(rules, load(Pose, track[min(episode.step, len(track) - 1)]))
    cues = Cues(streams.path, rules.motion, rules.model, world)
    robot = load(Robot, episode.robot)  # where it was when this step began
    pose = call(arena.mover.move, Pose, (state, cues, robot))
    noise = rules.noise.target
    if noise.xx + noise.yy + noise.hh > 0.0:
        # The target steers back to its path in each step, and is never thrown through a wall.
        thrown = _disturb(streams.target, pose, noise)
        if is_clear(world, pose.position, thrown.position, 0.0):
            pose = thrown
    return _as_modelled(rules, pose)


@kernel
def _as_modelled(rules: Rules, target: Pose) -> Pose:
    return target if rules.model.target_size == 3 else Pose(target.position, 0.0)


@kernel
def _disturb(stream: Stream, pose: Pose, variances: Covariance) -> Pose:
    return Pose(
        pose.position + normal_pair(stream, variances.xx, variances.yy),
        wrap(pose.heading + normal_pair(stream, variances.hh, 0.0).real),
    )


@kernel
def _reward(rules: Rules, belief: Belief, visible: bool, failed: bool) -> float:
    if rules.reward.entropy:
        earned = -entropy(belief.cov, rules.model.target_size)
    else:
        earned = rules.reward.in_view * visible
    return earned - rules.reward.failure_cost * failed
