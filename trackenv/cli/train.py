"""`trackenv train`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trackenv.cli import options as flags
from trackenv.training.mixture import mixture


def train(
    algorithm: Annotated[str, Argument(help="ppo or sac.")],
    out: Annotated[Path, Option(metavar="FILE", help="The policy file, such as mine.npz.")],
    steps: Annotated[int | None, Option(help="In all. Default: the shipped policy's.")] = None,
    scenario: Annotated[
        list[str] | None, Option(metavar="NAME|FILE", help="Default: unicycle. May be repeated.")
    ] = None,
    map: flags.MapFlag = None,
    track: flags.TrackFlag = None,
    motion: Annotated[
        list[str] | None, Option(metavar="KIND", help="Default: flowing and hairpin.")
    ] = None,
    noise_scale: Annotated[list[float] | None, Option(help="Default: 0.5, 2 and 5.")] = None,
    seed: Annotated[int, Option(help="Of the network and the episodes.")] = 0,
    threads: Annotated[int, Option(help="Cores to use.")] = 1,
    scale: flags.ScaleFlag = None,
    resolution: flags.ResolutionFlag = None,
    origin: flags.OriginFlag = None,
    thickness: flags.ThicknessFlag = None,
    tolerance: flags.ToleranceFlag = None,
    id: flags.IdFlag = None,
    fps: flags.FpsFlag = None,
    columns: flags.ColumnsFlag = None,
) -> None:
    """Train a policy, by default on random maps. The same command resumes a run."""
    from trackenv.training import train as training  # torch is optional, and slow to import

    envs = mixture(
        [flags.scaled(name, scale) for name in scenario or ["unicycle"]],
        flags.MapOptions(resolution, origin, thickness, tolerance).apply(map),
        flags.TrackOptions(id, fps, columns).apply(track),
        motion or (),
        noise_scale or (),
    )
    try:
        training.train(algorithm, out, envs, steps, seed, threads)
    except KeyboardInterrupt:
        print("trackenv: interrupted; the same command resumes", file=sys.stderr)
        raise
    print(f"trackenv: wrote {out.absolute()}, with its curve and checkpoint", file=sys.stderr)
