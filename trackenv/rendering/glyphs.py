"""The robot, a person and markers, seen from above."""

import cmath

import numpy as np
import pygame

from trackenv.arrays import Floats
from trackenv.geometry.plane import Points, as_xy
from trackenv.rendering import palette
from trackenv.rendering.canvas import Canvas

_MIN_RADIUS = 8  # [pixels] A body is drawn no smaller, even if it is a point.
_CIRCLE = np.exp(1j * np.linspace(0.0, 2 * np.pi, 32, endpoint=False))
_WHEEL = np.array([-0.5 + 0.72j, 0.5 + 0.72j, 0.5 + 1.04j, -0.5 + 1.04j])
_ARROWHEAD = np.array([1.0, -0.75 + 0.65j, -0.35, -0.75 - 0.65j])
_NOSE = np.array([0.72, -0.38 + 0.45j, -0.12, -0.38 - 0.45j])


def robot(canvas: Canvas, pose: Floats, radius: float) -> None:
    parts = [(_WHEEL, palette.INK), (_WHEEL.conj(), palette.INK), (_CIRCLE, palette.ROBOT)]
    _draw_parts(canvas, complex(*pose[:2]), pose[2], radius, [*parts, (_NOSE, palette.FLOOR)])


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
