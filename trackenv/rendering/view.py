"""The picture of a scene."""

import numpy as np
import pygame
from numpy.typing import NDArray

from trackenv.arrays import Floats
from trackenv.geometry.map import Map
from trackenv.geometry.plane import Box
from trackenv.rendering import palette
from trackenv.rendering.canvas import Canvas, write
from trackenv.rendering.painter import Painter, grid_step
from trackenv.rendering.panel import draw_panel
from trackenv.rendering.scene import Scene

SIZE = 1200, 800
_STAGE, _INSET = (960, 800), (200, 200)
_FULL_VIEW = 8.0  # A map up to this many sensor ranges across is shown whole.
_CLOSE_UP = 4.5  # On a larger one, the view follows the robot and is this many ranges high.


class View:
    """Draws scenes, with no display. An inset adds a close-up, or else an overview."""

    def __init__(self) -> None:
        self._surface = pygame.Surface(SIZE, 0, 32)
        self._stage, self._inset = Canvas(_STAGE), Canvas(_INSET)
        self._map: Map | None = None
        self._overview: pygame.Surface | None = None

    def draw(self, scene: Scene) -> pygame.Surface:
        if scene.map is not self._map:
            self._map, self._painter, self._overview = scene.map, Painter(scene.map), None
        reach = scene.scenario.sensor.max_range
        centre, scale = _fit(scene.map.bounds, _STAGE)
        if _STAGE[1] / scale <= _FULL_VIEW * reach:
            self._painter.paint(self._stage, scene, centre, scale)
            self._painter.paint(self._inset, scene, _focus(scene, 3), _INSET[1] / (1.1 * reach))
            inset = self._inset.finish()
        else:
            scale = _STAGE[1] / (_CLOSE_UP * reach)
            shown = self._painter.paint(self._stage, scene, _focus(scene, 6), scale)
            inset = self._draw_overview(scene, shown)
        self._surface.blit(self._stage.finish(), (0, 0))
        self._draw_scale_bar()
        draw_panel(self._surface.subsurface(_STAGE[0], 0, SIZE[0] - _STAGE[0], SIZE[1]), scene)
        area = self._surface.blit(inset, (_STAGE[0] + 20, SIZE[1] - _INSET[1] - 16))
        pygame.draw.rect(self._surface, palette.OBSTACLE, area, 1)
        return self._surface

    def _draw_scale_bar(self) -> None:
        length = grid_step(self._stage)
        bar = pygame.Rect(44, _STAGE[1] - 40, round(length * self._stage.scale), 3)
        pygame.draw.rect(self._surface, palette.INK, bar)
        write(self._surface, f"{length:g} m", palette.INK, 14, midbottom=(bar.centerx, bar.top - 3))

    def _draw_overview(self, scene: Scene, shown: Box) -> pygame.Surface:
        centre, scale = _fit(scene.map.bounds, _INSET)
        if self._overview is None:
            self._inset.begin(centre, scale, palette.FLOOR)
            for piece in scene.map.obstacles:
                self._inset.polygon(piece, palette.OBSTACLE)
            self._overview = self._inset.finish()
        inset = self._overview.copy()
        points = np.array([[shown.xmin, shown.ymax], [shown.xmax, shown.ymin], scene.robot[:2]])
        low, high, robot = (points - centre) * [scale, -scale] + np.divide(_INSET, 2)
        pygame.draw.rect(inset, palette.ROBOT, (*low, *(high - low)), 1)
        pygame.draw.aacircle(inset, palette.ROBOT, robot.tolist(), 3)
        return inset


def pixels_of(surface: pygame.Surface) -> NDArray[np.uint8]:
    """A new (height, width, 3) array."""
    data = bytearray(pygame.image.tobytes(surface, "RGB"))
    return np.frombuffer(data, np.uint8).reshape(surface.get_height(), surface.get_width(), 3)


def _fit(bounds: Box, size: tuple[int, int]) -> tuple[Floats, float]:
    """The centre, and the pixels per metre, that show all of `bounds` with a small margin."""
    low, high = np.array(bounds[:2]), np.array(bounds[2:])
    return (low + high) / 2, 0.96 * float(np.min(size / (high - low)))


def _focus(scene: Scene, steps: int) -> Floats:
    """Between robot and target, and near the robot. A mean over `steps` moves calmly."""
    recent = [list(trail)[-steps:] for trail in (scene.robot_trail, scene.target_trail)]
    slack = 0.35 * scene.scenario.sensor.max_range
    centre: Floats = np.mean(recent, axis=(0, 1))
    return centre.clip(scene.robot[:2] - slack, scene.robot[:2] + slack)
