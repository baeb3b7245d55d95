"""The episodes of a comparison: from a scenario and seeds, or from a suite."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from trackenv.errors import ParameterError, TrackEnvError, unknown_name
from trackenv.evaluation.by_value import packed_value
from trackenv.evaluation.setting_text import spell_value
from trackenv.evaluation.varied import AnyTask, VariedTask, env_for
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.formats.builtin import without_package_path
from trackenv.formats.networks import Policy
from trackenv.formats.suite import read_suite
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.evader import LEARNED, evader_in
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.rules import robot_of
from trackenv.simulation.task import Task, make_task_spec
from trackenv.simulation.vary import Range, Vary, nested, read_vary

DEFAULT_EPISODES = 50
DEFAULT_SCENARIO = "unicycle"


class Setup(NamedTuple):
    """The arguments of `gym.make`, as the user gave them. Replay commands spell out each one."""

    scenario: PathLike | Scenario | None  # None for a suite's own, or else the default
    map: PathLike | Map | None
    track: PathLike | Track | None
    motion: PathLike | Steering | None
    noise_scale: float
    steps: int | None = None
    people: int | str | None = None
    map_knowledge: str | None = None
    shield: bool | None = None
    vary: Vary | None = None
    region: Sequence[float] | None = None
    perception: str | None = None
    safety: str | None = None

    def settings(self) -> Scenario:
        scenario = load_scenario(DEFAULT_SCENARIO if self.scenario is None else self.scenario)
        return scenario if self.region is None else scenario.replace(region=self.region)

    def filled(self, **defaults: Any) -> "Setup":
        """With these defaults for the fields that are None."""
        return self._replace(**{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def own_motion(self) -> object:
        """An evader's policy or an object, if the motion is no mere name."""
        return evader_in(self.motion) or (None if isinstance(self.motion, str) else self.motion)

    def task(self, read_map: Callable[[str], Map] = load_map) -> Task:
        """A setting for which `vary` has only one choice is applied here."""
        arguments = self._asdict()
        del arguments["vary"], arguments["region"]
        arguments["scenario"] = self.settings()
        if (own := self.own_motion()) is not None:  # Naming a motion drops the scenario's route.
            is_evader = isinstance(own, Policy)
            arguments["motion"] = LEARNED if is_evader else arguments["scenario"].target.motion
        spec = make_task_spec(**arguments, read_map=read_map)
        options = read_vary(self.vary, spec.scenario)
        fixed = {k: v[0] for k, v in options.items() if not isinstance(v, Range) and len(v) == 1}
        return (spec.changed(nested(fixed), read_map) if fixed else spec).task()


class Case(NamedTuple):
    """One episode, which every agent plays."""

    tier: str
    setup: Setup
    task: Task  # what the setup stands for, loaded, so that a worker needs no file
    seed: int
    robot: tuple[float, ...] | None
    row: tuple[str, int, int] | None = None  # the suite, the row in its tier from 1, and --seed
    swept: tuple[str, Any] | None = None  # a setting and its value, which are in `task` too
    motion: bytes | None = None  # the setup's own, pickled

    @property
    def drawn(self) -> dict[str, Any]:
        """The settings of `vary` that have more than one possible value."""
        vary = (self.setup.vary or {}).items()
        return {k: _range_as_tuple(v) for k, v in vary if not (isinstance(v, list) and len(v) == 1)}

    @property
    def source(self) -> AnyTask:
        """What the episode's env is made from."""
        is_plain = not (self.drawn or self.motion)
        return self.task if is_plain else VariedTask(self.task, self.drawn, self.motion)


def _range_as_tuple(values: Any) -> Any:
    return (values["low"], values["high"]) if isinstance(values, Mapping) else values


def seeded_cases(setup: Setup, episodes: int | None, first_seed: int) -> list[Case]:
    setup = setup.filled(scenario=DEFAULT_SCENARIO)
    task, own = setup.task(), setup.own_motion()
    refusal = "cannot copy the motion for each episode", "leave that out in its __getstate__"
    motion = None if own is None else packed_value(own, True, *refusal)
    seeds = range(first_seed, first_seed + (episodes or DEFAULT_EPISODES))
    cases = [Case("", setup, task, seed, None, motion=motion) for seed in seeds]
    env_for(cases[0].source)  # A task that cannot be played is refused before a folder is begun.
    return cases


def suite_cases(
    suite: PathLike, setup: Setup, tiers: Sequence[str], episodes: int | None, first_seed: int
) -> list[Case]:
    """Each tier's first `episodes` rows. The setup's settings take the place of a row's."""
    if any(given is not None for given in (setup.map, setup.track, setup.motion)):
        raise ParameterError("a suite names its own maps, tracks and motions; give none beside it")
    rows = read_suite(suite)
    known = {row.tier.casefold(): row.tier for row in rows}
    for tier in tiers:
        if tier.casefold() not in known:
            raise unknown_name("tier", tier, known.values())
    tiers = [known[tier.casefold()] for tier in tiers]

    loaded, cases = functools.cache(load_map), []
    places = Counter[str]()
    for row in rows:
        place = places[row.tier] = places[row.tier] + 1
        if (not tiers or row.tier in tiers) and place <= (episodes or len(rows)):
            own = setup._replace(map=row.map, track=row.track, motion=row.motion).filled(
                scenario=row.scenario or DEFAULT_SCENARIO,
                people=row.people,
                map_knowledge=row.map_knowledge,
            )
            try:
                task = own.task(loaded)
                if row.robot:
                    robot_of(row.robot, task.scenario, task.map)
            except TrackEnvError as error:
                raise type(error)(f"{suite}, row {place} of tier {row.tier!r}: {error}") from None
            origin = str(suite), place, first_seed
            cases.append(Case(row.tier, own, task, first_seed + row.seed, row.robot, origin))
    env_for(cases[0].source)
    return cases


def suite_case(suite: PathLike, setup: Setup, tier: str | None, row: int, first_seed: int) -> Case:
    """One row of a suite, counted from 1 in its tier. The default tier is the first."""
    tier = read_suite(suite)[0].tier if tier is None else tier
    cases = suite_cases(suite, setup, [tier], row, first_seed)
    if len(cases) < row:
        raise ParameterError(f"tier {tier!r} of {suite} has {len(cases)} rows, and no row {row}")
    return cases[-1]


def scenario_of_suite(suite: PathLike) -> str:
    names = {row.scenario or DEFAULT_SCENARIO for row in read_suite(suite)}
    if len(names) > 1:
        raise ParameterError(f"{suite} has several scenarios; choose one with --scenario")
    return names.pop()


def conditions(case: Case) -> dict[str, str | float | int]:
    """The columns of `episodes.csv` that say which episode a row is about."""
    setup, scenario = case.setup, case.task.scenario
    track = "(the scenario's route)" if setup.track is None else name_of(setup.track)
    motion = setup.motion if case.motion else scenario.target.motion
    columns: dict[str, str | float | int] = {
        "tier": case.tier,
        "scenario": name_of(setup.scenario),
        "map": name_of(scenario.map),
        "track": track if case.task.track else "",
        "motion": "" if case.task.track else name_of(motion),
        "noise_scale": float(setup.noise_scale),
        "seed": int(case.seed),
        "people": scenario.people,
        "map_knowledge": scenario.map_knowledge,
    }
    # A figure under ideal perception must never pass for one under full perception.
    columns |= {"perception": scenario.perception} if scenario.perception != "full" else {}
    if case.swept:
        name, value = case.swept
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        columns |= {"sweep": name, "value": value if is_number else spell_value(name, value)}
    drawn = {name.removeprefix("target.") for name in case.drawn}
    named = {"map", "motion", "people", "map_knowledge", "perception"}
    return columns | dict.fromkeys(drawn & named, "(drawn)")


def name_of(given: object) -> str:
    if isinstance(given, Track) and given.source:
        given = given.source
    if isinstance(given, Scenario | Map | Track | Policy | Steering):
        return f"(a {type(given).__name__})"
    return without_package_path(str(given))
