"""What each critic of `bpod-particle` is worth among 20 people, by taking one away at a time.

    scripts/benchmark crowd [FOLDER [EPISODES [JOBS]]]

With 100 episodes it takes most of an hour of processor time. It resumes where it stopped.
"""

import trackenv
from trackenv.agents.sampling.cost import NAMES

IDLE = "collision", "formation"  # They charge nothing in this task.


def main(folder: str = "results/critics", episodes: str = "100", jobs: str = "") -> None:
    agents = {"all": "bpod-particle"} | {
        f"no {name}": f"bpod-particle(costs={ {name: 0} })" for name in NAMES if name not in IDLE
    }
    task = {"scenario": "person", "map": "random", "people": 20, "seed": 22000}
    processes = int(jobs) if jobs else None
    print(trackenv.compare(agents, folder, episodes=int(episodes), jobs=processes, **task))
