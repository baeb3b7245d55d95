"""A run's `figures/` and `tables/`, for a paper."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from trackenv.errors import warn
from trackenv.files import read_text, write_bytes, write_text, writing
from trackenv.reporting.figures import column_figure
from trackenv.reporting.latex import as_latex, escaped
from trackenv.reporting.markup import Table, table_as_csv

_LISTING = "exported.txt"  # The folders may hold the user's own files too.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # so that a rerun gives the same


class Picture(NamedTuple):
    name: str  # of its files
    description: str
    draw: Callable[[Figure], None]


class Exports:
    def __init__(self, folder: Path) -> None:
        self._folder, self._names = folder, set[str]()
        listing = folder / _LISTING
        self._ours = set(read_text(listing).split()) if listing.is_file() else set()

    def add_table(self, table: Table) -> None:
        latex = f"% {escaped(table.title)}. It needs the booktabs package.\n{as_latex(table)}\n"
        self._write("tables", table.name, tex=latex.encode(), csv=table_as_csv(table).encode())

    def add_picture(self, picture: Picture) -> bytes:
        """Gives it as a PNG too."""
        contents = {}
        with column_figure() as figure, warnings.catch_warnings():
            # The tables spell a name that the font lacks.
            warnings.filterwarnings("ignore", "Glyph")
            picture.draw(figure)
            for kind in ("png", "pdf", "svg"):
                figure.savefig(data := io.BytesIO(), format=kind, metadata=_METADATA.get(kind))
                figure.set_layout_engine("none")  # Laying it out takes longer than drawing it.
                contents[kind] = data.getvalue()
        self._write("figures", picture.name, pdf=contents["pdf"], svg=contents["svg"])
        return contents["png"]

    def _write(self, part: str, name: str, **contents: bytes) -> None:
        stem = f"{part}/" + re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-")
        while stem in self._names:
            stem += "-too"
        self._names.add(stem)
        for kind, content in contents.items():
            file = f"{stem}.{kind}"
            path = self._folder / file
            if file not in self._ours and path.exists():
                warn(f"{path} is not from this comparison, so it is left as it is")
                continue
            if file not in self._ours:
                self._ours.add(file)
                write_text(self._folder / _LISTING, "\n".join(sorted(self._ours)) + "\n")
            with writing(path):
                path.parent.mkdir(exist_ok=True)
            write_bytes(path, content)
