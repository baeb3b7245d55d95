"""The episodes of a comparison: from a scenario and seeds, or from a suite."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from trackenv.errors import ParameterError, TrackEnvError, unknown_name
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.formats.suite import read_suite
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.rules import robot_of
from trackenv.simulation.task import Task, make_task

DEFAULT_EPISODES = 50


class Setup(NamedTuple):
    """The arguments of `gym.make`, as the user gave them. Replay commands spell out each one."""

    scenario: PathLike | Scenario
    map: PathLike | Map | None
    track: PathLike | Track | None
    motion: str | None
    noise_scale: float
    steps: int | None = None

    def task(self, read_map: Callable[[str], Map] = load_map) -> Task:
        return make_task(**self._asdict(), read_map=read_map)


class Case(NamedTuple):
    """One episode, which every agent meets."""

    tier: str
    setup: Setup
    task: Task  # what the setup stands for, loaded, so that a worker needs no file
    seed: int
    robot: tuple[float, ...] | None
    row: tuple[str, int] | None = None  # a suite, and the place in the tier, from 1


def seeded_cases(setup: Setup, episodes: int | None, first_seed: int) -> list[Case]:
    task = setup.task()
    seeds = range(first_seed, first_seed + (episodes or DEFAULT_EPISODES))
    return [Case("", setup, task, seed, None) for seed in seeds]


def suite_cases(
    suite: PathLike, setup: Setup, tiers: Sequence[str], episodes: int | None, first_seed: int
) -> list[Case]:
    """Each tier's first `episodes` rows. A row's seed is its index in the tier."""
    if any(given is not None for given in (setup.map, setup.track, setup.motion)):
        raise ParameterError("a suite names its own maps, tracks and motions; give none beside it")
    rows = read_suite(suite)
    known = list(dict.fromkeys(row.tier for row in rows))
    for tier in tiers:
        if tier not in known:
            raise unknown_name("tier", tier, known)

    loaded, cases = functools.cache(load_map), []
    for row in rows:
        if (not tiers or row.tier in tiers) and row.seed < (episodes or len(rows)):
            own = setup._replace(map=row.map, track=row.track, motion=row.motion)
            try:
                task = own.task(loaded)
                if row.robot:
                    robot_of(row.robot, task.scenario, task.map)
            except TrackEnvError as error:
                place = f"{suite}, row {row.seed + 1} of tier {row.tier!r}"
                raise type(error)(f"{place}: {error}") from None
            origin = str(suite), row.seed + 1
            cases.append(Case(row.tier, own, task, first_seed + row.seed, row.robot, origin))
    return cases


def suite_case(suite: PathLike, setup: Setup, tier: str | None, row: int, first_seed: int) -> Case:
    """One row of a suite, counted from 1 in its tier. The default tier is the first."""
    tier = read_suite(suite)[0].tier if tier is None else tier
    cases = suite_cases(suite, setup, [tier], row, first_seed)
    if len(cases) < row:
        raise ParameterError(f"tier {tier!r} of {suite} has {len(cases)} rows, and no row {row}")
    return cases[-1]


def conditions(case: Case) -> dict[str, str | float | int]:
    """The columns of `episodes.csv` that say which episode a row is about."""
    setup, scenario = case.setup, case.task.scenario
    track = "(the scenario's route)" if setup.track is None else name_of(setup.track)
    return {
        "tier": case.tier,
        "scenario": name_of(setup.scenario),
        "map": scenario.map,
        "track": track if case.task.track else "",
        "motion": "" if case.task.track else scenario.target.motion,
        "noise_scale": float(setup.noise_scale),
        "seed": int(case.seed),
    }


def name_of(given: object) -> str:
    if isinstance(given, Track) and given.source:
        return given.source
    return (
        f"(a {type(given).__name__})" if isinstance(given, Scenario | Map | Track) else str(given)
    )
