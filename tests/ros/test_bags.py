"""Tracks from bags, and `trackenv replay`."""

import csv
import json
import math
import tracemalloc

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import trackenv
from benchmarks import legs
from ros_support import click, odometry, people, scan, seen_from, tf, write_bag
from support import DATA, needs_data, python
from trackenv.cli import main
from trackenv.errors import FormatError
from trackenv.formats.bags import open_bag
from trackenv.rendering.perception_scene import PerceptionScene
from trackenv.ros.replay import by_stamp

BAGS = DATA / "bags"
LEGS = BAGS / "demo_stationary_simple_environment.bag"
FORMATS = pytest.mark.parametrize("name", ["walk.bag", "sqlite", "mcap"])
START = 1.7e9


def walker(t):
    return 3 + 0.5 * t + 1j * math.sin(0.5 * t)


def drive(seconds=5):
    """A robot behind a walker. Its scans and detections are recorded late, and by another clock."""
    yield "/tf_static", 50.5, tf(0, "base_link", "laser", 0.2, math.pi)
    for t in np.arange(0, seconds, 0.1):
        here, stamp = 0.5 * t, START + t
        yield "/odom", 50 + t, odometry(stamp, here, speed=0.5)
        yield "/scan", 51.5 + t, scan(stamp, [(walker(t), 0.25)], here + 0.2, math.pi, "laser")
        yield "/people", 50.7 + t, people(stamp, "base_link", seen_from(here, 0, walker(t)))


def replay(capfd, *arguments):
    status = main(["replay", *map(str, arguments), "--agent", "pursuit", "--json"])
    output, errors = capfd.readouterr()
    return (json.loads(output) if status == 0 else None), errors


@needs_data
@pytest.mark.filterwarnings("ignore::trackenv.TrackEnvWarning")
def test_real_bags_have_the_reference_values():
    odom = trackenv.load_track(BAGS / "nav2_turtlebot.mcap", topic="/odom")
    assert (len(odom.t), odom.t[-1]) == approx((2639, 96.696))
    assert odom.xy[[0, -1]].ravel() == approx([-2.8019, 1.0978, 0.2101, 1.7385], abs=1e-4)
    amcl = trackenv.load_track(BAGS / "nav2_turtlebot.mcap", topic="amcl_pose")
    assert len(amcl.t) == 135
    assert amcl.xy[[0, -1]].ravel() == approx([4.3652, 7.5794, 7.1889, 7.7875], abs=1e-4)
    base = trackenv.load_track(BAGS / "nav2_turtlebot.mcap", id="base_link", topic="/tf")
    assert base.xy[0] == approx(odom.xy[0])
    assert len(trackenv.load_track(BAGS / "tf_example").t) == 517


@FORMATS
def test_a_track_goes_by_its_stamps_and_not_by_the_order_of_recording(tmp_path, name):
    records = [("/odom", 9 - t, odometry(START + t, t + 2j, 0.1 * t)) for t in range(5)]
    track = trackenv.load_track(write_bag(tmp_path / name, records))
    assert track.t == approx(range(5)) and track.heading == approx(0.1 * track.t)
    assert track.xy == approx(np.c_[track.t, [2] * 5])


def test_a_track_needs_one_topic_of_poses(tmp_path, capfd):
    points = [("/tag", t, click(t, "map", 1j * t)) for t in (1, 2, 3)]
    bag = write_bag(tmp_path / "two", [*drive(1), *points])
    with pytest.raises(FormatError, match="two: it has poses on /odom, /tag; choose one with"):
        trackenv.load_track(bag)
    with pytest.raises(FormatError, match=r"no poses on /scan; it holds /odom \(nav_msgs/Odometry"):
        trackenv.load_track(bag, topic="/scan")
    assert trackenv.load_track(bag, topic="/tag").xy[:, 1] == approx([1, 2, 3])
    assert main(["inspect", str(bag), "--topic", "/tag"]) == 0
    assert "/tag (geometry_msgs/PointStamped)" in capfd.readouterr().out


@FORMATS
def test_a_replay_tracks_the_walker(tmp_path, capfd, name):
    summary, _ = replay(capfd, write_bag(tmp_path / name, drive()), "--log", tmp_path / "log.csv")
    assert summary["topics"] == {"scans": "/scan", "odometry": "/odom", "detections": "/people"}
    assert summary["duration"] == approx(5) and summary["seconds"]["tracking"] > 4.5
    for row in list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))[10:]:
        estimate = complex(float(row["target_x"]), float(row["target_y"]))
        assert estimate == approx(walker(float(row["t"]) - START), abs=0.1)


def test_a_replay_asks_which_topic_and_takes_the_nodes_parameters(tmp_path, capfd):
    rear = [("/rear", t, each) for topic, t, each in drive() if topic == "/scan"]
    bag = write_bag(tmp_path / "two", [*drive(), *rear, ("/particlecloud", 51, people(0, "map"))])
    assert "scans on /rear, /scan; choose one with --scan" in replay(capfd, bag)[1]
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters:\n    robot:\n      max_speed: 0.55")
    summary, _ = replay(capfd, bag, "--scan", "rear", "--params", tmp_path / "p.yaml")
    assert summary["topics"]["scans"] == "/rear" and summary["top_speed"] == approx(0.55)


def test_a_replay_takes_the_topics_and_the_section_of_its_own_robot(tmp_path, capfd):
    names = {"/tf_static": "/r1/tf_static", "/scan": "/r1/scan_filtered", "/odom": "/r1/odom"}
    own = [(names.get(topic, topic), *rest) for topic, *rest in drive()]
    others = [("/r1/scan", 51, scan(START, [])), ("/r2/odom", 51, odometry(START, 50))]
    others += [("/r2/tf_static", 50.6, tf(0, "base_link", "laser", 30))]
    bag, file = write_bag(tmp_path / "two", own + others), tmp_path / "p.yaml"
    file.write_text(
        "/r1/**: {ros__parameters: {scan_topic: scan_filtered, tf_static_topic: tf_static}}\n"
        "/r1/follower: {ros__parameters: {robot: {max_speed: 55e-2}}}\n"
        "/r2/follower: {ros__parameters: {robot: {max_speed: 1.5}}}\n"
    )
    assert "give the node's full name with --node" in replay(capfd, bag, "--params", file)[1]
    summary, errors = replay(capfd, bag, "--params", file, "--node", "/r1/follower")
    assert list(summary["topics"].values()) == ["/r1/scan_filtered", "/r1/odom", "/people"]
    assert summary["top_speed"] == approx(0.55) and summary["limits"]["max_speed"] == 0.55
    assert summary["seconds"]["tracking"] > 4.5 and "at up to 0.55 m/s" in errors
    assert "reading /people, where the node listens on /r1/detections" in errors


def test_a_replay_that_can_use_nothing_says_why_and_writes_nothing(tmp_path, capfd):
    bag = write_bag(tmp_path / "bag", list(drive())[1:])
    summary, errors = replay(capfd, bag, "--log", tmp_path / "log.csv")
    assert summary is None and "no transform joins 'laser' to 'base_link'" in errors
    assert not (tmp_path / "log.csv").exists()


def test_a_replay_skips_a_pause_and_goes_on_after_the_clock_jumps_back(tmp_path, capfd):
    records = [
        ("/scan", 100 * part + t, scan(start + t, [(walker(t) * (1 if t > 0.3 else 9), 0.25)]))
        for part, start in enumerate([500, 90000, 0])
        for t in np.arange(0, 4, 0.1)
    ]
    summary, errors = replay(capfd, write_bag(tmp_path / "bag", records))
    assert "stand still" in errors and "nearest walker" in errors
    assert 12 <= summary["duration"] < 15 and summary["seconds"]["tracking"] > 7


def test_a_replay_reports_late_stamps(tmp_path, capfd):
    posts = [((1.5 + 0.2 * k) * np.exp(1j * k), 0.15) for k in range(12)]
    records = []
    for t in np.arange(0, 8, 0.1):
        records.append(("/odom", t, odometry(START + t, 0, 0.6 * math.sin(2 * t))))
        records.append(("/scan", t, scan(START + t, posts, 0, 0.6 * math.sin(2 * (t - 0.2)))))
    summary, _ = replay(capfd, write_bag(tmp_path / "bag", records))
    assert list(summary["lateness"].values()) == approx([0.2], abs=0.021)
    assert summary["most_people"] == 0


@needs_data
def test_real_legs_are_tracked_and_leave_no_walls():
    counts, _ = legs.measure(LEGS)
    assert counts["tracked"] > 0.95 * counts["legs"] > 10_000
    assert counts["confirmed"] > 0.85 * counts["legs"] and counts["on_furniture"] == 0
    assert counts["most_lasting"] == 0


@pytest.mark.parametrize(
    "footprint", ['"[[0.4, 0.2], [-0.1, 0.0], [0.4, -0.2]]"', "[0.4, 0.2, -0.1, 0.0, 0.4, -0.2]"]
)
def test_a_replay_takes_a_body_and_a_footprint_from_a_parameter_file(tmp_path, capfd, footprint):
    (params := tmp_path / "p.yaml").write_text(
        f"/**:\n  ros__parameters:\n    robot.body: holonomic\n    robot.footprint: {footprint}\n"
    )
    bag, log = write_bag(tmp_path / "bag", drive(3)), tmp_path / "log.csv"
    _, errors = replay(capfd, bag, "--params", params, "--log", log)
    assert "robot.footprint is ((0.4, 0.2), (-0.1, 0.0), (0.4, -0.2))" in errors
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert all(float(row["lateral_speed"]) > 0 for row in rows[15:])  # The walker is to the left.


def test_a_video_draws_no_ring_at_the_end_of_the_scanners_range(tmp_path, capfd, monkeypatch):
    scans, add = [], PerceptionScene.add
    monkeypatch.setattr(PerceptionScene, "add", lambda *a: (scans.append(a[2]["scan"]), add(*a)))
    replay(capfd, write_bag(tmp_path / "bag", drive(0.3)), "--video", tmp_path / "bag.gif")
    assert 2.5 < np.max(scans) < 3.5  # The walker, and not the 8 m of no return.


def test_a_replay_is_filmed_cycle_by_cycle(tmp_path, capfd):
    replay(capfd, write_bag(tmp_path / "bag", drive(1.2)), "--video", tmp_path / "bag.gif")
    with Image.open(tmp_path / "bag.gif") as video:
        assert video.n_frames == 12


def test_memory_does_not_grow_with_a_bags_length(tmp_path):
    def peak(count):
        records = (("/scan", 0.1 * k, scan(0.1 * k, [])) for k in range(count))
        with open_bag(write_bag(tmp_path / f"bag{count}", records)) as bag:
            tracemalloc.start()
            assert sum(1 for _ in by_stamp(bag.messages(["/scan"]), {"/scan": "scans"})) == count
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return most

    assert peak(2000) < 1.5 * peak(200)


@FORMATS
@pytest.mark.parametrize("damage", ["empty", "cut", "zeroed", "text"])
def test_a_damaged_bag_gets_a_clear_error(tmp_path, capfd, name, damage):
    bag = write_bag(tmp_path / name, drive())
    file = bag if bag.is_file() else max(bag.iterdir(), key=lambda path: path.stat().st_size)
    data, third = file.read_bytes(), file.stat().st_size // 3
    zeroed = data[:third] + bytes(third) + data[2 * third :]
    file.write_bytes(
        {"empty": b"", "cut": data[:third], "zeroed": zeroed, "text": b"t,x,y"}[damage]
    )
    assert f"{bag}: it is damaged" in replay(capfd, bag)[1]
    with pytest.raises(FormatError, match="it is damaged"):
        trackenv.load_track(bag)


def test_what_is_not_installed_is_named_in_one_line(tmp_path):
    errors = python(
        "import sys; sys.modules.update(rclpy=None, rosbags=None); from trackenv.cli import main\n"
        "for words in 'ros follow', 'ros simulate', 'replay a.bag': assert main(words.split()) == 2"
    ).stderr.splitlines()
    assert len(errors) == 3 and 'extra "bags"' in errors[2]
    assert all("source /opt/ros/jazzy/setup.bash" in line for line in errors[:2])
