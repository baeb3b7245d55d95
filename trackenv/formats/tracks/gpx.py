"""GPX tracks and routes, as the rows of a table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from trackenv.errors import ParameterError, warn
from trackenv.files import read_text
from trackenv.formats import limits
from trackenv.formats.table import Row


def gpx_rows(path: Path) -> Iterator[Row]:
    """Each track is an id, or each route if there are none. A row's line is its point's number."""
    import gpxpy.gpx

    text = read_text(path, limits.MAP_BYTES).lstrip()
    limits.check_xml(text.encode(errors="replace"), limits.XML_TAGS)
    try:
        gpx = gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        raise ParameterError(f"not valid GPX: {str(error)[:200]}") from None
    paths: list[tuple[str | None, Sequence[gpxpy.gpx.GPXTrackPoint | gpxpy.gpx.GPXRoutePoint]]] = [
        (track.name, [point for segment in track.segments for point in segment.points])
        for track in gpx.tracks
        if track.get_points_no()
    ]
    paths = paths or [(route.name, route.points) for route in gpx.routes if route.points]
    if not paths:
        raise ParameterError("it has no track and no route; waypoints alone are not a path")
    names = [" ".join((name or "").split()) for name, _ in paths]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number + 1) for number in range(len(paths))]
    points = [(name, point) for name, (_, own) in zip(names, paths, strict=True) for point in own]
    untimed = sum(point.time is None for _, point in points)
    is_timed = untimed < len(points)
    if is_timed and untimed:
        warn(f"{untimed} points have no time that can be read, and are left out")
    yield Row(0, ["lon", "lat", "id", *["time"] * is_timed], False)
    for number, (name, point) in enumerate(points, 1):
        if point.time or not is_timed:
            time = [point.time.isoformat()] if point.time else []
            yield Row(number, [str(point.longitude), str(point.latitude), name, *time], False)
