"""The robot, a person and markers, seen from above."""

import cmath

import numpy as np
import pygame

from trackenv.arrays import Floats
from trackenv.geometry.plane import Points, as_points, as_xy
from trackenv.rendering import palette
from trackenv.rendering.canvas import Canvas
from trackenv.rendering.scene import Scene

_MIN_RADIUS = 8  # [pixels] A body is drawn no smaller, even if it is a point.
_TOP_SPEED = 36  # [pixels] of the velocity's arrow
_STANDING = 0.02  # of the top speed, below which there is no arrow
_CIRCLE = np.exp(1j * np.linspace(0.0, 2 * np.pi, 32, endpoint=False))
_WHEEL = np.array([-0.36 - 0.15j, 0.36 - 0.15j, 0.36 + 0.15j, -0.36 + 0.15j])
_LENS = np.array([0.1j, 0.62 + 0.3j, 0.62 - 0.3j, -0.1j])
_ARROWHEAD = np.array([1.0, -0.75 + 0.65j, -0.35, -0.75 - 0.65j])


def robot(canvas: Canvas, scene: Scene) -> None:
    """Its outline, wheels and camera, and an arrow for its velocity."""
    settings, (x, y, heading) = scene.scenario.robot, scene.obs["robot"][:3]
    at, radius = complex(x, y), settings.radius
    # Parts are in units of `radius`, which is half the robot's width.
    outline = as_points(settings.footprint) / radius if settings.footprint else _CIRCLE
    _draw_velocity(canvas, scene, at, heading, outline * max(radius, _MIN_RADIUS / canvas.scale))
    parts = [(outline, palette.ROBOT), *((wheel, palette.INK) for wheel in _wheels(scene, outline))]
    if scene.scenario.sensor.pan_rate or any(scene.scenario.sensor.mount):
        place, yaw = scene.mount
        place = place / max(radius, _MIN_RADIUS / canvas.scale)
        parts += [(place + _LENS * cmath.rect(1, yaw), palette.FLOOR)]
        parts += [(place + 0.28 * _CIRCLE, palette.FLOOR), (place + 0.15 * _CIRCLE, palette.INK)]
    else:
        parts += [(0.55 * _ARROWHEAD, palette.FLOOR)]
    _draw_parts(canvas, at, heading, radius, parts)


def _wheels(scene: Scene, outline: Points) -> list[Points]:
    """Two on the axle, and two more if it steers. One that slides has four, set at an angle."""
    front, back, side = outline.real.max(), outline.real.min(), 0.85 * outline.imag.max()
    if scene.slides:
        middle, half = 0.5 * (front + back), 0.34 * (front - back)
        corners = [complex(x, y) for x in (-1, 1) for y in (-1, 1)]
        hubs = [complex(middle + half * c.real, 0.8 * side * c.imag) for c in corners]
        return [hub + 1j * c / abs(c) * _WHEEL for hub, c in zip(hubs, corners, strict=True)]
    axles = [(0.0, 0.0)]
    if scene.wheelbase:
        ahead = scene.wheelbase / (scene.scenario.robot.radius or scene.wheelbase)
        axles.append((min(ahead, 0.75 * front), scene.steering))
    return [complex(x, y) + _WHEEL * cmath.rect(1, a) for x, a in axles for y in (side, -side)]


def _draw_velocity(
    canvas: Canvas, scene: Scene, at: complex, heading: float, outline: Points
) -> None:
    """It reaches beyond the outline [m] in proportion to the speed."""
    share, course = cmath.polar(scene.velocity / scene.scenario.robot.max_speed)
    if share > _STANDING:
        edge = (outline * cmath.rect(1, -course)).real.max()
        along = cmath.rect(1 / canvas.scale, heading + course)
        tip = at + along * (edge * canvas.scale + 4 + _TOP_SPEED * min(share, 1.0))
        canvas.line(as_xy(np.array([at, tip])), palette.ROBOT, 2.5)
        canvas.polygon(as_xy(tip + 6 * along * _ARROWHEAD), palette.ROBOT)


def person(canvas: Canvas, position: complex, heading: float, radius: float, colour: str) -> None:
    """Shoulders and a head, on the disc that the person takes up."""
    ink = pygame.Color(colour)
    shoulders = 0.52 * _CIRCLE.real + 0.98j * _CIRCLE.imag
    parts = [(_CIRCLE, ink.lerp(palette.FLOOR, 0.65).hex), (shoulders, colour)]
    head = 0.14 + 0.42 * _CIRCLE, ink.lerp("#000000", 0.5).hex
    _draw_parts(canvas, position, heading, radius, [*parts, head])


def point(canvas: Canvas, state: Floats, colour: str) -> None:
    """An arrowhead if the state has a heading, and otherwise a dot; outlined in white."""
    outline, heading = (_ARROWHEAD, state[2]) if len(state) > 2 else (0.6 * _CIRCLE, 0.0)
    for size, ink in ((10.5, palette.FLOOR), (7, colour)):
        turned = outline * cmath.rect(size / canvas.scale, heading)
        canvas.polygon(as_xy(complex(*state[:2]) + turned), ink)


def cross(canvas: Canvas, point: Floats, colour: str) -> None:
    for arm in np.array([[3.5, 3.5], [3.5, -3.5]]) / canvas.scale:
        canvas.line(np.array([point - arm, point + arm]), colour, 1.5)


def brackets(canvas: Canvas, point: Floats, half: float, colour: str) -> None:
    """The corners of a square, as in a viewfinder. `half` its side is in pixels."""
    corner = np.array([1 + 0.45j, 1 + 1j, 0.45 + 1j]) * half / canvas.scale
    for turn in (1, 1j, -1, -1j):
        canvas.line(point + as_xy(turn * corner), colour, 3)


def _draw_parts(
    canvas: Canvas, at: complex, heading: float, radius: float, parts: list[tuple[Points, str]]
) -> None:
    size = cmath.rect(max(radius, _MIN_RADIUS / canvas.scale), heading)
    for outline, colour in parts:
        canvas.polygon(as_xy(at + size * outline), colour)
