"""A small picture of a map, for notebooks."""

import io
from collections.abc import Iterable, Sequence

from trackenv.arrays import Floats

_SIDE = 480  # [pixels] of the longer one
_FINE = 3  # times as many are drawn, since pillow does not smooth edges
_SOLID = "#59636f"


def map_png(bounds: Sequence[float], obstacles: Iterable[Floats]) -> bytes:
    """With y upwards."""
    from PIL import Image, ImageDraw

    x0, y0, x1, y1 = bounds
    scale = _SIDE / max(x1 - x0, y1 - y0)
    width, height = (_FINE * max(round(scale * side), 2) for side in (x1 - x0, y1 - y0))
    image = Image.new("RGB", (width, height), "white")
    draw = ImageDraw.Draw(image)
    for corners in obstacles:
        pixels = (corners - [x0, y1]) * [_FINE * scale, -_FINE * scale]
        draw.polygon(pixels.ravel().tolist(), fill=_SOLID, outline=_SOLID)
    draw.rectangle((0, 0, width - 1, height - 1), outline=_SOLID, width=_FINE)
    png = io.BytesIO()
    image.reduce(_FINE).save(png, "png")
    return png.getvalue()
