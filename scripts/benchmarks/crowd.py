"""What each critic of `bpod-particle` is worth, by taking one away at a time.

    scripts/benchmark crowd [FOLDER [JOBS]]

It takes a quarter of an hour of processor time, and resumes where it stopped.
"""

from pathlib import Path

import trackenv
from trackenv.agents.sampling.cost import NAMES

IDLE = "collision", "formation", "speed"  # They charge nothing in `person`.
PERSON = {"scenario": "person", "map": "random"}
TASKS = {  # and the critics that are taken away in each
    "crowd": (
        PERSON | {"people": 20, "episodes": 40, "seed": 532000},
        [name for name in NAMES if name not in IDLE],
    ),
    "alone": (
        PERSON | {"people": 0, "episodes": 20, "seed": 533000},
        ["facing", "obstacles", "right_of_way"],
    ),
    "ambush": ({"suite": "encounters", "tier": "ambush"}, ["ambush"]),
    "evasive": (
        {"map": "random", "motion": "evasive", "episodes": 120, "seed": 531000},
        ["speed", "visibility"],
    ),
}


def main(folder: str = "results/critics", jobs: str = "") -> None:
    for name, (task, critics) in TASKS.items():
        agents = {"all": "bpod-particle"}
        agents |= {f"no {critic}": f"bpod-particle(costs={ {critic: 0} })" for critic in critics}
        print(
            trackenv.compare(agents, Path(folder, name), jobs=int(jobs) if jobs else None, **task)
        )
