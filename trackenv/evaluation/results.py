"""What a run found. Its statistics are imported when they are asked for, as scipy.stats is slow."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from trackenv.evaluation.own_metrics import FAULTS
from trackenv.evaluation.runs.folder import Manifest, read_journal, read_manifest
from trackenv.evaluation.trial import Result
from trackenv.files import PathLike, as_path

if TYPE_CHECKING:
    from trackenv.evaluation.statistics.significance import PairedTest, Shortfall
    from trackenv.evaluation.statistics.summaries import Improvement, Summary, TrainingSummary


@dataclass(frozen=True, repr=False)
class Results:
    """A run's episodes and their statistics.

    Attributes:
        run: The content of `run.json`.
        episodes: The rows of `episodes.csv` as dicts, which `pandas.DataFrame` accepts.
    """

    run: Manifest
    episodes: list[Result]

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        path, found = as_path(folder), {}
        run = read_manifest(path)
        order = {agent: i for i, agent in enumerate(run["agents"])}
        for result in read_journal(path):
            for detail in ("ending", "ending_beliefs", "bystanders", FAULTS):
                result.pop(detail, None)
            place = order.get(result["agent"], len(order))
            runs = run.get("runs", {}).get(result["agent"], [])
            within = runs.index(result["run"]) if result.get("run") in runs else 0
            found[result.pop("order"), place, within] = result
        return cls(run, [found[key] for key in sorted(found)])

    @property
    def metrics(self) -> list[str]:
        """The names of the user's own."""
        return list(self.run.get("metrics", ()))

    @functools.cached_property
    def summaries(self) -> "list[Summary]":
        """Every figure with its interval, for each condition and agent."""
        from trackenv.evaluation.statistics.summaries import summarise

        return summarise(self.episodes, self.metrics)

    @functools.cached_property
    def tests(self) -> "list[PairedTest]":
        """Paired tests for each metric, condition and pair of agents."""
        from trackenv.evaluation.statistics.significance import paired_tests

        return paired_tests(self.episodes, self.metrics)

    @functools.cached_property
    def shortfalls(self) -> "list[Shortfall]":
        """The pairs whose success cannot be told apart, and the episodes and runs that would do."""
        from trackenv.evaluation.statistics.significance import shortfalls

        return shortfalls(self.episodes, self.tests)

    @functools.cached_property
    def training_runs(self) -> "list[TrainingSummary]":
        """Interquartile means of success and return, for the agents with several training runs."""
        from trackenv.evaluation.statistics.summaries import training_summaries

        return training_summaries(self.episodes)

    @functools.cached_property
    def improvements(self) -> "list[Improvement]":
        """The probability that one agent beats another, where either has several training runs."""
        from trackenv.evaluation.statistics.summaries import improvements

        return improvements(self.episodes)
