"""`trackenv.compare`: agents head to head, on the same episodes."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from html import escape
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import gymnasium as gym
import numpy as np

from trackenv.arrays import check_count
from trackenv.errors import ParameterError, warn
from trackenv.evaluation.cases import (
    Case,
    conditions,
    seeded_cases,
    suite_cases,
    try_out,
)
from trackenv.evaluation.contenders import Agents, contenders_of
from trackenv.evaluation.own import Given, OwnTask
from trackenv.evaluation.own_metrics import check_names, fault_lines
from trackenv.evaluation.results import Results
from trackenv.evaluation.runner import play_remaining
from trackenv.evaluation.runs.folder import (
    TABLE,
    counts_through,
    has_whole_paths,
    holds_run,
    open_run,
    read_journal,
)
from trackenv.evaluation.runs.manifest import check_trained_under, describe_run
from trackenv.evaluation.short_paths import ShortPaths
from trackenv.evaluation.sweep import MOST_VALUES, Sweep, read_sweep, swept_cases
from trackenv.evaluation.trial import Result
from trackenv.evaluation.workers.pool import Workers
from trackenv.files import PathLike, as_path, write_text, writing
from trackenv.reporting.markup import as_csv, as_html, as_text
from trackenv.reporting.reopen import Span, own_row, save_spans, spans_of, stored_case, task_of
from trackenv.simulation.task import DEFAULT_SCENARIO, Setup, takes_setup
from trackenv.simulation.vary import json_safe

_MOST_EPISODES = 1_000_000  # for each agent, over all noise scales or swept values


class Comparison(Results):
    """Print or display it for the table. It also has `run`, `episodes`, `summaries` and `tests`."""

    _spans: Sequence[Span] = ()  # if this process played it
    _folder: Path | None = None

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        found = super().load(folder)
        found._folder = as_path(folder).absolute()
        return found

    def env_of(self, row: Result | int) -> tuple[gym.Env[Any, Any], Any, dict[str, Any]]:
        """The env of a row of `episodes`, or of its index, with the first observation and info.

        It has the run's reward and wrappers. An agent that is reset with `seed=row["seed"]` and
        `map=env.unwrapped.known_map` plays that very episode.
        """
        row = own_row(row, self.episodes)
        case = task_of(row, self._spans) if self._spans else stored_case(self._folder, row)
        env = case.source.wrapped(case.source.env(shared=False))
        for _ in range(2):  # as it was played, for a wrapper that remembers
            obs, info = env.reset(seed=row["seed"], options={"robot": case.robot})
        return env, obs, info

    def __getstate__(self) -> dict[str, Any]:
        """A pickle stays plain data, and makes its envs from the folder."""
        return vars(self) | {"_spans": ()}

    def __str__(self) -> str:
        from trackenv.reporting.tables import headline_tables  # scipy.stats is slow to import

        return "\n".join(map(as_text, headline_tables(self)))

    def _repr_html_(self) -> str:
        from trackenv.reporting.tables import headline_tables

        tables = (f"<p><b>{escape(t.title)}</b></p>{as_html(t)}" for t in headline_tables(self))
        # Jupyter would otherwise typeset a name that has dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(tables)}</div>'

    def __repr__(self) -> str:
        return f"<Comparison of {self.run['agents']} on {self.run['episodes']} episodes>"


def load_comparison(folder: PathLike) -> Comparison:
    """The episodes that a comparison has finished, from its folder."""
    return Comparison.load(folder)


@takes_setup
def compare(
    agents: Agents,
    out: PathLike | None = None,
    *,
    noise_scale: float | Sequence[float] = 1.0,
    reward: Given | None = None,
    wrappers: Sequence[Given] | None = None,
    metrics: Mapping[str, Given] | None = None,
    sweep: Sweep | None = None,
    suite: PathLike | None = None,
    tier: str | Sequence[str] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    progress: bool = True,
    **arguments: Any,
) -> Comparison:
    """Play every agent on the same episodes. The same call resumes a run that was cut short.

    Args:
        agents: Whatever `make_agent` takes, also a factory `(scenario, map) -> Agent`. A dict
            gives each a label. A pattern such as `"mine.*.npz"`, or a list within the list or the
            dict, is one agent with several training runs.
        out: A folder for `episodes.csv`, `run.json`, `report.html`, `figures/` and `tables/`.
        arguments: The task's, as for the env. Each episode gets its own copy of a `motion` object,
            and its agent is built for the scenario that `vary` draws. `scenario`, `people` and
            `map_knowledge` take the place of a suite's own.
        noise_scale: One β or several. Each gets all of the episodes.
        reward: As for the env. It, each wrapper and each metric may also be `"module:name"`.
        wrappers: Each takes an env and returns it wrapped. The first is the innermost.
        metrics: By name, functions that take a `trackenv.Episode` and give a number.
        sweep: A setting and its values, as in `{"people": [0, 10, 20]}`. So does each of these.
        suite: A built-in name or a CSV file, in place of seeds. `tier` picks among its tiers.
        episodes: The number of seeds (50), or of rows from each tier (all).
        seed: The first seed.
        jobs: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, in place of local processes.
        timeout: The most seconds that one episode may take, before it fails with `error`.
        progress: Show a bar on standard error.
    """
    check_count("episodes", episodes, 1, _MOST_EPISODES)
    check_count("jobs", jobs, 1, 1024)
    check_count("seed", seed, 0, 2**62)
    if timeout is not None and not (isinstance(timeout, Real) and 0 < timeout < math.inf):
        raise ParameterError(f"timeout must be a positive number of seconds, not {timeout!r}")
    scales = np.ravel(noise_scale).tolist()
    check_count("the number of noise scales", len(scales) or None, 1, MOST_VALUES)
    if not scales or len(set(scales)) < len(scales):
        raise ParameterError(f"give each noise_scale once, not {scales}")
    tiers = [tier] if isinstance(tier, str) else list(tier or ())
    if tiers and suite is None:
        raise ParameterError("a tier is part of a suite; name one, such as standard")
    own = OwnTask.of(reward, wrappers, metrics)
    check_names(own.metrics)
    whole_paths = out is not None and has_whole_paths(as_path(out))
    contenders = contenders_of(agents, whole_paths)
    given = Setup(**arguments).filled(scenario=None if suite else DEFAULT_SCENARIO).loaded()

    def cases_of(setup: Setup) -> list[Case]:
        if suite is None:
            return seeded_cases(setup, episodes, seed)
        return suite_cases(suite, setup, tiers, episodes, seed)

    def check_total(values: Sequence[Any]) -> None:
        total = len(values) * (episodes or 1)
        check_count(f"episodes times {len(values)} values", total, 1, _MOST_EPISODES)

    if sweep is None:
        check_total(scales)
        cases = [case for scale in scales for case in cases_of(given._replace(noise_scale=scale))]
    else:
        name, values = read_sweep(sweep, scales, given)
        check_total(values)
        sweep = {name: values}
        cases = swept_cases(name, values, given._replace(noise_scale=scales[0]), cases_of)

    cases = [case._replace(own=own) for case in cases] if own else cases
    try_out(cases[0])
    for contender in contenders:
        check_trained_under(contender, own)

    if out is not None and holds_run(as_path(out)):
        from trackenv.stored.runs import as_begun

        contenders = as_begun(as_path(out), contenders, cases[0].task)
        if counts_through(as_path(out)):
            cases = [case._replace(episode=order) for order, case in enumerate(cases)]
    chosen = {"noise_scale": scales, "suite": suite, "tier": tiers, "episodes": episodes}
    settings = given._asdict() | chosen | {"seed": seed, "timeout": timeout}
    settings |= {"vary": given.vary and json_safe(given.vary), "sweep": sweep}
    with ExitStack() as stack:
        workers = stack.enter_context(Workers(contenders, jobs, scheduler, timeout))
        manifest = describe_run(contenders, cases, settings, workers.identify(cases[0]))
        described = {key: manifest[key] for key in ("settings", "scenarios")}
        named = [described, [conditions(case) for case in cases]]
        shorten: Callable[[Any], Any] = dict if whole_paths else ShortPaths(named)
        manifest |= shorten(described)
        with writing("a temporary folder"):
            folder = as_path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        journal = stack.enter_context(open_run(folder, manifest))
        spans = spans_of(cases, shorten)
        if out is not None:
            save_spans(folder, spans)
        try:
            play_remaining(folder, journal, contenders, cases, workers, progress, shorten)
        finally:
            comparison = load_comparison(folder)
            if comparison.episodes:
                write_text(folder / TABLE, as_csv(comparison.episodes))
        if out is not None:
            from trackenv.reporting.report import write_report  # It imports matplotlib.

            write_report(folder, comparison, contenders, cases)
        for line in fault_lines(read_journal(folder)) if own.metrics else ():
            warn(line)
    comparison._spans, comparison._folder = spans, None if out is None else folder.absolute()
    return comparison
