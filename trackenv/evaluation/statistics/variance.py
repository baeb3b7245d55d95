"""Where the difference between two agents varies: between runs, between episodes, or by chance.

A score is the agent's mean + the run's effect + the episode's effect + a residual. With R runs of
each agent and E episodes, the difference of their means has the variance

    Σ over both agents (σ²_run + σ²_residual / E) / R  +  σ²_episode / E
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from trackenv.arrays import Floats

_POWER = 0.8
_LEAST_GAP = 0.05  # in success, that is worth planning for
_RUN_COST = 500  # episodes, which only decides between plans that would both do
_GROWTH = 1.08 ** np.arange(120)
_MOST_RUNS = 1000


class _Trained(NamedTuple):
    runs: int
    run_variance: float
    residual_variance: float


class Difference(NamedTuple):
    mean: float
    episodes: int
    episode_variance: float
    trained: list[_Trained]  # of those agents that have several runs

    def p_value(self) -> float:
        """By Welch's two-sided t-test."""
        error, freedom = self._error(self.episodes, 0)
        return float(2 * stats.t.sf(abs(self.mean) / error, freedom))

    def needs(self, level: float) -> tuple[float, int, int]:
        """A gap in success, and the episodes and runs with which four tests in five would show it.

        The runs are 0 if neither agent has several.
        """
        gap = max(abs(self.mean), _LEAST_GAP)
        # Agents that have won the same episodes so far must differ in some, to have that gap.
        noise = sum(each.residual_variance for each in self.trained)
        floored = self._replace(
            episode_variance=max(self.episode_variance, gap * (1 - gap) - noise)
        )
        fewest = min((each.runs for each in self.trained), default=0)
        counts = np.unique(np.ceil(fewest * _GROWTH).clip(max=_MOST_RUNS))
        episodes, runs = np.meshgrid(np.ceil(self.episodes * _GROWTH), counts)
        error, freedom = floored._error(episodes, runs)
        enough = gap >= error * (stats.t.isf(level / 2, freedom) + stats.t.ppf(_POWER, freedom))
        enough[0, 0], enough[-1, -1] = False, True  # What has been played did not show it.
        best = np.where(enough, np.maximum(runs, 1) * (episodes + _RUN_COST), np.inf).argmin()
        return gap, int(episodes.flat[best]), int(runs.flat[best])

    def _error(self, episodes: Any, least_runs: Any) -> tuple[Any, Any]:
        """The standard error, and its degrees of freedom by Satterthwaite's rule."""
        parts = [(self.episode_variance / episodes + 1e-30, episodes - 1)]
        for each in self.trained:
            runs = np.maximum(each.runs, least_runs)
            parts.append(((each.run_variance + each.residual_variance / episodes) / runs, runs - 1))
        total = sum(variance for variance, _ in parts)
        return np.sqrt(total), total**2 / sum(variance**2 / freedom for variance, freedom in parts)


def difference_between(first: Floats, second: Floats) -> Difference | None:
    """From runs × episodes, over the episodes that every run has played, if there are two."""
    whole = ~np.isnan(np.vstack([first, second])).any(axis=0)
    if whole.sum() < 2:
        return None
    first, second = first[:, whole], second[:, whole]
    trained = [_spread_of(table) for table in (first, second) if len(table) > 1]
    gaps = first.mean(axis=0) - second.mean(axis=0)
    variance = gaps.var(ddof=1) - sum(each.residual_variance / each.runs for each in trained)
    return Difference(float(gaps.mean()), len(gaps), max(float(variance), 0.0), trained)


def _spread_of(table: Floats) -> _Trained:
    (runs, episodes), means = table.shape, table.mean(axis=1, keepdims=True)
    residuals = table - means - table.mean(axis=0) + table.mean()
    residual = float((residuals**2).sum()) / ((runs - 1) * (episodes - 1))
    return _Trained(runs, max(float(means.var(ddof=1)) - residual / episodes, 0.0), residual)
