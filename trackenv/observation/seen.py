"""How far the floor has been seen along each ray: `seen` in the observation."""

import math

import numpy as np

from trackenv.compiled import Records, kernel
from trackenv.geometry.rays import RAYS
from trackenv.perception.floor import was_seen
from trackenv.perception.state import Perception

SEEN_REACH = 64  # cells of the grid of obstacles
DIRECTIONS = np.exp(1j * math.tau * np.arange(RAYS) / RAYS)


@kernel
def write_seen(out: Records[float], perception: Perception, here: complex, facing: complex) -> None:
    """From the robot's centre, to within half a cell of the floor.

    With no scanner, or no memory, the map stands for it, and all is seen.
    """
    floor, reach = perception.floor, SEEN_REACH * perception.senses.cell
    looks = perception.senses.scanner.beams > 0 and perception.remembers
    first = perception.model.robot.radius if looks else reach
    for ray in range(RAYS):
        distance, along = first, facing * DIRECTIONS[ray]
        while distance < reach and was_seen(floor, here + (distance + 0.5 * floor.cell) * along):
            distance += floor.cell
        out[ray] = min(distance, reach)
