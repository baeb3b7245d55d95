"""A scan as the clear distance in each degree, to ask whether its beams passed through a place."""

import math
from typing import Annotated

import numpy as np

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import norm, sector_of

BEARINGS = 360
DEGREES = np.exp(1j * math.tau * np.arange(BEARINGS) / BEARINGS)
WEAK = 1 / 3  # what a beam with no return counts for: dark, shiny and near things give none either
RELIABLE = 0.5  # of its range, within which even dark things mostly give a return
_RARELY = 0.1  # a `dropout`
UNKNOWN, THERE, GONE = 0, 1, 2  # what a scan says of an earlier return


class RangeImage(Record):
    time: float  # by its stamp
    lateness: float  # [s] before that, at which it was measured
    eye: complex
    facing: complex  # the robot's heading, from which the bearings count
    origin: complex  # the scanner's place on the robot
    min_range: float
    max_range: float  # stands for no return
    spacing: float  # [rad] between beams
    all_round: bool  # it sees in every direction, and right up to the robot
    # Of the obstacles that were just seen and are in its view, the shares:
    misfit: float  # that it sees through
    dropout: float  # that give no return
    ranges: Annotated[Records[float], BEARINGS]  # the nearest return; 0 where nothing is known
    reach: Annotated[
        Records[float], BEARINGS
    ]  # the same, but ∞ for 0; no return ends at an obstacle
    clear: Annotated[Records[float], BEARINGS]  # the least of that and of its two neighbours


@kernel
def begin_image(image: RangeImage) -> None:
    for i in range(BEARINGS):
        image.ranges[i] = math.inf


@kernel
def add_beam(image: RangeImage, middle: int, distance: float) -> None:
    """At this bearing. A sparse beam stands for the degrees round it too."""
    beside = int(image.spacing * (0.5 * BEARINGS / math.tau) + 0.49)
    for k in range(middle - beside, middle + beside + 1):
        i = k - BEARINGS if k >= BEARINGS else k
        image.ranges[i] = min(image.ranges[i], distance)


@kernel
def finish_image(image: RangeImage) -> None:
    ranges = image.ranges
    for i in range(BEARINGS):
        image.reach[i] = ranges[i]
    erode(image)
    for i in range(BEARINGS):
        ranges[i] = ranges[i] if ranges[i] < math.inf else 0.0


@kernel
def polar(image: RangeImage, point: complex) -> tuple[float, int]:
    """A point's distance from the scanner, and its bearing's index."""
    offset = (point - image.eye) * image.facing.conjugate()
    return norm(offset), sector_of(offset, BEARINGS)


@kernel
def degrees_to_no_return(image: RangeImage, out: Records[int]) -> None:
    """From each bearing to the nearest whose beam gave none."""
    since = BEARINGS
    for k in range(-BEARINGS // 8, BEARINGS):
        since = 0 if image.ranges[k] >= image.max_range else since + 1
        out[k] = since
    for k in range(BEARINGS // 8, -BEARINGS - 1, -1):
        since = min(since + 1, out[k])
        out[k] = since


@kernel
def block_no_returns(image: RangeImage, distance: float, middle: int, radius: float) -> None:
    """A beam that met this obstacle and gave no return says nothing of what lies behind it."""
    half = min(int(radius / (distance + 1e-9) * (BEARINGS / math.tau) + 0.5), BEARINGS // 8)
    for k in range(middle - half, middle + half + 1):
        i = k - BEARINGS if k >= BEARINGS else k
        if image.ranges[i] >= image.max_range:
            image.reach[i] = min(image.reach[i], distance)


@kernel
def erode(image: RangeImage) -> None:
    """A beam that grazes a wall or slips past a thin leg shows nothing: neighbours must agree."""
    reach = image.reach
    for i in range(BEARINGS):
        least = min(reach[i - 1], reach[i], reach[i + 1 - BEARINGS])
        image.clear[i] = least if reach[i] < math.inf else 0.0


@kernel
def passes_point(image: RangeImage, distance: float, i: int, margin: float) -> float:
    """How strongly, from 0 to 1, the beams went through a point and `margin` beyond."""
    if (image.clear[i] < 1.01 * distance + margin) | (distance < image.min_range + margin):
        return 0.0
    return 1.0 if image.ranges[i] < image.max_range else WEAK


@kernel
def passes_disc(image: RangeImage, centre: complex, radius: float) -> float:
    """The same for all beams across a disc. Where they are wider apart than a leg, it is weaker."""
    distance, middle = polar(image, centre)
    if (
        not distance + radius < image.reach[middle] < math.inf
        or distance < image.min_range + 2.0 * radius
    ):
        return 0.0
    half, strength = int(radius / distance * (BEARINGS / math.tau)), 1.0
    for k in range(middle - half, middle + half + 1):
        i = k - BEARINGS if k >= BEARINGS else k
        if not distance + radius < image.reach[i] < math.inf:
            return 0.0
        strength = strength if image.ranges[i] < image.max_range else WEAK
    return strength * min(0.6 * radius / (distance * image.spacing), 1.0)


@kernel
def look_for(image: RangeImage, point: complex, margin: float) -> int:
    """`THERE` if a return is within `margin` of it, and `GONE` if beams have surely passed it."""
    distance, middle = polar(image, point)
    half = min(int(margin / (distance + 1e-9) * (0.5 * BEARINGS / math.tau)) + 1, BEARINGS // 8)
    nearest = math.inf
    for k in range(middle - half, middle + half + 1):
        found = image.ranges[k - BEARINGS if k >= BEARINGS else k]
        if abs(found - distance) < margin:
            return THERE
        nearest = min(nearest, found)
    reliable = distance < RELIABLE * image.max_range and image.dropout < _RARELY
    passed = image.min_range < distance < nearest
    return GONE if passed and (reliable or image.ranges[middle] < image.max_range) else UNKNOWN


@kernel
def reaches(image: RangeImage, point: complex, slack: float) -> bool:
    """Whether the beam towards a point came to within `slack` of it."""
    distance, i = polar(image, point)
    return math.inf > image.reach[i] > max(distance - slack, 0.0)
