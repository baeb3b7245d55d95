"""Who the target was, in a pickle of 58a5a8b, which had particles for a hidden target alone."""

from typing import Any

import numpy as np

from trackenv.perception.hidden_people import STRAY


def carry_identity(old: Any, new: Any) -> None:
    """Between two records of perception, after the fields that they share have been copied."""
    tracks, each, hidden = new["tracks"], new["tracks"]["each"], new["hidden"]
    each["identified"] &= 1 - each["hidden"]
    each["since"], each["people"], each["rivals"] = each["born"], 1, 1
    tracks["sure"], tracks["watched"] = tracks["chosen"] >= 0, tracks["time"]

    shares = np.cumsum(old["hidden"]["weights"])
    drawn = np.searchsorted(shares, (np.arange(len(shares)) + 0.5) / len(shares) * shares[-1])
    particles, walkers = old["hidden"]["particles"][drawn], hidden["walkers"][: len(drawn)]
    walkers["position"], walkers["wanted"] = particles["position"], particles["velocity"]
    walkers["pause"] = particles["velocity"] == 0
    stray, missing = hidden["each"][STRAY], tracks["missing"]
    stray["target"], stray["unfound"] = missing["target"], old["hidden"]["unfound"]
    stray["last_position"], stray["time"] = missing["last_position"], hidden["time"]
    stray["last_time"] = max(missing["scanned"], missing["sighted"])
    hidden["changed"] = True
    stray["count"] = hidden["used"] = len(drawn)
