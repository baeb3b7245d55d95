"""The oracle's wins and CPU time, among 20 people and against hard targets."""

import time
from collections import Counter

import gymnasium as gym
import numpy as np

import trackenv
from trackenv.evaluation.episode import play, score

FIRST_SEED = 420_000  # Nothing was tuned on these.
TASKS = {
    "20 people": {"scenario": "person", "map": "random", "people": 20},
    "hairpin": {"motion": "hairpin"},
    "evasive": {"motion": "evasive"},
}


def main(episodes: str = "100", agent: str = "oracle") -> None:
    for name, task in TASKS.items():
        env = gym.make("TargetTracking-v0", **task)
        oracle, outcomes, times = trackenv.make_agent(agent, env), [], []
        next(play(env, oracle, 0))  # compiles
        for seed in range(FIRST_SEED, FIRST_SEED + int(episodes)):
            started = time.process_time()
            outcomes.append(score(env, play(env, oracle, seed)))
            times.append(time.process_time() - started)
        failures = Counter(each.failure for each in outcomes if not each.success)
        print(
            f"{name}: won {len(outcomes) - failures.total()} of {len(outcomes)}, "
            f"loss rate {np.mean([each.loss_rate for each in outcomes]):.1%}, "
            f"CPU {np.mean(times):.2f} s an episode and at most {max(times):.2f} s; "
            f"failures {dict(failures)}",
            flush=True,
        )
