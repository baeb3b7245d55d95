"""Painting what a robot perceives, over the truth where there is one."""

import math

import numpy as np
import shapely

from trackenv.arrays import Floats, Observation
from trackenv.geometry.map import Map
from trackenv.geometry.plane import Box, Points, as_points, as_xy
from trackenv.rendering import glyphs, palette, shapes
from trackenv.rendering.canvas import Canvas
from trackenv.rendering.painter import ObstacleIndex, paint_floor, paint_forecast, paint_trail
from trackenv.rendering.perception_scene import TRAIL_STEPS, PerceptionScene, Truth
from trackenv.simulation.maps.furnished_map import FurnishedMap

PREDICTION_TIME = 1.5  # [s] for which each person's motion is predicted


class PerceptionPainter:
    """Paints scenes on one map, of which the robot was given `known`."""

    def __init__(self, map: Map, known: Map) -> None:
        self._index, given = ObstacleIndex(map), {piece.tobytes() for piece in known.obstacles}
        self._opaque = ObstacleIndex(map.opaque) if isinstance(map, FurnishedMap) else self._index
        self.colours = [
            palette.MAPPED if piece.tobytes() in given else palette.UNMAPPED
            for piece in map.obstacles
        ]

    def paint(self, canvas: Canvas, scene: PerceptionScene, centre: Floats, scale: float) -> Box:
        """Paint the scene around `centre`, and return the part of the plane that is shown."""
        map, obs = scene.map, scene.obs
        shown = canvas.begin(centre, scale, palette.OUTSIDE)
        floor = map.bounds if map.bounded else Box(-math.inf, -math.inf, math.inf, math.inf)
        paint_floor(canvas, floor, shown, palette.UNSCANNED, palette.BEYOND)
        if obs:
            canvas.polygon(as_xy(_scan_points(obs["robot"], obs["scan"])), palette.FLOOR)
            self._paint_field_of_view(canvas, scene, obs)
        for i in self._index.within(shown):
            canvas.polygon(map.obstacles[i], self.colours[i])
        if isinstance(map, FurnishedMap):  # A leg is thinner than a pixel or two.
            canvas.dots(as_xy(map.discs["centre"]), palette.UNMAPPED, 3.0)
        if obs:
            _paint_moving(canvas, scene, obs, shown)
        return shown

    def _paint_field_of_view(
        self, canvas: Canvas, scene: PerceptionScene, obs: Observation
    ) -> None:
        truth, sensor = scene.truth, scene.scenario.sensor
        pose, reach = truth.robot if truth else obs["robot"], sensor.max_range
        view = shapes.sector(sensor, pose)
        view = shapely.difference(view, self._opaque.shadow_on(view, pose[:2], reach))
        if not truth:  # The scan is all that is known of what the map leaves out.
            scanned = _scan_points(obs["robot"], np.where(obs["scan"] > 0, obs["scan"], 2 * reach))
            view = view.intersection(shapely.Polygon(as_xy(scanned)))
        others = as_xy(truth.people[1:]) if truth else np.zeros((0, 2))
        others, radius = others[~np.isnan(others[:, 0])], scene.scenario.crowd.radius
        near = shapely.dwithin(view, shapely.points(others), sensor.min_range + radius)
        discs = [shapes.disc(centre, radius) for centre in others[near]]
        hidden = shapes.shadow(pose[:2], discs, reach)
        canvas.tint(view.difference(hidden), palette.SEEN, 0.3)
        canvas.tint(view.intersection(hidden), palette.OCCLUDED, 0.25)


def _scan_points(pose: Floats, ranges: Floats) -> Points:
    bearings = np.arange(len(ranges)) * math.tau / len(ranges)
    return np.asarray(complex(*pose[:2]) + ranges * np.exp(1j * (pose[2] + bearings)))


def _paint_moving(canvas: Canvas, scene: PerceptionScene, obs: Observation, shown: Box) -> None:
    scenario, truth, diagnostics = scene.scenario, scene.truth, scene.diagnostics
    canvas.dots(obs["obstacles"][: int(obs["obstacle_count"][0])], palette.INK, 1.8)
    if truth:
        paint_trail(canvas, np.array(truth.target_trail), palette.TARGET, TRAIL_STEPS)
    paint_trail(canvas, np.array(scene.poses), palette.ROBOT, TRAIL_STEPS)
    if scene.is_following and diagnostics.particles is not None:
        canvas.dots(scene.frame.places(diagnostics.particles), palette.PARTICLE, 1.0)
    for edge in () if diagnostics.cover is None else diagnostics.cover:
        _paint_cover(canvas, scene.frame.places(edge), scenario.crowd.radius)
    for row in scene.tracks:
        _paint_prediction(canvas, row, scenario.crowd.radius)
    if truth:
        _paint_people(canvas, scene, truth, shown)
    returned = (obs["scan"] > 0) & (obs["scan"] < scenario.scanner.max_range)
    canvas.dots(as_xy(_scan_points(obs["robot"], obs["scan"])[returned]), palette.SCAN, 1.3)
    for row in scene.tracks:
        canvas.ring(row[:2], palette.BELIEF, scenario.crowd.radius * canvas.scale + 2, 1.5)
    for point in scene.detections:
        glyphs.cross(canvas, point, palette.INK)
    if scene.is_following:
        _paint_chosen_target(canvas, scene, obs)
    pose = truth.robot if truth else obs["robot"]
    if scene.status in ("tracking", "searching") and diagnostics.plan is not None:
        paint_forecast(canvas, pose, scene.frame.places(diagnostics.plan), None, palette.PLAN, 2.5)
    glyphs.robot(canvas, pose, scenario.robot.radius)


def _paint_people(canvas: Canvas, scene: PerceptionScene, truth: Truth, shown: Box) -> None:
    scenario = scene.scenario
    in_picture = shapely.box(*shown).buffer(scenario.crowd.radius)
    for i in np.flatnonzero(shapely.contains_xy(in_picture, as_xy(truth.people[1:]))) + 1:
        person = truth.people[i], truth.headings[i], scenario.crowd.radius
        glyphs.person(canvas, *person, palette.PERSON)
    target = truth.people[0], truth.headings[0], scenario.target.radius
    glyphs.person(canvas, *target, palette.TARGET)


def _paint_cover(canvas: Canvas, edge: Floats, radius: float) -> None:
    """Only the stretch by the corner, from which someone could reach the robot soonest."""
    line = shapely.LineString(edge)
    ends = shapely.get_coordinates(line.interpolate([0, 6 * radius]))
    canvas.tint(shapely.LineString(ends).buffer(0.5 * radius), palette.COVER, 0.3)
    canvas.line(ends, palette.COVER, 2.0)


def _paint_prediction(canvas: Canvas, row: Floats, radius: float) -> None:
    """At constant velocity. It widens to the 1σ of where the person's centre will be."""
    (now, velocity), (position_error, velocity_error) = as_points(row[:4].reshape(2, 2)), row[4:6]
    ends = as_xy(np.array([now, now + PREDICTION_TIME * velocity]))
    spread = math.hypot(position_error, PREDICTION_TIME * velocity_error)
    discs = shapely.buffer(shapely.points(ends), [min(radius, spread), spread])
    opacity = 0.13 * min(2 * radius / max(spread, 1e-9), 1.0)  # The vaguer, the fainter.
    canvas.tint(shapely.GeometryCollection(list(discs)).convex_hull, palette.BELIEF, opacity)
    canvas.line(ends, palette.BELIEF, 1.5)
    canvas.dots(ends[1], palette.BELIEF, 2.5)


def _paint_chosen_target(canvas: Canvas, scene: PerceptionScene, obs: Observation) -> None:
    mean, scenario = obs["target_mean"], scene.scenario
    if scene.chosen is None:  # The target has no track, so this is only where it may be.
        canvas.line(shapes.ellipse(mean, obs["target_cov"]), palette.BELIEF, 1)
    radius = max(scenario.target.radius, scenario.crowd.radius)
    glyphs.brackets(canvas, mean[:2], radius * canvas.scale + 8, palette.BELIEF)
