import io

from IPython.core.formatters import DisplayFormatter
from PIL import Image

import trackenv
from support import box


def shown(value):
    return DisplayFormatter().format(value)[0]


def test_a_comparison_shows_as_its_table():
    found = trackenv.compare({"<i>mine": "pursuit"}, episodes=2, steps=5, jobs=1)
    page = shown(found)["text/html"]
    assert "<td class=name>&lt;i&gt;mine</td><td>100 (2/2)" in page


def test_a_map_shows_as_a_picture_with_y_upwards():
    png = shown(trackenv.Map([10, 10, 30, 20], [box(11, 16, 15, 19)]))["image/png"]
    image = Image.open(io.BytesIO(png)).convert("L")
    assert image.size == (480, 240)
    assert [image.getpixel(p) < 200 for p in ((70, 60), (70, 180), (410, 60))] == [1, 0, 0]
