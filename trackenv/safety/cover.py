"""Cover: the edges of what the scanner cannot see, over which people may come."""

import math
from typing import NamedTuple

from trackenv.compiled import Records, kernel, store
from trackenv.geometry.plane import unit
from trackenv.models.pose import Pose
from trackenv.perception.range_image import BEARINGS, DEGREES

WALKING_PACE = 1.6  # [m/s] of someone who comes out of cover, from ISO 13855

_GRAZING = 2.0  # A jump in range must be so many times the one before, or it is along one wall.


class Shadow(NamedTuple):
    """A ray from the scanner, from where it grazes something to where it ends."""

    corner: complex
    end: complex
    side: float  # 1 if what is hidden lies to its left, and −1 if to its right


@kernel
def find_shadows(
    scan: Records[float], scanner: Pose, width: float, reach: float, out: Records[Shadow]
) -> int:
    """Those that begin within `reach`, and hide or let through a body of this `width`."""
    count, facing = 0, unit(scanner.heading)
    for i in range(BEARINGS):
        for side in (1, -1):
            near, far = scan[i], scan[(i - side) % BEARINGS]
            if not (0.0 < near < reach and far > near + width and count < len(out)):
                continue
            hides = far - near > _GRAZING * (near - scan[(i + side) % BEARINGS])
            for k in range(1, min(int(0.5 * width / near * BEARINGS / math.tau), 45) + 1):
                hides &= scan[(i + side * k) % BEARINGS] < far
            if hides:
                along = facing * DEGREES[i]
                ends = scanner.position + near * along, scanner.position + far * along
                store(out[count], Shadow(ends[0], ends[1], float(side)))
                count += 1
    return count
