"""Detectors and depth cameras, as their drivers publish, against a scene with known places."""

import json
import math

import numpy as np
import pytest
from pytest import approx

import trackenv
from ros_support import (
    depths_to,
    header,
    message,
    odometry,
    optical_mount,
    people,
    scan,
    tf,
    write_bag,
)
from trackenv.cli import main
from trackenv.ros.bridge import Bridge
from trackenv.ros.detections import people_of
from trackenv.ros.parameters import read_parameters

PERSON, CHAIR, GHOST, CAMERA = 3.5 + 0.8j, 2 - 0.5j, 1.5 + 0.3j, 0.2 + 0j


def optical(place):
    return {"x": -(place - CAMERA).imag, "z": (place - CAMERA).real}


def yolo(t, frame="base_link"):
    def row(number, name, place):
        box = {"center": {"position": {"x": place.real, "y": place.imag}}, "frame_id": frame}
        return {"class_id": number, "class_name": name, "score": 0.9, "id": "12", "bbox3d": box}

    rows = [row(0, "person", PERSON), row(56, "chair", CHAIR) | {"id": "3"}]
    return message("yolo_msgs/DetectionArray", header=header(t, "optical"), detections=rows)


def zed(t):
    def row(label, place, state=1, confidence=80):
        position = [(place - CAMERA).real, place.imag, 0]
        fields = {"confidence": confidence, "tracking_available": True, "tracking_state": state}
        return {"label": label, "label_id": 12, "position": position} | fields

    rows = [row("Person", PERSON), row("Bag", CHAIR), row("Person", GHOST, 2)]
    rows += [row("Person", GHOST, confidence=20)]
    return message("zed_msgs/ObjectsStamped", header=header(t, "left_camera"), objects=rows)


def spatial(t):
    rows = [
        {
            "results": [{"class_id": label, "score": 0.9}],
            "position": optical(place),
            "tracking_id": "12",
        }
        for label, place in (("15", PERSON), ("9", CHAIR))
    ]
    kind = "depthai_ros_msgs/SpatialDetectionArray"
    return message(kind, header=header(t, "optical"), detections=rows)


def tracked(t):
    def row(place, status):
        result = {"hypothesis": {"class_id": "15", "score": 0.3}}
        result["pose"] = {"pose": {"position": optical(place)}}
        return {"results": [result], "tracking_id": "12", "tracking_status": status}

    rows, kind = [row(PERSON, 1), row(GHOST, 2)], "depthai_ros_msgs/TrackDetection2DArray"
    return message(kind, header=header(t, "optical"), detections=rows)


def new_bridge(pitch=0.0, **parameters):
    bridge = Bridge(*read_parameters({"agent": "pursuit", "watch_wheels": False, **parameters}))
    bridge.add_transforms(optical_mount(CAMERA, 0.6, pitch), True)
    bridge.add_transforms(tf(0, "base_link", "left_camera", CAMERA), True)
    bridge.enable(True)
    return bridge


def run(bridge, seconds=1, start=1, **sources):
    for t in np.arange(start, start + seconds, 0.1):
        bridge.add("odometry", odometry(t))
        for kind, source in sources.items():
            bridge.add(kind, source(t))
        command = bridge.command(t)
    return command


def scanned(t):
    return scan(t, [(PERSON, 0.25)])


@pytest.mark.parametrize("detector", [yolo, zed, spatial, tracked])
def test_each_detector_gives_the_person_their_place_and_their_id(detector):
    classes = {"person_classes": [15]} if detector in (spatial, tracked) else {}
    bridge = new_bridge(**classes)
    assert run(bridge, scans=scanned, detections=detector)[0] > 0
    (seen,) = (row for row in bridge.tracker.observation["detections"] if row[3])
    assert complex(*seen[:2]) == approx(PERSON, abs=1e-3) and seen[2] > 0.6
    assert people_of(detector(1), bridge.parameters.classes, "target", 0.5).ids == ["12"]


def test_a_detector_that_needs_a_setting_says_which():
    bridge = new_bridge()
    run(bridge, scans=scanned, detections=spatial)
    assert bridge.waiting_for().endswith("person_classes leaves out ['15', '9']")
    run(bridge, 3, 2, scans=scanned, detections=lambda t: yolo(t, ""))
    assert "read detections_3d" in bridge.waiting_for()


def test_a_detector_that_speaks_only_of_what_it_sees_may_fall_silent():
    bridge, chair = new_bridge(), yolo(1)
    del chair.detections[0]

    def chairs(t):
        chair.header = yolo(t).header
        return chair

    run(bridge, scans=scanned, detections=yolo)
    run(bridge, 1, 2, scans=lambda t: scan(t, []), detections=chairs)
    run(bridge, 8, 3, scans=lambda t: scan(t, []))
    assert bridge.tracker.status == "searching"


SCENE, PITCH = [(PERSON, 0.25), (CHAIR, 0.3)], 0.2
POINTS = depths_to(SCENE, CAMERA, 0.6, PITCH)
NO_SCANNER = {"pitch": PITCH, "scanner.beams": 0}


def cloud(t, points=POINTS, order="<", organised=True):
    """With a colour between the points, and padding after each row."""
    points = points if organised else points[np.isfinite(points[..., 0])][None]
    height, width, _ = points.shape
    rows = np.zeros((height, 5 * width + 2), order + "f4")
    rows[:, :-2] = np.pad(points, ((0, 0), (0, 0), (1, 1)), constant_values=7).reshape(height, -1)
    fields = [{"name": n, "offset": 4 * i, "datatype": 7} for i, n in enumerate(["rgb", *"xyz"])]
    return message(
        "sensor_msgs/PointCloud2",
        header=header(t, "optical"),
        height=height,
        width=width,
        fields=fields,
        is_bigendian=order == ">",
        point_step=20,
        row_step=rows[0].nbytes,
        data=rows.view(np.uint8).ravel(),
    )


def image(t, encoding="16UC1", points=POINTS):
    depths = points[..., 2]
    pixels = (
        depths.astype("<f4") if encoding == "32FC1" else np.nan_to_num(1e3 * depths).astype("<u2")
    )
    fields = {
        "height": len(pixels),
        "width": len(pixels.T),
        "encoding": encoding,
        "step": pixels[0].nbytes,
    }
    data = pixels.view(np.uint8).ravel()
    return message("sensor_msgs/Image", header=header(t, "optical"), data=data, **fields)


def calibration(scale=1):
    k = [55 * scale, 0, 60 * scale - 0.5, 0, 55 * scale, 45 * scale - 0.5, 0, 0, 1]
    return message("sensor_msgs/CameraInfo", height=90 * scale, width=120 * scale, k=k)


def seen_person(t):
    return people(t, "base_link", PERSON)


@pytest.mark.parametrize(
    ("source", "scale"),
    [
        (cloud, 0),
        (lambda t: cloud(t, order=">", organised=False), 0),
        (image, 1),
        (lambda t: image(t, "32FC1"), 2),
    ],
)
def test_a_depth_camera_gives_the_obstacles_and_not_the_floor(source, scale):
    bridge = new_bridge(**NO_SCANNER, **{"depth_topic" if scale else "points_topic": "depth"})
    bridge.inputs.camera.calibrate(calibration(scale))
    assert run(bridge, points=source, detections=seen_person)[0] > 0
    seen = bridge.tracker.observation
    obstacles = seen["obstacles"][: int(seen["obstacle_count"][0])] @ [1, 1j]
    of_chair = obstacles[abs(obstacles - PERSON) > 0.4]
    assert len(of_chair) > 5 and abs(of_chair - CHAIR) == approx(0.3, abs=0.06)


def obstacles(bridge):
    seen = bridge.tracker.observation
    return seen["obstacles"][: int(seen["obstacle_count"][0])] @ [1, 1j]


@pytest.mark.parametrize("binning", [1, 2])
def test_a_rectified_image_is_placed_by_p_its_roi_and_its_binning(binning):
    focal, (x, y) = 55 * binning, (70, 16)
    centre = x + 60 * binning - 0.5, y + 45 * binning - 0.5
    info = message(
        "sensor_msgs/CameraInfo",
        height=240,
        width=320,
        k=[90, 0, 160, 0, 90, 120, 0, 0, 1],
        p=[focal, 0, centre[0], 0, 0, focal, centre[1], 0, 0, 0, 1, 0],
        binning_x=binning,
        binning_y=binning,
        roi={"x_offset": x, "y_offset": y, "width": 120 * binning, "height": 90 * binning},
    )
    bridge = new_bridge(**NO_SCANNER, depth_topic="depth")
    bridge.inputs.camera.calibrate(info)
    run(bridge, points=image, detections=seen_person)
    of_chair = obstacles(bridge)[abs(obstacles(bridge) - PERSON) > 0.4]
    assert len(of_chair) > 5 and abs(of_chair - CHAIR) == approx(0.3, abs=0.06)


def depths_past(post, height, void, dead_zone=0.7):
    """A post of this height, before the floor. What is nearer than the dead zone is `void`."""
    with_post, floor = (depths_to(each, CAMERA, 0.6, PITCH) for each in ([(post, 0.08)], []))
    ups = 0.6 - with_post[..., 1] * math.cos(PITCH) - with_post[..., 2] * math.sin(PITCH)
    points = np.where((ups < height)[..., None], with_post, floor)
    points[points[..., 2] < dead_zone] = void
    return points


@pytest.mark.parametrize("height", [2.0, 0.3], ids=["tall", "low"])
@pytest.mark.parametrize("void", [-math.inf, math.nan, 0.0])
@pytest.mark.parametrize("kind", ["image", "cloud"])
def test_a_post_in_the_dead_zone_is_kept_until_the_floor_is_seen_there(kind, void, height):
    bridge, post = new_bridge(**NO_SCANNER, depth_topic="depth"), 1.8 + 0.1j
    bridge.inputs.camera.calibrate(calibration())
    for k, place in enumerate([*np.linspace(0, 0.95, 20), *[0.95] * 50]):
        t, points = 1 + 0.1 * k, depths_past(post - place, height * (k < 45), void)
        if k >= 45:
            points = depths_past(post - place, 0, void, 0)
        bridge.add("odometry", odometry(t, place))
        bridge.add("points", image(t, "32FC1", points) if kind == "image" else cloud(t, points))
        bridge.command(t)
        if 3 < k < 45:
            assert abs(obstacles(bridge) - post).min(initial=9) < 0.12
    assert not len(obstacles(bridge)) and not bridge.tracker.silent


def test_a_camera_that_looks_sideways_guards_a_robot_that_slides():
    """The same drive, of a body whose left side faces the way of `base_link`."""
    turned = {
        "base_frame": "body",
        "robot.body": "holonomic",
        "sensor.mount": [0, 0.2, math.pi / 2],
    }
    bridge, post = new_bridge(**NO_SCANNER, depth_topic="depth", **turned), 1.8 + 0.1j
    bridge.add_transforms(tf(0, "base_link", "body", yaw=-math.pi / 2), True)
    bridge.inputs.camera.calibrate(calibration())
    for k, place in enumerate(np.linspace(0, 0.95, 20)):
        t = 1 + 0.1 * k
        bridge.add("odometry", odometry(t, place, speed=0.5))
        bridge.add("points", image(t, "32FC1", depths_past(post - place, 0.3, math.nan)))
        assert bridge.command(t) == (0, 0, 0)
        assert k < 4 or abs(obstacles(bridge) - post).min(initial=9) < 0.12
    seen = bridge.tracker.observation
    assert not bridge.tracker.silent and [seen["robot"][3], *seen["body"]] == approx([0, 0.5])


def test_what_is_too_close_to_measure_is_an_obstacle():
    bridge = new_bridge(**NO_SCANNER, depth_topic="depth")
    bridge.inputs.camera.calibrate(calibration())
    points = depths_past(0.6, 2.0, -math.inf, 0.5)
    run(bridge, points=lambda t: image(t, "32FC1", points))
    assert obstacles(bridge) == approx(0.75, abs=0.15) and len(obstacles(bridge))


def test_floor_is_free_only_as_far_as_it_is_measured():
    bridge = new_bridge(**NO_SCANNER, points_topic="depth")
    floor = depths_to([], CAMERA, 0.6, PITCH)
    run(bridge, points=lambda t: cloud(t, np.where(floor[..., 2:] < 1.5, floor, math.nan)))
    assert 1 < bridge.tracker.observation["seen"][0] < 1.7


def test_a_low_camera_sees_the_floor_again_where_someone_has_stood():
    bridge = new_bridge(**NO_SCANNER | {"pitch": 0.0}, points_topic="depth")
    bridge.add_transforms(optical_mount(CAMERA, 0.2, 0.0), True)
    for start, discs in ((1, [(1.8, 0.25)]), (2, [])):
        points = depths_to(discs, CAMERA, 0.2)
        points[points[..., 2] > 4] = math.nan
        run(bridge, 1, start, points=lambda t, points=points: cloud(t, points))
    assert bridge.tracker.observation["scan"][np.arange(-8, 8)].min() > 2


def cut_short(t):
    whole = cloud(t)
    whole.data = whole.data[:-99]
    return whole


@pytest.mark.parametrize(
    ("source", "given", "words"),
    [
        (lambda t: cloud(t, POINTS * math.nan), {}, "is its lens covered"),
        (lambda t: cloud(t, POINTS * 1000), {}, "not in metres"),
        (lambda t: cloud(t, POINTS[:, 40:80]), {}, "set sensor.angle to no more"),
        (cloud, {"pitch": math.pi - PITCH}, "does not look ahead"),
        (cut_short, {}, "less data than its size"),
        (lambda t: image(t, "rgb8"), {}, "not 16UC1 or 32FC1"),
        (image, {}, "no CameraInfo has come on a/camera_info"),
    ],
)
def test_a_depth_camera_that_cannot_be_trusted_keeps_the_robot_standing(source, given, words):
    bridge = new_bridge(**NO_SCANNER | given, depth_topic="a/image")
    assert run(bridge, points=source, detections=seen_person) == (0, 0)
    assert words in bridge.waiting_for()


def test_no_scanner_and_no_camera_is_not_overridden_in_silence():
    with pytest.warns(trackenv.TrackEnvWarning, match="set points_topic or depth_topic"):
        bridge = new_bridge(**NO_SCANNER)
    assert run(bridge, scans=scanned, detections=seen_person)[0] > 0


def test_a_replay_reads_a_depth_image_and_is_never_blocked(tmp_path, capfd):
    records = [("/tf_static", 1, optical_mount(CAMERA, 0.6, PITCH))]
    records += [("/d/camera_info", 1, calibration())]
    for t in np.arange(1, 6, 0.1):
        records += [("/odom", t, odometry(t)), ("/d/image", t, image(t)), ("/y", t, yolo(t))]
    (file := tmp_path / "p.yaml").write_text(
        "/**: {ros__parameters: {depth_topic: d/image, detections_topic: '/y', scanner.beams: 0}}"
    )
    bag = write_bag(tmp_path / "bag", records)
    assert main(["replay", str(bag), "--params", str(file), "--agent", "pursuit", "--json"]) == 0
    summary = json.loads(capfd.readouterr().out)
    assert summary["seconds"]["tracking"] > 4.5 and summary["topics"]["points"] == "/d/image"
