"""The training run behind `trackenv train`."""

import dataclasses
import importlib.metadata
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

# isort: off
import trackenv.envs.sb3  # noqa: F401 (first, because it explains a missing extra)

# isort: on
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from trackenv._version import VERSION
from trackenv.arrays import check_count
from trackenv.control.registry import find_agent
from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.errors import FileError, ParameterError
from trackenv.evaluation.cases import name_of
from trackenv.evaluation.own import Given, OwnTask
from trackenv.evaluation.runs.identity import identify
from trackenv.evaluation.runs.manifest import own_digests, task_digest
from trackenv.evaluation.short_paths import ShortPaths
from trackenv.files import PathLike, as_path, sole_writer
from trackenv.formats.networks import AveragingHeader, EvaderHeader, Header, Policy
from trackenv.formats.policy import OPENING
from trackenv.observation.domain import domain_of, span_of_domains
from trackenv.observation.features import version_for
from trackenv.simulation import target_view
from trackenv.simulation.evader import WIDEST
from trackenv.simulation.task import Setup, Task
from trackenv.simulation.vary import json_safe
from trackenv.training.checkpoint import read_checkpoint
from trackenv.training.evaluation import plan_evaluations
from trackenv.training.guide import Guided
from trackenv.training.mixture import WarmUp
from trackenv.training.models import Sb3Learner, hidden_layers_of
from trackenv.training.monitor import Description, Evaluation, Learner, Monitor, checkpoint_of
from trackenv.training.own_task import vector_env, wrapper_records
from trackenv.training.recipes import RECIPES, Recipe, recipe_with
from trackenv.training.recurrent import RecurrentLearner
from trackenv.training.wrappers import OpposedEnvs, WithMeans

Envs = Sequence[dict[str, Any]]

_PLAYERS = ("against", "motion")


class Stage(NamedTuple):
    """A part of a run, with envs and a file of its own."""

    after: Path | None  # the checkpoint of the part before
    until: int  # [steps]


def train(
    algorithm: str,
    out: PathLike,
    envs: Envs,
    steps: int | None = None,
    seed: int = 0,
    threads: int = 1,
    settings: Mapping[str, Any] | None = None,
    *,
    reward: Given | None = None,
    wrappers: Sequence[Given] | None = None,
    warm_up: WarmUp | None = None,
    evaluation: Envs | None = None,
    features: int | None = None,
    guidance: float = 0.0,
    start: Policy | None = None,
    stage: Stage | None = None,
) -> Any:
    """Train on a `mixture` of envs until `steps` in all, from `out`'s checkpoint if it has one.

    `settings` change the recipe's hyperparameters. `warm_up` is a run on other envs, saved beside
    `out`, which takes its share of `steps` first. `out` gets the policy that wins most in
    `evaluation`, by default in `envs`, and the result is the model as training left it.
    `features` is the version of the flat observation. With version 3, `guidance` charges ppo and
    sac for straying from pure pursuit. Envs with an agent under `against` train an evader.
    `reward` and `wrappers` are as for `compare`, and hold in all of these envs.
    With a `start`, ppo takes that policy's network and features, and trains on from its weights.
    """
    recipe, path = recipe_with(algorithm, settings or {}), as_path(out)
    own = OwnTask.of(reward, wrappers)
    if own and "against" in envs[0]:
        raise ParameterError("a reward and wrappers are the robot's; an evader takes neither")
    if own.wrappers and algorithm == "recurrent":
        raise ParameterError("recurrent copies its envs, so it takes no wrappers; train ppo or sac")
    if start:
        hidden = hidden_layers_of(algorithm, start)
        if "hidden" in (settings or {}) and recipe.hidden != hidden:
            raise ParameterError(f"the policy to start from has hidden layers of {hidden}")
        recipe, features = recipe._replace(hidden=hidden), start.header.features
    check_count("steps", steps, 1, 10**15)
    check_count("seed", seed, 0, 2**31)
    check_count("threads", threads, 1, 1024)
    with sole_writer(path, f"another training run is writing {path}"):
        steps, checkpoint = steps or recipe.steps, checkpoint_of(path)
        if path.is_file() and path.stat().st_size and not checkpoint.exists():
            raise FileError(f"{path} exists, with no checkpoint to go on from; choose another file")
        envs, evaluation = _loaded(envs), evaluation and _loaded(evaluation)
        choices = evaluation or envs, features, guidance, start, steps if stage else None
        run = _Run(algorithm, recipe, seed, threads, steps, own, *choices)
        after, until = stage or Stage(None, steps)
        if warm_up and not checkpoint.exists():
            first = path.with_suffix(OPENING + path.suffix)
            after = checkpoint_of(first)
            _train(run, first, warm_up.envs, math.ceil(warm_up.share * steps), after)
        return _train(
            run, path, envs, until, after if after and not checkpoint.exists() else checkpoint
        )


class _Run(NamedTuple):
    algorithm: str
    recipe: Recipe
    seed: int
    threads: int
    steps: int
    own: OwnTask
    evaluation: Envs
    features: int | None
    guidance: float
    start: Policy | None
    falls_by: int | None  # the step by which the learning rate does, if not by the stage's end


def _train(run: _Run, path: Path, envs: Envs, steps: int, start: Path) -> Any:
    """From the checkpoint at `start`, if there is one."""
    tasks, evades = [_setup_of(each).spec().task() for each in envs], "against" in envs[0]
    if evades and run.algorithm == "recurrent":
        raise ParameterError("an evader is trained with ppo or sac")
    if evades and max(run.recipe.hidden) > WIDEST:
        raise ParameterError(f"an evader's layers have at most {WIDEST} units")
    # Before the user's code runs, since it may keep values of its own.
    identity, provenance = _identity(run, tasks, envs), _provenance(run, tasks, envs)
    shield, version = all(task.scenario.is_shielded for task in tasks), _version(run, tasks, envs)
    multiple = 2 if run.algorithm == "recurrent" else 1  # Its envs are antithetic pairs.
    parts = _vector_envs(run, envs, run.recipe.envs, version, multiple)
    sizes = {
        (each.single_observation_space.shape, each.single_action_space.shape) for each in parts
    }
    if len(sizes) > 1:
        raise ParameterError(
            "one policy cannot serve these scenarios, whose observations or actions differ in size"
        )
    torch.set_num_threads(run.threads)
    learner: Learner
    if evades:
        header: dict[str, Any] = {"version": target_view.VERSION, "kind": EvaderHeader}
        learner = Sb3Learner(run.algorithm, parts, run.recipe, run.seed, **header)
    elif run.algorithm != "recurrent":
        guided = [Guided(part, run.guidance) if run.guidance else part for part in parts]
        kind = type(run.start.header) if run.start else Header
        inputs = [WithMeans(part) if kind is AveragingHeader else part for part in guided]
        begin = run.algorithm, inputs, run.recipe, run.seed, run.start, run.falls_by
        learner = Sb3Learner(*begin, version=version, shield=shield, kind=kind)
    elif shield:
        learner = RecurrentLearner(parts, run.recipe, run.seed, run.threads)
    else:
        raise ParameterError("recurrent trains behind the shield; leave out --no-shield")

    fits = [] if evades else _trained_domains([part.unwrapped for part in parts], version)
    length = np.mean([task.scenario.steps for task in tasks]).item()
    spacing, episodes = plan_evaluations(run.steps, length)
    monitor = Monitor(
        learner,
        path,
        Description(identity, fits, provenance),
        Evaluation(_vector_envs(run, run.evaluation, episodes, version), spacing),
    )
    if start.exists():
        content = read_checkpoint(start, identity if start == checkpoint_of(path) else None)
        learner.restore(content)
        monitor.curve = list(content["curve"])
        monitor.best = content.get("best") if start == checkpoint_of(path) else None
    with threadpool_limits(1, "blas"):  # numpy's own threads would spin on the envs' cores.
        # Far from the seeds of any benchmark, and new after each resumption.
        monitor.run(steps, run.steps, 2**40 + run.seed * 2**32 + learner.steps)
    return learner.model


def _setup_of(arguments: dict[str, Any]) -> Setup:
    return Setup(**{name: value for name, value in arguments.items() if name in Setup._fields})


def _loaded(envs: Envs) -> Envs:
    """With each evader's file read once."""
    motions = {str(each.get("motion")): each.get("motion") for each in envs}
    loaded = {name: Setup(motion=motion).loaded().motion for name, motion in motions.items()}
    return [each | {"motion": loaded[str(each.get("motion"))]} for each in envs]


def _players(envs: Envs) -> list[str]:
    """Digests of the evaders and opponents in them."""
    evaders = [
        repr(own) for each in envs if isinstance(own := _setup_of(each).own_motion(), Policy)
    ]
    agents = [find_agent(each["against"]) for each in envs if "against" in each]
    return evaders + [str(identify(agent, None).digest) for agent in agents]


def _version(run: _Run, tasks: Sequence[Task], envs: Envs) -> int:
    """Of the flat observation."""
    first = tasks[0].scenario
    if run.algorithm == "recurrent" or run.features:
        return version_for(first, 3 if run.algorithm == "recurrent" else run.features)
    shield = all(task.scenario.is_shielded for task in tasks)
    return 2 if shield or any(each.get("vary") for each in envs) else version_for(first, None)


def _identity(run: _Run, tasks: Sequence[Task], envs: Envs) -> str:
    # The tuned values are left out, so that retuning them leaves old runs resumable.
    changed = [] if run.recipe == RECIPES[run.algorithm] else [run.recipe._asdict()]
    if changed and run.algorithm == "recurrent":  # The others' released checkpoints hold them all.
        own, usual = (each._asdict() | each.options for each in (run.recipe, RECIPES["recurrent"]))
        changed = [{k: v for k, v in own.items() if k != "options" and v != usual[k]}]
    described = [run.algorithm, run.seed, run.recipe.hidden, [*map(task_digest, tasks)], *changed]
    varies = [each.get("vary") for each in envs]
    described += [[vary and json_safe(vary) for vary in varies]] if any(varies) else []
    described += [run.features] * bool(run.features) + _players(envs)
    described += [repr(run.start)] * bool(run.start)
    described += [own_digests(run.own)] if run.own else []
    return json.dumps(described, sort_keys=True)


def _vector_envs(run: _Run, envs: Envs, count: int, version: int, multiple: int = 1) -> list[Any]:
    """About `count` in all. Equal ones in a row are one larger env, which is faster."""
    size = multiple * max(count // (multiple * len(envs)), 1)
    groups = [(size * len(list(equal)), each) for each, equal in itertools.groupby(envs)]
    return [
        OpposedEnvs(count, threads=run.threads, numeric_info=True, **each)
        if "against" in each
        else FlatVectorObservation(vector_env(count, run.own, run.threads, each), version)
        for count, each in groups
    ]


def _trained_domains(parts: Sequence[Any], version: int) -> list[Any]:
    if version == 1:
        distinct = dict.fromkeys(tuple(domain_of(part.scenario, 1).items()) for part in parts)
        return [dict(each) for each in distinct]
    return [
        fit
        for part in parts
        for fit in span_of_domains([domain_of(each, version) for each in part.extreme_scenarios()])
    ]


def _player_name(given: object) -> str:
    """A policy file is published, so it names no folder of the machine that trained it."""
    name = name_of(given)
    return Path(name).name if name.endswith(".npz") else name


def _provenance(run: _Run, tasks: Sequence[Task], envs: Envs) -> dict[str, Any]:
    own: dict[str, Any] = {"reward": str(run.own.reward)} if run.own.reward else {}
    own |= {"wrappers": wrapper_records(run.own, envs[0])} if run.own.wrappers else {}
    return {
        **ShortPaths(own)(own),
        "algorithm": run.algorithm,
        "seed": run.seed,
        "recipe": run.recipe._asdict(),
        **({"start": repr(run.start)} if run.start else {}),
        "envs": [
            {
                "noise_scale": arguments["noise_scale"],
                "track": arguments["track"] and Path(str(arguments["track"])).name,
                "vary": arguments.get("vary") and json_safe(arguments["vary"]),
                "scenario": json.loads(json.dumps(dataclasses.asdict(task.scenario), default=repr)),
            }
            | {key: _player_name(arguments[key]) for key in _PLAYERS if arguments.get(key)}
            for task, arguments in zip(tasks, envs, strict=True)
        ],
        "versions": {"trackenv": VERSION}
        | {name: importlib.metadata.version(name) for name in ("stable-baselines3", "torch")},
    }
