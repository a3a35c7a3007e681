"""Starting, ending, and living beside other nodes."""

import os
import re
import signal
import sys

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import ListParameters
from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from robokin_ros.ros import shortcuts

from support.references import assert_close
from support.robots import CAMERA, GANTRY, UR_JOINTS, UR_Q, joint, two_link, urdf
from support.ros import BEST_EFFORT, PATIENCE, joint_state, six, values_of


def turning(stamp, names=("j1", "j2")):
    """On `two_link`, the tool's vy is then the arm's whole length."""
    return joint_state(stamp, names, [0, 0], [1, 0])


def test_both_kinds_of_publisher_and_subscriber(ros):
    inboxes = [ros.listen("robokin/twist_base", TwistStamped, qos) for qos in (10, BEST_EFFORT)]
    ros.start(robot_description=two_link())
    for stamp, qos in enumerate((10, BEST_EFFORT), start=1):
        answers = ros.answers(
            ros.publisher("joint_states", JointState, qos), turning(stamp), *inboxes
        )
        assert_close([answer.twist.linear.y for answer in answers], [0.8, 0.8])


def test_a_qos_override_takes_effect_and_a_mismatch_is_logged(ros):
    ros.publisher("joint_states", JointState, BEST_EFFORT)
    node = ros.start(
        robot_file="ur5e", **{"qos_overrides./joint_states.subscription.reliability": "reliable"}
    )
    ros.wait(lambda: "incompatible QoS" in node.output)
    assert "no joint states yet" in ros.status("1 publisher on /joint_states").message


@pytest.mark.parametrize("description_is_first", [True, False])
def test_descriptions_come_change_and_go_bad(ros, description_is_first):
    twists, states = (
        ros.listen("robokin/twist_base", TwistStamped),
        ros.publisher("joint_states", JointState),
    )
    describe = ros.describer()
    if description_is_first:
        describe(two_link(0.5))
    node = ros.start(tip_link="tool0")
    if not description_is_first:
        ros.status("waiting for a robot description: on /robot_description")
        describe("<robot>")
        ros.status("broken XML")
        describe(two_link(0.5))
    assert_close(ros.answers(states, turning(1), twists)[0].twist.linear.y, 0.8)

    describe(two_link(1.5))
    ros.wait(
        lambda: twists[-1].twist.linear.y == pytest.approx(1.8), lambda: states.publish(turning(2))
    )
    for stamp, bad, cause in (
        (3, "<sdf/>", "SDF"),
        (4, two_link().replace("tool0", "hand"), "'tool0'"),
    ):
        describe(bad)
        assert "the earlier one stays in use" in ros.status(cause).message
        assert cause in node.output
        assert_close(ros.answers(states, turning(stamp), twists)[0].twist.linear.y, 1.8)


@pytest.mark.parametrize("arm_is_late", [True, False])
def test_a_cameras_description_beside_the_arms(ros, arm_is_late):
    twists = ros.listen("robokin/twist_base", TwistStamped)
    states, describe_arm = ros.publisher("joint_states", JointState), ros.describer()
    ros.describer()(CAMERA)
    if not arm_is_late:
        describe_arm(two_link())
    ros.start(tip_link="tool0")
    if arm_is_late:
        ros.status("the one there does not fit")
        describe_arm(two_link())
    status = ros.status("2 nodes publish on /robot_description: /test, /test; the robot 'test'")
    assert status.level == status.WARN
    assert_close(ros.answers(states, turning(1), twists)[0].twist.linear.y, 0.8)


@pytest.mark.parametrize(
    ("command", "parameters", "cause"),
    [
        ("robokin_node", {"robot_file": "absent.urdf"}, "no such file"),
        ("robokin_node", {"robot_description": "<robot><link"}, "robot_description:1: broken XML"),
        ("robokin_node", {"robot_file": "ur5e", "tip_link": "tol0"}, "nearest: tool0"),
        ("robokin_node", {"tip_link": "tol0"}, "nearest: tool0"),
        ("robokin_node", {"tool_offset": [1, 2]}, "tool_offset needs 3 numbers"),
        ("robokin_node", {"velocity_source": "guess"}, "auto or message or difference"),
        ("robokin_node", {"state_timeout": -1.0}, "state_timeout"),
        (
            "robokin_node",
            {"qos_overrides./joint_states.subscription.reliability": "x"},
            "reliability",
        ),
        (
            "robokin_servo",
            {"robot_file": "ur5e", "joints": UR_JOINTS[1:]},
            "lacks shoulder_pan_joint",
        ),
        ("robokin_servo", {"rate": 0}, "rate"),
        ("robokin_servo", {"task_axes": ["vx", "yaw"]}, "task_axes takes vx or vy"),
        (
            "robokin_servo",
            {"robot_file": "ur5e", "twist_frame": "map"},
            "twist_frame: unknown link",
        ),
        ("robokin_servo", {"joints": "abc"}, "must be a list"),
        ("robokin_servo", {"use_sim_time": 1}, "use_sim_time"),
        ("robokin_sim", {"initial_positions": [0.0]}, "initial_positions needs 3 values"),
    ],
)
def test_a_bad_parameter_ends_it_with_one_line(ros, command, parameters, cause):
    ros.describer()(GANTRY)
    node = ros.start(command, **parameters)
    assert node.wait(PATIENCE) == 1
    (line,) = [
        line for line in node.output.splitlines() if not line.startswith(("[INFO]", "[WARN]"))
    ]
    assert line.startswith(f"{command}: error: ")
    assert cause in line


def test_a_misspelt_parameter_is_warned_of(ros):
    node = ros.start("robokin_servo", robot_file="ur5e", max_joint_vel=0.05, rate=100)
    ros.wait(lambda: "'max_joint_vel'; nearest: max_joint_velocity" in node.output)
    assert "with max_joint_velocity 1 " in node.output
    assert node.output.count("unknown parameter") == 1


def test_xacro_arguments_by_parameter(ros, tmp_path):
    text = two_link("$(arg length)").replace(
        "<robot", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
    )
    (tmp_path / "arm.xacro").write_text(text)
    ros.start(robot_file=tmp_path / "arm.xacro", xacro_args="length:='2.0' other:=1")
    assert_close(ros.jacobian(joint_state=turning(0)).jacobian.data[2], 2.3)


def test_two_arms_in_two_namespaces(ros):
    arms = {}
    for side, length in (("left", 1.0), ("right", 2.0)):
        arms[length] = (
            ros.publisher(f"{side}/joint_states", JointState),
            ros.listen(f"{side}/robokin/twist_base", TwistStamped),
        )
        ros.start(remap=[f"__ns:=/{side}"], robot_description=two_link(length))
    for length, (states, twists) in arms.items():
        assert_close(ros.answers(states, turning(length), twists)[0].twist.linear.y, length + 0.3)
    assert [{t.header.stamp.sec for t in twists} for _, twists in arms.values()] == [{1}, {2}]


def test_two_nodes_on_one_dual_arm_robot(ros):
    text = urdf("torso l r", joint("jl", "torso", "l", axis="1 0 0"), joint("jr", "torso", "r"))
    states = ros.publisher("joint_states", JointState)
    left, right = (ros.listen(f"{tip}/twist_base", TwistStamped) for tip in "lr")
    for tip in "lr":
        ros.start(remap=[f"__node:={tip}"], robot_description=text, tip_link=tip)
    assert six(ros.answers(states, joint_state(1, ["jl"], [0], [2]), left)[0].twist) == [
        0,
        0,
        0,
        2,
        0,
        0,
    ]
    assert six(ros.answers(states, joint_state(2, ["jr"], [0], [3]), right)[0].twist) == [
        0,
        0,
        0,
        0,
        0,
        3,
    ]
    assert [{t.header.stamp.sec for t in twists} for twists in (left, right)] == [{1}, {2}]


def test_diagnostics_and_log_say_why_there_is_no_twist(ros):
    states = ros.publisher("joint_states", JointState)
    node = ros.start(robot_file="ur5e", state_timeout=600)

    def status_for(text, state):
        return ros.status(text, meanwhile=lambda: states.publish(state))

    status = status_for(
        "joints missing: shoulder_pan_joint", joint_state(1, ["ur_elbow_joint"], [0])
    )
    assert "heard lately: ur_elbow_joint" in status.message
    ros.wait(lambda: "joints missing: shoulder_pan_joint" in node.output)
    status = status_for("near a singularity", joint_state(2, UR_JOINTS, [0] * 6, [1] * 6))
    assert (status.level, values_of(status)["singularity_margin"]) == (status.WARN, "0.0000")
    bent = joint_state(3, UR_JOINTS, UR_Q, [1] * 6)
    ros.wait(lambda: status_for("publishing twists", bent).level == status.OK)


def test_the_driver_can_be_killed_and_restarted(ros):
    poses = ros.listen("robokin/pose", PoseStamped)
    ros.start(robot_description=GANTRY)
    driver = ros.start("robokin_sim", robot_description=GANTRY)
    ros.wait(lambda: poses)
    driver.kill()
    ros.status("joint states stale")
    ros.start("robokin_sim", robot_description=GANTRY, initial_positions=[1, 0, 0])
    commands = ros.publisher("robokin_sim/commands", Float64MultiArray)
    command = Float64MultiArray(data=[0.0, 1.0, 0.0])
    ros.wait(lambda: poses[-1].pose.position.y > 0.1, lambda: commands.publish(command))
    assert poses[-1].pose.position.x == 1


@pytest.mark.parametrize("command", ["robokin_node", "robokin_servo", "robokin_sim"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_node_cleanly(ros, command, number):
    node = ros.start(command, robot_file="ur5e")
    name = command.removesuffix("_node")
    ros.call(ListParameters, f"{name}/list_parameters", ListParameters.Request())
    node.send_signal(number)
    assert node.wait(PATIENCE) == 0
    assert "Traceback" not in node.output
    assert "stock executor" not in node.output


def test_a_timer_sees_the_newest_of_the_queued_messages(ros):
    node = rclpy.create_node("busy", context=ros.context)
    ros.callback(node.destroy_node)
    heard, seen_by_timer = [], []
    node.create_subscription(Float64MultiArray, "queued", heard.append, 10)
    publisher = node.create_publisher(Float64MultiArray, "queued", 10)
    ros.wait(publisher.get_subscription_count)
    for _ in range(8):
        publisher.publish(Float64MultiArray())
    assert publisher.wait_for_all_acked(Duration(seconds=PATIENCE))
    timer = node.create_timer(0.001, lambda: seen_by_timer.append(len(heard)))
    ros.wait(timer.is_ready)
    shortcuts.spin(node, lambda: not seen_by_timer)
    assert seen_by_timer[0] == 8


def test_the_count_of_matches_shows_a_subscriber_that_replaces_another(ros):
    publisher = ros.publisher("replaced", Float64MultiArray)
    matches = shortcuts.MatchCounter(publisher)
    ros.callback(matches.close)
    if matches.count() is None:
        pytest.skip("this middleware does not count matches")
    for count in (1, 2):
        subscription = ros.node.create_subscription(Float64MultiArray, "replaced", print, 1)
        ros.wait(lambda count=count: matches.count() == count)
        assert publisher.get_subscription_count() == 1
        ros.node.destroy_subscription(subscription)


def test_ctrl_c_cuts_a_slow_load_short(ros, tmp_path):
    os.mkfifo(tmp_path / "arm.urdf")
    node = ros.start(robot_file=tmp_path / "arm.urdf")
    with open(tmp_path / "arm.urdf", "w"):  # returns once the node is reading
        node.send_signal(signal.SIGINT)
    assert (node.wait(PATIENCE), node.output) == (130, "")


def test_it_falls_back_to_the_stock_executor(ros):
    # As if a later rclpy had changed what the fast loop relies on.
    code = (
        "from robokin_ros import commands; from robokin_ros.ros import shortcuts;"
        "shortcuts.WaitSet = lambda: None; raise SystemExit(commands.robokin_node())"
    )
    twists = ros.listen("robokin/twist_base", TwistStamped)
    node = ros.run(sys.executable, "-c", code, "--ros-args", "-p", "robot_file:=planar_rr")
    state = turning(1, ["joint1", "joint2"])
    (twist,) = ros.answers(ros.publisher("joint_states", JointState), state, twists)
    assert_close(twist.twist.linear.y, 0.8)
    assert "stock executor" in node.output
    assert node.ctrl_c() == 0


def test_the_demo_shows_twists_and_a_jacobian_and_keeps_off_the_robots_topics(ros):
    states = ros.listen("/joint_states", JointState, BEST_EFFORT)
    demo = ros.run("robokin", "demo", "--seconds", "1")
    ros.wait(lambda: demo.poll() is not None)
    assert demo.returncode == 0
    assert re.search(r"twist_base +base_link( +-?\d\.\d{3}){6}\n.*twist_tool +tool0", demo.output)
    assert re.search(r"wz +1\.000", demo.output)
    assert not states


def test_ctrl_c_ends_the_demo_quietly(ros):
    demo = ros.run("robokin", "demo", "--seconds", "600")
    ros.wait(lambda: "twist_tool" in demo.output)
    assert demo.ctrl_c() == 130
    assert "Traceback" not in demo.output
