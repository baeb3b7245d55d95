"""`trackenv compare`."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trackenv.cli.options import MetricFlag, RewardFlag, WrapperFlag, metrics_of
from trackenv.cli.streams import prints_diverted
from trackenv.cli.task_flags import TaskFlags, setup_of, with_task_flags
from trackenv.errors import ParameterError
from trackenv.evaluation.runs.folder import REPORT
from trackenv.evaluation.setting_text import read_settings
from trackenv.reporting import compare as comparison
from trackenv.reporting.markup import as_text, printable
from trackenv.simulation.task import FLAGS


@with_task_flags
def compare(
    agents: Annotated[
        list[str], Argument(help='Names, module:Class or policy files, as in "bpod(horizon=2)".')
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")],
    suite: Annotated[
        str | None,
        Option(metavar="NAME|CSV", help="A suite: standard, extended, people or a file."),
    ] = None,
    tier: Annotated[list[str] | None, Option(help="Only this tier. May be repeated.")] = None,
    episodes: Annotated[
        int | None, Option(help="The number of seeds (50), or of rows from each tier (all).")
    ] = None,
    *,
    task: TaskFlags,
    reward: RewardFlag = None,
    wrapper: WrapperFlag = None,
    metric: MetricFlag = None,
    seed: Annotated[int, Option(help="The first seed.")] = 0,
    jobs: Annotated[int | None, Option(help="Local processes. Default: all cores.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="The most that one episode may take.")
    ] = None,
    noise_scale: Annotated[
        list[float] | None, Option(help=f"{FLAGS['noise_scale'].help} May be repeated.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="KEY=V1,V2", help="Play all episodes at each value of a setting."),
    ] = None,
) -> None:
    """Play agents on the same episodes, and report. The same command resumes a run."""
    arguments = setup_of(task, suite)._asdict()
    arguments["noise_scale"] = noise_scale or 1.0
    swept = read_settings("--sweep", sweep or [])
    if any(isinstance(values, tuple) for values in swept.values()):
        raise ParameterError("--sweep takes each value, as in people=0,10,20, and no range")
    try:
        with prints_diverted():
            found = comparison.compare(
                agents,
                out,
                **arguments,
                reward=reward,
                wrappers=wrapper,
                metrics=metrics_of(metric),
                sweep=swept or None,
                suite=suite,
                tier=tier,
                episodes=episodes,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                timeout=timeout,
            )
    except KeyboardInterrupt:
        print("trackenv: interrupted; the same command resumes", file=sys.stderr)
        raise
    from trackenv.reporting.tables import headline_tables  # scipy.stats is slow to import

    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 1000
    print("\n".join(as_text(table, width) for table in headline_tables(found)))
    faults = {row["agent"]: row["message"] for row in reversed(found.episodes) if row["message"]}
    for agent, message in faults.items():
        print(printable(f"trackenv: warning: {agent} failed with {message}"), file=sys.stderr)
    print(f"trackenv: wrote {(out / REPORT).absolute()}", file=sys.stderr)
