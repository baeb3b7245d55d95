"""Whether `safety="strict"` keeps its word against reckless drivers.

    scripts/benchmark strict [STEPS [FIRST_SEED]]

Every other episode is a scene of the tier `ambush`, and the rest are random floors with 20 or 40
people. The drivers are those of the benchmark `shield`. Losing the target ends no episode.
"""

import collections
import itertools

import gymnasium as gym
import numpy as np

import trackenv
from benchmarks._tables import print_header, print_row
from benchmarks.shield import DRIVERS, Driver
from trackenv.formats.suite import read_suite


def main(steps: str = "1000000", first_seed: str = "400000") -> None:
    scenario = trackenv.load_scenario("person").replace(safety="strict", max_lost_steps=10**6)
    scenes = [row for row in read_suite("encounters") if row.tier == "ambush"][::2]
    arguments = [{"map": row.map, "track": row.track, "people": "recorded"} for row in scenes]
    arguments += [{"map": "random", "people": people} for people in (20, 40)]
    envs = [gym.make("TargetTracking-v0", scenario=scenario, **each) for each in arguments]
    counts = {name: collections.Counter[str]() for name in ("ambush", "crowd")}
    for seed in itertools.count(int(first_seed)):
        rng, name = np.random.default_rng(seed), "crowd" if seed % 2 else "ambush"
        env = envs[-1 - rng.integers(2)] if seed % 2 else envs[rng.integers(len(scenes))]
        driver, count = Driver(str(rng.choice(DRIVERS)), rng, scenario.time_step), counts[name]
        (obs, info), over = env.reset(seed=seed), False
        while not over:
            obs, _, failed, ended, info = env.step(np.clip(driver(obs, info), -1, 1))
            over = failed or ended
            count.update(steps=1, speed=abs(info["robot"][3]))
        count.update(["episodes", str(info["failure"])])
        if sum(each["steps"] for each in counts.values()) >= int(steps):
            break
    print_header("Scenes", "Episodes", "Steps", "Person", "Wall", "Mean speed [m/s]")
    for name, count in counts.items():
        totals = (count[key] for key in ("episodes", "steps", "person", "collision"))
        print_row(name, *totals, f"{count['speed'] / max(count['steps'], 1):.2f}")
