"""The traps of ROS's messages, each against a scene whose true places are known."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx

import trackenv
from ros_support import (
    click,
    header,
    message,
    odometry,
    people,
    pose,
    scan,
    seen_from,
    tf,
    turn,
    xyz,
)
from trackenv.observation.perceived import people_in
from trackenv.ros.bridge import Bridge
from trackenv.ros.detections import people_of
from trackenv.ros.messages import beams_of, map_of
from trackenv.ros.parameters import read_parameters

POST, PERSON = 1 + 2j, 3.5 - 0.5j
SCENE = [(POST, 0.4), (PERSON, 0.25)]


def new_bridge(**parameters):
    """For a robot on a stand, whose wheels never obey."""
    return Bridge(*read_parameters({"agent": "pursuit", "watch_wheels": False, **parameters}))


def run(bridge, start, stop, extra=lambda t: None, scene=SCENE, seen=(PERSON,), without=()):
    """A robot at rest at the origin. Gives the last command."""
    for t in np.arange(start, stop - 1e-6, 0.1):
        for kind, each in {
            "odometry": odometry(t),
            "scans": scan(t, scene),
            "detections": people(t, "base_link", *seen),
        }.items():
            if kind not in without:
                bridge.add(kind, each)
        extra(t)
        command = bridge.command(t)
    return command


def obstacles(bridge):
    seen = bridge.tracker.observation
    return seen["obstacles"][: int(seen["obstacle_count"][0])] @ [1, 1j]


def target(bridge):
    return complex(*bridge.tracker.observation["target_mean"][:2])


@pytest.mark.parametrize(
    "footprint",
    [
        "[[1, 1], [2]]",
        "[[1, 1, 1], [0, 0, 0]]",
        "box",
        [1.0, 2.0, 3.0],
        "{}",
        pytest.param("[" * 9999, id="deep"),
    ],
)
def test_a_footprint_that_is_no_list_of_corners_is_refused_with_its_forms(footprint):
    with pytest.raises(trackenv.errors.ParameterError, match=r"footprint must be a text such as"):
        read_parameters({"robot.footprint": footprint})
    assert read_parameters({"robot.footprint": "[]"})[1].robot.footprint is None


def test_it_stands_until_it_is_enabled_and_again_when_it_is_not():
    bridge = new_bridge()
    assert run(bridge, 1, 2) == (0, 0) and bridge.waiting_for() == "the enable service"
    bridge.enable(True)
    assert run(bridge, 2, 3)[0] > 0 and target(bridge) == approx(PERSON, abs=0.1)
    bridge.enable(False)
    assert run(bridge, 3, 3.1) == (0, 0) and not bridge.is_driving


@pytest.mark.parametrize(
    ("place", "yaw", "flip", "step"),
    [(0, math.pi, 1, 1), (0, 0.7, -1, 1), (0, 0, 1, -1), (0.3 - 0.2j, math.pi / 2, -1, -1)],
    ids=["backwards", "upside down", "clockwise", "all of them, off the centre"],
)
def test_the_world_is_not_mirrored_by_how_the_scanner_is_mounted(place, yaw, flip, step):
    bridge = new_bridge()
    bridge.add_transforms(tf(0, "base_link", "laser", place, yaw, math.pi * (flip < 0)), True)

    def mounted(t):
        bridge.add("scans", scan(t, SCENE[:1], place, yaw, "/laser", flip, step))

    run(bridge, 1, 2, mounted, seen=(), without=["scans"])
    assert len(obstacles(bridge)) > 5 and abs(obstacles(bridge) - POST) == approx(0.4, abs=0.06)


@pytest.mark.parametrize("nothing", [0.0, 0.1, 8.0, 9.0, math.inf])
def test_each_word_for_no_return_is_free_floor(nothing):
    bearings, ranges = beams_of(scan(1, SCENE[:1], nothing=nothing), np.eye(4), 0.0)
    at_post = abs(bearings - cmath.phase(POST)) < math.asin(0.4 / abs(POST))
    assert np.isposinf(ranges[~at_post]).all() and (ranges[at_post] < abs(POST)).all()


def test_minus_infinity_is_an_obstacle_unless_it_is_the_robots_own_body():
    close = scan(1, SCENE)
    close.ranges[:10] = -math.inf
    assert beams_of(close, np.eye(4), 0.0)[1][:10] == approx(close.range_min)
    assert np.isnan(beams_of(close, np.eye(4), 0.2)[1][:10]).all()


@pytest.mark.parametrize("nothing", [0.0, math.nan])
def test_a_blind_scanner_stops_the_robot(nothing):
    bridge = new_bridge()
    bridge.enable(True)
    assert run(bridge, 1, 2)[0] > 0

    def blind(t):
        bridge.add("scans", scan(t, [], nothing=nothing))

    assert run(bridge, 2, 2.6, blind, without=["scans"]) == (0, 0)
    assert bridge.waiting_for() == "scans on scan: hardly any of its ranges is valid"


@pytest.mark.parametrize(("unit", "words"), [(1, "hardly any"), (1000, "not in metres")])
def test_a_stray_return_or_another_unit_is_no_free_floor(unit, words):
    bridge = new_bridge()
    bridge.enable(True)

    def spoilt(t):
        each = scan(t, SCENE if unit > 1 else [(PERSON, 0.05)], nothing=0.0)
        each.ranges *= unit
        bridge.add("scans", each)

    assert run(bridge, 1, 2, spoilt, without=["scans"]) == (0, 0) and words in bridge.waiting_for()


def test_with_no_parameters_a_request_runs_out_and_an_outage_pauses_it():
    bridge = new_bridge()
    bridge.enable(True)
    run(bridge, 1, 7, seen=())
    assert run(bridge, 7, 8) == (0, 0) and "ran out after 5 s" in bridge.waiting_for()
    bridge.enable(True)
    assert run(bridge, 8, 9)[0] > 0
    run(bridge, 9, 15, without=["scans"])
    assert run(bridge, 15, 16) == (0, 0) and bridge.tracker.status == "paused"


def test_resuming_takes_no_stranger_though_the_search_ends_while_it_waits_for_scans():
    bridge = new_bridge(search_time=3.0)
    bridge.enable(True)
    run(bridge, 1, 2)
    bridge.enable(False)
    run(bridge, 2, 4, seen=(), without=["scans"])
    assert bridge.remembers_someone
    bridge.resume()
    run(bridge, 4, 6, seen=(), without=["scans"])
    assert run(bridge, 6, 7) == (0, 0) and bridge.tracker.status == "lost"


def test_late_detections_are_given_as_the_reason():
    bridge = new_bridge()
    bridge.enable(True)

    def late(t):
        bridge.add("detections", people(t - 1.5, "base_link", PERSON))

    run(bridge, 2, 3, late, without=["detections"])
    assert "too late" in bridge.waiting_for() and "too late" in bridge.tracker.reason


def test_floor_is_cleared_only_as_far_as_the_scanner_reaches():
    bridge = new_bridge()
    run(bridge, 1, 1.2)
    assert bridge.tracker.observation["scan"].max() == 8.0


@pytest.mark.parametrize("frame", ["odom", "head"])
def test_late_detections_are_placed_by_the_transform_at_their_stamp(frame):
    """The robot spins, its head pans the other way, and the head's transform is later still."""
    bridge, errors = new_bridge(), []
    for t in np.arange(1, 3, 0.1):
        then = t - 0.25
        bridge.add("odometry", odometry(t, 0, t - 1, turn_rate=1.0))
        bridge.add("scans", scan(t, SCENE, 0, t - 1))
        bridge.add_transforms(tf(t - 0.3, "base_link", "head", 0, -0.8 * (t - 1.3)), False)
        place = PERSON if frame == "odom" else seen_from(0, 0.2 * (then - 1), PERSON)
        bridge.add("detections", people(then, frame, place))
        bridge.command(t)
        used = then - 0.1 * (frame == "head")  # It waits a cycle for the head's transform.
        x, y, _, _ = bridge.tracker.observation["detections"][0]
        errors.append(abs(complex(x, y) - seen_from(0, used - 1, PERSON)))
    assert max(errors[5:]) < 1e-3


def test_the_odometry_may_be_of_another_frame_than_the_centre():
    bridge = new_bridge(base_frame="centre")
    bridge.add_transforms(tf(0, "base_link", "centre", 0.5j, math.pi), True)
    bridge.add("odometry", odometry(1, 2, math.pi / 2, speed=-0.5, turn_rate=1.0))
    bridge.add("scans", scan(1, SCENE, frame="centre"))
    bridge.command(1)
    assert bridge.tracker.observation["robot"] == approx([1.5, 0, -math.pi / 2, 1.0])


@pytest.mark.parametrize(("shift", "yaw"), [(0.2j, 0.05), (2 - 1j, 0.8)], ids=["small", "large"])
@pytest.mark.parametrize("mapped", [False, True])
def test_a_jump_of_the_localiser_smears_nothing(tmp_path, mapped, shift, yaw):
    trackenv.Map([-20, -20, 20, 20]).save(tmp_path / "hall.json")
    bridge = new_bridge(map=str(tmp_path / "hall.json") * mapped)
    bridge.enable(True)

    def localise(t):
        bridge.add_transforms(tf(t, "map", "odom", *((shift, yaw) if t > 2 else (0, 0))), False)

    for t in np.arange(1, 6, 0.1):
        run(bridge, t, t + 0.1, localise)
        if t > 1.5:
            post = seen_from(*bridge.inputs.anchor.odom, obstacles(bridge))
            assert bridge.is_driving and len(people_in(bridge.tracker.observation)) == 1
            assert seen_from(*bridge.inputs.anchor.odom, target(bridge)) == approx(PERSON, abs=0.15)
            assert np.minimum(abs(post - POST), abs(post - PERSON)).max(initial=0) < 0.55
    in_map = shift + PERSON * cmath.rect(1, yaw) if mapped else PERSON
    assert target(bridge) == approx(in_map, abs=0.1)


def test_a_reset_of_the_odometry_keeps_the_target():
    bridge, other = new_bridge(), 1.5 - 1.5j
    bridge.enable(True)
    run(bridge, 1, 2)

    def reset(t):
        bridge.add("odometry", odometry(t, 7j, 1.0))

    run(bridge, 2, 3, reset, [*SCENE, (other, 0.25)], (PERSON, other), without=["odometry"])
    assert seen_from(7j, 1.0, target(bridge)) == approx(PERSON, abs=0.1)


def test_a_clock_that_jumps_back_disables_it():
    bridge = new_bridge()
    bridge.enable(True)
    assert run(bridge, 50, 51)[0] > 0
    assert run(bridge, 0, 1) == (0, 0)
    assert bridge.waiting_for() == "the enable service, since the clock went back"
    bridge.enable(True)
    assert run(bridge, 1, 2)[0] > 0


def test_a_click_holds_on_to_a_walker_until_it_is_enabled():
    bridge = new_bridge()
    bridge.add_transforms(tf(0, "map", "odom", 10, math.pi), True)
    for t in np.arange(1, 5, 0.1):
        walker = 5 + (t - 3) * 0.5j
        run(bridge, t, t + 0.1, scene=[(2 - 1.5j, 0.25), (walker, 0.25)], seen=(2 - 1.5j, walker))
        if t == approx(1.5):
            bridge.add("a point", click(1.7e9, "map", 10 - walker))
        assert bridge.is_driving == (t > 4.55)
        if t == approx(4.5):
            bridge.enable(True)
    assert target(bridge) == approx(walker, abs=0.15)


def test_it_says_what_it_waits_for():
    bridge = new_bridge(map_topic="map")
    bridge.enable(True)

    def waits(t, kind=None, each=None):
        if kind:
            bridge.add(kind, each)
        assert bridge.command(t) == (0, 0)
        return bridge.waiting_for()

    assert waits(1) == "a map on map"
    bridge.add_map(grid(np.zeros((4, 4)), width=5))
    assert "16 cells of 2.5 m are no grid of its size" in waits(1)
    bridge.add_map(grid(np.zeros((4, 4))))
    assert waits(1) == "odometry on odom: none has come"
    assert "1699999999.0 s ahead" in waits(1, "odometry", odometry(1.7e9))
    assert "no transform joins 'odom' to 'map'" in waits(1, "odometry", odometry(1))
    bridge.add_transforms(tf(0, "map", "odom"), True)
    assert waits(1) == "scans on scan: none has come"
    assert "no transform joins 'laser' to 'base_link'" in waits(
        1, "scans", scan(1, [], frame="laser")
    )
    assert waits(1, "scans", scan(1, [])) == "detections on detections: none has come"
    assert waits(1, "detections", boxes(("chair", 1, 2))).endswith("leaves out ['chair']")
    assert waits(2) == "odometry on odom: none is recent"


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_numbers_that_are_not_finite_are_passed_over(bad):
    bridge = new_bridge()
    bridge.enable(True)

    def spoil(t):
        crooked = scan(t + 0.01, SCENE)
        crooked.angle_increment = bad if bad != 1e300 else math.nan
        bridge.add("scans", crooked)
        bridge.add("odometry", odometry(t + 0.01, bad))
        bridge.add("odometry", odometry(t + 0.02, speed=bad))
        bridge.add("detections", people(t + 0.01, "odom", bad))
        bridge.add("a point", click(t, "odom", bad))
        bridge.add_transforms(tf(t, "odom", "base_link", bad), False)

    assert run(bridge, 1, 3, spoil)[0] > 0 and target(bridge) == approx(PERSON, abs=0.1)


def grid(cells, **info):
    height, width = cells.shape
    info = {"resolution": 2.5, "width": width, "height": height, "origin": pose(-5 - 5j)} | info
    return message("nav_msgs/OccupancyGrid", header=header(0, "map"), info=info, data=cells.ravel())


def test_a_grids_first_row_is_at_its_origin_and_unknown_blocks():
    cells = np.array([[0, 100, 0], [0, 20, -1]])
    map = map_of(grid(cells, origin={"position": xyz(1 + 2j), "orientation": turn(0.6)}))
    centres = 1 + 2j + 2.5 * (np.arange(3) + 0.5 + [[0.5j], [1.5j]]) * cmath.rect(1, 0.6)
    free = map.is_free(np.stack([centres.real, centres.imag], axis=-1))
    assert not free[0, 1] and not free[1, 2] and free[1, 0]


def boxes(*detections, in_pixels=False):
    rows = []
    for name, score, place in detections:
        result = {"hypothesis": {"class_id": name, "score": score}}
        result |= {"pose": {"pose": pose(place)}} if in_pixels else {}
        rows.append({"results": [result], "bbox": {"center": pose(320 if in_pixels else place)}})
    return message("vision_msgs/Detection3DArray", header=header(1, "base_link"), detections=rows)


@pytest.mark.parametrize("in_pixels", [False, True])
def test_only_people_count_and_a_detectors_confidence_is_no_likeness(in_pixels):
    given = boxes(("person", 0.9, 2), ("chair", 0.9, 3), ("target", 0.2, 4j), in_pixels=in_pixels)
    found = people_of(given, ["person"], "target")
    assert found.rows == approx(np.array([[2, 0, 0, math.nan], [0, 4, 0, 0.2]]), nan_ok=True)
    assert found.left_out == {"chair"}


def test_one_stamped_pose_is_a_detection():
    bridge = new_bridge()
    bridge.enable(True)

    def tag(t):
        fields = {"header": header(t, "odom"), "pose": pose(PERSON)}
        bridge.add("detections", message("geometry_msgs/PoseStamped", **fields))

    run(bridge, 1, 2, tag, without=["detections"])
    assert target(bridge) == approx(PERSON, abs=0.1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"robot.max_sped": 0.3}, "did you mean 'robot.max_speed'"),
        ({"max_speed": 0.3}, "unknown setting 'max_speed'"),
        ({"robot.max_speed": "slow"}, "robot.max_speed cannot be 'slow'"),
        ({"cmd_vel_type": "twist"}, "did you mean 'Twist'"),
        ({"map": "office", "map_topic": "map"}, "set only one"),
    ],
)
def test_a_bad_parameter_is_refused(given, words):
    with pytest.raises(trackenv.errors.ParameterError, match=words):
        read_parameters(given)
