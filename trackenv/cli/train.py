"""`trackenv train`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trackenv.cli.options import scaled
from trackenv.cli.task_flags import NO_FLAGS, TaskFlags, with_task_flags
from trackenv.errors import ParameterError
from trackenv.evaluation.cases import DEFAULT_SCENARIO
from trackenv.scenario.files import load_scenario
from trackenv.training.hyperparameters import parse_settings
from trackenv.training.mixture import mixture
from trackenv.training.rewards import crowd_reward
from trackenv.training.shipped import further_arguments, mix_named


@with_task_flags
def train(
    algorithm: Annotated[str, Argument(help="ppo, sac or recurrent.")],
    out: Annotated[Path, Option(metavar="FILE", help="The policy file, such as mine.npz.")],
    steps: Annotated[int | None, Option(help="In all. Default: the shipped policy's.")] = None,
    task: TaskFlags = NO_FLAGS,
    seed: Annotated[int, Option(help="Of the network and the episodes.")] = 0,
    threads: Annotated[int, Option(help="Cores to use.")] = 1,
    *,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a hyperparameter. May be repeated."),
    ] = None,
    scenario: Annotated[
        list[str] | None, Option(metavar="NAME|FILE", help="Default: unicycle. May be repeated.")
    ] = None,
    motion: Annotated[
        list[str] | None, Option(metavar="KIND", help="Default: flowing and hairpin.")
    ] = None,
    noise_scale: Annotated[list[float] | None, Option(help="Default: 0.5, 2 and 5.")] = None,
    mix: Annotated[
        str | None,
        Option(metavar="NAME", help="Train as a shipped policy did: general, person or crowd."),
    ] = None,
) -> None:
    """Train a policy, by default on random maps. The same command resumes a run."""
    from trackenv.training import train as training  # torch is optional, and slow to import

    shared = task.arguments()
    del shared["scenario"], shared["motion"], shared["noise_scale"]
    is_described, default = task != NO_FLAGS or scenario or motion or noise_scale, DEFAULT_SCENARIO
    if algorithm == "recurrent":
        mix, default = mix or (None if is_described else "crowd"), "person"
        shared |= {"shield": task.shield is not False, "reward": crowd_reward}
    scenarios = [scaled(name, task.scale) for name in scenario or [default]]
    if region := shared.pop("region", None):
        scenarios = [load_scenario(each).replace(region=region) for each in scenarios]
    envs = mixture(scenarios, motions=motion or (), noise_scales=noise_scale or (), **shared)
    changes, opening = parse_settings(settings or ()), None
    if mix is not None:
        if is_described:
            raise ParameterError("--mix names a whole task, and takes no flags that describe one")
        envs, recipes, openings = mix_named(mix)
        opening = openings.get(algorithm)
        changes = recipes.get(algorithm, {}) | changes
        usual = changes.pop("steps", None)
        steps = usual if steps is None else steps
    try:
        training.train(
            algorithm,
            out,
            envs,
            steps,
            seed,
            threads,
            changes,
            opening,
            **further_arguments(mix, algorithm),
        )
    except KeyboardInterrupt:
        print("trackenv: interrupted; the same command resumes", file=sys.stderr)
        raise
    print(f"trackenv: wrote {out.absolute()}, with its curve, log and checkpoint", file=sys.stderr)
