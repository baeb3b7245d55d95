"""Chance constraints on collision: Pr(sd ≤ 0) < δ, written as z σ − sd ≤ 0 with z = Φ⁻¹(1 − δ)."""

import math
from statistics import NormalDist
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from trackenv.belief.ekf import Belief, MovingBelief, predict_robot
from trackenv.belief.possdf import MAX_CONTACTS, Contact, Contacts, find_contacts, linearise
from trackenv.bodies.unicycle import Command
from trackenv.compiled import Record, Records, kernel, load
from trackenv.errors import ParameterError
from trackenv.geometry.plane import unit
from trackenv.geometry.world import World
from trackenv.models.pose import Covariance, Pose
from trackenv.models.system import Model
from trackenv.safety.stopping import euler_stopping_distance

ROWS_PER_STAGE = 2 * MAX_CONTACTS


class Constraints(Record):
    """A stage's constraints, each satisfied when its value is at most zero."""

    count: int
    values: Annotated[Records[float], ROWS_PER_STAGE]
    collides: bool  # even with no noise


class Safety(NamedTuple):
    """The settings of the chance constraints."""

    sigmas: float  # z
    segments: bool  # constrain the whole of each step, and not only its end


def safety_for(risk: float, segments: bool) -> Safety:
    if not isinstance(risk, float | np.floating) or not 0 < risk <= 0.5:
        raise ParameterError(f"risk must be above 0 and at most 0.5, not {risk!r}")
    return Safety(-NormalDist().inv_cdf(risk), bool(segments))


@kernel
def with_feedback(safety: Safety, model: Model, robot: MovingBelief) -> MovingBelief:
    """A predicted belief, less the drift that later plans will have corrected.

    Each plan starts from where the robot really is, so only one step's noise cannot be corrected.
    The open-loop covariance is kept while its margin is under half a step, which keeps later
    plans feasible. Under heavy noise it would close the gaps between obstacles.
    """
    cov, own = robot.pose.cov, load(Covariance, model.noise.robot)
    if safety.sigmas**2 * max(cov.xx, cov.yy) <= half_step(model) ** 2:
        return robot
    return MovingBelief(
        Belief(robot.pose.mean, own), robot.speed, model.noise.robot_speed, Pose(0j, 0.0)
    )


@kernel
def committed_to(model: Model, robot: MovingBelief, last: bool) -> Belief:
    """The next pose, which no command changes; after a plan's last state, the stopping pose."""
    ahead = predict_robot(model, robot, Command(0.0, 0.0)).pose
    if not last:
        return ahead
    position, heading = robot.pose.mean
    distance = euler_stopping_distance(model.robot, robot.speed, model.dt)
    return Belief(Pose(position + distance * unit(heading), heading), ahead.cov)


@kernel
def freeze_obstacles(
    safety: Safety, model: Model, world: World, leg: tuple[Belief, Belief], out: Contacts
) -> None:
    start, end = leg
    margin = model.robot.radius + safety.sigmas * math.sqrt(end.cov.xx + end.cov.yy)
    start = Belief((start if safety.segments else end).mean, end.cov)
    find_contacts(world, start, end, margin + half_step(model), 0, out)


@kernel
def write_constraints(
    safety: Safety, model: Model, obstacles: Contacts, leg: tuple[Belief, Belief], out: Constraints
) -> None:
    """For each obstacle: the leg's end and, with `segments`, its nearest point."""
    out.count, out.collides = 0, False
    for i in range(obstacles.count):
        contact = load(Contact, obstacles.riskiest[i])
        out.collides = bool(out.collides) or contact.distance <= model.robot.radius
        _add(safety, model, contact, leg[1], out)
        # The leg's start is the last leg's end, or else is beyond any control's reach. It counts
        # only for a leg that jumps a thin wall, and so has two clear ends.
        if safety.segments and contact.ratio < 1.0 and (contact.ratio > 0 or contact.distance < 0):
            start, end = leg[0].mean.position, leg[1].mean.position
            nearest = Pose(start + contact.ratio * (end - start), 0.0)
            _add(safety, model, contact, Belief(nearest, leg[1].cov), out)


@kernel
def _add(safety: Safety, model: Model, contact: Contact, at: Belief, out: Constraints) -> None:
    point = Contact(contact.distance, contact.normal, contact.point, 1.0, contact.piece, 0.0)
    distance, variance = linearise(point, at, at)
    shortfall = model.robot.radius + safety.sigmas * math.sqrt(variance) - distance
    out.values[out.count] = shortfall / half_step(model)
    out.count += 1


@kernel
def half_step(model: Model) -> float:
    """The unit of length for constraints, which makes one penalty serve at every scale."""
    return 0.5 * model.robot.max_speed * model.dt


def obstacles_of(world: World, pieces: list[int]) -> tuple[int, ...]:
    """Nodes as indices into `Map.obstacles`, less the border's walls and what is not on the map."""
    obstacles = cast(Any, world.nodes)["obstacle"][[p for p in pieces if p < len(world.nodes)]]
    return tuple(sorted(set(obstacles[obstacles >= 0].tolist())))


def pieces_in(contacts: np.ndarray) -> list[int]:
    """The nodes named by an array of `Contacts` records."""
    return [int(p) for each in contacts.flat for p in each["riskiest"]["piece"][: each["count"]]]
