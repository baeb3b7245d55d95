"""`bpod-particle` beside `bpod`: `benchmark_particle.py [TRACKS]`.

TRACKS is a folder with eth_seq_eth/{obsmat.txt,map.xml} and ucy_zara01/crowds_zara01.txt.
"""

import sys
from pathlib import Path

import numpy as np

import trackenv
from trackenv.formats.tracks.load import ids_by_duration, read_tracks, track_in

AGENTS = ["bpod-particle", "bpod"]
FAULTY = trackenv.Scenario().replace(sensor={"miss_probability": 0.2, "false_probability": 0.05})
PEDESTRIANS = {
    "ETH": ("eth_seq_eth/obsmat.txt", 15, "eth_seq_eth/map.xml"),
    "UCY": ("ucy_zara01/crowds_zara01.txt", 25, None),
}


def report(name, episodes):
    for agent in AGENTS:
        own = [row for row in episodes if row["agent"] == agent]
        failures = [row["failure"] for row in own]
        loss, error, own_error = (
            np.mean([row[key] for row in own])
            for key in ("loss_rate", "estimation_error", "own_error")
        )
        print(
            f"| {name} | `{agent}` | {failures.count(None)} of {len(own)} "
            f"| {failures.count('collision')} | {loss:.2%} | {error:.3f} | {own_error:.3f} |",
            flush=True,
        )


def played(**conditions):
    return trackenv.compare(AGENTS, progress=False, **conditions).episodes


print("| Episodes | Agent | Won | Collisions | Loss | Error [m] | Own error [m] |")
print("|---" * 7 + "|")
for name, (file, fps, map) in PEDESTRIANS.items() if sys.argv[1:] else ():
    path, map = Path(sys.argv[1], file), map and Path(sys.argv[1], map)
    table, episodes = read_tracks(path, fps, None), []
    for seed, id in enumerate(ids_by_duration(table)[:20]):
        track = track_in(path, table, id, fps)
        episodes += played(map=map, track=track, noise_scale=2, episodes=1, seed=seed, jobs=1)
    report(f"{name}, the 20 longest, β = 2", episodes)
for tier in ("hairpin", "flowing"):
    for scale in (0.5, 5):
        report(f"{tier}, β = {scale}", played(suite="standard", tier=tier, noise_scale=scale))
faulty = played(scenario=FAULTY, suite="standard", tier="flowing", noise_scale=2)
report("flowing, β = 2, 20% misses, 5% false", faulty)
