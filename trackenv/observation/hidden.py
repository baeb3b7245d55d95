"""The hidden people whom perception keeps in mind, for the view and for users."""

from typing import Any

import numpy as np

from trackenv.arrays import Floats
from trackenv.perception.hidden_people import STRAY

NOBODY_HIDDEN = np.zeros((0, 5))


def hidden_people_in(perception: Any) -> Floats:
    """A row for each: x, y, σ, and the probabilities of being hidden there and of being the target.

    The place is that of their most central particle, in the odometry's frame.
    """
    hidden, rows = perception["hidden"], []
    for j, person in enumerate(hidden["each"]):
        if person["count"] and j != STRAY:
            places = hidden["walkers"]["position"][person["start"] :][: person["count"]]
            central = places[abs(places - places.mean()).argmin()]
            place = (central - perception["shift"]) / perception["turn"]
            spread = places.std() / np.sqrt(2.0)
            rows.append([place.real, place.imag, spread, person["presence"], person["target"]])
    return np.array(rows) if rows else NOBODY_HIDDEN
