"""The step kernel: the rules of the simulation, for a batch of episodes."""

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
from trackenv.compiled import entry, kernel, load, store
from trackenv.geometry.plane import Box, clamp, wrap
from trackenv.geometry.world import World, is_clear
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import Robot, command_of, drive
from trackenv.simulation.motion.evasive import next_evasive
from trackenv.simulation.motion.flowing import next_flowing
from trackenv.simulation.motion.gait import EVASIVE, FLOWING
from trackenv.simulation.motion.hairpin import next_hairpin
from trackenv.simulation.placement import place_robot, place_target
from trackenv.simulation.random_map import scatter_obstacles
from trackenv.simulation.report import as_reports, write_observation, write_pose, write_robot
from trackenv.simulation.sensing import sense
from trackenv.simulation.state import COLLISION, LOST, Batch, Episode, Rules
from trackenv.simulation.streams import Stream, bits, normal_pair
from trackenv.simulation.threads import Shares, claim


@entry
def advance(batch: Batch, actions: Floats, rows: Floats, shares: Shares, thread: int) -> None:
    """Step the episodes in `shares`, or begin those marked `restart`, and fill their rows."""
    while True:
        start, stop = claim(shares, thread)
        if start == stop:
            return
        for i in range(start, stop):
            _advance_one(batch, i, (actions[i, 0], actions[i, 1]))
            as_reports(rows, i)[0] = batch.episodes[i].report


@kernel
def _advance_one(batch: Batch, i: int, action: tuple[float, float]) -> None:
    rules, episode = batch.rules[0], batch.episodes[i]
    out, m = episode.report, i if rules.random_map else 0
    world = World(batch.nodes[m], batch.points[m], batch.normals[m], load(Box, rules.bounds))
    if episode.restart:
        _begin(batch, world, episode)
    else:
        _step(batch, world, episode, action)
    write_robot(out.true_robot, load(Robot, episode.robot))
    write_pose(out.true_target, load(Pose, episode.target))


@kernel
def _begin(batch: Batch, world: World, episode: Episode) -> None:
    rules, streams, out = batch.rules[0], episode.streams, episode.report
    for stream in (streams.path, streams.placement, streams.robot, streams.target, streams.sensor):
        stream.state = bits(streams.episodes)
    streams.faults.state = ~streams.sensor.state
    if rules.random_map:
        scatter_obstacles(world, streams.path, rules.gait.scale)
    if len(batch.track) > 0:
        target = load(Pose, batch.track[0])
    else:
        target = place_target(rules, world, batch.sites, episode)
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
    write_observation(out, rules.model, world, robot, estimate, reading, detected)
    out.reward, out.visible, out.failure, out.truncated = 0.0, visible, 0.0, 0.0


@kernel
def _step(batch: Batch, world: World, episode: Episode, action: tuple[float, float]) -> None:
    rules, streams, out = batch.rules[0], episode.streams, episode.report
    model = rules.model
    episode.step += 1

    robot = _move_robot(rules, streams.robot, load(Robot, episode.robot), action)
    travelled = episode.robot.pose.position, robot.pose.position
    collided = not is_clear(world, travelled[0], travelled[1], model.robot.radius)

    before, target = load(Pose, episode.target), _move_target(batch, world, episode)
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
    write_observation(out, model, world, robot, estimate, reading, detected)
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
def _move_target(batch: Batch, world: World, episode: Episode) -> Pose:
    rules, streams = batch.rules[0], episode.streams
    if len(batch.track) > 0:
        return _as_modelled(rules, load(Pose, batch.track[min(episode.step, len(batch.track) - 1)]))
    if rules.gait.kind == FLOWING:
        pose = next_flowing(episode.arcs, streams.path, rules.gait, world)
    elif rules.gait.kind == EVASIVE:
        robot = load(Robot, episode.robot)  # where it was when this step began
        pose = next_evasive(episode.flight, streams.path, rules.model, rules.gait, world, robot)
    else:
        pose = next_hairpin(episode.errand, streams.path, rules.gait, world)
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
