"""A scanner that spins, is off the centre, is blind nearby, and loses returns."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy import stats

import trackenv
from people import ROOM, cast, exact, outline, staged
from support import box, python
from trackenv.simulation.drivers import Drivers

CLUTTERED = trackenv.Map([-4, -4, 4, 4], [box(0.5, -0.9, 0.9, -0.5), box(-2, 1, -1, 3)])


def scans(env, steps, action=(0, 0), robot=(0, 0, 0, 0)):
    """What the driver publishes, and the true x, y and heading, and the target, at each step."""
    infos, found = [env.reset(seed=0, options={"robot": robot})[1]], []
    drivers = Drivers(env._simulator, 0)
    for step in range(1, steps + 1):
        infos.append(env.step(action)[4])
        found += [scan for _, scan in drivers.scans(0.1 * step)]
    path = np.array([[*info["robot"][:3], *info["target"]] for info in infos])
    path[:, 2] = np.unwrap(path[:, 2])
    return found, path


@pytest.mark.parametrize(("rate", "angle", "turn"), [(6, 2 * np.pi, 1), (4, 4.0, -1), (0, 4.0, 1)])
def test_each_beam_meets_the_world_of_its_own_moment_from_the_scanners_place(rate, angle, turn):
    scanner = {"spin_rate": rate, "angle": angle, "origin": (0.15, -0.1), "beams": 120}
    env = staged(exact(scanner=scanner), [[-1.5, -1.5], [-1.5, 0.5]], seconds=1, map=CLUTTERED)
    found, path = scans(env, 10, (turn, 0), (0, 0, 0, 1.5))
    assert np.diff([scan.stamp for scan in found]) == approx(1 / (rate or 10))
    walls = outline(CLUTTERED)
    for scan in found[-3:]:
        assert scan.time_increment * rate == approx(bool(rate) * angle / 120 / (2 * np.pi))
        expected = []
        for i in range(120):
            time = scan.stamp + i * scan.time_increment
            x, y, heading, *person = (np.interp(time, 0.1 * np.arange(11), each) for each in path.T)
            place = complex(x, y) + (0.15 - 0.1j) * np.exp(1j * heading)
            things = walls | shapely.Point(person).buffer(0.25, 64).boundary
            bearing = np.array([scan.angle_min + i * scan.angle_increment])
            expected += [*cast(things, np.array([place.real, place.imag, heading]), bearing, 12)]
        assert scan.ranges == approx(expected, abs=5e-3)


DESKEWED = """
import json, numpy as np, trackenv
from people import exact, played, staged
from trackenv.simulation import perceiving
found = []
def keep(perception, known, scan):
    (_, first, last), share = scan.sweep, (np.array(scan.phases) + 1) / 2
    if len(share):
        facing = np.exp(1j * (first.heading + share * (last.heading - first.heading)))
        points = first.position + share * (last.position - first.position)
        points = points + facing * (scan.origin + scan.ranges * scan.directions)
        off_wall = np.maximum(abs(points.real), abs(points.imag)) - 3
        found.append([scan.time, scan.sweep.duration, scan.min_range, abs(off_wall).max()])
perceiving.add_scan = keep
scanner = {"spin_rate": 6, "beams": 60, "origin": (0.2, 0), "min_range": 0.3, "delay": 0.1}
scenario = exact(scanner=scanner, target={"radius": 0}, robot={"max_turn_acceleration": 100})
played(staged(scenario, [2, 0], map=trackenv.Map([-3, -3, 3, 3])), 15, (1, 0), (0, 0, 0, 1))
print(json.dumps(found))
"""


def test_perception_gets_each_turn_once_with_what_undoes_its_skew():
    done = python(DESKEWED, cwd=Path(__file__).parents[1], NUMBA_DISABLE_JIT="1")
    times, durations, least, off_wall = np.array(json.loads(done.stdout)).T
    assert durations == approx(59 / 360) and least == approx(0.3)
    assert times + durations / 2 == approx(np.arange(1, 9) / 6)
    assert off_wall[2:].max() < 0.02  # Skewed, it would be 0.4 m. The first are as it speeds up.


def test_nothing_returns_from_within_the_least_range():
    env = staged(exact(scanner={"min_range": 0.4}), [-2, 2], map=ROOM)
    (scan,), _ = scans(env, 1, robot=(2.7, 0, 0, 0))
    true = cast(outline(ROOM, [-2, 2]), np.array([2.7, 0, 0]), np.radians(range(-180, 180)), 12)
    assert scan.ranges == approx(np.where(true < 0.4, np.inf, true), abs=1e-3)
    assert np.isinf(scan.ranges).sum() == 83 and scan.range_min == 0.4


@pytest.mark.parametrize(("share", "width"), [(0.2, 0.1), (0.6, 0.3)])
def test_returns_are_lost_in_patches_of_a_markov_process(share, width):
    env = staged(exact(scanner={"dropout": share, "dropout_width": width}), [2, 0], map=ROOM)
    lost = np.isinf([scan.ranges for scan in scans(env, 600)[0]])
    assert lost.mean() == approx(share, abs=0.015) and lost[:, 0].mean() == approx(share, abs=0.06)
    for lag in (1, 5, 20):
        correlation = stats.pearsonr(lost[:, lag:].ravel(), lost[:, :-lag].ravel()).statistic
        assert correlation == approx(np.exp(-np.radians(lag) / width / (1 - share)), abs=0.03)
    assert abs(stats.pearsonr(lost[1:].ravel(), lost[:-1].ravel()).statistic) < 0.04
