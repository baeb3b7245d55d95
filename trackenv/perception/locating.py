"""Where a scan was taken: match it, and learn from that how the odometry and the scanner err."""

from trackenv.compiled import Records, kernel, load, scratch, store
from trackenv.geometry.plane import rough_unit, unit
from trackenv.models.pose import Pose
from trackenv.perception.dip import clear_dip, find_floor
from trackenv.perception.lateness import clear_lateness, weigh_lateness
from trackenv.perception.local_map import add_to_map, clear_map, fade_map
from trackenv.perception.matching import (
    MOST_PATCHES,
    Patch,
    find_patches,
    match_scan,
    note_slip,
    prior_of,
)
from trackenv.perception.messages import MOST_SOURCES, Scan
from trackenv.perception.range_image import RangeImage
from trackenv.perception.returns import Return, half_turn
from trackenv.perception.state import Perception, from_odometry

_VOXEL = 4.0  # cells of the grid of obstacles


@kernel
def begin_locating(perception: Perception) -> None:
    clear_map(perception.local_map)
    for k in range(MOST_SOURCES):
        each = perception.calibrations[k]
        each.slip.position, each.slip.heading = 0.0, 0.0
        store(each.slip.last, Pose(0j, 0.0))
        clear_lateness(each.lateness)
        clear_dip(each.dip)


@kernel
def locate(perception: Perception, scan: Scan, returns: Records[Return]) -> Pose:
    """The scanner's pose. A match also corrects the odometry from here on, and the skew."""
    guess = _scanner_at(from_odometry(perception, scan.pose), scan)
    if not perception.senses.scanner.matching:
        return guess
    own, local = perception.calibrations[scan.source], perception.local_map
    local.voxel = _VOXEL * perception.senses.cell
    find_floor(own.dip, returns, _scanner_at(scan.pose, scan), scan.time, perception.senses.cell)
    patches = scratch(Patch, MOST_PATCHES)
    count = find_patches(returns, local.voxel, patches)
    prior = prior_of(own.slip, guess, half_turn(scan), local.voxel)
    scanner, skew, trust = match_scan(local, patches[:count], prior)
    for i in range(len(returns) if len(scan.phases) else 0):
        returns[i].point *= rough_unit(skew * returns[i].phase)
    note_slip(own.slip, guess, scanner)
    weigh_lateness(own.lateness, scan, scanner.heading, trust)
    # The next scan's odometry is read at the new lateness, so this one's must be too.
    odometry = _scanner_at(load(Pose, scan.earlier[own.lateness.ticks]), scan)
    perception.turn = unit(scanner.heading - odometry.heading)
    perception.shift = scanner.position - perception.turn * odometry.position
    return scanner


@kernel
def map_returns(perception: Perception, image: RangeImage, still: Records[Return]) -> None:
    """Add those of a located scan that are no walker's to the local map."""
    local, patches = perception.local_map, scratch(Patch, MOST_PATCHES)
    fade_map(local, image.time)
    for k in range(find_patches(still, local.voxel, patches)):
        add_to_map(local, image.eye + image.facing * patches[k].point)


@kernel
def _scanner_at(robot: Pose, scan: Scan) -> Pose:
    return Pose(robot.position + scan.origin * unit(robot.heading), robot.heading)
