"""A run's results as users hold them."""

from trackenv.evaluation.results import Results
from trackenv.files import PathLike
from trackenv.reporting.markup import as_text


class Comparison(Results):
    """Print it for the table. It also has `run`, `episodes`, `summaries` and `tests`."""

    def __str__(self) -> str:
        from trackenv.reporting.tables import headline_tables  # scipy.stats is slow to import

        return "\n".join(map(as_text, headline_tables(self)))

    def __repr__(self) -> str:
        return f"<Comparison of {self.run['agents']} on {self.run['episodes']} episodes>"


def load_comparison(folder: PathLike) -> Comparison:
    """The episodes that a comparison has finished, from its folder."""
    return Comparison.load(folder)
