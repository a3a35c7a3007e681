"""The servo beside other nodes on its command topic, which are real nodes with real parameters."""

import itertools
import math
import time

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from robokin_ros.nodes.servo_outputs import TOPICS

from support.robots import GANTRY
from support.ros import joint_state, stamp_of, twist_command, values_of

TOPIC = "/arm/commands"
ORDER, RATES = ["x", "y", "spin"], [0.4, 0.2, 0.1]


class Cell:
    """A servo that gets twists all the time, and an arm that stands still."""

    def __init__(self, ros, **parameters):
        self.ros, self._stamps = ros, itertools.count(1, 0.01)
        self._states = ros.publisher("joint_states", JointState)
        self._twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
        self.twist = twist_command([0.4, 0.2, 0, 0, 0, 0.1])
        patience = {"command_timeout": 600, "state_timeout": 600, "max_following_error": 0}
        self.process = ros.start(
            "robokin_servo",
            remap=[f"~/commands:={TOPIC}"],
            robot_description=GANTRY,
            **patience | parameters,
        )

    def subscriber(self, name="arm", spins=True, has_services=True, **parameters):
        node = rclpy.create_node(
            name, context=self.ros.context, start_parameter_services=has_services
        )
        self.ros.callback(node.destroy_node)
        for item in parameters.items():
            node.declare_parameter(*item)
        node.heard = []
        node.create_subscription(
            Float64MultiArray, TOPIC, lambda message: node.heard.append(list(message.data)), 1000
        )
        if spins:
            self.ros.executor.add_node(node)
        return node

    def send(self):
        self._states.publish(joint_state(next(self._stamps), ORDER, [0, 0, 0]))
        self._twists.publish(self.twist)

    def status(self, text):
        return self.ros.status(text, "/robokin_servo", self.send)

    def wait_for(self, node, command):
        self.ros.wait(lambda: node.heard and node.heard[-1] == pytest.approx(command), self.send)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"interface_name": "position", "joints": ORDER}, "'position', but the servo sends"),
        (
            {"interface_name": "velocity", "joints": ORDER[::-1]},
            "/arm has the joints spin, y, x, but the parameter joints has x, y, spin",
        ),
    ],
)
def test_a_wrong_controller_gets_nothing_from_start_to_end(ros, parameters, words):
    cell = Cell(ros, joints=ORDER)
    controller = cell.subscriber(**parameters)
    status = cell.status(words)
    assert status.level == status.ERROR
    ros.wait(lambda: words in cell.process.output, cell.send)
    assert cell.process.ctrl_c() == 0
    ros.wait(lambda: not controller.count_publishers(TOPIC))
    assert controller.heard == []


def test_each_new_controller_is_asked(ros):
    cell = Cell(ros)
    cell.status("no subscriber to the commands")
    first = cell.subscriber(interface_name="velocity", joints=["spin", "grip", "y", "x"])
    cell.wait_for(first, [0.1, 0, 0.2, 0.4])
    assert {len(command) for command in first.heard} == {4}
    assert values_of(cell.status("following the twist"))["joints"] == "spin grip y x"

    ros.executor.remove_node(first)
    first.destroy_node()
    cell.status("no subscriber to the commands")
    second = cell.subscriber(interface_name="position", joints=ORDER)
    cell.status("wrong controller")
    assert second.heard == []


def test_a_controller_that_answers_late_is_waited_for_and_the_servo_stays_alive(ros):
    cell = Cell(ros)
    controller = cell.subscriber(spins=False, interface_name="velocity", joints=ORDER[::-1])
    ros.wait(lambda: cell.status("waiting for a subscriber's parameters: /arm").level != b"\0")
    ros.executor.add_node(controller)
    cell.wait_for(controller, RATES[::-1])
    assert all(command[2] > command[0] for command in controller.heard if any(command))


def test_bystanders_are_no_obstacle(ros):
    cell = Cell(ros)
    for node in (cell.subscriber("recorder"), cell.subscriber("echo", has_services=False)):
        cell.wait_for(node, RATES)
    assert "subscriber" not in cell.status("following the twist").message


def test_trajectories_have_the_prefix_of_a_chained_controller(ros):
    cell = Cell(ros, output="trajectory")
    names = [f"pid/{name}" for name in ORDER[::-1]]
    ros.node.declare_parameter("joints", names)
    trajectories = ros.listen("robokin_servo/joint_trajectory", JointTrajectory)
    ros.wait(lambda: trajectories and trajectories[-1].points[0].positions[2] > 0.01, cell.send)
    assert trajectories[-1].joint_names == names
    spin, y, x = trajectories[-1].points[0].positions
    assert [x, y, spin] == pytest.approx([x * rate / RATES[0] for rate in RATES], rel=0.2)


def test_a_second_publisher_is_named(ros):
    cell = Cell(ros)
    cell.subscriber(interface_name="velocity", joints=ORDER)
    ros.publisher(TOPIC, Float64MultiArray)

    def message():
        return cell.status("a second publisher of commands").message

    ros.wait(lambda: "waiting for the watchdog" not in message())
    ros.wait(lambda: "commands: /robokin_servo, /test all publish" in message())


def test_an_inactive_controller_stops_it_until_the_twists_pause(ros):
    cell = Cell(ros, max_following_error=0.15)
    controller = cell.subscriber(interface_name="velocity", joints=ORDER)
    cell.status("the arm does not follow: x fell over 0.15 behind")
    cell.wait_for(controller, [0, 0, 0])
    pushing, cell.twist = cell.twist, twist_command([0] * 6)
    cell.status("following the twist")
    controller.heard.clear()
    cell.twist = pushing
    ros.wait(lambda: any(map(any, controller.heard)), cell.send)


@pytest.mark.parametrize("output", TOPICS)
def test_the_simulated_arm_is_driven_by_plain_twists(ros, output):
    poses = ros.listen("robokin/pose", PoseStamped)
    twists, topic = ros.publisher("robokin_servo/twist_cmd_unstamped", Twist), TOPICS[output][0]
    ros.start(robot_description=GANTRY)
    ros.start("robokin_sim", robot_description=GANTRY, initial_positions=[0.0, 0.0, math.pi / 2])
    remap = [f"{topic}:={topic.replace('~', 'robokin_sim')}"]
    ros.start("robokin_servo", remap, robot_description=GANTRY, output=output, twist_frame="tool0")
    twist = twist_command([0.05, -0.1, 0, 0, 0, 0]).twist
    ros.wait(lambda: poses and poses[-1].pose.position.x > 0.1, lambda: twists.publish(twist))
    position = poses[-1].pose.position
    assert position.y == pytest.approx(position.x / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("output", "theirs", "kind", "words"),
    [
        ("velocity", "joint_trajectory", JointTrajectory, "set output: trajectory"),
        ("trajectory", "commands", Float64MultiArray, "set output: velocity or position"),
    ],
)
def test_a_controller_that_takes_the_other_type_is_named(ros, output, theirs, kind, words):
    ros.listen(f"arm/{theirs}", kind)
    remap = [f"{topic}:={topic.replace('~', 'arm')}" for topic, _ in TOPICS.values()]
    ros.start("robokin_servo", remap, robot_description=GANTRY, output=output)
    assert words in ros.status("wrong controller: /test takes", "/robokin_servo").message


@pytest.mark.parametrize(
    ("topic", "kind", "advice"),
    [
        ("twist_cmd", Twist, "/twist_cmd_unstamped takes geometry_msgs/msg/Twist"),
        ("twist_cmd_unstamped", TwistStamped, "/twist_cmd takes geometry_msgs/msg/TwistStamped"),
    ],
)
def test_twists_of_the_wrong_type_are_shown_the_other_topic(ros, topic, kind, advice):
    ros.publisher(f"robokin_servo/{topic}", kind)
    ros.start("robokin_servo", robot_description=GANTRY)
    assert advice in ros.status("twists of the wrong type: /test", "/robokin_servo").message


def test_twists_are_judged_by_their_stamps(ros):
    cell = Cell(ros, max_twist_age=300)
    controller = cell.subscriber(interface_name="velocity", joints=ORDER)
    cell.twist.header.stamp = stamp_of(time.time() - 400)
    cell.status("a twist is refused")
    assert not controller.heard
    cell.twist.header.stamp = stamp_of(time.time())
    cell.wait_for(controller, RATES)
