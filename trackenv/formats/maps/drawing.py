"""Maps that are drawn as lines and areas, and have no bounds.

OpenTraj's `map.xml` is one: `<Line x1 y1 x2 y2>` and `<Circle x y radius>`, in metres.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.parsers import expat

import shapely

from trackenv.errors import ParameterError
from trackenv.files import read_text
from trackenv.formats import limits
from trackenv.formats.table import decimal_mark, number_in
from trackenv.geometry.map import Map
from trackenv.geometry.pieces import check_crossings, convex_pieces, repaired

WALL_THICKNESS = 0.1  # [m]

_ATTRIBUTES = {"line": ("x1", "y1", "x2", "y2"), "circle": ("x", "y", "radius")}
_MOST_OVERSHOOT = 0.01  # [m] the most that a circle's polygon stands out from it


def map_from_drawing(
    shapes: Sequence[shapely.Geometry], thickness: float, geo_origin: Sequence[float] | None = None
) -> Map:
    """Polygons are obstacles, and lines become walls of `thickness` [m]."""
    solids = []
    for shape in shapes:
        if isinstance(shape, shapely.Polygon):
            solids.append(repaired(shape))
        else:
            check_crossings(shape)
            solids.append(
                shapely.buffer(shape, thickness / 2, cap_style="square", join_style="mitre")
            )
    # Where neighbours share a wall, the union keeps vertices that would only make more pieces.
    solid = shapely.simplify(shapely.union_all(solids), 0.0, preserve_topology=False)
    if solid.area == 0:
        raise ParameterError("it holds no polygon, line or circle to be an obstacle")
    return Map(solid.bounds, convex_pieces(solid), bounded=False, geo_origin=geo_origin)


def read_opentraj_map(path: Path, thickness: float = WALL_THICKNESS) -> Map:
    """A line's own `thickness` is not used, because the format gives it no unit."""
    elements = _elements(read_text(path, limits.MAP_BYTES))
    mark = decimal_mark(cell for _, _, cells in elements for cell in cells)
    shapes: list[shapely.Geometry] = []
    for line, name, cells in elements:
        try:
            numbers = [number_in(cell, mark) for cell in cells]
        except ValueError:
            numbers = [math.nan]
        if not all(abs(number) < 1e9 for number in numbers):
            raise ParameterError(
                f"line {line}: a {name} needs the numbers {', '.join(_ATTRIBUTES[name])}"
            )
        if name == "line":
            shapes.append(shapely.LineString([numbers[:2], numbers[2:]]))
        elif numbers[2] <= 0:
            raise ParameterError(f"line {line}: a circle's radius must be positive")
        else:
            shapes.append(_polygon_around(*numbers))
    return map_from_drawing(shapes, thickness)


def _polygon_around(x: float, y: float, radius: float) -> shapely.Polygon:
    """It contains the whole circle."""
    quarter = min(
        max(math.ceil(math.pi / 4 / math.acos(radius / (radius + _MOST_OVERSHOOT))), 3), 64
    )
    return shapely.Point(x, y).buffer(radius / math.cos(math.pi / 4 / quarter), quad_segs=quarter)


def _elements(text: str) -> list[tuple[int, str, list[str]]]:
    data = text.lstrip().encode(errors="replace")
    limits.check_xml(data, limits.VERTICES // 4)
    parser, found = expat.ParserCreate("utf-8"), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2].lower(), parser.CurrentLineNumber
        values = {key.lower(): value.strip() for key, value in attributes.items()}
        if name in _ATTRIBUTES:
            found.append((line, name, [values.get(key, "") for key in _ATTRIBUTES[name]]))
        elif values.keys() & {"x", "x1", "points"}:
            raise ParameterError(f"line {line}: <{tag}> is not a shape of this format")

    parser.StartElementHandler = start
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise ParameterError(f"not valid XML: {error}") from None
    return found
