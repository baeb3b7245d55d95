"""How much older a scanner's scans are than their stamps.

Between two scans, the matcher and the odometry both say how far the robot has turned. They agree
only if the odometry is read at the right times, so each lateness that it could be keeps a score.
"""

import math
from typing import Annotated

from trackenv.compiled import Record, Records, kernel
from trackenv.geometry.plane import wrap
from trackenv.perception.messages import EARLIER, TICK, Scan

_BASELINE = 0.15  # [s] the least between two scans that are compared
_ERROR = 0.02  # [rad] by which the turns differ at the right lateness
_PLAUSIBLE, _RULED_OUT = 3.0, 30.0  # −ln of the likelihood ratio to the best


class Lateness(Record):
    ticks: int  # the estimate
    time: float  # the stamp of the scan that the next is compared with
    costs: Annotated[Records[float], EARLIER]  # −ln likelihood, less that of the best
    gaps: Annotated[Records[float], EARLIER]  # that scan's heading, less the odometry's


@kernel
def clear_lateness(lateness: Lateness) -> None:
    lateness.ticks, lateness.time = 0, -math.inf
    for k in range(EARLIER):
        lateness.costs[k] = 0.0


@kernel
def weigh_lateness(lateness: Lateness, scan: Scan, heading: float, trust: float) -> None:
    """By a scan's matched heading. The estimate is the least lateness that is still plausible.

    So it errs towards the stamps, and is never negative, which would put obstacles farther off.
    """
    elapsed, least = scan.time - lateness.time, math.inf
    if elapsed < _BASELINE:
        return
    for k in range(EARLIER):
        gap = wrap(heading - scan.earlier[k].heading)
        if elapsed < 1.0:
            miss = wrap(gap - lateness.gaps[k]) / _ERROR
            lateness.costs[k] += trust * math.log(1.0 + miss**2)  # Cauchy's, as a match may fail
        lateness.gaps[k], least = gap, min(least, lateness.costs[k])
    for k in range(EARLIER - 1, -1, -1):
        lateness.costs[k] = min(lateness.costs[k] - least, _RULED_OUT)
        lateness.ticks = k if lateness.costs[k] < _PLAUSIBLE else lateness.ticks
    lateness.time = scan.time


@kernel
def seconds_late(lateness: Lateness) -> float:
    return lateness.ticks * TICK
