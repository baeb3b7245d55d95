"""Signed distance between convex shapes: GJK when they are apart, EPA when they overlap.

A shape is an array or a tuple of vertices, so it may also be a segment or a point. Both algorithms
search the Minkowski difference A − B for its boundary point nearest the origin.
"""

import math
from typing import NamedTuple

from trackenv.compiled import kernel, load, scratch, store
from trackenv.geometry.plane import Points, cross, direction, dot, nearest_fraction, norm

Shape = Points | tuple[complex, ...]

_TOLERANCE = 1e-10  # [m]
_MAX_STEPS = 128


class Separation(NamedTuple):
    distance: float  # [m] negative when the shapes overlap
    normal: complex  # the direction in which moving A raises the distance
    on_a: complex
    on_b: complex


class _Vertex(NamedTuple):
    point: complex  # of A − B
    on_a: complex


@kernel
def signed_distance(a: Shape, b: Shape) -> Separation:
    """The shortest move of A that makes it touch B, or (negative) that frees it from B."""
    p = q = _support(a, b, b[0] - a[0])
    nearest = p.point
    for _ in range(_MAX_STEPS):
        distance = norm(nearest)
        if distance <= _TOLERANCE:
            return _penetration(a, b)
        r = _support(a, b, -nearest)
        if dot(nearest, nearest - r.point) <= _TOLERANCE * distance:
            break
        if _surround_origin(p.point, q.point, r.point):
            return _penetration(a, b)
        with_p, with_q = _nearest(p, r).point, _nearest(q, r).point
        if dot(with_p, with_p) < dot(with_q, with_q):
            q, nearest = r, with_p
        else:
            p, nearest = r, with_q
    on_a = _nearest(p, q).on_a
    return Separation(norm(nearest), direction(nearest), on_a, on_a - nearest)


@kernel
def _penetration(a: Shape, b: Shape) -> Separation:
    """EPA: grow a polygon inside A − B until its edge nearest the origin is on the boundary."""
    ring = scratch(_Vertex, _MAX_STEPS)
    axis = 1.0 + 0.0j
    if _support(a, b, axis).point == _support(a, b, -axis).point:
        axis = 1.0j
    p, q = _support(a, b, axis), _support(a, b, -axis)
    store(ring[0], p)
    store(ring[1], q)
    depth, outward = 0.0, axis
    for size in range(2, _MAX_STEPS):
        depth, edge = math.inf, 0
        for i in range(size):
            normal = direction(-1j * (ring[(i + 1) % size].point - ring[i].point))
            if dot(normal, ring[i].point) < depth:
                depth, outward, edge = dot(normal, ring[i].point), normal, i
        p, q = load(_Vertex, ring[edge]), load(_Vertex, ring[(edge + 1) % size])
        farthest = _support(a, b, outward)
        if dot(outward, farthest.point) - depth <= _TOLERANCE:
            break
        for i in range(size, edge + 1, -1):
            ring[i] = ring[i - 1]
        store(ring[edge + 1], farthest)
    witness = _nearest(p, q)
    return Separation(-depth, -outward, witness.on_a, witness.on_a - witness.point)


@kernel
def _farthest(shape: Shape, towards: complex) -> complex:
    best, reach = shape[0], dot(shape[0], towards)
    for i in range(1, len(shape)):
        if dot(shape[i], towards) > reach:
            best, reach = shape[i], dot(shape[i], towards)
    return best


@kernel
def _support(a: Shape, b: Shape, towards: complex) -> _Vertex:
    on_a = _farthest(a, towards)
    return _Vertex(on_a - _farthest(b, -towards), on_a)


@kernel
def _nearest(p: _Vertex, q: _Vertex) -> _Vertex:
    t = nearest_fraction(p.point, q.point, 0.0j)
    return _Vertex(p.point + t * (q.point - p.point), p.on_a + t * (q.on_a - p.on_a))


@kernel
def _surround_origin(p: complex, q: complex, r: complex) -> bool:
    turns = cross(p, q), cross(q, r), cross(r, p)
    return min(turns) > 0.0 or max(turns) < 0.0
