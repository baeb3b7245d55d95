"""`trackenv.compare`: agents head to head, on the same episodes."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from numbers import Real
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from trackenv.arrays import check_count
from trackenv.errors import ParameterError
from trackenv.evaluation.cases import (
    DEFAULT_SCENARIO,
    Case,
    Setup,
    conditions,
    seeded_cases,
    suite_cases,
)
from trackenv.evaluation.contenders import Agents, contenders_of
from trackenv.evaluation.runner import play_remaining
from trackenv.evaluation.runs.folder import TABLE, has_whole_paths, open_run
from trackenv.evaluation.runs.former_weights import as_begun
from trackenv.evaluation.runs.manifest import describe_run
from trackenv.evaluation.short_paths import ShortPaths
from trackenv.evaluation.sweep import MOST_VALUES, Sweep, read_sweep, swept_cases
from trackenv.evaluation.workers.pool import Workers
from trackenv.files import PathLike, as_path, write_text, writing
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.reporting.comparison import Comparison, load_comparison
from trackenv.reporting.markup import as_csv
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.vary import Vary, json_safe

_MOST_EPISODES = 1_000_000  # for each agent, over all noise scales or swept values


def compare(
    agents: Agents,
    out: PathLike | None = None,
    *,
    scenario: PathLike | Scenario | None = None,
    map: PathLike | Map | None = None,
    track: PathLike | Track | None = None,
    motion: PathLike | Steering | None = None,
    noise_scale: float | Sequence[float] = 1.0,
    steps: int | None = None,
    people: int | str | None = None,
    map_knowledge: str | None = None,
    shield: bool | None = None,
    perception: str | None = None,
    safety: str | None = None,
    vary: Vary | None = None,
    region: Sequence[float] | None = None,
    sweep: Sweep | None = None,
    suite: PathLike | None = None,
    tier: str | Sequence[str] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    progress: bool = True,
) -> Comparison:
    """Play every agent on the same episodes. The same call resumes a run that was cut short.

    Args:
        agents: Whatever `make_agent` takes, also a factory `(scenario, map) -> Agent`. A dict
            gives each a label. A pattern such as `"mine.*.npz"`, or a list within the list or the
            dict, is one agent with several training runs.
        out: A folder for `episodes.csv`, `run.json`, `report.html`, `figures/` and `tables/`.
        scenario, map, track, motion, steps, people, map_knowledge, shield, perception, safety: As
            for the env.
            Each episode gets its own copy of a `motion` object.
            `scenario`, `people` and `map_knowledge` take the place of a suite's own.
        vary: As for the env. Each episode's agent is built for the scenario that is drawn.
        region: A point `(x, y)` in the open region of the map that episodes use.
        noise_scale: One β or several. Each gets all of the episodes.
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
    whole_paths = out is not None and has_whole_paths(as_path(out))
    contenders = contenders_of(agents, whole_paths)
    scenario = DEFAULT_SCENARIO if scenario is None and suite is None else scenario
    given = Setup(
        scenario, map, track, motion, 1.0, steps, people, map_knowledge, shield, vary, region
    )._replace(perception=perception, safety=safety)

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

    if out is not None:
        contenders = as_begun(as_path(out), contenders, cases[0].task)
    chosen = {"noise_scale": scales, "suite": suite, "tier": tiers, "episodes": episodes}
    settings = given._asdict() | chosen | {"seed": seed, "timeout": timeout}
    settings |= {"vary": vary and json_safe(vary), "sweep": sweep}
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
        try:
            play_remaining(folder, journal, contenders, cases, workers, progress, shorten)
        finally:
            comparison = load_comparison(folder)
            if comparison.episodes:
                write_text(folder / TABLE, as_csv(comparison.episodes))
        if out is not None:
            from trackenv.reporting.report import write_report  # It imports matplotlib.

            write_report(folder, comparison, contenders, cases)
    return comparison
