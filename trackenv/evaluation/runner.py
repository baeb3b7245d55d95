"""Playing the episodes that a run's journal still lacks."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from trackenv.evaluation.cases import Case, conditions
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.runs.folder import Journal, read_journal
from trackenv.evaluation.trial import Result
from trackenv.evaluation.workers.isolated import TIMED_OUT, timeout_message
from trackenv.evaluation.workers.pool import Workers
from trackenv.progress import progress_bar


def play_remaining(
    folder: Path,
    journal: Journal,
    contenders: Sequence[Contender],
    cases: Sequence[Case],
    workers: Workers,
    progress: bool,
    shorten: Callable[[Result], Result] = dict,
) -> None:
    """An episode that ran out of time is played again if the limit has changed."""
    rows = read_journal(folder)
    messages = {(row["agent"], row.get("run", ""), row["order"]): row["message"] for row in rows}
    done = {
        key
        for key, message in messages.items()
        if not message.startswith(TIMED_OUT) or message == timeout_message(workers.timeout)
    }
    keys = [
        (agent, order)
        for order in range(len(cases))
        for agent, contender in enumerate(contenders)
        if (contender.label, contender.run, order) not in done
    ]
    with (
        progress_bar("episodes", len(done) + len(keys), len(done), progress) as advance,
        closing(workers.play(cases, keys)) as results,
    ):
        for (agent, order), result in results:
            label, run, case = contenders[agent].label, contenders[agent].run, cases[order]
            played = {"agent": label} | ({"run": run} if run else {}) | {"episode": case.episode}
            row = conditions(case) | result
            journal.add(played | shorten(row) | {"tier": row["tier"], "order": order})
            advance(1, "")
