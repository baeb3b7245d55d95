"""How well the env's perception tracks people: MOTA, IDF1, false people and calibration.

    scripts/benchmark perception [EPISODES [STEPS]]

`bpod-particle` drives on random floors. In each step the confirmed rows of `obs["people"]` are laid
over the truth by the robot's frame, and py-motmetrics scores them:

- The truth is the 12 nearest of those whose centre a sensor can see: in its range and angle, and
  behind no wall and nobody else.
- A row matches a person within `GATE`. One that matches only somebody outside the truth, such as a
  track that coasts behind a wall, is left out.
- Rows have no ids. A row keeps the id of the last step's row whose prediction is within `LINK`.

A false person is a confirmed row farther than `FALSE_BEYOND` from everybody, seen or not. A row is
the target if that is the nearest person to it, and within `GATE`.
"""

import itertools

import gymnasium as gym
import motmetrics
import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

import trackenv
from benchmarks._tables import print_header, print_row
from trackenv.evaluation.episode import bystanders, play
from trackenv.geometry.plane import as_points, as_xy
from trackenv.observation.perceived import PEOPLE, people_in
from trackenv.simulation.maps.furnished_map import opaque_part
from trackenv.simulation.true_frame import in_true_frame

WORLDS = {"person": 20, "person-rough": 5}  # and their people
GATE, LINK, FALSE_BEYOND = 0.5, 0.4, 1.0  # [m]
EDGES = (0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1)  # of the probability's bins


def seen_by_a_sensor(scenario, walls, robot, people):
    """Indices of `people`, the nearest first."""
    offsets = (people - complex(*robot[:2])) * np.exp(-1j * robot[2])
    distance, covered = abs(offsets), np.zeros(len(people), bool)
    for sensor in (scenario.sensor, scenario.scanner):
        in_range = (sensor.min_range <= distance) & (distance <= sensor.max_range)
        covered |= in_range & (abs(np.angle(offsets)) <= sensor.angle / 2)
    sights = shapely.linestrings([[robot[:2], xy] for xy in as_xy(people)])
    crossed = shapely.dwithin(sights[:, None], shapely.points(as_xy(people)), scenario.crowd.radius)
    seen = np.flatnonzero(covered & (crossed.sum(axis=1) == 1) & ~shapely.intersects(walls, sights))
    return seen[np.argsort(distance[seen])]


class Linker:
    """Gives ids to the rows of one step after another."""

    def __init__(self, dt):
        self._dt, self._fresh = dt, itertools.count()
        self._ids, self._predicted = np.zeros(0, int), np.zeros(0, complex)

    def __call__(self, rows):
        places, ids = as_points(rows), np.array([next(self._fresh) for _ in rows], int)
        gaps = abs(places[:, None] - self._predicted)
        for new, old in zip(*linear_sum_assignment(np.minimum(gaps, LINK)), strict=True):
            if gaps[new, old] < LINK:
                ids[new] = self._ids[old]
        self._ids, self._predicted = ids, places + self._dt * as_points(rows[:, 2:])
        return ids


def measure(env, agent, seed):
    """Its matches, whether each step has a false person, and each row's claim and truth."""
    matches, haunted, claims = motmetrics.MOTAccumulator(auto_id=True), [], []
    for step, (obs, info, *_) in enumerate(play(env, agent, seed)):
        if step == 0:
            scenario, pieces = env.unwrapped.scenario, opaque_part(env.unwrapped.map).obstacles
            walls, link = (
                shapely.union_all([*map(shapely.Polygon, pieces)]),
                Linker(scenario.time_step),
            )
            shapely.prepare(walls)
        people = as_points(np.vstack([info["target"][:2], bystanders(info)]))
        truth = seen_by_a_sensor(scenario, walls, info["robot"], people)[:PEOPLE]
        ids, rows = link(people_in(obs)), people_in(in_true_frame(obs, info))
        gaps = abs(people[:, None] - as_points(rows))
        near = gaps < GATE
        counted = near[truth].any(axis=0) | ~near.any(axis=0)
        matches.update(truth, ids[counted], np.where(near, gaps, np.nan)[truth][:, counted])
        haunted.append((gaps.min(axis=0) > FALSE_BEYOND).any())
        claims += zip(rows[:, 6], near[0] & (gaps.argmin(axis=0) == 0), strict=True)
    return matches, haunted, claims


def main(episodes: str = "20", steps: str = "1200") -> None:
    reliability = {}
    print_header("Scenario", "People", "Steps", "MOTA", "IDF1", "Steps with a false person")
    for name, people in WORLDS.items():
        arguments = {"scenario": name, "map": "random", "people": people, "steps": int(steps)}
        env = gym.make("TargetTracking-v0", **arguments)
        agent = trackenv.make_agent("bpod-particle", env)
        played = [measure(env, agent, seed) for seed in range(int(episodes))]
        matches, haunted, claims = zip(*played, strict=True)
        scores = motmetrics.metrics.create().compute_many(
            matches, metrics=["mota", "idf1"], generate_overall=True
        )
        haunted, reliability[name] = np.concatenate(haunted), np.array([*itertools.chain(*claims)])
        shares = *scores.loc["OVERALL"], haunted.mean()
        print_row(f"`{name}`", people, len(haunted), *(f"{share:.1%}" for share in shares))
    print()
    print_header(
        "Scenario", "Probability of being the target", "Rows", "Its mean", "Were the target"
    )
    for name, claims in reliability.items():
        bins = np.digitize(claims[:, 0], EDGES[1:-1])
        for i in np.unique(bins):
            means = (f"{mean:.1%}" for mean in claims[bins == i].mean(axis=0))
            print_row(f"`{name}`", f"{EDGES[i]:g} to {EDGES[i + 1]:g}", (bins == i).sum(), *means)
