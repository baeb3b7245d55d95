"""`trackenv record`."""

import sys
from typing import Annotated

from typer import Argument, Option

from trackenv.cli.options import AGENT_HELP
from trackenv.cli.streams import prints_diverted
from trackenv.cli.task_flags import TaskFlags, setup_of, with_task_flags
from trackenv.evaluation.cases import DEFAULT_EPISODES, seeded_cases


@with_task_flags
def record(
    agent: Annotated[str, Argument(help=AGENT_HELP)],
    dataset: Annotated[str, Option(metavar="ID", help="Minari's id, such as tracking/bpod-v0.")],
    episodes: Annotated[int, Option(min=1, max=10**6, help="How many.")] = DEFAULT_EPISODES,
    *,
    task: TaskFlags,
    seed: Annotated[int, Option(min=0, max=2**62, help="The first seed.")] = 0,
) -> None:
    """Write an agent's episodes as a Minari data set."""
    from trackenv.evaluation.dataset import record_dataset  # minari is optional

    (case,) = seeded_cases(setup_of(task), 1, seed)
    with prints_diverted():
        made = record_dataset(agent, case.source, range(seed, seed + episodes), dataset)
    print(f"trackenv: wrote {made.folder.absolute()}", file=sys.stderr)
    print(f"{dataset}: {made.steps} steps; {made.successes} of {episodes} episodes succeeded")
