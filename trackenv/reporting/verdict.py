"""Who won a comparison, and by how much, in words."""

import statistics
from collections.abc import Sequence

from trackenv.evaluation.results import Results
from trackenv.evaluation.statistics.samples import AnyCondition, grouped
from trackenv.evaluation.statistics.significance import LEVEL
from trackenv.reporting.tables import caveat_of, condition_name

_MOST_LINES = 12  # The tables have every condition.


def verdict(comparison: Results) -> tuple[str, list[str]]:
    """A headline, and a line for each condition if there are several."""
    rates: dict[AnyCondition | None, dict[str, float]] = {}
    for condition, agents in grouped(comparison.episodes).items():
        rates[condition] = {a: _success(rows) for a, rows in agents.items()}
    lines = {c: _lead(comparison, c, own) for c, own in rates.items()}
    caveat = f" This is under {caveat_of(comparison)}." if caveat_of(comparison) else ""
    if len(lines) == 1:
        return next(iter(lines.values())) + caveat, []
    overall = {
        agent: _success([row for row in comparison.episodes if row["agent"] == agent])
        for agent in comparison.run["agents"]
    }
    each = [f"{condition_name(condition)}: {line}" for condition, line in lines.items()]
    headline = f"Over the {len(lines)} conditions, {_lead(comparison, None, overall)}{caveat}"
    return headline, each if len(each) <= _MOST_LINES else []


def _lead(comparison: Results, condition: AnyCondition | None, rates: dict[str, float]) -> str:
    """The best agent against the next. Conditions share their seeds, so their sum has no test."""
    ceilings = [agent for agent in rates if agent.endswith(" (privileged)")]
    if 0 < len(ceilings) < len(rates):  # The oracle is no rival.
        rivals = {agent: rate for agent, rate in rates.items() if agent not in ceilings}
        best = max(ceilings, key=lambda agent: rates[agent])
        ceiling = f"The ceiling, {best}, won {_number(rates[best])}%."
        return f"{_lead(comparison, condition, rivals)} {ceiling}"
    first, *others = sorted(rates, key=lambda agent: -rates[agent])
    if not others:
        return f"{first} won {_number(rates[first])}% of episodes."
    if tied := [agent for agent in others if rates[agent] == rates[first]]:
        names = f"{', '.join([first, *tied[:-1]])} and {tied[-1]}"
        return f"{names} tie: each won {_number(rates[first])}% of episodes."
    second = others[0]
    lead = (
        f"{first} won the most: {_number(rates[first])}% of episodes, against "
        f"{_number(rates[second])}% for {second}."
    )
    for test in comparison.tests:
        pair = {test.first, test.second}
        if (test.metric, test.condition, pair) == ("success", condition, {first, second}):
            sign = 1 if test.first == first else -1
            low, gap, high = map(_number, sorted(sign * each for each in test.difference[:3]))
            chance = "is more than chance" if test.p_adjusted < LEVEL else "could be chance"
            lead += f" The lead of {gap} points [{low}, {high}] {chance}"
            lead += f" (p = {test.p_adjusted:.2g})."
    return lead


def _success(rows: Sequence[dict[str, bool]]) -> float:
    return statistics.fmean(row["success"] for row in rows)


def _number(share: float) -> str:
    return f"{100 * share:z.1f}".removesuffix(".0")
