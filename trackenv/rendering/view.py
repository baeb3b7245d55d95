"""The picture of a scene: what part of the map it shows, its inset and its panel."""

import numpy as np
import pygame
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.geometry.map import NO_MAP, Map
from trackenv.geometry.plane import Box
from trackenv.rendering import layers, palette
from trackenv.rendering.canvas import Canvas, write
from trackenv.rendering.panel import draw_flags, draw_panel
from trackenv.rendering.scene import Scene

SIZE = 1200, 800
_MAIN, _INSET = (960, 800), (200, 200)
_INSET_CORNER = 980, 584
# Heights of what is shown, in sensor ranges:
_WHOLE_MAP_UP_TO = 8.0  # A map no larger than this is shown whole.
_FOLLOWING = 4.5  # On a larger one, the picture follows the robot.
_NEAR = 2.0  # It follows this closely if there are scans to see.
_CLOSE_UP = 1.1


class View:
    """Draws scenes, with no display. An inset adds a close-up, or else an overview."""

    def __init__(self) -> None:
        self._surface = pygame.Surface(SIZE, 0, 32)
        self._panel = self._surface.subsurface(_MAIN[0], 0, SIZE[0] - _MAIN[0], SIZE[1])
        self._main, self._inset = Canvas(_MAIN), Canvas(_INSET)
        self._scene: Scene | None = None
        self._plan: pygame.Surface | None = None  # of the whole map, for the overview

    def draw(self, scene: Scene) -> pygame.Surface:
        """The picture, on a surface that the next call reuses."""
        if scene is not self._scene:
            self._scene, self._plan, self._main.legend = scene, None, {}
        reach, is_near = scene.scenario.sensor.max_range, "scan" in scene.obs or not scene.obs
        centre, scale = _fit(scene.map.bounds, _MAIN)
        if not is_near and _MAIN[1] / scale <= _WHOLE_MAP_UP_TO * reach:
            main = _painted(self._main, scene, centre, scale)
            inset = _painted(self._inset, scene, scene.focus, _INSET[1] / (_CLOSE_UP * reach))
        else:
            scale = _MAIN[1] / (reach * (_NEAR if is_near else _FOLLOWING))
            centre = _centre_within(scene.map, scene.focus, np.divide(_MAIN, 2 * scale))
            main, inset = _painted(self._main, scene, centre, scale), self._overview(scene)
        self._surface.blit(main, (0, 0))
        self._draw_scale_bar()
        draw_flags(self._surface, scene)
        draw_panel(self._panel, scene, self._main.legend, _INSET_CORNER[1] - 8)
        area = self._surface.blit(inset, _INSET_CORNER)
        pygame.draw.rect(self._surface, palette.OBSTACLE, area, 1)
        return self._surface

    def place_of(self, pixel: tuple[float, float]) -> Floats | None:
        """The point of the plane at a pixel of the last picture. The panel has none."""
        in_main = pygame.Rect((0, 0), _MAIN).collidepoint(pixel)
        return self._main.place_of(pixel) if in_main else None

    def _draw_scale_bar(self) -> None:
        length = self._main.grid_step
        bar = pygame.Rect(44, _MAIN[1] - 40, round(length * self._main.scale), 3)
        pygame.draw.rect(self._surface, palette.INK, bar)
        write(self._surface, f"{length:g} m", palette.INK, 14, midbottom=(bar.centerx, bar.top - 3))

    def _overview(self, scene: Scene) -> pygame.Surface:
        """The map, with the robot's route and a frame round what the main picture shows."""
        if self._plan is None:
            self._inset.begin(*_fit(scene.map.bounds, _INSET), palette.FLOOR)
            layers.walls(self._inset, scene)
            self._plan = self._inset.finish()
        inset, shown, bounds = self._plan.copy(), self._main.shown, scene.map.bounds
        route = [*scene.route, scene.poses[-1][:2]] if scene.poses else []
        points = np.array([[shown.xmin, shown.ymax], [shown.xmax, shown.ymin], *route])
        if scene.map == NO_MAP:
            bounds = Box(*points.min(axis=0), *points.max(axis=0))
        centre, scale = _fit(bounds, _INSET)
        low, high, *way = (points - centre) * [scale, -scale] + np.divide(_INSET, 2)
        pygame.draw.rect(inset, palette.ROBOT, (*low, *(high - low)), 1)
        if way:
            pygame.draw.aalines(inset, palette.SEEN, False, np.array(way).tolist())
            pygame.draw.aacircle(inset, palette.ROBOT, way[-1].tolist(), 3)
        return inset


def pixels_of(surface: pygame.Surface) -> NDArray[np.uint8]:
    """A new (height, width, 3) array."""
    data = bytearray(pygame.image.tobytes(surface, "RGB"))
    return np.frombuffer(data, np.uint8).reshape(surface.get_height(), surface.get_width(), 3)


def _painted(canvas: Canvas, scene: Scene, centre: Floats, scale: float) -> pygame.Surface:
    canvas.begin(centre, scale, palette.OUTSIDE)
    for layer in layers.LAYERS:
        layer(canvas, scene)
    return canvas.finish()


def _fit(bounds: Box, size: tuple[int, int]) -> tuple[Floats, float]:
    """The centre, and the pixels per metre, that show all of `bounds` with a small margin."""
    low, high = np.array(bounds[:2]), np.array(bounds[2:])
    return (low + high) / 2, 0.96 * float(np.min(size / (high - low)))


def _centre_within(map: Map, focus: Floats, half: Floats) -> Floats:
    """The nearest centre from which little is shown beyond the map's walls."""
    if not map.bounded:
        return focus
    low, high = np.array(map.bounds[:2]), np.array(map.bounds[2:])
    slack = np.maximum((high - low) / 2 - 0.9 * half, 0.0)
    return focus.clip((low + high) / 2 - slack, (low + high) / 2 + slack)
