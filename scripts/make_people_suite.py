"""Write the suite `people`. Its tiers share their floors and seeds, row by row."""

from pathlib import Path

from trackenv.files import write_text
from trackenv.reporting.markup import as_csv

SUITE = Path(__file__).parents[1] / "maps" / "people" / "episodes.csv"
EPISODES = 50
FIRST_SEED = 7_000_000  # far from those that agents are tuned on, which begin at 0
# For each tier, the number of other people and what agents know of the map, in turn.
TIERS = {
    "alone": (0, ["full"]),
    "unmapped": (0, ["partial", "none"]),
    "crowd": (20, ["full"]),
    "dense": (40, ["full"]),
}

if __name__ == "__main__":
    rows = [
        {
            "tier": tier,
            "scenario": "person",
            "map": "random" if i % 5 else "office",
            "people": people,
            "map_knowledge": knowledge[i % len(knowledge)],
            "seed": FIRST_SEED + i,
            "version": 2,
        }
        for tier, (people, knowledge) in TIERS.items()
        for i in range(EPISODES)
    ]
    write_text(SUITE, as_csv(rows))
