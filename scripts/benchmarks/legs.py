"""Perception on a real scanner and real legs, with no camera.

    scripts/benchmark legs demo_stationary_simple_environment.bag

That bag is from the ROS package leg_tracker. Its scanner stands still, people walk within `FLOOR`,
and all that lies beyond `FURNITURE` stands still too.
"""

from collections import Counter, deque
from pathlib import Path

import numpy as np

from trackenv.formats.bags import open_bag
from trackenv.observation.perceived import people_in
from trackenv.ros.bridge import Bridge
from trackenv.ros.parameters import read_parameters
from trackenv.ros.replay import by_stamp, kinds_of_topics, replay

FLOOR, FURNITURE = (3.7, 3.3), (3.95, 3.75)  # [m] in x and in y
LASTING = 8  # cycles, about a second


def on_floor(points):
    return (points.real < FLOOR[0]) & (abs(points.imag) < FLOOR[1])


def near(points, others, distance):
    return (abs(points[:, None] - others) < distance).any(axis=1)


def measure(path):
    bridge = Bridge(*read_parameters({"agent": "pursuit", "sensor.likeness": 0}))
    counts, haunts, lately = Counter(), Counter(), deque([set()], maxlen=LASTING)
    with open_bag(path) as bag:
        kinds = kinds_of_topics(bag, {})
        for _ in replay(bridge, by_stamp(bag.messages(kinds), kinds), ["scans"]):
            seen = bridge.tracker.observation
            returns = (seen["scan"] * np.exp(1j * np.radians(np.arange(360))))[seen["scan"] > 0]
            legs, tracks = returns[on_floor(returns)], people_in(seen)[:, :2] @ [1, 1j]
            rows = seen["people"][seen["people"][:, 7] > 0]
            cells = seen["obstacles"][: int(seen["obstacle_count"][0])] @ [1, 1j]
            left = cells[on_floor(cells) & ~near(cells, legs, 0.3)]
            misplaced = tracks[(tracks.real > FURNITURE[0]) | (tracks.imag > FURNITURE[1])]
            haunts.update(np.round(2 * misplaced) / 2)
            counts.update(
                cycles=1,
                legs=len(legs),
                tracked=near(legs, rows[:, :2] @ [1, 1j], 0.5).sum(),
                confirmed=near(legs, tracks, 0.5).sum(),
                on_furniture=len(misplaced) > 0,
                with_walls=len(left) > 0,
            )
            counts["most_left"] = max(counts["most_left"], len(left))
            lately.append(set(left))
            counts["most_lasting"] = max(counts["most_lasting"], len(set.intersection(*lately)))
    return counts, haunts


def main(path: str) -> None:
    counts, haunts = measure(Path(path))
    print(f"{counts['tracked'] / counts['legs']:.1%} of the returns from legs have a track")
    print(f"{counts['confirmed'] / counts['legs']:.1%} have one that is confirmed, and so is shown")
    print(f"{counts['on_furniture'] / counts['cycles']:.1%} of the cycles have one on furniture")
    for place, cycles in haunts.most_common(3):
        print(f"  {cycles} near ({place.real:g}, {place.imag:g})")
    print(
        f"{counts['with_walls'] / counts['cycles']:.1%} have an obstacle where nobody is any more, "
        f"of {counts['most_left']} cells at the most, and {counts['most_lasting']} for a second"
    )
