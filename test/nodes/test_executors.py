"""The node classes in a user's executor, destroyed from another thread while they work."""

import itertools
import threading
import traceback
from contextlib import contextmanager

import pytest
from geometry_msgs.msg import TwistStamped
from rclpy.exceptions import InvalidHandle
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from robokin_ros import RobokinError
from robokin_ros.nodes import RobokinNode, ServoNode, SimNode

from support.robots import GANTRY
from support.ros import PATIENCE, joint_state, twist_command

WIRING = ["--ros-args", "-r", "/robokin_sim/commands:=/robokin_servo/commands"]
EXECUTORS = {
    "one thread": SingleThreadedExecutor,
    "four threads": lambda context: MultiThreadedExecutor(4, context=context),
}


def is_rclpys_own_race(error):
    """Its executors can trip over any node that another thread destroys, before any callback."""
    frames = traceback.walk_tb(error.__traceback__)
    packages = {frame.f_globals["__name__"].split(".")[0] for frame, _ in frames}
    return isinstance(error, InvalidHandle) and "robokin_ros" not in packages


@contextmanager
def spinning(ros, executor_name):
    """Gives a function that makes a node and adds it. No callback may raise."""
    executor, errors, done = EXECUTORS[executor_name](context=ros.context), [], threading.Event()

    def spin():
        while not done.is_set():
            try:
                executor.spin_once(0.01)
            except Exception as error:
                if not is_rclpys_own_race(error):
                    errors.append(error)

    def add(kind, **values):
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        overrides.append(Parameter("robot_description", value=GANTRY))
        node = kind(context=ros.context, parameter_overrides=overrides, cli_args=WIRING)
        ros.callback(node.destroy_node)
        executor.add_node(node)
        return node

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield add
    finally:
        done.set()
        thread.join(PATIENCE)
        executor.shutdown(PATIENCE)
        assert not errors


@pytest.mark.parametrize("executor", EXECUTORS)
def test_zeros_are_the_servos_last_word(ros, executor):
    commands = ros.listen("robokin_servo/commands", Float64MultiArray)
    states, stamps = ros.publisher("joint_states", JointState), itertools.count(1, 0.01)
    twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)

    def send():
        states.publish(joint_state(next(stamps), ["x", "y", "spin"], [0, 0, 0]))
        twists.publish(twist_command([0, 0, 0, 0, 0, 1]))

    with spinning(ros, executor) as add:
        for _ in range(6):
            servo = add(ServoNode, command_timeout=600, state_timeout=600, max_following_error=0)
            commands.clear()
            ros.wait(lambda: commands and commands[-1].data[2] > 0.2, send)
            # Twists that go on arriving must not start it again.
            destroyer = threading.Thread(target=servo.destroy_node)
            destroyer.start()
            ros.wait(lambda destroyer=destroyer: not destroyer.is_alive(), send)
            ros.wait(lambda: not any(commands[-1].data))
            ros.wait(lambda: not ros.node.count_publishers("/robokin_servo/commands"))
            moves = [any(command.data) for command in commands]
            assert moves[moves.index(True) :] == sorted(moves[moves.index(True) :], reverse=True)


@pytest.mark.parametrize("executor", EXECUTORS)
def test_all_three_work_together_and_end_without_an_error(ros, executor):
    measured = ros.listen("robokin/twist_base", TwistStamped, 1)
    twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
    twist = twist_command([0, 0, 0, 0, 0, 0.5])
    with spinning(ros, executor) as add:
        for _ in range(3):
            nodes = [
                add(SimNode, rate=100),
                add(RobokinNode),
                add(
                    ServoNode,
                    rate=100,
                    command_timeout=600,
                    state_timeout=600,
                    max_following_error=0,
                ),
            ]
            measured.clear()
            ros.wait(
                lambda: measured and measured[-1].twist.angular.z > 0.4,
                lambda: twists.publish(twist),
            )
            for node in nodes:
                node.destroy_node()


@pytest.mark.parametrize("kind", [RobokinNode, ServoNode, SimNode])
@pytest.mark.parametrize("allows_undeclared", [False, True])
def test_parameters_may_be_declared_from_their_overrides(ros, kind, allows_undeclared):
    def make(**values):
        return kind(
            context=ros.context,
            parameter_overrides=[Parameter(name, value=value) for name, value in values.items()],
            cli_args=["--ros-args", "-p", "qos_overrides./joint_states.subscription.depth:=7"],
            automatically_declare_parameters_from_overrides=True,
            allow_undeclared_parameters=allows_undeclared,
        )

    node = make(robot_file="ur5e", tip_link="flange", state_timeout=2, rate=50, another=1)
    ros.callback(node.destroy_node)
    assert node.get_parameter("tip_link").value == "flange"
    assert node.get_parameter("another").value == 1
    assert node.describe_parameter("tip_link").read_only
    with pytest.raises(RobokinError, match="unknown link 'nowhere'"):
        make(robot_file="ur5e", tip_link="nowhere")


@pytest.mark.parametrize("kind", [RobokinNode, ServoNode, SimNode])
@pytest.mark.parametrize(
    "wrong", [{"tip_link": "nowhere"}, {"tool_offset": [1.0]}, {"use_sim_time": "maybe"}], ids=str
)
def test_a_node_that_refuses_its_parameters_leaves_nothing_open(ros, kind, wrong):
    def names():
        topics = ros.node.get_topic_names_and_types() + ros.node.get_service_names_and_types()
        # rclpy keeps this one until the node is collected.
        return {name for name, _ in topics if not name.endswith("/get_type_description")}

    before, values = names(), wrong | {"robot_file": "ur5e"}
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    # Holding the error keeps the node from being collected.
    with pytest.raises(RobokinError) as refusal:
        kind(context=ros.context, parameter_overrides=overrides)
    ros.wait(lambda: names() <= before)
    assert refusal.match("nowhere|tool_offset|use_sim_time")
