"""Painting what a robot perceives, over the truth where there is one."""

import math

import numpy as np
import shapely

from trackenv.arrays import Floats, Observation
from trackenv.geometry.map import Map
from trackenv.geometry.plane import Box, Points, as_points, as_xy
from trackenv.rendering import glyphs, palette, shapes
from trackenv.rendering.canvas import Canvas
from trackenv.rendering.painter import Pieces, paint_floor, paint_forecast, paint_trail
from trackenv.rendering.perception_scene import TRAIL, PerceptionScene, Truth

AHEAD = 1.5  # [s] of each person's prediction

_RAYS_A_RADIAN = 300


class PerceptionPainter:
    """Paints scenes on one map, of which the robot was given `known`."""

    def __init__(self, map: Map, known: Map) -> None:
        self._pieces, given = Pieces(map), {piece.tobytes() for piece in known.obstacles}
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
            _paint_scanned_floor(canvas, obs)
            self._paint_field_of_view(canvas, scene, obs)
        for i in self._pieces.within(shown):
            canvas.polygon(map.obstacles[i], self.colours[i])
        if obs:
            _paint_actors(canvas, scene, obs, shown)
        return shown

    def _paint_field_of_view(
        self, canvas: Canvas, scene: PerceptionScene, obs: Observation
    ) -> None:
        sensor, truth = scene.scenario.sensor, scene.truth
        x, y, heading = (truth.robot if truth else obs["robot"])[:3]
        origin, reach = complex(x, y), sensor.max_range
        bearings = np.linspace(-0.5, 0.5, 2 + int(_RAYS_A_RADIAN * sensor.angle)) * sensor.angle
        rays = np.exp(1j * (heading + bearings))
        near = self._pieces.within(Box(x - reach, y - reach, x + reach, y + reach))
        walls = shapes.ranges_to_pieces(origin, rays, [scene.map.obstacles[i] for i in near])
        if truth:
            others = truth.people[1:]
            clear = shapes.ranges_to_discs(origin, rays, others, scene.scenario.crowd.radius)
        else:  # The scan is all that is known of what the map leaves out.
            scan = obs["scan"][np.rint(bearings / math.tau * len(obs["scan"])).astype(int)]
            walls = clear = np.minimum(walls, np.where(scan > 0, scan, np.inf))
        walls = walls.clip(sensor.min_range, reach)
        clear = clear.clip(sensor.min_range, walls)
        canvas.tint(shapes.fan(origin, rays, sensor.min_range, clear), palette.SEEN, 0.3)
        canvas.tint(shapes.fan(origin, rays, clear, walls), palette.OCCLUDED, 0.25)


def _scan_points(obs: Observation) -> Points:
    (x, y, heading), scan = obs["robot"][:3], obs["scan"]
    bearings = np.arange(len(scan)) * math.tau / len(scan)
    return np.asarray(complex(x, y) + scan * np.exp(1j * (heading + bearings)))


def _paint_scanned_floor(canvas: Canvas, obs: Observation) -> None:
    canvas.polygon(as_xy(_scan_points(obs)), palette.FLOOR)


def _paint_actors(canvas: Canvas, scene: PerceptionScene, obs: Observation, shown: Box) -> None:
    scenario, truth, mind = scene.scenario, scene.truth, scene.diagnostics
    canvas.dots(obs["obstacles"][: int(obs["obstacle_count"][0])], palette.INK, 1.8)
    if truth:
        paint_trail(canvas, np.array(truth.target_trail), palette.TARGET, TRAIL)
    paint_trail(canvas, np.array(scene.poses), palette.ROBOT, TRAIL)
    if scene.is_following and mind.particles is not None:
        canvas.dots(mind.particles, palette.PARTICLE, 1.0)
    for row in scene.tracks:
        _paint_prediction(canvas, row, scenario.crowd.radius)
    if truth:
        _paint_people(canvas, scene, truth, shown)
    returned = (obs["scan"] > 0) & (obs["scan"] < scenario.scanner.max_range)
    canvas.dots(as_xy(_scan_points(obs)[returned]), palette.SCAN, 1.3)
    for row in scene.tracks:
        canvas.ring(row[:2], palette.BELIEF, scenario.crowd.radius * canvas.scale + 2, 1.5)
    for point in scene.detections:
        glyphs.cross(canvas, point, palette.INK)
    if scene.is_following:
        _paint_choice(canvas, scene, obs)
    pose = truth.robot if truth else obs["robot"]
    if scene.status in ("tracking", "searching"):
        paint_forecast(canvas, pose, mind.plan, None, palette.PLAN, 2.5)
    glyphs.robot(canvas, pose, scenario.robot.radius)


def _paint_people(canvas: Canvas, scene: PerceptionScene, truth: Truth, shown: Box) -> None:
    scenario = scene.scenario
    on_stage = shapely.box(*shown).buffer(scenario.crowd.radius)
    others = np.flatnonzero(shapely.contains_xy(on_stage, as_xy(truth.people[1:]))) + 1
    for i in others:
        person = truth.people[i], truth.headings[i], scenario.crowd.radius
        glyphs.person(canvas, *person, palette.PERSON)
    target = truth.people[0], truth.headings[0], scenario.target.radius
    glyphs.person(canvas, *target, palette.TARGET)


def _paint_prediction(canvas: Canvas, row: Floats, radius: float) -> None:
    """At constant velocity. It widens to the 1σ of where the person's centre will be."""
    (now, velocity), (position_error, velocity_error) = as_points(row[:4].reshape(2, 2)), row[4:6]
    ends = as_xy(np.array([now, now + AHEAD * velocity]))
    spread = math.hypot(position_error, AHEAD * velocity_error)
    discs = shapely.buffer(shapely.points(ends), [min(radius, spread), spread])
    opacity = 0.13 * min(2 * radius / max(spread, 1e-9), 1.0)  # The vaguer, the fainter.
    canvas.tint(shapely.GeometryCollection(list(discs)).convex_hull, palette.BELIEF, opacity)
    canvas.line(ends, palette.BELIEF, 1.5)
    canvas.dots(ends[1], palette.BELIEF, 2.5)


def _paint_choice(canvas: Canvas, scene: PerceptionScene, obs: Observation) -> None:
    mean, scenario = obs["target_mean"], scene.scenario
    if scene.chosen is None:  # The target has no track, so this is only where it may be.
        canvas.line(shapes.ellipse(mean, obs["target_cov"]), palette.BELIEF, 1)
    radius = max(scenario.target.radius, scenario.crowd.radius)
    glyphs.brackets(canvas, mean[:2], radius * canvas.scale + 8, palette.BELIEF)
