"""The probability that a stochastic signed distance is satisfied (the paper's Algorithm 1).

It has two stages. `find_contacts` runs GJK and EPA at the means, and freezes the SDF parameters.
`linearise` then gives the signed distance as a Gaussian for any beliefs nearby, at little cost.
"""

import math
from typing import Annotated, NamedTuple

from trackenv.belief.ekf import Belief
from trackenv.compiled import Record, Records, kernel, store
from trackenv.geometry.convex import signed_distance
from trackenv.geometry.plane import box_around, dot, nearest_fraction
from trackenv.geometry.world import TOUCH, World, may_touch, next_piece, outline
from trackenv.models.pose import Pose, variance_along

MAX_CONTACTS = 6


class Gaussian(NamedTuple):
    mean: float
    variance: float


class Contact(NamedTuple):
    """The SDF parameters of a segment and one obstacle."""

    distance: float
    normal: complex  # from the obstacle towards the segment
    point: complex  # on the obstacle
    ratio: float  # the separative ratio λ: 0 at the segment's start, 1 at its end
    piece: int


class Contacts(Record):
    """A segment's valid obstacles, nearest first."""

    count: int
    nearest: Annotated[Records[Contact], MAX_CONTACTS]


@kernel
def find_contacts(
    world: World, segment: tuple[complex, complex], reach: float, first: int, out: Contacts
) -> None:
    """Keep the nearest pieces within `reach` of `segment`, from node `first` on."""
    start, end = segment
    box = box_around(start, end, reach)
    out.count = 0
    piece = next_piece(world, box, first)
    while piece >= 0:
        if may_touch(world, piece, start, end, reach):
            gap = signed_distance(segment, outline(world, piece))
            if gap.distance < reach:
                ratio = nearest_fraction(start, end, gap.on_a)
                _admit(world, out, Contact(gap.distance, gap.normal, gap.on_b, ratio, piece))
        piece = next_piece(world, box, piece + 1)


@kernel
def _admit(world: World, contacts: Contacts, new: Contact) -> None:
    nearest, kept = contacts.nearest, 0
    while kept < contacts.count and nearest[kept].distance <= new.distance:
        if _repeats(world, nearest[kept], new):
            return
        kept += 1
    place = kept
    if place == MAX_CONTACTS:
        return
    for i in range(place, contacts.count):
        if not _repeats(world, new, nearest[i]):
            nearest[kept] = nearest[i]
            kept += 1
    contacts.count = min(kept + 1, MAX_CONTACTS)
    for i in range(contacts.count - 1, place, -1):
        nearest[i] = nearest[i - 1]
    store(nearest[place], new)


@kernel
def _repeats(world: World, near: Contact, far: Contact) -> bool:
    """Whether `far` is more of the same wall, inside the half-plane that stands for `near`."""
    same_body = world.nodes[near.piece].body == world.nodes[far.piece].body
    return same_body and dot(near.normal, far.point - near.point) <= TOUCH


@kernel
def linearise(contact: Contact, start: Belief, end: Belief) -> Gaussian:
    """sd = n̂ᵀ((1 − λ) start + λ end − p̂), for a segment whose ends are independent."""
    ratio, normal = contact.ratio, contact.normal
    point = start.mean.position + ratio * (end.mean.position - start.mean.position)
    return Gaussian(
        dot(normal, point - contact.point),
        variance_along(start.cov, Pose((1.0 - ratio) * normal, 0.0))
        + variance_along(end.cov, Pose(ratio * normal, 0.0)),
    )


@kernel
def log_probability_positive(distance: Gaussian) -> float:
    """ln Pr(sd ≥ 0), which stays finite and keeps its slope where the probability underflows."""
    z = distance.mean / math.sqrt(max(distance.variance, 1e-24))
    if z > 6.0:
        return 0.0
    if z > -30.0:
        return math.log(0.5 * math.erfc(-z / math.sqrt(2.0)))
    return -0.5 * z * z - math.log(-z * math.sqrt(math.tau)) - 1.0 / (z * z)
