"""What all plots share: their style, the map, and saving."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from trackenv.arrays import Floats
from trackenv.errors import ParameterError
from trackenv.files import PathLike, as_path, atomic_path
from trackenv.geometry.map import Map
from trackenv.rendering import palette

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_STYLE = {
    "axes.formatter.use_mathtext": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # Text stays text, which an editor can change.
    "svg.hashsalt": "trackenv",
    "text.parse_math": False,  # Users' names stay text.
    "text.usetex": False,
}
COLUMN_SIZE = 3.4, 2.1  # inches, which fit one column of a two-column paper
_COLUMN_STYLE = {
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "font.size": 8,
    "legend.fontsize": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "savefig.dpi": 200,
}


@contextmanager
def styled_figure(width: float, height: float) -> Iterator[Figure]:
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        yield Figure(figsize=(width, height), layout="constrained")


@contextmanager
def column_figure() -> Iterator[Figure]:
    with styled_figure(*COLUMN_SIZE) as figure, mpl.rc_context(_COLUMN_STYLE):  # type: ignore[arg-type]
        yield figure


@contextmanager
def figure_file(path: PathLike, width: float, height: float) -> Iterator[Figure]:
    """A figure that is saved to `path` when the block ends. A bad path fails at once."""
    if as_path(path).suffix.lower() not in _FORMATS:
        raise ParameterError(f"cannot write the plot {path}: use one of {', '.join(_FORMATS)}")
    with atomic_path(path) as scratch, styled_figure(width, height) as figure:
        yield figure
        figure.savefig(scratch)


def draw_map(axes: Axes, map: Map) -> None:
    # An edge of the same colour hides the seams between pieces.
    axes.add_collection(PolyCollection(map.obstacles, color=palette.OBSTACLE, linewidth=0.3))
    x0, y0, x1, y1 = map.bounds
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal", xlabel="x [m]", ylabel="y [m]")
    axes.spines[:].set_visible(True)


def draw_paths(
    axes: Axes, map: Map, robot: Floats, target: Floats, unseen: np.ndarray, more: ArrayLike = ()
) -> None:
    """Both paths, from a ring to a dot. Of a large map, only the part round them and `more`."""
    draw_map(axes, map)
    paths = (target, palette.TARGET, "--", "Target"), (robot, palette.ROBOT, "-", "Robot")
    for path, colour, dashes, label in paths:
        axes.plot(*path[:, :2].T, dashes, color=colour, label=label)
        axes.plot(*path[0, :2], "o", color=colour, markerfacecolor="white", zorder=3)
        axes.plot(*path[-1, :2], "o", color=colour, zorder=3)
    if unseen.any():
        crosses = target[unseen, :2][:: len(target) // 100 + 1]  # which must not hide the path
        axes.plot(*crosses.T, "x", mew=0.6, color=palette.INK, markersize=4, label="Out of view")
    both = np.vstack([robot[:, :2], target[:, :2], np.reshape(more, (-1, 2))])
    centre, half = (both.min(axis=0) + both.max(axis=0)) / 2, 0.65 * np.ptp(both, axis=0).max()
    if 0 < half < np.subtract(map.bounds[2:], map.bounds[:2]).max() / 2:
        low = np.maximum(centre - half, map.bounds[:2])
        high = np.minimum(centre + half, map.bounds[2:])
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def draw_people(axes: Axes, positions: Iterable[Sequence[float]], radius: float) -> None:
    for i, (x, y) in enumerate(positions):
        label = None if i else "Others"
        axes.add_patch(Circle((x, y), radius, color=palette.PLAN, alpha=0.6, lw=0, label=label))


def use_log_scale(axes: Axes) -> None:
    """On y. The usual labels, minor ones too, are math text, which is off."""
    axes.set_yscale("log")
    low, high = axes.dataLim.intervaly
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=4,
        borderaxespad=0,
        handlelength=1.2,
        columnspacing=1,
    )
