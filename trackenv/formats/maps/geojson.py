"""GeoJSON (RFC 7946), projected to metres east and north of an origin.

A feature's OpenStreetMap tags say whether it is an obstacle.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from trackenv.arrays import Floats, finite_array
from trackenv.errors import ParameterError, warn
from trackenv.formats import geodesy
from trackenv.formats.documents import plain_keys
from trackenv.formats.maps.drawing import WALL_THICKNESS, map_from_drawing
from trackenv.geometry.map import Map

_LARGEST = 5000  # [m] across a usual obstacle; a box of 5 cm is larger if it is read as degrees
_IF_LOCAL = "if they are metres, say so with --resolution 1 or resolution=1"

Part = tuple[bool, list[Any]]  # whether it is an area, and its rings or its one line

Tags = dict[str, str]

# Unless it is also a building or a barrier, these can be crossed, are overhead or are not physical.
_OPEN = {
    "admin_level": ".*",
    "aerialway": ".*",
    "aeroway": "runway|taxiway|taxilane|apron|helipad|aerodrome",
    "amenity": "parking|parking_space|bicycle_parking|marketplace",
    "area:highway": ".*",
    "boundary": ".*",
    "bridge": ".*",
    "communication": "line",
    "highway": ".*",
    "landuse": ".*",
    "leisure": ".*",
    "location": "overhead",
    "man_made": "bridge|tunnel|cutline",
    "natural": "grassland|heath|sand|beach|ridge|valley",
    "parking": "underground",
    "place": ".*",
    "power": "line|minor_line|cable",
    "public_transport": "platform",
    "railway": ".*",
    "route": ".*",
    "telecom": "line",
    "tunnel": ".*",
}
_HSTORE = re.compile(r'"([^"]{1,100})"=>"([^"]{0,100})"')


def is_geojson(document: Any) -> bool:
    keys = {key.strip().lower() for key in document} if isinstance(document, dict) else set()
    return "type" in keys and "obstacles" not in keys


def map_from_geojson(
    document: Any,
    origin: Sequence[float] | None = None,
    thickness: float = WALL_THICKNESS,
    resolution: float | None = None,
) -> Map:
    """`origin` is a longitude and a latitude. The default is the middle of the obstacles.

    With `resolution`, positions are on a plane already, in units of that many metres.
    """
    system = str(_object(document).get("crs") or "CRS84")
    if resolution is None and not re.search("CRS:?84|4326|4979", system):
        raise ParameterError(
            f"its crs is {system}; export it in WGS 84 (EPSG:4326), or {_IF_LOCAL}"
        )
    skipped: set[str] = set()
    parts = list(_parts(document, {}, skipped))
    if skipped:
        warn(f"features tagged {', '.join(sorted(skipped))} are taken as open ground")
    rings = [_positions(ring, area) for area, rings in parts for ring in rings]
    geo_origin = None
    if resolution is not None:
        rings = [(ring - (origin or (0, 0))[:2]) * resolution for ring in rings]
    elif rings:
        rings, geo_origin = _projected(rings, origin)
    metres = iter(rings)
    shapes: list[shapely.Geometry] = []
    for area, own in parts:
        first, *holes = (next(metres) for _ in own)
        shapes.append(shapely.Polygon(first, holes) if area else shapely.LineString(first))
    return map_from_drawing(shapes, thickness, geo_origin)


def _projected(
    rings: list[Floats], origin: Sequence[float] | None
) -> tuple[list[Floats], Sequence[float]]:
    """The rings in metres, and the origin that was taken."""
    degrees = np.vstack(rings)
    if not geodesy.could_be_degrees(degrees):
        raise ParameterError(
            f"its positions reach {np.abs(degrees).max(axis=0).tolist()}, and so are not "
            f"[longitude, latitude] in degrees; {_IF_LOCAL}"
        )
    taken = (origin or geodesy.middle(degrees))[:2]
    metres = geodesy.project(degrees, taken)
    if metres is None:
        raise ParameterError(
            f"read as degrees, its positions reach over {geodesy.FARTHEST // 1000} km from its "
            f"origin; {_IF_LOCAL}"
        )
    projected = np.split(metres, np.cumsum([len(ring) for ring in rings[:-1]], dtype=int))
    size = np.median([np.ptp(ring, axis=0).max() for ring in projected])
    if origin is None and size > _LARGEST:
        raise ParameterError(
            f"read as degrees, its usual obstacle is {size / 1000:.0f} km across; {_IF_LOCAL}, "
            "and if they are degrees, give an origin"
        )
    return projected, taken


def _parts(node: Any, tags: Tags, skipped: set[str]) -> Iterator[Part]:
    node = _object(node)
    kind = str(node.get("type")).strip().lower()
    if kind == "feature":
        tags = _tags_of(node.get("properties"))
        if keys := _open_ground(tags):
            skipped |= keys
        elif node.get("geometry", {}) is not None:
            yield from _parts(node.get("geometry"), tags, skipped)
    elif kind in ("featurecollection", "geometrycollection"):
        for child in _list(node.get("features" if kind[0] == "f" else "geometries"), kind):
            yield from _parts(child, tags, skipped)
    elif kind.removeprefix("multi") in ("polygon", "linestring"):
        coordinates = _list(node.get("coordinates"), kind)
        for part in coordinates if kind.startswith("multi") else [coordinates]:
            rings = [part] if kind.endswith("string") else _list(part, kind)
            rings = [ring for ring in rings if _list(ring, kind)]
            if kind.endswith("string") or _is_fence(tags):
                yield from ((False, [ring]) for ring in rings)
            elif rings:
                yield True, rings
    elif kind not in ("point", "multipoint"):
        raise ParameterError(f"{node.get('type')!r} is not a type of GeoJSON")


def _object(node: Any) -> dict[str, Any]:
    if not isinstance(node, dict):
        raise ParameterError(f"expected a GeoJSON object, not {node!r:.40}")
    return plain_keys(node)


def _list(value: Any, kind: str) -> list[Any]:
    if not isinstance(value, list):
        raise ParameterError(f"expected a list in a {kind}, not {value!r:.40}")
    return value


def _positions(ring: list[Any], area: bool) -> Floats:
    pairs = [_list(position, "list of positions")[:2] for position in ring]
    positions = finite_array("a list of positions", pairs, None, 2)
    if len(positions) < 2 + area:
        raise ParameterError(f"the shape at {pairs[0]} has too few positions")
    if np.abs(positions).max() > 1e9:
        raise ParameterError(f"the shape at {pairs[0]} reaches beyond 1e9")
    return positions


def _tags_of(properties: Any) -> Tags:
    """In lower case, with those that osmtogeojson nests and that ogr2ogr packs into a string."""
    if not isinstance(properties, dict):
        return {}
    nested, packed = properties.get("tags"), properties.get("other_tags")
    pairs = [*properties.items(), *(nested.items() if isinstance(nested, dict) else ())]
    pairs += _HSTORE.findall(packed) if isinstance(packed, str) else []
    tags = {key.strip().lower(): str(value).strip().lower() for key, value in pairs}
    return {key: value for key, value in tags.items() if value not in ("none", "", "no", "false")}


def _open_ground(tags: Tags) -> set[str]:
    """The keys that show a feature to be no obstacle."""
    if tags.get("location") in ("underground", "underwater"):
        return {"location"}
    if tags.keys() & {"building", "barrier"}:
        return set()
    keys = {key for key in tags.keys() & _OPEN.keys() if re.fullmatch(_OPEN[key], tags[key])}
    # Water is often put on a layer below its bridges, and still lies open.
    is_below = tags.get("layer", "").startswith("-") and not tags.keys() & {"waterway", "natural"}
    return keys or ({"layer"} if is_below else set())


def _is_fence(tags: Tags) -> bool:
    """A closed fence is often exported as a polygon, though only its outline is there."""
    return "barrier" in tags and not tags.keys() & {"building", "area"}
