"""Tables as text, Markdown, HTML and CSV. Each escapes the names that users gave."""

import csv
import html
import io
import re
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

_SPELLINGS = {
    "β": "beta",
    "σ": "sigma",
    "−": "-",
    "─": "-",
    "×": "x",
    "²": "^2",
    "³": "^3",
    "°": " deg",
}


class Cell(NamedTuple):
    text: str
    note: str = ""  # the interval
    strong: bool = False
    numbers: tuple[float, ...] = ()  # unrounded: the figure, and perhaps the ends of its interval


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Cell]]
    labels: int  # the number of leading columns that hold names
    name: str = ""  # of its files
    caveat: str = ""


def printable(text: str) -> str:
    """With line breaks and a terminal's control codes spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def encodable(text: str, encoding: str) -> str:
    """With the characters that `encoding` lacks spelled in ASCII."""
    for sign, spelling in _SPELLINGS.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def as_text(table: Table, width: int = 1000) -> str:
    """For standard output. Intervals go under their figures where a line would exceed `width`."""
    import rich.box
    import rich.console
    import rich.table
    import rich.text

    def shown(text: str) -> str:
        return encodable(text, getattr(sys.stdout, "encoding", None) or "utf-8")

    for gap in (" ", "\n"):
        grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for i, title in enumerate(table.header):
            title = shown(title).replace(" [", f"{gap}[")
            grid.add_column(rich.text.Text(title), justify="left" if i < table.labels else "right")
        for row in table.rows:
            texts = (printable(cell.text) + (gap + cell.note) * bool(cell.note) for cell in row)
            grid.add_row(*(rich.text.Text(shown(text)) for text in texts))
        out = io.StringIO()
        rich.console.Console(file=out, width=10_000, color_system=None).print(grid)
        lines = [line.rstrip() for line in out.getvalue().splitlines()]
        if max(map(len, lines)) <= width:
            break
    return shown("\n".join([table.title, *lines, ""]))


def as_markdown(table: Table) -> str:
    def content(cell: Cell) -> str:
        text = re.sub(r"[\\`*_<>|\[\]&~]", r"\\\g<0>", printable(cell.text))
        return text + f" {cell.note}".rstrip()

    rows = [table.header, ["---"] * len(table.header), *(map(content, row) for row in table.rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def as_html(table: Table) -> str:
    def tag(name: str, i: int, content: str) -> str:
        return f"<{name}{' class=name' * (i < table.labels)}>{content}</{name}>"

    def content(cell: Cell) -> str:
        text = html.escape(printable(cell.text)).replace("β = ", "β&nbsp;=&nbsp;")
        note = f" <small>{cell.note}</small>" if cell.note else ""
        return (f"<b>{text}</b>" if cell.strong else text) + note

    head = "".join(tag("th", i, html.escape(title)) for i, title in enumerate(table.header))
    rows = [f"<thead><tr>{head}</tr></thead>"]
    for before, row in zip([None, *table.rows], table.rows, strict=False):
        start = "<tr class=group>" if before and before[0] != row[0] else "<tr>"
        rows.append(start + "".join(tag("td", i, content(c)) for i, c in enumerate(row)) + "</tr>")
    return "<table>" + "\n".join(rows) + "</table>"


def table_as_csv(table: Table) -> str:
    """A figure with an interval takes three columns."""
    rows = []
    for cells in table.rows:
        row: dict[str, Any] = {}
        for title, cell in zip(table.header, cells, strict=True):
            titles = title, f"{title} low", f"{title} high"
            row |= zip(titles, cell.numbers or [cell.text], strict=False)
        rows.append(row | ({"Note": table.caveat} if table.caveat else {}))
    return as_csv(rows)


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    out = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(out, columns, lineterminator="\n")
    writer.writerow({column: _csv_cell(column) for column in columns})
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)
    return out.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run it as a formula.
        return "'" * value.lstrip().startswith(tuple("=+-@")) + printable(value)
    return "" if value != value else value
