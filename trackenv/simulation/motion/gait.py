"""What all kinds of generated motion share."""

import math
from typing import NamedTuple

FLOWING, HAIRPIN, EVASIVE = range(3)
KINDS = {"flowing": FLOWING, "hairpin": HAIRPIN, "evasive": EVASIVE}

PIVOT = math.pi / 2  # [rad/s] the fastest that a target turns


class Gait(NamedTuple):
    kind: int
    dt: float
    top_speed: float
    scale: float  # what a metre of the benchmark's motion measures here
    clearance: float  # kept from obstacles: `scale`, or less on a map too narrow for that
