"""A scanner's ranges, or a depth camera's points, as beams in anticlockwise order."""

import cmath
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats
from trackenv.geometry.plane import Points, as_points
from trackenv.live.frames import mount_of
from trackenv.live.inbox import FARTHEST, numbers_of
from trackenv.models.senses import MOST_BEAMS
from trackenv.scenario.parameters import Scenario, SensorSettings

LONGEST_SWEEP = 0.5  # [s]
ANGLE_SLACK = 0.1  # [rad] by which one scanner's scans may differ in width

USABLE = 0.1  # the least share of a scan's beams, or a cloud's points, that must say something

_DEEPEST = 50.0  # [m] No depth camera measures so far: it is a filler, or in another unit.
_LONGEST_RANGE = 100.0  # [m] The same for most of a scanner's ranges.
_POINT_SPACING = math.radians(0.5)  # between the beams that points are sorted into
_SURFACE_GAP = 0.15  # [m] Points this close together may be samples of one surface.


class Source(NamedTuple):
    name: str
    is_camera: bool = False


class Sector(NamedTuple):
    """What a scanner's scans show of its view."""

    angle: float
    min_range: float


class Beams(NamedTuple):
    """What `Scan` holds, but for the poses. With no ranges, it says only that the source exists."""

    source: Source
    origin: complex = 0j
    min_range: float = 0.0
    max_range: float = 0.0
    spacing: float = 0.0
    directions: Points = np.zeros(0, complex)
    ranges: Floats = np.zeros(0)
    delays: Floats = np.zeros(0)  # [s] after the message's time; none if they are all zero

    @property
    def span(self) -> tuple[float, float]:
        """The delays of the first and the last beam."""
        return (float(self.delays.min()), float(self.delays.max())) if len(self.delays) else (0, 0)


def source_of(name: object, is_camera: bool) -> Source:
    return Source(("points" if is_camera else "scan") if name is None else str(name), is_camera)


def beams_of_scan(
    source: Source,
    angles: ArrayLike,
    ranges: ArrayLike,
    origin: ArrayLike,
    times: ArrayLike | None,
    limits: tuple[float, float],
) -> Beams:
    """With no ranges if the scan says too little to drive by."""
    bearings = numbers_of("angles", angles, (None,))
    distances = numbers_of("ranges", ranges, bearings.shape)
    delays = (
        np.zeros(len(bearings)) if times is None else numbers_of("times", times, bearings.shape)
    )
    place = numbers_of("origin", origin, (2,))
    if not is_in_metres(distances, limits[1]):
        return Beams(source)
    distances[distances <= 0] = math.nan
    distances[distances > limits[1]] = math.inf
    sound = np.flatnonzero(np.abs(bearings) < FARTHEST)
    usable = np.count_nonzero(~np.isnan(distances[sound])) > USABLE * len(bearings)
    if not (usable and (np.abs(place) < FARTHEST).all()):
        return Beams(source)
    order = sound[_anticlockwise(bearings[sound])]
    starts = np.arange(0, len(order), -(-len(order) // MOST_BEAMS))
    distances = np.fmin.reduceat(distances[order], starts)
    bearings, delays = bearings[order[starts]], delays[order[starts]]
    if not (delays.any() and (np.abs(delays) <= LONGEST_SWEEP).all()):
        delays = np.zeros(0)
    gaps = np.sort(np.diff(bearings) % math.tau)
    spacing = min(max(float(gaps[len(gaps) // 2]) if len(gaps) else 0.0, 1e-4), 0.5)
    directions = np.exp(1j * bearings)
    return Beams(source, complex(*place), *limits, spacing, directions, distances, delays)


def is_in_metres(ranges: Floats, max_range: float) -> bool:
    """Millimetres would pass for no return. A filler for that, however common, counts once."""
    values = np.unique(ranges[np.isfinite(ranges) & (ranges > 0)])
    return not len(values) or values[(len(values) - 1) // 2] <= max(_LONGEST_RANGE, max_range)


def _anticlockwise(bearings: Floats) -> np.ndarray:
    """The order that starts after the widest gap, or straight behind for a full turn."""
    wrapped = (bearings + math.pi) % math.tau
    order = np.argsort(wrapped, kind="stable")
    gaps = np.diff(wrapped[order], prepend=wrapped[order[-1]] - math.tau)
    widest = int(gaps.argmax())
    return np.roll(order, -widest) if gaps[widest] > 1.5 * max(gaps[0], np.median(gaps)) else order


def beams_of_points(source: Source, xy: ArrayLike, scenario: Scenario) -> Beams:
    """A row with no measurement has no bearing either, so with many of them no bearing is free."""
    given, camera = numbers_of("xy", xy, (None, 2), (0,)).reshape(-1, 2), scenario.sensor
    points = as_points(given[is_measured(given, camera)])
    if len(given) and len(points) <= USABLE * len(given):
        return Beams(source)
    is_whole = len(points) >= (1 - USABLE) * len(given)
    eye = mount_of(camera).position
    return nearest_beams(source, eye, points - eye, camera, math.inf if is_whole else math.nan)


def is_measured(points: Floats, camera: SensorSettings) -> np.ndarray:
    """For each row of coordinates."""
    largest: Floats = np.abs(points).max(axis=1)
    return (largest > 0) & (largest < max(_DEEPEST, camera.max_range))


def nearest_beams(
    source: Source, eye: complex, offsets: Points, camera: SensorSettings, empty: float
) -> Beams:
    """The nearest point at each bearing from `eye`. One in the view that has none is `empty`."""
    facing = cmath.rect(1, mount_of(camera).heading)
    points, count = offsets / facing, round(math.tau / _POINT_SPACING)
    bearings = (np.arange(count) + 0.5) * _POINT_SPACING - math.pi
    beam = ((np.angle(points) + math.pi) / _POINT_SPACING).astype(int) % count
    ranges = np.full(count, math.inf)
    np.minimum.at(ranges, beam, np.abs(points))
    is_nearest = np.abs(points) == ranges[beam]
    bearings[beam[is_nearest]] = np.angle(points[is_nearest])
    directions, hits = np.exp(1j * bearings), np.flatnonzero(np.isfinite(ranges))
    half_view = max(0.5 * camera.angle, _POINT_SPACING)
    ranges = np.where(np.isinf(ranges), np.where(abs(bearings) > half_view, np.nan, empty), ranges)
    # A thinned cloud has holes, through which no beam has passed.
    steps = np.abs(np.diff(ranges[hits] * directions[hits]))
    for k in np.flatnonzero((steps < _SURFACE_GAP) & (np.diff(hits) > 1)):
        ranges[hits[k] + 1 : hits[k + 1]] = math.nan
    ranges[ranges > camera.max_range] = math.inf
    known = np.flatnonzero(~np.isnan(ranges))
    kept, limits = slice(known[0], known[-1] + 1), (camera.min_range, camera.max_range)
    return Beams(source, eye, *limits, _POINT_SPACING, facing * directions[kept], ranges[kept])


def scenario_with(sources: Sequence[Source], scenario: Scenario) -> Scenario:
    """With the scanner that they amount to."""
    if not sources:
        return scenario
    if not all(source.is_camera for source in sources):
        return scenario.replace(scanner={"beams": scenario.scanner.beams or 360})
    camera = scenario.sensor
    view = {name: getattr(camera, name) for name in ("min_range", "max_range", "delay")}
    if any(place := camera.mount[:2]) and scenario.robot.covers(place):
        view["origin"] = place
    # A scanner faces ahead, so only the part of the view that is centred on the heading counts.
    angle = max(camera.angle - 2 * abs(math.remainder(camera.mount[2], math.tau)), _POINT_SPACING)
    return scenario.replace(
        scanner=view | {"angle": angle, "beams": math.ceil(angle / _POINT_SPACING)}
    )


def narrowed_to(sectors: Collection[Sector], scenario: Scenario) -> Scenario:
    """With no more of a view than the scanners have, whatever the scenario claims."""
    if not sectors:
        return scenario
    given, (angles, min_ranges) = scenario.scanner, zip(*sectors, strict=True)
    angle = given.angle if sum(angles) > given.angle - ANGLE_SLACK else sum(angles)
    beams, min_range = math.ceil(given.beams * (angle / given.angle)), max(min_ranges)
    min_range = min_range if given.min_range < min_range < given.max_range else given.min_range
    return scenario.replace(scanner={"angle": angle, "beams": beams, "min_range": min_range})
