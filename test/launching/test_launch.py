"""The launch files, under the real `ros2` command."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from robokin_ros.msg import ServoStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from support import robots
from support.references import assert_close
from support.robots import ROOT, UR_JOINTS, UR_Q, UR_QD
from support.ros import LATCHED, PATIENCE, joint_state, six, twist_command

pytest.importorskip("launch_ros", reason="launch_ros is absent; it comes with a ROS 2 install")


def launch(ros, name, *arguments, **environment):
    return ros.run("ros2", "launch", "robokin_ros", f"{name}.launch.py", *arguments, **environment)


def assert_ends_cleanly(process):
    assert process.ctrl_c() == 0
    assert "Traceback" not in process.output
    assert "process has died" not in process.output


def test_it_attaches_to_a_normal_bring_up(ros):
    ros.describer()(robots.UR5E_FILE.read_text())
    twists = ros.listen("robokin/twist_base", TwistStamped)
    process = launch(ros, "robokin", "tip_link:=tool0")
    state = joint_state(1, UR_JOINTS, UR_Q, UR_QD)
    (twist,) = ros.answers(ros.publisher("joint_states", JointState), state, twists)
    assert_close(six(twist.twist), robots.UR_TWIST_BASE, 1e-6)
    assert_ends_cleanly(process)


@pytest.mark.parametrize(
    "keys", [["/**"], ["/**/robokin"], ["/**", "/cell/robokin"], ["/cell/robokin", "/**"]]
)
def test_set_arguments_override_the_file_and_unset_ones_do_not(ros, tmp_path, keys):
    xmlns = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
    (tmp_path / "arm.xacro").write_text(robots.two_link("$(arg length)").replace("<robot", xmlns))
    stored = {"robot_file": "ur5e", "base_link": "base", "use_sim_time": True, "frame_prefix": "a"}
    (tmp_path / "mine.yaml").write_text(
        json.dumps({key: {"ros__parameters": stored} for key in keys})
    )
    twists = ros.listen("cell/robokin/twist_base", TwistStamped)
    arguments = "robot_file:=arm.xacro xacro_args:=length:=2 tool_offset:=[1,0,0.5] frame_prefix:=1"
    wiring = "params_file:=mine.yaml namespace:=cell joint_states_topic:=/driver/states"
    launch(ros, "robokin", *arguments.split(), *wiring.split())
    state = joint_state(1, ["j1", "j2"], [0, 0], [1, 0])
    (twist,) = ros.answers(ros.publisher("driver/states", JointState), state, twists)
    assert (twist.header.frame_id, twist.twist.linear.y) == ("1base", pytest.approx(3.3))
    request = GetParameters.Request(names=["use_sim_time", "base_link"])
    values = ros.call(GetParameters, "cell/robokin/get_parameters", request).values
    assert list(map(parameter_value_to_python, values)) == [True, "base"]


@pytest.mark.parametrize(
    "argument", ["params_file:=absent.yaml", "tool_offset:=0,1", "rviz:=maybe"]
)
def test_a_bad_argument_is_named(ros, argument):
    process = launch(ros, "robokin", argument)
    assert process.wait(PATIENCE) != 0
    assert argument.split(":=")[0] in process.output


@pytest.mark.parametrize("name", ["robokin", "servo", "demo"])
def test_an_argument_that_the_file_does_not_have_gets_a_warning(ros, name):
    process = launch(ros, name, "robot_file:=ur5e", "path_tolerance:=0.005")
    ros.wait(lambda: "robot 'ur5e'" in process.output)
    assert re.findall(r"'(\w+)' is ignored", process.output) == ["path_tolerance"]


@pytest.fixture
def recorders(tmp_path):
    """An environment in which RViz and robot_state_publisher only print how they were started."""
    name = "robot_state_publisher"
    script = f"#!{sys.executable}\nimport sys; print(sys.argv[0], 'opened with', *sys.argv[1:])"
    for path in (
        "rviz2",
        f"lib/{name}/{name}",
        f"share/ament_index/resource_index/packages/{name}",
    ):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(script)
        (tmp_path / path).chmod(0o755)
    return {key: f"{tmp_path}:{os.environ[key]}" for key in ("PATH", "AMENT_PREFIX_PATH")}


def test_the_demo_opens_rviz_with_a_robot_model(ros, recorders):
    process = launch(ros, "demo", "rviz:=true", **recorders)
    ros.wait(lambda: process.output.count("opened with") == 2)
    assert "robokin.rviz -f base_link" in process.output
    file = re.search(r"publisher opened with .*--params-file (\S+)", process.output)[1]
    parameters = yaml.safe_load(Path(file).read_text())["/**"]["ros__parameters"]
    assert parameters == {"robot_description": robots.UR5E_FILE.read_text()}


def test_the_demo_keeps_its_transforms_in_its_namespace(ros, recorders):
    process = launch(ros, "demo", "rviz:=true", "namespace:=demo", **recorders)
    ros.wait(lambda: process.output.count("opened with") == 2)
    assert process.output.count("-r /tf:=tf -r /tf_static:=tf_static") == 2


def test_the_demo_jogs_and_shows_the_users_arm(ros, recorders):
    (ros.folder / "my arm").mkdir()
    (ros.folder / "my arm" / "part.stl").touch()
    visual = '<visual><geometry><mesh filename="$(arg mesh)"/></geometry></visual>'
    text = robots.GANTRY.replace('<link name="finger"/>', f'<link name="finger">{visual}</link>')
    xmlns = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
    (ros.folder / "my arm" / "arm.xacro").write_text(text.replace("<robot", xmlns))
    poses, states = ros.listen("robokin/pose", PoseStamped), ros.listen("joint_states", JointState)
    twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
    arguments = "xacro_args:=mesh:=part.stl base_link:=bridge tool_offset:=[0,0,0.5] servo:=true"
    robot = "robot_file:=my arm/arm.xacro"
    process = launch(ros, "demo", robot, *arguments.split(), "rviz:=true", **recorders)
    start = ros.wait(lambda: states and poses)[0].pose.position
    assert (start.z, states[0].name) == (0.5, ["y", "spin", "x", "grip"])
    left = twist_command([0, 0.1, 0, 0, 0, 0])
    ros.wait(lambda: poses[-1].pose.position.y > start.y + 0.02, lambda: twists.publish(left))
    ros.wait(lambda: process.output.count("opened with") == 2)
    assert "robokin.rviz -f bridge" in process.output
    file = re.search(r"publisher opened with .*--params-file (\S+)", process.output)[1]
    assert "my%20arm/part.stl" in Path(file).read_text()


def test_a_bad_robot_ends_the_demo_before_any_node_starts(ros):
    process = launch(ros, "demo", "tip_link:=tol0")
    assert process.wait(PATIENCE) != 0
    assert "nearest: tool0" in process.output.splitlines()[-1]
    assert "process started" not in process.output


def test_an_inherited_link_that_the_demo_lacks_is_named_and_the_rest_goes_on(ros):
    before = '<arg name="base_link" default="base_footprint"/>'
    process = including(ros, before, after='<log message="the rest"/>', file="demo")
    assert process.wait(PATIENCE) == 0
    assert re.search("'base_footprint'.*base_link.*pass that argument empty", process.output)
    assert "the rest" in process.output


def test_rviz_is_given_the_nodes_base_frame_and_namespace(ros, recorders):
    arguments = "robot_file:=planar_rr namespace:=cell node_name:=left frame_prefix:=a/ rviz:=true"
    process = launch(ros, "robokin", *arguments.split(), **recorders)
    ros.wait(lambda: "opened with" in process.output)
    assert "/robokin.rviz -f a/link0 --ros-args -r __ns:=/cell" in process.output
    assert "robokin/markers:=/cell/left/markers" in process.output
    opened = Path(re.search(r"opened with -d (\S+)", process.output)[1])
    assert opened.is_relative_to(ros.folder)
    assert "TF Prefix: a\n" in opened.read_text()


def including(ros, before="", arguments=None, after="", file="robokin", **environment):
    """Launches a lab's file that includes ours."""
    given = {"robot_file": "ur5e"} | (arguments or {})
    lines = "".join(f'<arg name="{name}" value="{value}"/>' for name, value in given.items())
    include = (
        f'<include file="$(find-pkg-share robokin_ros)/launch/{file}.launch.py">{lines}</include>'
    )
    (ros.folder / "lab.launch.xml").write_text(f"<launch>{before}{include}{after}</launch>")
    return ros.run("ros2", "launch", "lab.launch.xml", **environment)


@pytest.mark.parametrize(
    ("pushed", "own", "node"),
    [
        ("r1", "r1", "/r1"),
        ("/cell/r1/", "r1", "/cell/r1"),
        ("cell", "r1", "/cell/r1"),
        ("a", "/b", "/b"),
    ],
)
def test_a_pushed_namespace_counts_once(ros, pushed, own, node):
    before = f'<arg name="namespace" default="{own}"/><push-ros-namespace namespace="{pushed}"/>'
    including(ros, before)
    assert ros.status("no joint states", f"{node}/robokin")


@pytest.mark.parametrize("file", ["robokin", "servo", "demo"])
def test_our_defaults_stay_ours_and_are_listed(ros, file):
    names = "use_sim_time", "rviz", "namespace", "output"
    after = "".join(f'<arg name="{name}" default="theirs"/>' for name in names)
    after += f'<log message="seen: {" ".join(f"$(var {name})" for name in names)}."/>'
    process = including(ros, after=after, file=file)
    assert "seen: theirs theirs theirs theirs." in ros.wait(
        lambda: "seen: " in process.output and process.output
    )
    listing = launch(ros, file, "--show-args")
    assert listing.wait(PATIENCE) == 0
    assert "'namespace':" in listing.output


def test_an_inherited_argument_that_replaces_a_stored_value_is_warned_of(ros):
    outer = {"base_link": "base", "tip_link": "tool0", "output": "screen"}
    before = "".join(f'<arg name="{name}" default="{value}"/>' for name, value in outer.items())
    file = {"params_file": ROOT / "config" / "ur_servo.yaml"}
    process = including(ros, before, file, file="servo")
    ros.wait(lambda: "base to tool0" in process.output)
    assert "base_link:=base replaces base_link: 'base_link' of" in process.output
    assert process.output.count("replaces") == 1


@pytest.mark.parametrize("file", ["robokin", "servo"])
def test_a_node_that_dies_ends_our_own_launch_with_an_error(ros, recorders, file):
    process = launch(ros, file, "robot_file:=absent.urdf", "rviz:=true", **recorders)
    assert process.wait(PATIENCE) != 0
    assert "no such file" in process.output
    assert "opened with" not in process.output


def test_but_not_a_launch_that_includes_ours_and_no_rviz_opens(ros, recorders):
    other = '<node pkg="robokin_ros" exec="robokin_servo"/>'
    process = including(ros, other, {"robot_file": "absent.urdf", "rviz": "true"}, **recorders)
    ros.wait(lambda: "not opened: the node has ended" in process.output)
    ros.status("waiting for a robot description", "/robokin_servo")
    assert process.ctrl_c() == 0


@pytest.mark.parametrize(
    ("output", "topic", "kind"),
    [
        ("velocity", "commands", Float64MultiArray),
        ("position", "commands", Float64MultiArray),
        ("trajectory", "joint_trajectory", JointTrajectory),
    ],
)
def test_the_controllers_name_gives_the_topic(ros, output, topic, kind):
    commands = ros.listen(f"cell/arm/{topic}", kind)
    states, twists = ros.publisher("cell/joint_states", JointState), ros.publisher("jog", Twist)
    arguments = "robot_file:=ur5e namespace:=cell controller:=arm unstamped_twist_topic:=/jog"
    launch(ros, "servo", *arguments.split(), f"output:={output}")

    def drive():
        states.publish(joint_state(0, UR_JOINTS, UR_Q))
        twists.publish(twist_command([1e-4, 0, 0, 0, 0, 0]).twist)

    command = ros.wait(lambda: commands, drive)[0]
    values = command.points[0].positions if kind is JointTrajectory else command.data
    assert list(values) == pytest.approx([0] * 6 if output == "velocity" else UR_Q, abs=1e-3)


def test_the_pose_and_speed_scaling_topics_and_the_scales_are_arguments(ros):
    arguments = "pose_topic:=goal speed_scaling_topic:=slider linear_scale:=0.4 angular_scale:=2"
    launch(ros, "servo", "robot_file:=ur5e", *arguments.split())
    ros.wait(lambda: ros.node.count_subscribers("goal") and ros.node.count_subscribers("slider"))
    request = GetParameters.Request(names=["linear_scale", "angular_scale"])
    values = ros.call(GetParameters, "robokin_servo/get_parameters", request).values
    assert [value.double_value for value in values] == [0.4, 2.0]


def test_the_demo_stops_its_arm_before_a_wall(ros):
    statuses = ros.listen("robokin_servo/status", ServoStatus, LATCHED)
    twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped, 1)
    file = ros.folder / "guard.yaml"
    file.write_text("/**: {ros__parameters: {collision_margin: 0.03}}")
    guards = "avoid_collisions:=true", "workspace_min:=[-inf, -2, 0.2]", f"params_file:={file}"
    launch(ros, "demo", "servo:=true", *guards)
    ros.wait(
        lambda: statuses and "and the wall at z = 0.2 are 30 mm" in statuses[-1].message,
        lambda: twists.publish(twist_command([0, 0, -0.2, 0, 0, 0])),
    )


def test_the_demo_moves_by_itself_and_ros2_service_call_is_answered(ros):
    twists = ros.listen("robokin/twist_tool", TwistStamped)
    process = launch(ros, "demo")
    ros.wait(lambda: twists and max(map(abs, six(twists[-1].twist))) > 0.05)
    call = ros.run(
        "ros2", "service", "call", "/robokin/get_jacobian", "robokin_ros/srv/GetJacobian"
    )
    assert call.wait(PATIENCE) == 0
    assert "success=True" in call.output
    assert_ends_cleanly(process)


@pytest.mark.parametrize("output", ["velocity", "position", "trajectory"])
def test_the_demo_follows_a_twist_through_the_servo(ros, output):
    poses, twists = (
        ros.listen("robokin/pose", PoseStamped),
        ros.publisher("robokin_servo/twist_cmd", TwistStamped),
    )
    process = launch(ros, "demo", "servo:=true", f"output:={output}")
    start = ros.wait(lambda: poses)[0].pose.position
    down = twist_command([0, 0, -0.1, 0, 0, 0])
    ros.wait(lambda: poses[-1].pose.position.z < start.z - 0.05, lambda: twists.publish(down))
    assert abs(poses[-1].pose.position.x - start.x) < 0.01
    assert_ends_cleanly(process)


def test_the_servo_launch_feeds_urs_controller_and_ends_in_zeros(ros):
    ros.describer()(robots.UR5E_FILE.read_text())
    topic = "/forward_velocity_controller/commands"
    commands = ros.listen(topic, Float64MultiArray)
    states, twists = ros.publisher("joint_states", JointState), ros.publisher("jog", TwistStamped)
    config = ros.folder / "still.yaml"  # this arm stands still
    shipped = (ROOT / "config" / "ur_servo.yaml").read_text()
    config.write_text(re.sub(r"(max_following_error|path_gain): \S+", r"\1: 0.0", shipped))
    process = launch(
        ros,
        "servo",
        f"params_file:={config}",
        f"controller_topic:={topic}",
        "twist_topic:=jog",
        "max_joint_velocity:=0.3",
    )

    def drive():
        states.publish(joint_state(0, UR_JOINTS[::-1], UR_Q[::-1]))
        twists.publish(twist_command(robots.UR_TWIST_BASE))

    ros.wait(
        lambda: (
            commands and list(commands[-1].data) == pytest.approx([x / 2 for x in UR_QD], abs=1e-4)
        ),
        drive,
    )
    assert_ends_cleanly(process)
    ros.wait(lambda: not any(commands[-1].data))


def test_ros2_run_starts_a_node(ros):
    process = ros.run(
        "ros2", "run", "robokin_ros", "robokin_node", "--ros-args", "-p", "robot_file:=ur5e"
    )
    assert ros.jacobian(joint_state=joint_state(0, UR_JOINTS, UR_Q)).success
    assert_ends_cleanly(process)
