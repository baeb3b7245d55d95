"""What each critic of `bpod-particle` is worth among 20 people, by taking one away at a time.

    scripts/benchmark crowd [FOLDER [EPISODES]]

With 200 episodes it takes about two hours of processor time. It resumes where it stopped.
"""

import trackenv
from trackenv.agents.sampling.weights import Costs

IDLE = "collision", "formation"  # They charge nothing in this task.


def main(folder: str = "results/critics", episodes: str = "200") -> None:
    agents = {"all": "bpod-particle"} | {
        f"no {name}": f"bpod-particle(costs={ {name: 0} })"
        for name in Costs._fields
        if name not in IDLE
    }
    task = {"scenario": "person", "map": "random", "people": 20}
    print(trackenv.compare(agents, folder, episodes=int(episodes), seed=20000, **task))
