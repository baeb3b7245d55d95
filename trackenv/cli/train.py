"""`trackenv train`."""

import functools
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from trackenv.arrays import check_count
from trackenv.cli.options import RewardFlag, WrapperFlag, scaled
from trackenv.cli.task_flags import TaskFlags, setup_of, with_task_flags
from trackenv.errors import ParameterError, unknown_name
from trackenv.evaluation.own import OwnTask
from trackenv.evaluation.setting_text import read_assignments
from trackenv.formats.networks import Policy
from trackenv.formats.policy import load_policy
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.task import DEFAULT_SCENARIO, Setup
from trackenv.training.mixture import mixture
from trackenv.training.recipes import EVADER_SETTINGS, recipe_with
from trackenv.training.rewards import crowd_reward
from trackenv.training.shipped import Mix, mix_named

_ROLES = "robot", "target"


@with_task_flags
def train(
    algorithm: Annotated[str, Argument(help="ppo, sac or recurrent.")],
    out: Annotated[Path, Option(metavar="FILE", help="The policy file, such as mine.npz.")],
    steps: Annotated[int | None, Option(help="In all. Default: the shipped policy's.")] = None,
    *,
    task: TaskFlags,
    reward: RewardFlag = None,
    wrapper: WrapperFlag = None,
    seed: Annotated[int, Option(help="Of the network and the episodes.")] = 0,
    threads: Annotated[int, Option(help="Cores to use.")] = 1,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="A hyperparameter, or a setting such as robot.body=car. May be repeated.",
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None, Option(metavar="NAME|FILE", help="Default: unicycle. May be repeated.")
    ] = None,
    motion: Annotated[
        list[str] | None, Option(metavar="KIND|FILE", help="Default: flowing and hairpin.")
    ] = None,
    noise_scale: Annotated[list[float] | None, Option(help="Default: 0.5, 2 and 5.")] = None,
    mix: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Train as a shipped policy did: general, hardened, person or crowd.",
        ),
    ] = None,
    seeds: Annotated[
        int | None, Option(metavar="N", help="Make N runs, from --seed on: mine.0.npz and so on.")
    ] = None,
    role: Annotated[str, Option(metavar="robot|target", help="target learns an evader.")] = "robot",
    against: Annotated[
        list[str] | None, Option(metavar="AGENT", help="The evader's opponent. May be repeated.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="FILE|WEIGHTS", help="Train on from a policy of ppo.")
    ] = None,
    pool: Annotated[
        int | None, Option(metavar="N", help="Train N evaders on the way, and against them.")
    ] = None,
) -> None:
    """Train a policy, by default on random maps. The same command resumes a run."""
    check_count("--seeds", seeds, 1, 1000)
    _check_role(role, against, mix or motion or start or pool is not None)
    hyperparameters = read_assignments(text for text in settings or () if not _is_of_scenario(text))
    if of_scenario := list(filter(_is_of_scenario, settings or ())):
        task = {**task, "settings": of_scenario}
    is_described = task or scenario or motion or noise_scale
    shared, default = setup_of(task)._asdict(), DEFAULT_SCENARIO
    del shared["scenario"], shared["motion"], shared["noise_scale"]
    if algorithm == "recurrent" and not against:
        mix, default = mix or (None if is_described else "crowd"), "person"
        shared["shield"] = task.get("shield", True)
    scenarios = [scaled(name, task.get("scale")) for name in scenario or [default]]
    if mix is not None:
        if is_described:
            raise ParameterError("--mix names a whole task, and takes no flags that describe one")
        chosen = mix_named(mix)
    elif against:
        alone = mixture(scenarios, motions=[None], noise_scales=noise_scale or [1.0], **shared)
        envs = [each | {"against": agent} for agent in against for each in alone]
        chosen = Mix(envs, EVADER_SETTINGS, {})
    else:
        envs = mixture(scenarios, motions=motion or (), noise_scales=noise_scale or (), **shared)
        if algorithm == "recurrent":
            envs = [each | {"reward": _crowd_reward_in(Setup(**each))} for each in envs]
        chosen = Mix(envs, {}, {})
    changes, more = (
        dict(chosen.settings.get(algorithm, {})),
        dict(chosen.arguments.get(algorithm, {})),
    )
    usual = changes.pop("steps", None)
    changes |= hyperparameters
    if start := start or more.get("start"):
        more["start"] = _policy_named(start)
    OwnTask.of(reward, wrapper)
    recipe_with(algorithm, changes)  # Refuse now, as torch is slow to import. It is optional, too.
    from trackenv.training import train as training
    from trackenv.training.pool import train_against_pool

    learn: Callable[..., object] = training.train
    if pool is not None:
        learn = functools.partial(train_against_pool, evaders=pool)
    for own in range(seed, seed + (seeds or 1)):
        path = out if seeds is None else out.with_name(f"{out.stem}.{own}{out.suffix}")
        try:
            learn(
                algorithm,
                path,
                chosen.envs,
                usual if steps is None else steps,
                seed=own,
                threads=threads,
                settings=changes,
                reward=reward,
                wrappers=wrapper,
                **more,
            )
        except KeyboardInterrupt:
            print("trackenv: interrupted; the same command resumes", file=sys.stderr)
            raise
        wrote = f"trackenv: wrote {path.absolute()}, with its curve, log and checkpoint"
        print(wrote, file=sys.stderr)


def _is_of_scenario(assignment: str) -> bool:
    name = assignment.partition("=")[0].strip()
    return "." in name or (name in Scenario.__dataclass_fields__ and name != "steps")


def _crowd_reward_in(setup: Setup) -> Callable[..., object]:
    return functools.partial(crowd_reward, scenario=setup.task().scenario)


def _policy_named(name: str) -> Policy:
    shipped = importlib.import_module("trackenv.agents.learned.policy")
    return (
        cast(Policy, shipped.shipped_policy("ppo", name))
        if name in shipped.WEIGHTS
        else load_policy(name)
    )


def _check_role(role: str, against: list[str] | None, for_a_robot: object) -> None:
    if role not in _ROLES:
        raise unknown_name("role", role, _ROLES)
    if (role == "target") != bool(against):
        raise ParameterError("an evader needs both --role target and --against AGENT")
    if against and for_a_robot:
        raise ParameterError(
            "an evader moves the target itself, and takes no --mix, --motion, --start or --pool"
        )
