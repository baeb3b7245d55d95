"""The episodes of a comparison: from a scenario and seeds, or from a suite."""

import functools
import pickle
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cloudpickle

from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import ParameterError, TrackEnvError, unknown_name, warn
from trackenv.evaluation.origin import packed_value
from trackenv.evaluation.own import NOTHING, OwnTask
from trackenv.evaluation.setting_text import spell_value
from trackenv.evaluation.wrapped import Env, WrappedEnv
from trackenv.files import PathLike
from trackenv.formats import load_map
from trackenv.formats.builtin import without_package_path
from trackenv.formats.networks import Policy
from trackenv.formats.suite import read_suite
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.motion.steered import Steering
from trackenv.simulation.rules import robot_of
from trackenv.simulation.task import DEFAULT_SCENARIO, Setup, Task

DEFAULT_EPISODES = 50


class Source(NamedTuple):
    """What an episode's env is made from. It is loaded, so that a worker needs no file."""

    task: Task
    vary: dict[str, Any] | None = None
    motion: bytes | None = None  # an evader or an object, pickled
    own: OwnTask = NOTHING

    def env(self, shared: bool = True) -> TargetTrackingEnv:
        """Reset it with a seed before use: envs that draw their settings are shared."""
        motion, own = pickle.loads(self.motion) if self.motion else None, self.own
        # The user's code gets a new env, so that no episode depends on another.
        is_users = isinstance(motion, Steering) or own.reward or own.wrappers
        if is_users or not (shared and (self.vary or motion)):
            reward = own.env_reward
            return TargetTrackingEnv(self.task, motion=motion, vary=self.vary, reward=reward)
        return _shared_env(cloudpickle.dumps(self[:3]))

    def wrapped(self, env: TargetTrackingEnv | None = None) -> Env:
        """What an agent plays in: its own env or this one, under any wrappers."""
        env = env or self.env()
        return WrappedEnv(env, self.own.wrappers) if self.own.wrappers else env


@functools.lru_cache(maxsize=4)
def _shared_env(source: bytes) -> TargetTrackingEnv:
    """Checking all that `vary` can draw may take longer than an episode."""
    task, vary, motion = pickle.loads(source)
    return TargetTrackingEnv(task, motion=motion and pickle.loads(motion), vary=vary)


class Case(NamedTuple):
    """One episode, which every agent plays."""

    tier: str
    setup: Setup
    task: Task  # what the setup stands for, loaded
    seed: int
    robot: tuple[float, ...] | None
    row: tuple[str, int, int] | None = None  # the suite, the row in its tier, and --seed
    swept: tuple[str, Any] | None = None  # a setting and its value, which are in `task` too
    motion: bytes | None = None  # the setup's own, pickled
    episode: int = 0  # its number, from 0 in its tier; the same at each noise scale or swept value
    own: OwnTask = NOTHING

    @property
    def drawn(self) -> dict[str, Any]:
        """The settings of `vary` that have more than one possible value."""
        vary = (self.setup.vary or {}).items()
        return {k: _range_as_tuple(v) for k, v in vary if not (isinstance(v, list) and len(v) == 1)}

    @property
    def source(self) -> Source:
        return Source(self.task, self.drawn or None, self.motion, self.own)


def _range_as_tuple(values: Any) -> Any:
    return (values["low"], values["high"]) if isinstance(values, Mapping) else values


def seeded_cases(setup: Setup, episodes: int | None, first_seed: int) -> list[Case]:
    setup = setup.filled(scenario=DEFAULT_SCENARIO).loaded()
    task, own = setup.task(), setup.own_motion()
    refusal = "cannot copy the motion for each episode", "leave that out in its __getstate__"
    motion = None if own is None else packed_value(own, True, *refusal)
    cases = [
        Case("", setup, task, first_seed + number, None, motion=motion, episode=number)
        for number in range(episodes or DEFAULT_EPISODES)
    ]
    cases[0].source.env()  # A task that cannot be played is refused before a folder is begun.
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
    counts = Counter[str]()
    for row in rows:
        number = counts[row.tier]
        counts[row.tier] += 1
        if (not tiers or row.tier in tiers) and number < (episodes or len(rows)):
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
                place = f"{suite}, episode {number} of tier {row.tier!r}"
                raise type(error)(f"{place}: {error}") from None
            seed, origin = first_seed + row.seed, (str(suite), number, first_seed)
            cases.append(Case(row.tier, own, task, seed, row.robot, origin, episode=number))
    cases[0].source.env()
    return cases


def suite_case(suite: PathLike, setup: Setup, tier: str | None, episode: int, seed: int) -> Case:
    """One episode of a suite. The default tier is the first."""
    tier = read_suite(suite)[0].tier if tier is None else tier
    cases = suite_cases(suite, setup, [tier], episode + 1, seed)
    if episode >= len(cases):
        raise ParameterError(
            f"tier {tier!r} of {suite} has episodes 0 to {len(cases) - 1}, and no episode {episode}"
        )
    return cases[-1]


def try_out(case: Case) -> None:
    """One step, so that a reward or wrappers that cannot work are refused before a run begins."""
    if case.own.reward or case.own.wrappers:
        env = case.source.wrapped()
        env.reset(seed=case.seed, options={"robot": case.robot})
        env.action_space.seed(0)
        env.step(env.action_space.sample())
        if env.has_wrapper_attr("obs_rms") and env.get_wrapper_attr("update_running_mean"):
            warn(
                "wrappers are made anew for each episode, so NormalizeObservation forgets; "
                "set its obs_rms to that of training, and update_running_mean to False"
            )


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
