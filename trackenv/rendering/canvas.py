"""Drawing in metres on a pygame surface."""

import functools
import importlib.util
import math
from pathlib import Path

import numpy as np
import pygame
import shapely

from trackenv.arrays import Floats
from trackenv.geometry.pieces import polygons_in
from trackenv.geometry.plane import Box

_OVERSAMPLING = 2  # pygame's fills have jagged edges, so we draw large and shrink.
_FAR_OFF = 20_000  # pixels; pygame fills even the rows of a polygon that lie off its surface

Legend = dict[str, tuple[str, str]]  # the colour and the mark, by the label


class Canvas:
    """A picture of `size` pixels. Widths and radii are in pixels too."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._size = size
        self._surface = pygame.Surface((size[0] * _OVERSAMPLING, size[1] * _OVERSAMPLING), 0, 32)
        self._origin, self._stretch = np.zeros(2), np.ones(2)  # from metres to its own pixels
        self.scale = 1.0  # pixels per metre
        self.legend: Legend = {}  # It outlasts a picture, so that it does not flicker.

    def begin(self, centre: Floats, scale: float, colour: str) -> None:
        """Clear the picture, and aim it."""
        self.scale = scale
        self._stretch = _OVERSAMPLING * np.array([scale, -scale])
        self._origin = _OVERSAMPLING * np.divide(self._size, 2) - centre * self._stretch
        self._surface.fill(colour)
        half = np.array(self._size) / (2 * scale)
        self.shown = Box(*(centre - half), *(centre + half))

    @property
    def grid_step(self) -> float:
        """1, 2 or 5 times a power of ten [m], and at least 60 pixels."""
        least = 60 / self.scale
        decade = 10.0 ** math.floor(math.log10(least))
        return next(k * decade for k in (1, 2, 5, 10) if k * decade >= least)

    def finish(self) -> pygame.Surface:
        return pygame.transform.smoothscale(self._surface, self._size)

    def rectangle(self, corners: Floats, colour: str) -> None:
        low, high = np.sort(self._pixels(corners), axis=0)
        self._surface.fill(colour, pygame.Rect(*low, *(high - low)).clip(self._surface.get_rect()))

    def polygon(self, points: Floats, colour: str) -> None:
        pygame.draw.polygon(self._surface, colour, self._pixels(points).tolist())

    def tint(self, shape: shapely.Geometry, colour: str, opacity: float) -> None:
        """Fill a shapely geometry with a see-through colour."""
        for polygon in polygons_in(shape):
            rings = [self._pixels(np.array(r.coords)) for r in shapely.get_rings(polygon)]
            low, high = rings[0].min(axis=0), rings[0].max(axis=0)
            area = pygame.Rect(*low, *(high - low + 2)).clip(self._surface.get_rect())
            layer, ink = pygame.Surface(area.size, pygame.SRCALPHA), pygame.Color(colour)
            for i, ring in enumerate(rings):
                ink.a = 0 if i else round(255 * opacity)
                pygame.draw.polygon(layer, ink, (ring - area.topleft).tolist())
            self._surface.blit(layer, area)

    def line(self, points: Floats, colour: str | pygame.Color, width: float) -> None:
        if len(points) > 1:
            pixels = self._pixels(points).tolist()
            pygame.draw.lines(self._surface, colour, False, pixels, round(width * _OVERSAMPLING))

    def dots(self, points: Floats, colour: str, radius: float) -> None:
        for pixel in self._pixels(np.atleast_2d(points)).tolist():
            pygame.draw.circle(self._surface, colour, pixel, radius * _OVERSAMPLING)

    def ring(self, point: Floats, colour: str, radius: float, width: float) -> None:
        centre, width = self._pixels(point[None])[0].tolist(), round(width * _OVERSAMPLING)
        pygame.draw.circle(self._surface, colour, centre, radius * _OVERSAMPLING, width)

    def label(self, point: Floats, above: float, text: str, colour: str) -> None:
        x, y = self._pixels(point[None])[0].round().astype(int).tolist()
        bottom = x, y - round(above * _OVERSAMPLING)
        write(self._surface, text, colour, 13 * _OVERSAMPLING, bold=True, midbottom=bottom)

    def place_of(self, pixel: tuple[float, float]) -> Floats:
        """The point of the plane that a pixel of the finished picture shows."""
        return (np.multiply(pixel, _OVERSAMPLING) - self._origin) / self._stretch

    def _pixels(self, points: Floats) -> Floats:
        return (points[:, :2] * self._stretch + self._origin).clip(-_FAR_OFF, _FAR_OFF)


def write(
    surface: pygame.Surface,
    text: str,
    colour: str,
    size: int,
    bold: bool = False,
    **anchor: tuple[int, int],
) -> None:
    """Put text at an anchor such as `topleft=(x, y)`."""
    image = _lettering(text, colour, size, bold)
    surface.blit(image, image.get_rect(**anchor))


@functools.lru_cache(maxsize=256)
def _lettering(text: str, colour: str, size: int, bold: bool) -> pygame.Surface:
    if not pygame.font.get_init():  # Someone's pygame.quit() leaves loaded fonts unusable.
        pygame.font.init()
        _font.cache_clear()
    try:
        return _font(size, bold).render(text, True, colour)
    except pygame.error:
        _font.cache_clear()
        return _font(size, bold).render(text, True, colour)


@functools.cache
def _font(size: int, bold: bool) -> pygame.font.Font:
    # matplotlib's own font looks the same everywhere, and matches the plots.
    spec = importlib.util.find_spec("matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    path = Path((spec and spec.origin) or "").parent / "mpl-data" / "fonts" / "ttf" / name
    return pygame.font.Font(path if path.is_file() else None, size)
