"""GeoJSON (RFC 7946), projected to metres east and north of an origin."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from trackenv.arrays import Floats, finite_array
from trackenv.errors import ParameterError, warn
from trackenv.formats.documents import plain_keys
from trackenv.formats.maps.drawing import WALL_THICKNESS, map_from_drawing
from trackenv.geometry.map import Map

_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_FARTHEST = 100_000  # [m] from the origin, where the plane shortens lengths by 0.012%
# OpenStreetMap's keys for what can be walked over, or is only a line on paper.
_OPEN_GROUND = {"boundary", "highway", "landuse", "leisure", "place", "route"}

Part = tuple[bool, list[Any]]  # whether it is an area, and its rings or its one line


def is_geojson(document: Any) -> bool:
    keys = {key.strip().lower() for key in document} if isinstance(document, dict) else set()
    return "type" in keys and "obstacles" not in keys


def map_from_geojson(
    document: Any, origin: Sequence[float] | None = None, thickness: float = WALL_THICKNESS
) -> Map:
    """`origin` is a longitude and a latitude. The default is the middle of the obstacles."""
    system = str(_object(document).get("crs") or "CRS84")
    if not re.search("CRS:?84|4326|4979", system):
        raise ParameterError(f"its crs is {system}; export it in WGS 84 (EPSG:4326)")
    skipped: set[str] = set()
    parts = list(_parts(document, {}, skipped))
    if skipped:
        warn(f"features tagged {', '.join(sorted(skipped))} are taken as open ground")
    degrees = [(area, [_positions(ring, area) for ring in rings]) for area, rings in parts]
    if not degrees:
        return map_from_drawing([], thickness)
    centre = _middle(np.vstack([rings[0] for _, rings in degrees])) if origin is None else origin
    shapes: list[shapely.Geometry] = []
    for area, rings in degrees:
        first, *holes = (_project(ring, centre) for ring in rings)
        shapes.append(shapely.Polygon(first, holes) if area else shapely.LineString(first))
    return map_from_drawing(shapes, thickness)


def _parts(node: Any, tags: dict[str, Any], skipped: set[str]) -> Iterator[Part]:
    node = _object(node)
    kind = str(node.get("type")).strip().lower()
    if kind == "feature":
        tags = node["properties"] if isinstance(node.get("properties"), dict) else {}
        tags = {key.lower(): value for key, value in tags.items() if value not in (None, "", "no")}
        if not tags.keys() & {"building", "barrier"} and tags.keys() & _OPEN_GROUND:
            skipped |= tags.keys() & _OPEN_GROUND
        elif node.get("geometry", {}) is not None:
            yield from _parts(node.get("geometry"), tags, skipped)
    elif kind in ("featurecollection", "geometrycollection"):
        for child in _list(node.get("features" if kind[0] == "f" else "geometries"), kind):
            yield from _parts(child, tags, skipped)
    elif kind.removeprefix("multi") in ("polygon", "linestring"):
        coordinates = _list(node.get("coordinates"), kind)
        # A closed fence is often exported as a polygon, though only its outline is there.
        fence = "barrier" in tags and not tags.keys() & {"building", "area"}
        for part in coordinates if kind.startswith("multi") else [coordinates]:
            rings = [part] if kind.endswith("string") else _list(part, kind)
            rings = [ring for ring in rings if _list(ring, kind)]
            if kind.endswith("string") or fence:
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
    degrees = finite_array("a list of positions", pairs, None, 2)
    if len(degrees) < 2 + area:
        raise ParameterError(f"the shape at {pairs[0]} has too few positions")
    if (np.abs(degrees) > (360, 90)).any():
        raise ParameterError(
            f"positions such as {pairs[0]} are not [longitude, latitude] in degrees; "
            "export it in WGS 84 (EPSG:4326)"
        )
    return degrees


def _middle(degrees: Floats) -> list[float]:
    shifts = (degrees - degrees[0] + 180) % 360 - 180  # which crosses the date line too
    return list(degrees[0] + (shifts.min(axis=0) + shifts.max(axis=0)) / 2)


def _project(degrees: Floats, origin: Sequence[float]) -> Floats:
    """Onto the plane that touches the ellipsoid at `origin`."""
    longitude, latitude = np.radians(np.vstack([origin[:2], degrees]) - (origin[0], 0)).T
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    outward = normal * np.cos(latitude) * np.exp(1j * longitude)
    polar = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    outward, polar = outward[1:] - outward[0], polar[1:] - polar[0]
    if np.hypot(np.abs(outward), polar).max() > _FARTHEST:
        raise ParameterError(
            f"it reaches over {_FARTHEST // 1000} km from its origin; are its positions in degrees?"
        )
    north = np.cos(latitude[0]) * polar - np.sin(latitude[0]) * outward.real
    return np.column_stack([outward.imag, north])
