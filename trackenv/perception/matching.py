"""Scan matching: robust ICP against the local map, as in KISS-ICP.

The odometry is the prior, and is trusted as far as it has lately been right. It holds in each
direction that the scan says nothing about, such as along a bare corridor.
"""

import math
from typing import NamedTuple

from trackenv.compiled import Record, Records, kernel, load, scratch, store
from trackenv.geometry.plane import cross, direction, dot, norm, rough_unit, unit, wrap
from trackenv.models.pose import Pose
from trackenv.perception.local_map import REACH, LocalMap, nearest_in_map
from trackenv.perception.returns import FLOOR, Return

MOST_PATCHES = 512

_MOST_MATCHED, _ITERATIONS = 96, 5
_ERROR, _OUTLIER = 0.125, 0.3  # voxels: σ of a patch's distance from the map, and the loss's width
_SLIPPING = 0.25  # σ of the odometry's error, as a share of a move or a turn
_CREEP, _WOBBLE = 0.025, 0.003  # the same at rest, in voxels and in [rad]
_LEARNING = 0.2  # the weight of the latest correction
_ONE_PERSON = 5.0  # patches
_WIDEST_SEARCH = 0.5  # [rad]


class Patch(NamedTuple):
    """The mean of neighbouring returns, about a voxel wide, so that near things count no more."""

    point: complex
    normal: complex  # 0 for something too thin to have one
    phase: float


class Slip(Record):
    """The mean squares of the latest corrections to the odometry."""

    position: float  # [m²]
    heading: float  # [rad²]
    last: Pose  # the scanner's, at the last scan


class Prior(NamedTuple):
    """The scanner's pose by the odometry, and each σ."""

    scanner: Pose
    position: float
    heading: float
    skew: float


class Match(NamedTuple):
    scanner: Pose
    skew: float  # [rad] a further turn at the end of the sweep, as a wrong order of beams leaves
    trust: float  # from 0, if no more lies on the map than one person could show, to 1


@kernel
def find_patches(returns: Records[Return], voxel: float, out: Records[Patch]) -> int:
    start, count = 0, 0
    while start < len(returns) and count < len(out):
        first, stop = returns[start].point, start + 1
        total, chord = first, 0j
        while stop < len(returns):
            offset = returns[stop].point - first
            if dot(offset, offset) > voxel**2 or returns[stop].beam != returns[stop - 1].beam + 1:
                break
            total, chord, stop = total + returns[stop].point, offset, stop + 1
        middle = (start + stop) // 2
        normal = returns[middle].normal
        if normal == 0j and norm(chord) > 0.5 * voxel:
            normal = 1j * direction(chord)
        if returns[middle].owner != FLOOR and norm(first) < REACH * voxel:
            point = total * (1.0 / (stop - start))
            store(out[count], Patch(point, normal, returns[middle].phase))
            count += 1
        start = stop
    return count


@kernel
def prior_of(slip: Slip, guess: Pose, swept: float, voxel: float) -> Prior:
    """`swept` [rad] is the turn during half of the sweep."""
    last = load(Pose, slip.last)
    move, turn = norm(guess.position - last.position), wrap(guess.heading - last.heading)
    position = (_CREEP * voxel) ** 2 + (_SLIPPING * min(move, REACH * voxel)) ** 2 + slip.position
    heading = _WOBBLE**2 + (_SLIPPING * turn) ** 2 + slip.heading
    return Prior(guess, math.sqrt(position), math.sqrt(heading), abs(swept) + 1e-6)


@kernel
def note_slip(slip: Slip, guess: Pose, matched: Pose) -> None:
    shift, turn = matched.position - guess.position, wrap(matched.heading - guess.heading)
    slip.position += _LEARNING * (dot(shift, shift) - slip.position)
    slip.heading += _LEARNING * (turn**2 - slip.heading)
    store(slip.last, matched)


@kernel
def match_scan(local: LocalMap, patches: Records[Patch], prior: Prior) -> Match:
    """Gauss–Newton on x, y, heading and skew, with Geman–McClure's weights."""
    guess, error = prior.scanner, _ERROR * local.voxel
    sigmas = prior.position, prior.position, prior.heading, prior.skew
    change, system = scratch(float, 4), scratch(float, 20)  # [H | −g], row by row
    change[0], change[1], change[2], change[3] = 0.0, 0.0, _best_turn(local, patches, prior), 0.0
    trust = 0.0
    for iteration in range(_ITERATIONS):
        for k in range(20):
            system[k] = 0.0
        eye = guess.position + complex(change[0], change[1])
        facing, support = unit(guess.heading + change[2]), 0.0
        width = (_OUTLIER + 0.5**iteration) * local.voxel
        for k in range(0, len(patches), 1 + len(patches) // _MOST_MATCHED):
            point, normal, phase = load(Patch, patches[k])
            turn = facing * rough_unit(change[3] * phase)
            arm = point * turn
            offset, weight = nearest_in_map(local, eye + arm)
            weight /= (1.0 + _squared_miss(offset, normal * turn) / width**2) ** 2
            support += weight
            if normal == 0j:
                _add_residual(system, arm, phase, 1.0 + 0j, offset, weight)
                _add_residual(system, arm, phase, 1j, offset, weight)
            else:
                _add_residual(system, arm, phase, normal * turn, offset, weight)
        trust = max(1.0 - _ONE_PERSON / (support + 1e-9), 0.0)
        for row in range(4):
            information = (error / sigmas[row]) ** 2 / (trust + 1e-9)
            system[6 * row] += information
            system[5 * row + 4] -= change[row] * information
        _solve(system)
        for row in range(4):
            change[row] += system[5 * row + 4]
    pose = Pose(guess.position + complex(change[0], change[1]), wrap(guess.heading + change[2]))
    return Match(pose, change[3], trust)


@kernel
def _best_turn(local: LocalMap, patches: Records[Patch], prior: Prior) -> float:
    """Where ICP starts. It sees only a voxel far, and a small turn moves a far wall by more."""
    steps = int(min(3.0 * prior.heading, _WIDEST_SEARCH) * REACH)
    best, most = 0.0, -math.inf
    for k in range(-steps, steps + 1 if steps else 0):
        turn = k / REACH
        score, facing = -0.5 * (turn / prior.heading) ** 2, unit(prior.scanner.heading + turn)
        for i in range(0, len(patches), 1 + 2 * len(patches) // _MOST_MATCHED):
            point, normal, _ = load(Patch, patches[i])
            offset, weight = nearest_in_map(local, prior.scanner.position + point * facing)
            score += weight / (
                1.0 + _squared_miss(offset, normal * facing) / (0.5 * local.voxel) ** 2
            )
        if score > most:
            best, most = turn, score
    return best


@kernel
def _squared_miss(offset: complex, normal: complex) -> float:
    return dot(offset, offset) if normal == 0j else dot(offset, normal) ** 2


@kernel
def _add_residual(
    system: Records[float],
    arm: complex,
    phase: float,
    along: complex,
    offset: complex,
    weight: float,
) -> None:
    lever = cross(arm, along)
    slopes = along.real, along.imag, lever, lever * phase, -dot(along, offset)
    for row in range(4):
        for column in range(5):
            system[5 * row + column] += weight * slopes[row] * slopes[column]


@kernel
def _solve(system: Records[float]) -> None:
    """Gauss–Jordan elimination, which needs no pivoting for a positive definite H."""
    for pivot in range(4):
        scale = 1.0 / system[6 * pivot]
        for column in range(5):
            system[5 * pivot + column] *= scale
        for row in range(4):
            factor = system[5 * row + pivot] * (row != pivot)
            for column in range(5):
                system[5 * row + column] -= factor * system[5 * pivot + column]
