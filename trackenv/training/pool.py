"""Training against a growing pool of evaders, as in fictitious self-play.

After each round but the last, an evader is trained against the policy, and joins its envs.
"""

from pathlib import Path
from typing import Any

from trackenv.arrays import check_count
from trackenv.errors import ParameterError
from trackenv.files import PathLike, as_path, writing
from trackenv.formats.policy import POOL, is_unfinished, load_policy
from trackenv.training.checkpoint import OtherRunError
from trackenv.training.mixture import WarmUp
from trackenv.training.monitor import checkpoint_of
from trackenv.training.recipes import EVADER_SETTINGS, recipe_with
from trackenv.training.train import Envs, Stage, train


def train_against_pool(
    algorithm: str,
    out: PathLike,
    envs: Envs,
    steps: int | None = None,
    *,
    evaders: int,
    evader_steps: int = 120_000,
    warm_up: WarmUp | None = None,
    **arguments: Any,
) -> Any:
    """As `train`. Each evader gets one share of the steps, in the task of the first env.

    The evaders and the earlier rounds' policies are kept in the folder `out` + ".pool". A run
    resumes with more `steps` or `evaders` too: its remaining rounds share the remaining steps.
    """
    check_count("the pool's size", evaders, 1, 100)
    if warm_up and warm_up.share > 1 / (evaders + 1):
        raise ParameterError("this mix's warm-up is longer than a round; train it with no pool")
    if arguments.get("wrappers"):
        raise ParameterError("an evader meets the policy with no wrappers, so a pool takes none")
    if envs[0].get("track") is not None:
        raise ParameterError("an evader moves the target, so a pool cannot go with a track")
    steps, last = (
        steps or recipe_with(algorithm, arguments.get("settings") or {}).steps,
        as_path(out),
    )
    folder, task = Path(f"{last}{POOL}"), _without_motion(envs[0])
    reached = _round_reached(last, folder, evaders, steps)
    before, envs = None, list(envs)
    seed, threads = arguments.get("seed", 0), arguments.get("threads", 1)
    for k in range(evaders + 1):
        path, evader = folder / f"round-{k + 1}.npz", folder / f"evader-{k + 1}.npz"
        if k >= reached:  # A round that the next has built on stays as it is.
            # With a larger pool, the round that was the last goes on in its own file.
            own = last if k == evaders or checkpoint_of(last).exists() else path
            done = load_policy(before).header.training["steps"] if before else 0
            until = done + max((steps - done) // (evaders + 1 - k), 1)
            stage = Stage(before and checkpoint_of(before), until)
            model = train(
                algorithm,
                own,
                envs,
                steps,
                warm_up=None if before else warm_up,
                stage=stage,
                **arguments,
            )
            if k < evaders:
                _move_run(own, path)
                _train_evader(evader, task | {"against": path}, evader_steps, seed + k, threads)
        before, envs = path, [*envs, task | {"motion": evader}]
    return model


def _round_reached(last: Path, folder: Path, evaders: int, steps: int) -> int:
    """The latest round that has begun, from 0."""
    rounds = len(list(folder.glob("round-*[0-9].npz.checkpoint")))
    if rounds > evaders:
        raise ParameterError(f"{folder} holds {rounds} rounds; give a --pool of at least that")
    if not checkpoint_of(last).exists():
        return max(rounds - 1, 0)
    if rounds < evaders and last.exists():
        policy = load_policy(last)
        if not is_unfinished(policy) and policy.header.training.get("steps", 0) >= steps:
            raise ParameterError(f"{last} has had all its steps; a larger pool needs more --steps")
    return rounds


def _move_run(source: Path, destination: Path) -> None:
    """The policy goes first. If that is all, the checkpoint writes it again."""
    with writing(destination):
        destination.parent.mkdir(exist_ok=True)
        source.replace(destination)
        checkpoint_of(source).replace(checkpoint_of(destination))


def _without_motion(arguments: dict[str, Any]) -> dict[str, Any]:
    vary = {k: v for k, v in (arguments.get("vary") or {}).items() if k != "target.motion"}
    return arguments | {"motion": None, "vary": vary or None}


def _train_evader(path: Path, task: dict[str, Any], steps: int, seed: int, threads: int) -> None:
    settings = {k: v for k, v in EVADER_SETTINGS["ppo"].items() if k != "steps"}
    run = "ppo", path, [task | {"reward": None}], steps, seed, threads, settings
    try:
        train(*run)
    except OtherRunError:  # Its opponent has trained on since, and no round has met it yet.
        with writing(path):
            path.unlink(missing_ok=True)
            checkpoint_of(path).unlink()
        train(*run)
