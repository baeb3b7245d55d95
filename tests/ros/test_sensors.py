"""Drivers' habits, from their messages to what perception is given."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from ros_support import header, message, odometry, people, pose, ranges_to, scan, tf, write_bag
from trackenv.cli import main
from trackenv.live.frames import IDENTITY
from trackenv.live.perceiver import Perceiver
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot
from trackenv.perception.messages import CameraFrame, Scan
from trackenv.ros.bridge import Bridge
from trackenv.ros.detections import people_of
from trackenv.ros.map_frame import SmoothedMapFrame
from trackenv.ros.messages import beams_of
from trackenv.ros.parameters import read_parameters

PERSON = 3.0 + 0j
POSTS = [(3 * np.exp(1j * k), 0.3 + 0.03 * k) for k in np.arange(0, 6, 0.5)]


def enabled(**parameters):
    bridge = Bridge(*read_parameters({"agent": "pursuit", "watch_wheels": False, **parameters}))
    bridge.add_transforms(tf(0, "base_link", "front", 0.2), True)
    bridge.add_transforms(tf(0, "base_link", "rear", -0.2, math.pi), True)
    bridge.enable(True)
    return bridge


def run(bridge, start, stop, scans, person=PERSON):
    """A robot at rest. `scans(t)` gives pairs of a message and its topic."""
    for t in np.arange(start, stop - 1e-6, 0.1):
        bridge.add("odometry", odometry(t))
        bridge.add("detections", people(t, "base_link", person))
        for each in scans(t):
            bridge.add("scans", *each)
        command = bridge.command(t)
    return command


@pytest.fixture
def taken(monkeypatch):
    messages, add = [], Perceiver.add
    monkeypatch.setattr(Perceiver, "add", lambda *both: (messages.append(both[1]), add(*both)))
    return lambda kind: [each for each in messages if isinstance(each, kind) and each.time > 0]


def depth_scan(t, discs):
    angles = np.linspace(-0.6, 0.6, 200)
    ranges = ranges_to(discs, 0, angles)
    fields = {"angle_min": -0.6, "angle_increment": 1.2 / 199, "range_min": 0.45, "range_max": 4.5}
    ranges = np.where(ranges < 4.5, ranges, math.nan)
    return message("sensor_msgs/LaserScan", header=header(t, "base_link"), ranges=ranges, **fields)


def front(t):
    return scan(t, [(PERSON, 0.25)], 0.2, frame="front")


def rear(t, frame="rear"):
    return scan(t, [(-2, 0.3), (PERSON, 0.25)], -0.2, math.pi, frame)


@pytest.mark.parametrize("topics", [("scan", "scan"), ("a", "b")])
def test_it_stands_while_one_of_two_scanners_is_silent_and_names_it(taken, topics):
    bridge = enabled(scan_topic=list(topics))

    def both(t):
        return [(front(t), topics[0]), (rear(t - 0.15), topics[1])]

    assert run(bridge, 1, 2, both)[0] > 0
    assert {(each.source, each.origin) for each in taken(Scan)} == {(0, -0.2), (1, 0.2)}
    assert run(bridge, 2, 2.6, lambda t: both(t)[:1]) == (0, 0)
    named = "of 'rear' on scan" if topics[1] == "scan" else "on b"
    assert bridge.waiting_for() == f"scans {named}: none is recent"
    assert run(bridge, 2.6, 3, both)[0] > 0


def test_it_waits_for_every_topic_and_for_a_scanner_with_no_transform():
    bridge = enabled(scan_topic=["a", "b"])
    assert run(bridge, 1, 2, lambda t: [(front(t), "a")]) == (0, 0)
    assert bridge.waiting_for() == "scans on b: none has come"
    bridge = enabled()
    assert run(bridge, 1, 2.5, lambda t: [(front(t),), (rear(t, "side"),)]) == (0, 0)
    assert bridge.waiting_for().startswith("scans of 'side' on scan: no transform joins")


def test_a_replay_takes_several_topics_of_scans(tmp_path, capfd):
    records = [("/tf_static", 1, tf(0, "base_link", frame)) for frame in ("front", "rear")]
    for t in np.arange(1, 4, 0.1):
        records += [("/odom", t, odometry(t)), ("/seen", t, people(t, "base_link", PERSON))]
        records += [("/a", t, front(t))] + [("/b", t, rear(t))] * bool(t < 2.5)
    bag, file = write_bag(tmp_path / "bag", records), tmp_path / "p.yaml"
    file.write_text("/**: {ros__parameters: {scan_topic: [a, b]}}")
    for flags in (["--scan", "a", "--scan", "b"], ["--params", str(file)]):
        assert main(["replay", str(bag), "--agent", "pursuit", "--json", *flags]) == 0
        summary = json.loads(capfd.readouterr().out)
        assert summary["topics"]["scans"] == "/a, /b"
        assert summary["seconds"]["stale"] == approx(1, abs=0.15)


def test_each_scans_limits_reach_perception_with_the_same_tracker(taken):
    bridge = enabled()
    tracker = bridge.tracker
    run(bridge, 1, 1.1, lambda t: [(front(t),), (depth_scan(t, [(PERSON, 0.25)]),)])
    limits = [(each.min_range, each.max_range) for each in taken(Scan)]
    assert limits == [(0.125, 8), (0.45, 4.5)] and bridge.tracker is tracker


@pytest.mark.parametrize(
    ("sweep", "latency", "span"),
    [
        (0.08, 0.09, (0, 0.08)),
        (-0.08, 0.09, (-0.08, 0)),
        (0.08, 0.01, (-0.07, 0.01)),
        (0.4, 0.09, (0, 0)),
        (36.0, 0.09, (0, 0)),
        (math.nan, 0.09, (0, 0)),
    ],
    ids=["sound", "negative", "stamped at its end", "longer than its period", "absurd", "NaN"],
)
def test_a_sweep_is_timed_by_its_increment_where_that_is_possible(taken, sweep, latency, span):
    def swept(t):
        each = front(t - latency)
        each.time_increment = sweep / 359
        return [(each,)]

    run(enabled(), 1, 2, swept)
    time, half = taken(Scan)[-1].time - (1.9 - latency), 0.5 * taken(Scan)[-1].sweep.duration
    assert (time - half, time + half) == approx(span, abs=1e-6)


@pytest.mark.parametrize("order", [1, -1], ids=["as it says", "against it"])
def test_the_order_of_a_sweeps_beams_is_found_from_the_robots_turns(taken, order):
    bridge, delays = enabled(), np.linspace(0, 0.15, 360)[::order]
    for k, t in enumerate(np.arange(1, 5, 0.05)):
        bridge.add("odometry", odometry(t, 0, np.sin(2 * t), turn_rate=2 * np.cos(2 * t)))
        if k % 3 == 0:
            each = scan(t - 0.16, POSTS, 0, np.sin(2 * (t - 0.16 + delays)))
            each.time_increment = 0.15 / 359
            bridge.add("scans", each)
        bridge.command(t)
    assert np.median(np.sign(np.diff(taken(Scan)[-1].phases))) == order


def test_nan_is_no_return_only_in_a_depth_images_scan_and_not_where_it_skips_a_beam():
    narrow, wide = depth_scan(1, [(2, 0.5)]), scan(1, [(2, 0.5)], nothing=math.nan)
    far = np.isnan(narrow.ranges)
    narrow.ranges[[90, 100, 101]] = math.nan
    ranges = beams_of(narrow, np.eye(4), 0.0)[1]
    assert np.isposinf(ranges[far]).all() and np.isnan(ranges[[90, 100, 101]]).all()
    assert not np.isinf(beams_of(wide, np.eye(4), 0.0)[1]).any()


def test_a_depth_image_of_an_empty_hall_is_driven_by():
    bridge = enabled()
    for t in np.arange(1, 3.5, 0.1):  # The person walks out of its range.
        place = 2.2 + t
        command = run(bridge, t, t + 0.1, lambda t, z=place: [(depth_scan(t, [(z, 0.25)]),)], place)
        assert bridge.is_driving or t < 1.5
    assert command[0] > 0 and np.isnan(depth_scan(t, [(place, 0.25)]).ranges).all()


@pytest.mark.parametrize(
    ("sensor", "before", "person"),
    [
        (depth_scan, [(2 + 0.3j, 0.2)], 5.5),
        (depth_scan, [], 3.0),
        (scan, [(5.5, 0.25), *((centre, 0.6) for centre, _ in POSTS[1:])], 5.5),
    ],
    ids=["a post vanishes", "it misses the person", "a laser's room vanishes"],
)
def test_a_scanner_that_misses_what_must_be_there_stops_the_robot(sensor, before, person):
    bridge = enabled()
    assert run(bridge, 1, 2, lambda t: [(sensor(t, before),)], 5.5)[0] > 0
    assert run(bridge, 2, 2.7, lambda t: [(sensor(t, []),)], person) == (0, 0)
    assert run(bridge, 2.7, 5, lambda t: [(sensor(t, []),)], 5.5) == (0, 0)
    assert "seems blind" in bridge.waiting_for()
    assert run(bridge, 5, 5.2, lambda t: [(sensor(t, [(3 + 1j, 0.01)]),)], 5.5) == (0, 0)
    run(bridge, 5.2, 5.4, lambda t: [(sensor(t, [*before, (3 + 1j, 0.2)]),)], 5.5)
    assert bridge.is_driving


def test_a_detection_at_the_cameras_origin_is_dropped_wherever_the_camera_is(taken):
    bridge = enabled()
    bridge.add_transforms(tf(0, "base_link", "camera", 0.7), True)
    bridge.add("odometry", odometry(1))
    for places in ([0], [0, 2], [65.535]):
        bridge.add("detections", people(1, "camera", *places))
    bridge.command(1)
    assert [frame.detections["position"].tolist() for frame in taken(CameraFrame)] == [[2.7]]


def scored(*classes):
    results = [{"hypothesis": {"class_id": name, "score": score}} for name, score in classes]
    found = [{"results": results, "bbox": {"center": pose(PERSON)}}]
    return message("vision_msgs/Detection3DArray", header=header(1, "base_link"), detections=found)


@pytest.mark.parametrize(
    ("classes", "kept"),
    [
        ([("person", 0.3)], False),
        ([("person", 0.6)], True),
        ([("person", 0.0)], True),
        ([("person", 0.9), ("target", 0.1)], True),
        ([("person", 0.2), ("target", 0.9)], False),
    ],
)
def test_a_low_confidence_leaves_a_detection_out(classes, kept):
    min_score = read_parameters({})[0].min_score
    assert len(people_of(scored(*classes), ["person"], "target", min_score)[0]) == kept


def test_it_says_when_low_scores_keep_it_waiting():
    bridge = enabled(min_score=0.7)
    for kind, each in [("odometry", odometry(1)), ("scans", front(1))]:
        bridge.add(kind, each)
    bridge.add("detections", scored(("person", 0.6)))
    assert bridge.command(1) == (0, 0)
    assert bridge.waiting_for().endswith("min_score leaves out ['person']")


@pytest.mark.parametrize("twist", [0.0, 2000.0], ids=["zero", "millimetres"])
def test_a_wrong_twist_neither_makes_nor_hides_a_reset(twist):
    frame = SmoothedMapFrame()
    jumps = [
        frame.place(t, Robot(Pose(x + 0j, 0.0), twist, 0.0), IDENTITY)[1] is not None
        for t, x in [(0, 10), (0.1, 10.2), (0.5, 11), (0.6, 0)]
    ]
    assert jumps == [False, False, False, True]
