"""The ament package, and the robots that its files describe."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import yaml

import trackenv
from ros_rig import IS_ISOLATED, ISOLATION, LOCKSTEP, trackenv_ros
from ros_support import depths_to
from ros_world import PACKAGE, World, world_with
from support import python
from trackenv.formats.ros_parameters import read_sections
from trackenv.models.pose import Pose
from trackenv.ros.parameters import parameters_for, read_parameters

needs_ros = pytest.mark.skipif(not IS_ISOLATED, reason=f"this needs ROS 2; {ISOLATION}")


@pytest.mark.parametrize("name", ["follower", "simulation", "turtlebot4"])
def test_each_shipped_file_leaves_the_time_limits_on(name):
    given = parameters_for("/follower", read_sections(PACKAGE / "config" / f"{name}.yaml"), "")
    own, scenario = read_parameters(given)
    assert own.enable_timeout and own.outage_timeout
    assert trackenv.LiveTracker(scenario, agent="pursuit").status == "waiting"


def test_the_package_has_the_projects_version():
    assert f"<version>{trackenv.__version__}<" in (PACKAGE / "package.xml").read_text()


def test_the_package_depends_on_all_that_it_imports_launches_and_shows():
    root, launch = PACKAGE.parents[1], PACKAGE / "launch" / "follow.launch.py"
    code = "".join(each.read_text() for each in (launch, *root.glob("trackenv/ros/*.py")))
    used = set(re.findall(r'(?:^from|^import|"package":) "?(\w+)', code, re.MULTILINE))
    used |= set(re.findall(r"Class: (\w+_plugins)/", (PACKAGE / "rviz/follow.rviz").read_text()))
    used -= {*sys.stdlib_module_names, "trackenv", "msgspec", "numpy", "scipy", "PIL"}
    declared = re.findall(r"<exec_depend>(\w+)", (PACKAGE / "package.xml").read_text())
    assert {"rviz2", "ament_index_python", "rclpy"} <= used <= set(declared)


def test_it_imports_beside_a_coverage_that_numba_cannot_use(tmp_path, monkeypatch):
    (tmp_path / "coverage").mkdir()
    for name in ("__init__", "types"):
        (tmp_path / "coverage" / f"{name}.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    python("import trackenv, coverage.types; trackenv.load_map('room')")


def launched(monkeypatch, share, **given):
    """The arguments of each `Node` that the launch file starts. `launch` itself is a stand-in."""
    names = "launch", "launch.actions", "launch_ros", "launch_ros.actions", "ament_index_python"
    for name in (*names, "ament_index_python.packages"):
        stand_in = Mock(Node=dict, get_package_share_directory=lambda _: share)
        monkeypatch.setitem(sys.modules, name, stand_in)
    file = runpy.run_path(str(share / "launch" / "follow.launch.py"))
    defaults = {name: default for name, (default, _) in file["ARGUMENTS"].items()}
    return file["nodes"](SimpleNamespace(launch_configurations=defaults | given))


def test_the_launch_file_refuses_a_missing_parameter_file(monkeypatch):
    with pytest.raises(FileNotFoundError, match=r"mine\.yaml"):
        launched(monkeypatch, PACKAGE, params="mine.yaml")


@needs_ros
def test_colcon_builds_it_and_what_it_launches_runs(node, tmp_path, monkeypatch):
    tools = Path(os.environ["AMENT_PREFIX_PATH"]) / "bin"
    path = os.pathsep.join([str(tools), str(Path(sys.executable).parent), os.environ["PATH"]])
    monkeypatch.setenv("PATH", path)
    monkeypatch.setenv("CMAKE_PREFIX_PATH", str(tools.parent))
    built = subprocess.run(
        ["colcon", "build", "--base-paths", PACKAGE.parent], cwd=tmp_path, capture_output=True
    )
    assert built.returncode == 0, built
    prefix = tmp_path / "install" / "trackenv_ros"
    assert (prefix / "share/ament_index/resource_index/packages/trackenv_ros").exists()

    given = {"params": "turtlebot4.yaml", "managed": "true", "rviz": "True"}
    with monkeypatch.context() as patch:
        follower, rviz = launched(patch, prefix / "share" / "trackenv_ros", **given)
    program = [prefix / "lib" / follower["package"] / follower["executable"]]
    flags = *follower["arguments"], "--ros-args", "--params-file", *follower["parameters"]
    with trackenv_ros(*flags, program=program, **LOCKSTEP) as started:
        started.wait_for("ready to be configured")
        started.process.terminate()
        assert started.process.wait(60) == 0

    layout = Path(rviz["arguments"][1]).read_text()
    assert yaml.safe_load(layout)["Visualization Manager"]["Displays"]
    shown, own = set(re.findall(r"Value: (\S+)", layout)), read_parameters({})[0]
    assert {own.scan_topic, own.point_topic, "follower/markers"} <= shown


def mount_optical(world, name, ahead, height):
    from tf2_msgs.msg import TFMessage

    from trackenv.ros.robot_topics import transform
    from trackenv.ros.runtime import LATCHED

    link = transform(0.0, "base_link", name, Pose(complex(ahead), 0.0))
    turn, link.transform.translation.z = link.transform.rotation, height
    turn.x, turn.y, turn.z, turn.w = -0.5, 0.5, -0.5, 0.5
    world.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
        TFMessage(transforms=[link])
    )


class TurtleBot(World):
    """Its scanner faces left, and depthai-ros gives a class's number, and a box in pixels."""

    stamped, laser, frame = True, Pose(-0.04 + 0j, np.pi / 2), "oakd_rgb_camera_optical_frame"

    def __init__(self, node, follower):
        from vision_msgs.msg import Detection3DArray

        super().__init__(node, follower)
        self.camera = node.create_publisher(Detection3DArray, "oakd/nn/spatial_detections", 10)
        mount_optical(self, self.frame, -0.06, 0.24)

    def detect(self, people):
        from vision_msgs import msg

        from trackenv.ros.robot_topics import header

        array = msg.Detection3DArray(header=header(self.now, self.frame))
        things = [("15", each + 0.06) for each in people] + [("9", 1.5 + 0.3j), ("15", 0j)]
        for label, place in things:
            result, detection = msg.ObjectHypothesisWithPose(), msg.Detection3D()
            result.hypothesis.class_id, result.hypothesis.score = label, 0.9
            position, box = result.pose.pose.position, detection.bbox
            position.x, position.z = float(-place.imag), float(place.real)
            box.center.position.x, box.center.position.y = 2.0, 3.0
            box.size.x, box.size.y, box.size.z = 40.0, 200.0, 0.01
            detection.results.append(result)
            array.detections.append(detection)
        self.camera.publish(array)


@needs_ros
def test_the_turtlebot_4_follows_with_its_own_camera(node):
    with world_with(node, file="turtlebot4.yaml", kind=TurtleBot, agent="bpod-particle") as world:
        world.begin(lambda t: [2.5 + 0.5j + (0.2 + 0.1j) * t])
        world.enable()
        assert world.run(15) == pytest.approx(0.3) and world.status == "tracking"
        assert abs(world.people[0] - world.place) < 3 < world.place.real


class DepthOnly(World):
    def __init__(self, node, follower):
        from sensor_msgs.msg import CameraInfo, Image

        super().__init__(node, follower)
        self.images = node.create_publisher(Image, "depth/image_raw", 1)
        self.infos = node.create_publisher(CameraInfo, "depth/camera_info", 1)
        mount_optical(self, "optical", 0.0, 0.5)

    def scan(self, people):
        from sensor_msgs.msg import CameraInfo, Image

        from trackenv.ros.robot_topics import header

        depths = depths_to([(each, 0.2) for each in people], 0j, 0.5)[..., 2].astype("<f4")
        size = {"header": header(self.now, "optical"), "height": 90, "width": 120}
        self.infos.publish(CameraInfo(k=np.array([55, 0, 59.5, 0, 55, 44.5, 0, 0, 1]), **size))
        self.images.publish(Image(encoding="32FC1", step=480, data=depths.tobytes(), **size))


@needs_ros
def test_a_robot_with_no_scanner_follows_by_a_depth_image(node):
    given = {"scanner.beams": 0, "depth_topic": "depth/image_raw"}
    with world_with(node, kind=DepthOnly, **given) as world:
        world.begin(lambda t: [3.5 + 0.4 * t])
        world.enable()
        world.drives()
        world.run(3)
        assert world.place.real > 1 and world.run(1, without=["scans"]) > 0
        world.says("waiting for points on depth/image_raw: none is recent")


@needs_ros
def test_a_type_that_is_given_is_listened_for_before_any_publisher_is_known(node):
    with trackenv_ros(
        "follow", agent="pursuit", detections_type="geometry_msgs/msg/PoseArray"
    ) as f:
        f.wait_for(lambda: node.count_subscribers("/detections"))
    with trackenv_ros("follow", agent="pursuit", detections_type="zed_msgs/ObjectsStamped") as f:
        assert f.process.wait() == 2 and "package is not installed" in f.log
