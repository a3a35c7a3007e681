"""The programs in examples/, against running nodes."""

import re
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState

from support.references import Pinocchio, assert_close
from support.robots import ROOT, UR5E_FILE, UR_JOINTS, UR_Q, UR_QD, UR_TWIST_BASE
from support.ros import PATIENCE, joint_state


def example(ros, name):
    return ros.run(sys.executable, ROOT / "examples" / f"{name}.py")


def test_the_client_and_the_subscriber(ros):
    states, state = (
        ros.publisher("joint_states", JointState),
        joint_state(1, UR_JOINTS, UR_Q, UR_QD),
    )
    ros.start(robot_file="ur5e", state_timeout=600)
    ros.status("publishing twists", meanwhile=lambda: states.publish(state))
    client, printer = example(ros, "ask_for_jacobian"), example(ros, "print_speed")
    speed = f"{np.linalg.norm(UR_TWIST_BASE[:3]):.3f} m/s"
    ros.wait(lambda: speed in printer.output, lambda: states.publish(state))
    assert (printer.ctrl_c(), client.wait(PATIENCE)) == (0, 0)

    reference = Pinocchio(UR5E_FILE.read_text()).at(UR_JOINTS, UR_Q)
    expected = reference.jacobian("tool0")
    expected[:3] += np.cross(expected[3:].T, 0.1 * reference.pose("tool0")[:3, 2]).T
    rows = [line.split()[1:] for line in client.output.splitlines()[-6:]]
    assert_close(np.array(rows, float), expected, 1e-4)


@pytest.mark.parametrize(
    ("name", "node"),
    [
        ("print_speed", "speed_printer"),
        ("lower_the_tool", "tool_lowerer"),
        ("follow_a_circle", "circle_follower"),
        ("ask_for_jacobian", "jacobian_client"),
    ],
)
def test_ctrl_c_leaves_no_traceback(ros, name, node):
    twists = ros.publisher("robokin/twist_base", TwistStamped)
    process = example(ros, name)
    ros.wait(lambda: node in ros.node.get_node_names() or process.poll() is not None)
    for _ in range(500):  # so that the signal is likely to arrive while rclpy takes a message
        twists.publish(TwistStamped())
    process.ctrl_c()
    assert "Traceback" not in process.output


def test_the_publishers_lower_the_tool_and_take_it_round_a_circle(ros):
    poses = ros.listen("robokin/pose", PoseStamped, 1)
    ros.start(robot_file="ur5e")
    ros.start("robokin_sim", robot_file="ur5e", initial_positions=UR_Q, rate=100)
    remap = ["~/commands:=robokin_sim/commands"]
    ros.start("robokin_servo", remap, robot_file="ur5e", state_timeout=600, rate=100)
    start = ros.wait(lambda: poses)[0].pose.position
    ros.wait(
        lambda: "subscriber" not in ros.status("waiting for a twist", "/robokin_servo").message
    )
    publisher = example(ros, "lower_the_tool")
    ros.wait(lambda: poses[-1].pose.position.z < start.z - 0.01)
    assert publisher.wait(PATIENCE) == 0
    assert_close(poses[-1].pose.position.x, start.x, 1e-3)

    ros.status("stopped", "/robokin_servo")
    start = poses[-1].pose.position
    publisher = example(ros, "follow_a_circle")
    ros.wait(lambda: poses[-1].pose.position.x < start.x - 0.04)  # the far side is 6 cm away
    assert publisher.wait(PATIENCE) == 0
    assert_close(poses[-1].pose.position.z, start.z, 1e-3)


def test_the_servo_takes_mujocos_arm_to_a_pose(ros):
    pytest.importorskip("mujoco")
    process = example(ros, "servo_in_mujoco")
    assert process.wait(PATIENCE) == 0
    assert float(re.search(r"tool is (\S+) mm", process.output)[1]) < 0.1
