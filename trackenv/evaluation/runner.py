"""Playing the episodes that a run's journal still lacks."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from trackenv.control.registry import make_agent
from trackenv.envs.env import TargetTrackingEnv
from trackenv.errors import TrackEnvError
from trackenv.evaluation.cases import Case, conditions
from trackenv.evaluation.entrants import Entrant
from trackenv.evaluation.folder import Journal, read_journal
from trackenv.evaluation.workers import run_trials
from trackenv.progress import progress_bar


def check_entrants(entrants: Sequence[Entrant], case: Case) -> None:
    """Refuse at once an agent that does not fit. Its own faults only fail its episodes."""
    env = TargetTrackingEnv(case.task)
    for entrant in entrants:
        try:
            make_agent(entrant.factory, env)
        except TrackEnvError:
            raise
        except (Exception, SystemExit):
            continue


def play_remaining(
    folder: Path,
    journal: Journal,
    entrants: Sequence[Entrant],
    cases: Sequence[Case],
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> None:
    done = {(result["agent"], result["episode"]) for result in read_journal(folder)}
    keys = [
        (agent, episode)
        for episode in range(len(cases))
        for agent, entrant in enumerate(entrants)
        if (entrant.label, episode) not in done
    ]
    with (
        progress_bar("episodes", len(done) + len(keys), len(done), progress) as advance,
        closing(run_trials(entrants, cases, keys, jobs, scheduler)) as results,
    ):
        for (agent, episode), result in results:
            label = entrants[agent].label
            journal.add({"agent": label, "episode": episode} | conditions(cases[episode]) | result)
            advance(1, "")
