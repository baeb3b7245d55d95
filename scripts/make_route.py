"""Write the route `several-turns`, from the paper's words on its first simulation.

The paper gives the start, (28, 9), and "several sharp turns near obstacles", but no length or
speed. This is one tour of `clutter`, with six turns of about a right angle, each round the corner
of an obstacle. Its speed and its berth are those of `sharp-turns`, and its other bends are arcs.
"""

import itertools
import math
from pathlib import Path

import numpy as np
import shapely

from trackenv.files import write_text

ROUTE = Path(__file__).parents[1] / "maps" / "routes" / "several-turns.csv"
SPEED, TIME_STEP, RADIUS = 2.0, 0.5, 4.0
# Each leg ends in a sharp turn. The bends within it are rounded.
LEGS = [
    [28 + 9j, 22 + 12.6j, 15.3 + 13.2j],
    [15.3 + 13.2j, 17 + 24.6j, 26.8 + 24.2j],
    [26.8 + 24.2j, 29.2 + 35.2j, 39.4 + 34.4j],
    [39.4 + 34.4j, 41.2 + 25j, 41.6 + 14.9j],
    [41.6 + 14.9j, 50 + 14.6j, 53.6 + 19j, 56.8 + 32.4j],
    [56.8 + 32.4j, 50 + 36.2j, 40.6 + 38.1j],
    [40.6 + 38.1j, 39.6 + 47.6j, 28 + 47.8j, 24.6 + 42j, 24.6 + 36j, 15.6 + 34.5j, 14.8 + 23.6j],
]


def arc(before: complex, bend: complex, after: complex) -> list[complex]:
    """Of `RADIUS`, and tangent to both lines."""
    heading = (bend - before) / abs(bend - before)
    turn = np.angle((after - bend) / heading)
    start = bend - heading * RADIUS * math.tan(abs(turn) / 2)
    centre = start + 1j * heading * math.copysign(RADIUS, turn)
    return list(centre + (start - centre) * np.exp(1j * np.linspace(0, turn, 50)))


def steps_along(leg: list[complex]) -> np.ndarray:
    """A whole number of equal ones, so that no step cuts a sharp turn."""
    arcs = itertools.chain(*map(arc, leg, leg[1:], leg[2:]))
    line = shapely.LineString([(p.real, p.imag) for p in (leg[0], *arcs, leg[-1])])
    fractions = np.linspace(0, 1, math.ceil(line.length / (SPEED * TIME_STEP)) + 1)[1:]
    return shapely.get_coordinates(line.interpolate(fractions, normalized=True))


if __name__ == "__main__":
    start = LEGS[0][0]
    points = np.vstack([[start.real, start.imag], *map(steps_along, LEGS)])
    rows = (f"{i * TIME_STEP},{x:.3f},{y:.3f}\n" for i, (x, y) in enumerate(points))
    write_text(ROUTE, "t,x,y\n" + "".join(rows))
