"""The servo beside other nodes on its command topic, which are real nodes with real parameters."""

import itertools

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.robots import GANTRY
from support.ros import joint_state, twist_command, values_of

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


def test_a_second_publisher_is_named(ros):
    cell = Cell(ros)
    cell.subscriber(interface_name="velocity", joints=ORDER)
    ros.publisher(TOPIC, Float64MultiArray)
    ros.wait(lambda: "/test" in cell.status("a second publisher of commands").message)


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


def test_the_simulated_arm_is_driven_with_the_defaults(ros):
    poses = ros.listen("robokin/pose", PoseStamped)
    twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
    ros.start(robot_description=GANTRY)
    ros.start("robokin_sim", robot_description=GANTRY)
    ros.start("robokin_servo", ["~/commands:=robokin_sim/commands"], robot_description=GANTRY)
    twist = twist_command([0.1, 0.05, 0, 0, 0, 0])
    ros.wait(lambda: poses and poses[-1].pose.position.x > 0.1, lambda: twists.publish(twist))
    position = poses[-1].pose.position
    assert position.y == pytest.approx(position.x / 2, abs=1e-3)
