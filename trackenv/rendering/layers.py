"""The layers of the picture. Each draws one thing if the scene has it, and adds to the legend."""

import functools
import math

import numpy as np
import pygame
import shapely

from trackenv.arrays import Floats
from trackenv.geometry.map import Map
from trackenv.geometry.plane import as_points, as_xy
from trackenv.rendering import glyphs, palette, shapes
from trackenv.rendering.canvas import Canvas
from trackenv.rendering.scene import TRAIL_STEPS, Scene
from trackenv.simulation.maps.furnished_map import FurnishedMap, opaque_part

_PREDICTION_TIME = 1.5  # [s] for which each track's motion is drawn ahead
_WORTH_SHOWING, _IN_DOUBT = 0.3, 0.1  # probabilities
_TRAIL_PIECE = 15  # steps that share a shade


def floor(canvas: Canvas, scene: Scene) -> None:
    """With a grid. If there is a scan, the floor that it reached is white and the rest is grey."""
    has_scan = "scan" in scene.obs
    colour, grid = (
        (palette.UNSCANNED, palette.BEYOND) if has_scan else (palette.FLOOR, palette.GRID)
    )
    corners = np.reshape(canvas.shown, (2, 2)) + np.array([[-9], [9]]) / canvas.scale
    if scene.map.bounded:
        corners = corners.clip(scene.map.bounds[:2], scene.map.bounds[2:])
    (x0, y0, x1, y1), step = corners.ravel(), canvas.grid_step
    border = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]])
    canvas.rectangle(corners, colour)
    for x in np.arange(math.ceil(x0 / step), x1 / step) * step:
        canvas.line(np.array([[x, y0], [x, y1]]), grid, 1)
    for y in np.arange(math.ceil(y0 / step), y1 / step) * step:
        canvas.line(np.array([[x0, y], [x1, y]]), grid, 1)
    canvas.line(border, palette.VALID, 1.5)
    if has_scan:
        canvas.polygon(_scan_points(scene, scene.obs["scan"]), palette.FLOOR)


def field_of_view(canvas: Canvas, scene: Scene) -> None:
    if not scene.obs:
        return
    sensor, truth, eye = scene.scenario.sensor, scene.truth, scene.camera
    view, reach = shapes.sector(sensor, eye), sensor.max_range
    hidden = _index_of(opaque_part(scene.map)).shadow_on(view, eye[:2], reach)
    if "scan" in scene.obs:  # The grey floor already shows what walls hide.
        view, hidden = view.difference(hidden), shapely.Polygon()
    if truth and scene.scenario.people:
        others, radius = as_xy(truth.people[1:]), scene.scenario.crowd.radius
        others = others[~np.isnan(others[:, 0])]
        near = others[shapely.dwithin(view, shapely.points(others), sensor.min_range + radius)]
        discs = [shapes.disc(centre, radius) for centre in near]
        hidden = hidden.union(shapes.shadow(eye[:2], discs, reach)) if discs else hidden
    elif not truth and "scan" in scene.obs:  # The scan is all that shows unmapped things.
        ranges = np.where(scene.obs["scan"] > 0, scene.obs["scan"], 2 * reach)
        view = view.intersection(shapely.Polygon(_scan_points(scene, ranges)))
    canvas.tint(view.difference(hidden), palette.SEEN, 0.35)
    canvas.tint(view.intersection(hidden), palette.OCCLUDED, 0.35)
    if truth and (scene.scenario.people or "scan" not in scene.obs):
        canvas.legend["Occluded"] = palette.OCCLUDED_FLOOR, "patch"
    canvas.legend["Field of view"] = palette.SEEN_FLOOR, "patch"


def walls(canvas: Canvas, scene: Scene) -> None:
    """The true obstacles, coloured by whether the robot's map has them."""
    known = _index_of(scene.known_map)
    for piece in _index_of(scene.map).within(canvas.shown):
        canvas.polygon(piece, palette.MAPPED if piece in known else palette.UNMAPPED)
    if scene.known_map.obstacles:
        canvas.legend["Obstacle on its map"] = palette.MAPPED, "patch"
    if scene.truth and not scene.scenario.map_is_whole:
        canvas.legend["Not on its map"] = palette.UNMAPPED, "patch"


def furniture_legs(canvas: Canvas, scene: Scene) -> None:
    """To scale, they would be thinner than a pixel or two."""
    if isinstance(scene.map, FurnishedMap):
        canvas.dots(as_xy(scene.map.discs["centre"]), palette.UNMAPPED, 3.0)


def valid_obstacles(canvas: Canvas, scene: Scene) -> None:
    """Those that the plan took into account."""
    pieces = scene.known_map.obstacles
    for i in scene.diagnostics.valid_obstacles:
        if 0 <= i < len(pieces):
            canvas.polygon(pieces[i], palette.VALID)
            canvas.legend["Valid obstacle"] = palette.VALID, "patch"


def remembered_obstacles(canvas: Canvas, scene: Scene) -> None:
    if count := int(scene.obs.get("obstacle_count", [0])[0]):
        canvas.dots(scene.obs["obstacles"][:count], palette.INK, 1.8)
        canvas.legend["Remembered obstacle"] = palette.INK, "specks"


def trails(canvas: Canvas, scene: Scene) -> None:
    targets = scene.truth.targets if scene.truth else ()
    for states, colour in ((targets, palette.TARGET), (scene.poses, palette.ROBOT)):
        points = np.array(states)
        for start in range(0, len(points), _TRAIL_PIECE):
            age = (len(points) - start) / TRAIL_STEPS
            faded = pygame.Color(colour).lerp(palette.FLOOR, 0.9 * age)
            canvas.line(points[start : start + _TRAIL_PIECE + 1], faded, 2)


def particles(canvas: Canvas, scene: Scene) -> None:
    if scene.is_following and scene.diagnostics.particles is not None:
        canvas.dots(scene.frame.places(scene.diagnostics.particles), palette.PARTICLE, 1.0)
        canvas.legend["Particles"] = palette.PARTICLE, "specks"


def cover(canvas: Canvas, scene: Scene) -> None:
    """Of each edge, the stretch by the corner, from which someone could reach the robot soonest."""
    radius, edges = scene.scenario.crowd.radius, scene.diagnostics.cover
    for edge in () if edges is None else edges:
        line = shapely.LineString(scene.frame.places(edge))
        ends = shapely.get_coordinates(line.interpolate([0, 6 * radius]))
        canvas.tint(shapely.LineString(ends).buffer(0.5 * radius), palette.COVER, 0.3)
        canvas.line(ends, palette.COVER, 2.0)
        canvas.legend["People may emerge"] = palette.COVER, "line"


def predictions(canvas: Canvas, scene: Scene) -> None:
    """Of each track, at constant velocity. It widens to the 1σ of the person's centre."""
    radius = scene.scenario.crowd.radius
    for row in scene.tracks:
        ends = np.array([row[:2], row[:2] + _PREDICTION_TIME * row[2:4]])
        spread = math.hypot(row[4], _PREDICTION_TIME * row[5])
        discs = shapely.buffer(shapely.points(ends), [min(radius, spread), spread])
        opacity = 0.13 * min(2 * radius / max(spread, 1e-9), 1.0)  # The vaguer, the fainter.
        canvas.tint(shapely.GeometryCollection(list(discs)).convex_hull, palette.BELIEF, opacity)
        canvas.line(ends, palette.BELIEF, 1.5)
        canvas.dots(ends[1], palette.BELIEF, 2.5)


def belief(canvas: Canvas, scene: Scene) -> None:
    """Of a target that has no track, with the agent's forecast."""
    if scene.is_following and scene.chosen is None:
        mean, told = scene.obs["target_mean"], scene.diagnostics
        _draw_forecast(canvas, scene, mean, told.prediction, told.prediction_cov, palette.BELIEF, 1)
        outline = shapes.ellipse(mean, scene.obs["target_cov"])
        if np.ptp(outline, axis=0).max() * canvas.scale < 100:  # A vague one would hide the floor.
            canvas.tint(shapely.Polygon(outline), palette.BELIEF, 0.25)
        canvas.line(outline, palette.BELIEF, 1.5)
        if "people" not in scene.obs:
            canvas.legend["Belief and forecast, 2σ"] = palette.BELIEF, "ring"


def hidden_people(canvas: Canvas, scene: Scene) -> None:
    """A ring where each most likely is. The vaguer or the less likely they are, the fainter."""
    radius = scene.scenario.crowd.radius
    for place, (spread, presence) in zip(
        scene.frame.places(scene.hidden), scene.hidden[:, 2:4], strict=True
    ):
        if presence > _WORTH_SHOWING:
            strength = presence * min(2 * radius / max(spread, radius), 1.0)
            canvas.tint(
                shapely.Point(place).buffer(radius + spread), palette.HIDDEN, 0.22 * strength
            )
            canvas.ring(place, palette.HIDDEN, radius * canvas.scale + 2, 1.5)
    if "people" in scene.obs:
        canvas.legend["Believed hidden here"] = palette.HIDDEN, "ring"


def rivals(canvas: Canvas, scene: Scene) -> None:
    """While the target is in doubt, each candidate's probability, in sight or hidden."""
    places = np.vstack([scene.candidates[:, :2], scene.frame.places(scene.hidden)])
    chances = np.r_[scene.candidates[:, 6], scene.hidden[:, 4]]
    above = scene.scenario.crowd.radius * canvas.scale + 12
    for place, chance in zip(places, chances, strict=True):
        if _IN_DOUBT < chance < 1 - _IN_DOUBT:
            canvas.label(place, above, f"{chance:.0%}", palette.BELIEF)


def people(canvas: Canvas, scene: Scene) -> None:
    if (truth := scene.truth) and scene.scenario.people:
        radius = scene.scenario.crowd.radius
        in_picture = shapely.box(*canvas.shown).buffer(radius)
        for i in np.flatnonzero(shapely.contains_xy(in_picture, as_xy(truth.people[1:]))) + 1:
            glyphs.person(canvas, truth.people[i], truth.headings[i], radius, palette.PERSON)
        canvas.legend["Other person"] = palette.PERSON, "dot"


def target(canvas: Canvas, scene: Scene) -> None:
    """A person if it takes up room, and otherwise a point."""
    if truth := scene.truth:
        if radius := scene.scenario.target.radius:
            glyphs.person(canvas, truth.people[0], truth.headings[0], radius, palette.TARGET)
        else:
            glyphs.point(canvas, truth.targets[-1], palette.TARGET)
        canvas.legend["Target"] = palette.TARGET, "dot"


def scan(canvas: Canvas, scene: Scene) -> None:
    if "scan" in scene.obs and scene.scenario.scanner.beams:
        ranges = scene.obs["scan"]
        returned = (ranges > 0) & (ranges < scene.scenario.scanner.max_range)
        canvas.dots(_scan_points(scene, ranges)[returned], palette.SCAN, 1.3)
        canvas.legend["Scan"] = palette.SCAN, "specks"


def detections(canvas: Canvas, scene: Scene) -> None:
    """The last frame's, placed by the robot's pose at the camera's mean delay."""
    if "detections" in scene.obs:
        sensor, rows = scene.scenario.sensor, scene.obs["detections"]
        late = round((sensor.delay + sensor.delay_jitter / 2) / scene.scenario.time_step)
        x, y, heading = scene.poses[max(len(scene.poses) - 1 - late, 0)]
        for place in complex(x, y) + as_points(rows[rows[:, 3] > 0, :2]) * np.exp(1j * heading):
            glyphs.cross(canvas, as_xy(place), palette.INK)
        canvas.legend["Detection"] = palette.INK, "cross"


def tracks(canvas: Canvas, scene: Scene) -> None:
    """A ring round each, and brackets round whom the robot takes for the target."""
    if "people" in scene.obs:
        radius = scene.scenario.crowd.radius
        for row in scene.tracks:
            canvas.ring(row[:2], palette.BELIEF, radius * canvas.scale + 2, 1.5)
        if scene.is_following:
            half = max(scene.scenario.target.radius, radius) * canvas.scale + 8
            glyphs.brackets(canvas, scene.obs["target_mean"][:2], half, palette.BELIEF)
        canvas.legend[f"Tracked, {_PREDICTION_TIME:g} s ahead"] = palette.BELIEF, "ring"
        canvas.legend["Taken for the target"] = palette.BELIEF, "brackets"


def plan(canvas: Canvas, scene: Scene) -> None:
    told = scene.diagnostics
    if told.plan is not None and (scene.truth or scene.status in ("tracking", "searching")):
        _draw_forecast(canvas, scene, scene.poses[-1], told.plan, told.plan_cov, palette.PLAN, 2.2)
        canvas.legend["The robot's plan"] = palette.PLAN, "line"


def robot(canvas: Canvas, scene: Scene) -> None:
    if scene.obs:
        glyphs.robot(canvas, scene)


LAYERS = (  # from the bottom up
    floor,
    field_of_view,
    walls,
    furniture_legs,
    valid_obstacles,
    remembered_obstacles,
    trails,
    particles,
    cover,
    predictions,
    belief,
    hidden_people,
    people,
    target,
    scan,
    detections,
    tracks,
    plan,
    robot,
    rivals,
)


def _index_of(map: Map) -> shapes.ObstacleIndex:
    return _cached_index(id(map), map)  # By identity, since comparing large maps is slow.


@functools.lru_cache(maxsize=4)
def _cached_index(_: int, map: Map) -> shapes.ObstacleIndex:
    return shapes.ObstacleIndex(map.obstacles)


def _scan_points(scene: Scene, ranges: Floats) -> Floats:
    x, y, heading = scene.obs["robot"][:3]
    bearings = heading + np.arange(len(ranges)) * math.tau / len(ranges)
    return as_xy(complex(x, y) + ranges * np.exp(1j * bearings))


def _draw_forecast(
    canvas: Canvas,
    scene: Scene,
    now: Floats,
    means: Floats | None,
    covs: Floats | None,
    colour: str,
    width: float,
) -> None:
    """An agent's path from `now` on, with its 2σ ellipses."""
    if means is None:
        return
    for mean, cov in zip(means, () if covs is None else covs, strict=False):
        canvas.line(scene.frame.places(shapes.ellipse(mean, cov)), colour, 1)
    path = scene.frame.places(means)
    canvas.line(np.vstack([now[:2], path]), colour, width)
    canvas.dots(path, colour, width / 2 + 1)
