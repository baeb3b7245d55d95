"""Scanners, depth cameras and detectors as they come to `LiveTracker`."""

import numpy as np
import pytest
import shapely
from pytest import approx
from robot import ANGLES, Robot, disc, ranges_to

import trackenv
from trackenv.live.perceiver import Perceiver
from trackenv.perception.messages import MOST_SOURCES, CameraFrame, Scan

ZERO = 0.0, 0.0
AHEAD = {"action": (0.0, 1.0)}
PERSON = trackenv.load_scenario("person")
NO_SCANNER = PERSON.replace(scanner={"beams": 0})
HALL = trackenv.Map([-20, -20, 20, 20])


def leaving(t):
    return [(3 + t, 0)]


@pytest.fixture
def taken(monkeypatch):
    """A tracker, and a function that gives what has reached its perception, of one type."""
    tracker, messages = Robot().tracker, []
    monkeypatch.setattr(Perceiver, "add", lambda _, message, ids: messages.append(message))

    def by(time, kind=Scan):
        tracker.command(time)
        return [message for message in messages if isinstance(message, kind)]

    tracker.add_odometry(0, [0, 0, 0, 0, 0])
    return tracker, by


def depth_points(robot, shapes):
    angles = np.linspace(-0.5, 0.5, 300) * PERSON.sensor.angle
    ranges = ranges_to(shapes, *robot.state[:3], angles)
    near = ranges < PERSON.sensor.max_range
    return ranges[near, None] * np.c_[np.cos(angles), np.sin(angles)][near]


@pytest.mark.parametrize("step", [1, -1], ids=["anticlockwise", "clockwise"])
@pytest.mark.parametrize("middle", [0.0, 3.0, -9.0])
def test_beams_are_contiguous_and_anticlockwise_with_their_own_times(taken, middle, step):
    tracker, by = taken
    angles, times = middle + step * np.linspace(-2, 2, 201), np.linspace(-0.1, 0, 201)
    tracker.add_scan(0, angles, 2 - 10 * times, origin=(0.3, -0.1), times=times)
    (scan,) = by(0)
    assert np.angle(scan.directions[1:] / scan.directions[:-1]) == approx(0.02)
    assert scan.directions[100] == approx(np.exp(1j * middle)) and scan.spacing == approx(0.02)
    assert scan.time + 0.5 * scan.sweep.duration * scan.phases == approx((2 - scan.ranges) / 10)
    assert (scan.origin, scan.max_range) == (0.3 - 0.1j, PERSON.scanner.max_range)


def test_a_scan_waits_for_the_odometry_of_its_sweep_and_is_fresh_from_its_last_beam(taken):
    tracker, by = taken
    tracker.add_scan(0, ANGLES, np.full(360, 2.0), times=np.linspace(0, 0.4, 360))
    tracker.add_odometry(0.35, [0.35, 0, 0.7, 0, 0])
    assert not by(0.4)
    tracker.add_odometry(0.45, [0.45, 0, 0.9, 0, 0])
    (scan,) = by(0.45)
    assert [*scan.sweep.first, *scan.pose, *scan.sweep.last] == approx([0, 0, 0.2, 0.4, 0.4, 0.8])
    assert by(0.85) and tracker.silent == ()
    assert by(0.93) and tracker.silent == ("scan",)


@pytest.mark.parametrize("last", [40.0, np.nan, -np.inf])
def test_absurd_times_make_an_instant_scan(taken, last):
    tracker, by = taken
    tracker.add_scan(0, ANGLES, np.full(360, 2.0), times=[0.0] * 359 + [last])
    (scan,) = by(0)
    assert (scan.time, scan.sweep.duration, len(scan.phases)) == (0, 0, 0)


def test_order_is_kept_for_each_source(taken):
    tracker, by = taken
    for t, source in [(0.0, "front"), (-0.05, "rear"), (-0.02, "front"), (0.0, "rear")]:
        tracker.add_scan(t, ANGLES, np.full(360, 2.0), source=source)
        scans = by(0)
    assert [(scan.time, scan.source) for scan in scans] == [(0, 0), (-0.05, 1), (0, 1)]


@pytest.mark.parametrize("add", ["add_scan", "add_points"])
def test_it_stands_while_one_source_is_silent_and_names_it(add):
    robot = Robot(people=leaving, **AHEAD).follow((3, 0))
    fields = (ANGLES[:90], np.full(90, np.inf)) if add == "add_scan" else ([],)

    def run_both():
        for _ in range(5):
            getattr(robot.tracker, add)(robot.t, *fields, source="second")
            command = robot.run(0.1)
        return command

    assert run_both()[0] > 0 and robot.tracker.silent == ()
    assert robot.run(0.7) == ZERO and robot.tracker.status == "stale"
    assert robot.tracker.silent == ("second",)
    assert run_both()[0] > 0


def test_a_source_too_many_stops_the_robot(caplog):
    robot = Robot(people=leaving, **AHEAD).follow((3, 0))
    for source in range(MOST_SOURCES):
        robot.tracker.add_scan(0, ANGLES, np.full(360, np.inf), source=f"extra {source}")
    assert robot.run(0.1) == ZERO and "'scan' is one more" in caplog.text


def test_points_become_the_nearest_at_each_bearing(taken):
    tracker, by = taken
    wall = np.c_[np.ones(11), np.linspace(-0.25, 0.25, 11)]  # thinned to 5 cm
    tracker.add_points(0, [*wall, *(2 * wall), (0, 2), (np.nan, 1), (0, 0)])
    (scan,) = by(0)
    hit, bearings = np.isfinite(scan.ranges), np.angle(scan.directions)
    assert (scan.ranges[hit] * scan.directions[hit]) == approx([*(wall @ [1, 1j]), 2j])
    free = np.abs(bearings[np.isposinf(scan.ranges)])
    assert (free.min(), free.max()) == approx((0.25, 0.5 * PERSON.sensor.angle), abs=0.01)
    assert (np.diff(bearings) > 0).all() and scan.max_range == PERSON.sensor.max_range


WALL = np.c_[np.full(200, 2.0), np.linspace(-2, 2, 200)]


@pytest.mark.parametrize(
    "cloud",
    [
        *(np.r_[np.full((900, 2), void), WALL[:40]] for void in (np.nan, 0, np.inf, -np.inf)),
        1000 * WALL,
        100 * WALL,
    ],
    ids=["NaN", "0", "inf", "-inf", "millimetres", "centimetres"],
)
def test_a_cloud_with_hardly_a_measurement_is_no_free_floor(cloud):
    robot = Robot(scenario=NO_SCANNER, **AHEAD).follow((3, 0))
    for _ in range(15):
        robot.tracker.add_points(robot.t, cloud)
        assert robot.run(0.1, scan=False) == ZERO
    assert "last message from the points had hardly any valid measurement" in robot.tracker.reason


def test_the_holes_in_a_cloud_are_no_information(taken):
    tracker, by = taken
    tracker.add_points(0, np.where(abs(WALL[:, 1:]) < 0.4, np.nan, WALL))
    (scan,) = by(0)
    assert np.isnan(scan.ranges[abs(np.angle(scan.directions)) < 0.15]).all()
    assert not np.isinf(scan.ranges).any()


def test_a_scan_in_millimetres_is_unusable_and_a_filler_is_no_return(taken):
    tracker, by = taken
    ranges = ranges_to([disc(3, 0)], 0, 0, 0)
    tracker.add_scan(0, ANGLES, 1000 * ranges)
    assert not by(0)
    tracker.add_scan(0, ANGLES, np.minimum(ranges, 1000))
    assert by(0)[0].ranges == approx(ranges)


@pytest.mark.parametrize("map", [None, HALL], ids=["no map", "a map"])
def test_with_only_points_it_stops_clear_and_stands_when_they_stop(map):
    wall = shapely.box(5, -1, 5.1, 0.5)
    robot = Robot(people=lambda t: [(7, 2)], scenario=NO_SCANNER, map=map, **AHEAD).follow((7, 2))
    if map is None:
        assert robot.run(1, scan=False) == ZERO and robot.tracker.status == "stale"
    for _ in range(60):
        robot.tracker.add_points(robot.t, depth_points(robot, [wall, disc(7, 2)]))
        robot.run(0.1, scan=False)
        assert wall.distance(disc(*robot.state[:2])) > 0.02
    assert robot.state[0] > 4 and robot.tracker.status in ("tracking", "searching")
    assert robot.run(0.6, scan=False) == ZERO and robot.tracker.silent == ("points",)


@pytest.mark.parametrize(("map", "scan"), [(None, True), (HALL, True), (HALL, False)])
def test_a_scenario_with_no_scanner_drives_by_scans_or_by_its_map(map, scan):
    robot = Robot(people=leaving, scenario=NO_SCANNER, map=map, **AHEAD).follow((3, 0))
    assert robot.run(1, scan=scan)[0] > 0.5


def test_beams_under_a_table_do_not_erase_its_top():
    top, wall = shapely.box(3, -0.6, 3.8, 0.6), shapely.box(6, -9, 6.1, 9)
    robot = Robot(walls=[wall], people=lambda t: [(5, 2)], **AHEAD).follow((5, 2))
    for _ in range(60):
        points = depth_points(robot, [top, wall, disc(5, 2)])
        robot.tracker.add_points(robot.t, points[np.hypot(*points.T) > PERSON.sensor.min_range])
        robot.run(0.1)
        assert top.distance(disc(*robot.state[:2])) > 0.02
    assert robot.state[0] > 2


@pytest.mark.parametrize("no_depth", [(0, 0), (0.2, 0.05), (65.5, -20), (15, 0)])
def test_a_detection_with_no_depth_is_neither_a_person_nor_an_empty_view(taken, no_depth):
    tracker, by = taken
    for rows in ([no_depth], [no_depth, (2, 1)], []):
        tracker.add_detections(0, rows)
    assert [frame.detections["position"].tolist() for frame in by(0, CameraFrame)] == [[2 + 1j], []]


@pytest.mark.parametrize(("given", "used"), [(None, True), (False, False)])
def test_scans_are_matched_unless_that_is_turned_off(given, used):
    tracker = Robot(scenario=PERSON.replace(scanner={"matching": given})).tracker
    assert tracker._observer.perceiver._state["senses"]["scanner"]["matching"] == used
