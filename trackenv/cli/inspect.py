"""`trackenv inspect`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from trackenv.cli.options import Reading, flags_of, with_flags
from trackenv.errors import ParameterError, warn
from trackenv.formats import load_map
from trackenv.formats.builtin import builtin_names, locate
from trackenv.formats.maps import load as maps
from trackenv.formats.tracks import load as tracks
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.reporting.markup import printable
from trackenv.simulation.task import fit_map, track_on

Facts = dict[str, str]


@with_flags("flags", flags_of(Reading))
def inspect(
    file: Annotated[str, Argument(help="A map or a track.")],
    plot: Annotated[Path | None, Option(help="Draw it: .png, .pdf or .svg.")] = None,
    map: Annotated[str | None, Option(metavar="FILE", help="A map to lay a track on.")] = None,
    *,
    flags: dict[str, Any],
) -> None:
    """Show how a map or a track was understood."""
    reading, track = Reading(**flags), None
    floor_plan: Map | str | None
    with warnings.catch_warnings(record=True, action="always") as caught:
        if Path(file).suffix.lower() in maps.SUFFIXES or file in builtin_names("map"):
            for flag in [*reading.of_track, *["map"] * bool(map)]:
                raise ParameterError(f"--{flag} is for a track, and {file} is a map")
            format, floor_plan = maps.read_map(file, **reading.of_map)
            facts = _map_facts(format, floor_plan)
        else:
            facts, track = _track_facts(locate("route", file), reading)
            floor_plan = reading.map(map)
            floor_plan = load_map(floor_plan) if isinstance(floor_plan, str) else floor_plan
            if floor_plan:
                track = track_on(floor_plan, track)
                floor_plan = fit_map(floor_plan, track, margin=1.0)
                facts["size"] = _extent(*track.xy.min(axis=0), *track.xy.max(axis=0))
                facts |= _origin(floor_plan, ": the map's") if track.geo_origin else {}
    for label, fact in facts.items():
        print(f"{label:<10}{printable(fact)}")
    print(f"{'warnings':<10}{len(caught or ()) or 'none'}", flush=True)
    for warning in caught or ():
        warn(str(warning.message))
    if plot:
        from trackenv.reporting.figures import figure_file
        from trackenv.reporting.input_plot import SIZE, plot_input

        with figure_file(plot, *SIZE) as figure:
            plot_input(figure, printable(Path(file).name), floor_plan, track)


def _map_facts(format: str, map: Map) -> Facts:
    x0, y0, x1, y1 = map.bounds
    samples = np.random.default_rng(0).uniform((x0, y0), (x1, y1), (40_000, 2))
    return {
        "format": f"{format} map",
        "size": _extent(x0, y0, x1, y1)
        + "; it has no bounds, and grows to fit" * (not map.bounded),
        "pieces": f"{len(map.obstacles)}, with {sum(len(p) for p in map.obstacles)} vertices",
        "free": f"about {map.is_free(samples).mean():.0%}",
    } | _origin(map)


def _origin(map: Map, remark: str = "") -> Facts:
    return {"origin": "{:.8f},{:.8f}".format(*map.geo_origin) + remark} if map.geo_origin else {}


def _track_facts(file: Path, options: Reading) -> tuple[Facts, Track]:
    """Of the chosen track, or else of the longest."""
    table = tracks.read_tracks(file, options.fps, options.columns, options.speed, options.topic)
    ids, fps, speed = tracks.ids_by_duration(table), options.fps, options.speed
    id = options.id or (ids[0] if ids else None)
    missing = tracks.missing_clock(table) if fps is None and speed is None else None
    rate, second = 1.0, "s"
    # Any usual rate or speed serves to find the samples; what is printed does not depend on it.
    if missing and "frame" in table.values:
        fps, rate, second = 25.0, 25.0, "frame"
    elif missing:
        speed = 1.0
    track, notes = tracks.explained_track(file, table, id, fps, speed)
    columns = table.schema.bodies.get(id or "", table.columns)
    roles = sorted(columns, key=lambda role: columns[role].index)
    speeds, duration = track.speeds() / rate, track.t[-1] * rate
    taken = ("time", "axes", "units", "origin", "id")
    facts: Facts = {
        "format": f"track, {table.layout}",
        "columns": ", ".join(f"{columns[role].index + 1}: {role}" for role in roles),
        **{key: notes[key] for key in taken if key in notes},
        "rows": str(len(next(iter(table.values.values())))),
        "ids": f"{len(ids)}, the longest first: {', '.join(ids[:10])}" + ", …" * (len(ids) > 10),
        "showing": f"id {id}",
        "samples": str(len(track.t)),
        "duration": f"{duration:.6g} {second}" + "s" * (second == "frame"),
        "length": f"{track.speeds() @ np.diff(track.t):.4g} m",
        "size": _extent(*track.xy.min(axis=0), *track.xy.max(axis=0)),
        "speed": f"median {np.median(speeds):.3g}, greatest {speeds.max():.3g} m/{second}",
        "heading": "from the file" if track.has_heading else "from the motion",
    }
    if missing:
        warn(f"{file}: {missing}")
        facts["time"] = "frames, at a rate that is not stated" if fps else "none"
    if missing and not fps:
        del facts["duration"], facts["speed"]
    return {k: fact for k, fact in facts.items() if ids or k not in ("ids", "showing")}, track


def _extent(x0: float, y0: float, x1: float, y1: float) -> str:
    return f"{x1 - x0:.4g} × {y1 - y0:.4g} m, from ({x0:.2f}, {y0:.2f}) to ({x1:.2f}, {y1:.2f})"
