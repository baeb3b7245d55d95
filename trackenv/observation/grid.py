"""An observation and the known map as a picture round the robot, which faces up.

Shapes are drawn in the robot's frame, in cells. With m = (size − 1) / 2, the cell in row r and
column c has its centre m − r ahead and m − c to the left. Every shape is convex, so it covers one
span of columns in each row.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats, Observation, check_count
from trackenv.compiled import Records, entry, inlined, kernel, load, pack, scratch, view
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.plane import box_around, clamp, dot, norm, unit
from trackenv.geometry.world import WALLS, World, next_piece
from trackenv.models.pose import Pose
from trackenv.models.robot import RobotLimits
from trackenv.models.sensor import Sensor, sensor_pose
from trackenv.models.system import Model
from trackenv.observation.perceived import GUESSES, OBSTACLES, PEOPLE, Perceived
from trackenv.observation.row import Layout, ObservationRow, Observed, observed_robot, row_of
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

CHANNELS = "obstacles", "view", "belief", "people"
SMALLEST, LARGEST = 8, 512  # cells on a side

_FULL = 255.0
_EVERYWHERE = complex(LARGEST, LARGEST)
_MARGIN = 1.25  # So a target that slips out of range is still in the picture.
_HALF_DIAGONAL = math.sqrt(0.5)  # [cells] A disc this large covers a cell's centre, anywhere.

Pixels = NDArray[np.uint8]


class _Frame(NamedTuple):
    """p ↦ (p − origin) · back · cells, from the observation's frame."""

    origin: complex
    back: complex  # turns the robot's heading into the real axis
    cells: float  # in a metre


class _Spans(NamedTuple):
    """A convex shape: in rows `top` to `bottom` − 1, the columns from `first` to `last`."""

    first: Records[float]
    last: Records[float]
    top: int
    bottom: int
    middle: float  # m


class Grid:
    """Draws the observations of one scenario on one map."""

    def __init__(self, scenario: Scenario, map: Map, size: int) -> None:
        self.scenario, self.map, self.size = scenario, map, check_size(size)

    def __call__(self, obs: Observation) -> Pixels:
        scenario, out = self.scenario, np.empty((len(CHANNELS), self.size, self.size), np.uint8)
        row, radius = row_of(obs, Layout(scenario)), scenario.crowd.radius * ("people" in obs)
        _draw_one(pack(model_of(scenario)), radius, world_of(self.map), row, out)
        return out


def check_size(size: int) -> int:
    check_count("the grid's size", size or 0, SMALLEST, LARGEST)
    return int(size)


@entry
def _draw_one(
    models: Records[Model], radius: float, known: World, row: Floats, out: Pixels
) -> None:
    draw_grid(models[0], radius, known, view(ObservationRow, row), out)


@kernel
def draw_grid(model: Model, radius: float, known: World, row: ObservationRow, out: Pixels) -> None:
    """`radius` is a person's, or 0 if the row has nothing from perception."""
    sensor, robot = load(Sensor, model.sensor), observed_robot(load(RobotLimits, model.robot), row)
    size, reach = out.shape[1], _MARGIN * (sensor.max_range + norm(sensor.mount.position))
    frame = _Frame(robot.pose.position, unit(-robot.pose.heading), 0.5 * size / reach)
    rows = _Spans(scratch(float, LARGEST), scratch(float, LARGEST), 0, size, 0.5 * (size - 1))
    for channel in range(len(out)):
        _fill(out[channel], _box(rows, -_EVERYWHERE, _EVERYWHERE), 0.0)
    _draw_map(out[0], rows, frame, known, math.sqrt(2.0) * reach)
    _draw_view(out[1], rows, frame, known, sensor, sensor_pose(sensor, robot.pose, robot.pan))
    _draw_belief(out[2], rows, frame, row.observed, model.target_size)
    if radius > 0.0:
        _draw_perceived(out, rows, frame, row.perceived, max(radius * frame.cells, _HALF_DIAGONAL))


@kernel
def _draw_map(out: Pixels, rows: _Spans, frame: _Frame, known: World, reach: float) -> None:
    """Every cell that an obstacle touches, so that no thin wall has gaps, and all out of bounds."""
    x0, y0, x1, y1 = known.bounds
    low, high = _placed(frame, complex(x0, y0)), _placed(frame, complex(x1, y1))
    for corner, inward in ((low, 1.0 + 0j), (low, 1j), (high, -1.0 + 0j), (high, -1j)):
        normal = inward * frame.back
        if dot(normal, corner) > -1.5 * rows.middle - 2.0:
            beyond = _box(rows, -_EVERYWHERE, _EVERYWHERE)
            _cut(beyond, normal, dot(normal, corner) + _half_width(normal))
            _fill(out, beyond, _FULL)
    box = box_around(frame.origin, frame.origin, reach)
    piece = next_piece(known, box, WALLS)
    while piece >= 0:
        node = known.nodes[piece]
        rear, front, right, left = math.inf, -math.inf, math.inf, -math.inf
        for i in range(node.start, node.stop):
            corner = _placed(frame, known.points[i])
            rear, front = min(rear, corner.real), max(front, corner.real)
            right, left = min(right, corner.imag), max(left, corner.imag)
        shape = _box(rows, complex(rear - 0.5, right - 0.5), complex(front + 0.5, left + 0.5))
        for i in range(node.start, node.stop):
            normal = known.normals[i] * frame.back
            _cut(shape, normal, dot(normal, _placed(frame, known.points[i])) + _half_width(normal))
        _fill(out, shape, _FULL)
        piece = next_piece(known, box, piece + 1)


@kernel
def _draw_view(
    out: Pixels, rows: _Spans, frame: _Frame, known: World, sensor: Sensor, camera: Pose
) -> None:
    """The cells whose centres are in the sector, and behind nothing on the known map."""
    eye, facing = _placed(frame, camera.position), unit(camera.heading) * frame.back
    far, edge = sensor.max_range * frame.cells, unit(sensor.half_angle)
    left, right = 1j * facing * edge, -1j * facing * edge.conjugate()  # the edges' outward normals
    for normal, other in ((left, right), (right, left)):
        shape = _disc(rows, eye, far)
        _cut(shape, normal, dot(normal, eye))
        if sensor.half_angle < 0.5 * math.pi:  # A wider one is the union of the half discs.
            _cut(shape, other, dot(other, eye))
        _fill(out, shape, _FULL)
    _fill(out, _disc(rows, eye, sensor.min_range * frame.cells), 0.0)

    box = box_around(camera.position, camera.position, sensor.max_range)
    piece = next_piece(known, box, WALLS)
    while piece >= 0:
        # A shadow lies behind the edges that face the eye, and between the rays past their ends.
        node, shadow = known.nodes[piece], _box(rows, eye - far * (1 + 1j), eye + far * (1 + 1j))
        faced = dot(known.normals[node.stop - 1], camera.position - known.points[node.start]) > 0.0
        for i in range(node.start, node.stop):
            corner, normal = _placed(frame, known.points[i]), known.normals[i] * frame.back
            faces = dot(known.normals[i], camera.position - known.points[i]) > 0.0
            if faces:
                _cut(shadow, normal, dot(normal, corner))
            if faces != faced:
                outward = (corner - eye) * (1j if faces else -1j)
                _cut(shadow, outward, dot(outward, eye))
            faced = faces
        _fill(out, shadow, 0.0)
        piece = next_piece(known, box, piece + 1)


@kernel
def _draw_belief(out: Pixels, rows: _Spans, frame: _Frame, obs: Observed, size: int) -> None:
    """255 · max(1 − d²/9, 0)², a bell that ends at a Mahalanobis distance d of 3.

    Half a cell's σ is added, so that even a sure belief shows.
    """
    mean, cov = _placed(frame, complex(obs.target_mean[0], obs.target_mean[1])), obs.target_cov
    # When a covariance is turned, its trace stays, and (xx − yy) / 2 + i xy turns twice as far.
    spread = 0.5 * (cov[0] + cov[size + 1]) * frame.cells**2 + 0.25
    skew = (
        complex(0.5 * (cov[0] - cov[size + 1]), cov[1]) * frame.cells**2 * frame.back * frame.back
    )
    xx, xy, yy = spread + skew.real, skew.imag, spread - skew.real
    if not (xx > 0.0 and xx * yy > xy * xy):
        return
    extent, scale = 3.0 * complex(math.sqrt(xx), math.sqrt(yy)), 1.0 / (9.0 * (xx * yy - xy * xy))
    shape = _box(rows, mean - extent, mean + extent)
    for r in range(shape.top, shape.bottom):
        x, (start, stop) = rows.middle - r - mean.real, _columns(shape, r)
        line, first = out[r, start:stop], rows.middle - start - mean.imag
        for c in range(len(line)):
            y = first - c
            inside = max(1.0 - scale * (yy * x * x - 2.0 * xy * x * y + xx * y * y), 0.0)
            line[c] = np.int32(_FULL * inside * inside)


@kernel
def _draw_perceived(
    out: Pixels, rows: _Spans, frame: _Frame, seen: Perceived, radius: float
) -> None:
    for i in range(min(int(seen.obstacle_count), OBSTACLES)):
        _mark(out[0], _placed(frame, seen.obstacles[i]), _FULL)
    hidden = 1.0  # the probability that the target is none of the people
    for i in range(PEOPLE):
        person = seen.people[PEOPLE - 1 - i]  # The nearest is drawn last.
        hidden -= person.target
        if person.present > 0.0:
            shape = _disc(rows, _placed(frame, person.position), radius)
            _fill(out[3], shape, _FULL * min(person.present, 1.0))
    for i in range(GUESSES):
        _mark(out[2], _placed(frame, seen.guesses[i].position), _FULL * clamp(hidden, 0.0, 1.0))


@kernel
def _placed(frame: _Frame, point: complex) -> complex:
    return (point - frame.origin) * frame.back * frame.cells


@kernel
def _half_width(normal: complex) -> float:
    """Of a cell, along this unit vector."""
    return 0.5 * (abs(normal.real) + abs(normal.imag))


@inlined
def _box(rows: _Spans, low: complex, high: complex) -> _Spans:
    """It takes the memory of `rows`, so there is one shape at a time."""
    middle, size = rows.middle, float(rows.bottom)
    top = math.ceil(clamp(middle - high.real, 0.0, size))
    bottom = int(clamp(middle - low.real + 1.0, 0.0, size))
    for r in range(top, bottom):
        rows.first[r], rows.last[r] = middle - high.imag, middle - low.imag
    return _Spans(rows.first, rows.last, top, bottom, middle)


@inlined
def _disc(rows: _Spans, centre: complex, radius: float) -> _Spans:
    shape, column = _box(rows, centre - radius, centre + radius), rows.middle - centre.imag
    for r in range(shape.top, shape.bottom):
        ahead = rows.middle - r - centre.real
        half = math.sqrt(max(radius * radius - ahead * ahead, 0.0))
        shape.first[r], shape.last[r] = column - half, column + half
    return shape


@kernel
def _cut(shape: _Spans, normal: complex, offset: float) -> None:
    """Keep the points p with normal · p ≤ offset."""
    across = 1.0 / (normal.imag if abs(normal.imag) > 1e-9 else 1e-9)
    for r in range(shape.top, shape.bottom):
        column = shape.middle + (normal.real * (shape.middle - r) - offset) * across
        if across > 0.0:
            shape.first[r] = max(shape.first[r], column)
        else:
            shape.last[r] = min(shape.last[r], column)


@kernel
def _columns(shape: _Spans, r: int) -> tuple[int, int]:
    size = 2.0 * shape.middle + 1.0
    start = int(size) - int(clamp(size - shape.first[r], 0.0, size))  # rounded up
    return start, int(clamp(shape.last[r] + 1.0, 0.0, size))


@kernel
def _fill(out: Pixels, shape: _Spans, value: float) -> None:
    for r in range(shape.top, shape.bottom):
        if shape.first[r] <= shape.last[r]:
            start, stop = _columns(shape, r)
            line = out[r, start:stop]
            for c in range(len(line)):
                line[c] = int(value)


@kernel
def _mark(out: Pixels, point: complex, value: float) -> None:
    """Brighten the cell that holds the point."""
    row, column = 0.5 * len(out) - point.real, 0.5 * len(out) - point.imag
    if 0.0 <= row < len(out) and 0.0 <= column < len(out):
        out[int(row), int(column)] = max(out[int(row), int(column)], int(value))
