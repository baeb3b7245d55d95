"""How a comparison's pictures tell agents apart: by colour, and in grey by marker and dashes."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trackenv.evaluation.results import Results
from trackenv.rendering import palette
from trackenv.reporting.markup import printable
from trackenv.reporting.tables import caveat_of

_MARKERS = "os^DvP<X>*hp"
_DASHES = "-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1))
_LETTERS_AN_INCH, _HANDLE, _LINE_HEIGHT = 15, 8, 0.16  # of the legend; letters, and inches
_LONGEST_LABEL = 40


def style_of(agent: int, **changes: Any) -> dict[str, Any]:
    return {
        "color": palette.SERIES[agent % len(palette.SERIES)],
        "marker": _MARKERS[agent % len(_MARKERS)],
        "linestyle": _DASHES[agent % len(_DASHES)],
        "markeredgecolor": palette.INK,
        "markeredgewidth": 0.5,
        **changes,
    }


def shown(label: str, most: int = _LONGEST_LABEL) -> str:
    """Long labels tend to differ at their ends, so the middle is cut."""
    text = printable(label)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def add_legend(figure: Figure, comparison: Results, **changes: Any) -> None:
    """And any caveat. The figure grows to hold it."""
    labels: Sequence[str] = [" " + shown(agent) for agent in comparison.run["agents"]]
    handles = [Line2D([], [], **style_of(i, **changes)) for i in range(len(labels))]
    room = _LETTERS_AN_INCH * figure.get_figwidth() / (max(map(len, labels)) + _HANDLE)
    columns = max(min(len(labels), int(room)), 1)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * -(-len(labels) // columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1)
    add_caveat(figure, comparison)


def add_caveat(figure: Figure, comparison: Results) -> None:
    if caveat := caveat_of(comparison):
        figure.suptitle(caveat.capitalize())
