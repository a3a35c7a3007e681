"""The servo node's pose targets, speed scaling, status and pause service."""

import itertools
import threading

import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.parameter import Parameter
from robokin_ros.msg import ServoStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

from robokin_ros.nodes import ServoNode
from robokin_ros.servo.state_machine import State

from support.arms import OUTPUTS
from support.driven import CRUISING, ZEROS, Driven, Undescribed
from support.robots import GANTRY
from support.ros import LATCHED, every_nth


def pause(ros, is_asked):
    return ros.call(SetBool, "robokin_servo/pause_servo", SetBool.Request(data=is_asked))


def wait_for_state(ros, statuses, state):
    ros.wait(lambda: statuses and statuses[-1].state == state)
    return statuses[-1]


def test_the_message_has_a_constant_for_each_state():
    assert [getattr(ServoStatus, state.name) for state in State] == [x.value for x in State]


@pytest.mark.parametrize("output", OUTPUTS)
def test_the_simulated_arm_goes_to_a_pose_and_a_bad_one_is_named(ros, output):
    states = ros.listen("joint_states", JointState, 1)
    statuses = ros.listen("robokin_servo/status", ServoStatus, LATCHED)
    targets = ros.publisher("robokin_servo/pose_cmd", PoseStamped, 1)
    topics = ("commands", "position_commands", "joint_trajectory")
    remap = [f"~/{topic}:=robokin_sim/{topic}" for topic in topics]
    robot = {"robot_description": GANTRY, "rate": 100}
    patience = {"command_timeout": 600, "state_timeout": 600, "max_following_error": 0}
    ros.start("robokin_sim", **robot)
    ros.start(
        "robokin_servo",
        remap,
        output=output,
        frame_prefix="a/",
        watchdog=False,
        **robot,
        **patience,
    )
    target, is_due = PoseStamped(), every_nth(3)
    target.header.frame_id = "a/base"
    target.pose.position.x, target.pose.position.y = 0.05, -0.02
    target.pose.orientation.z, target.pose.orientation.w = 0.149438, 0.988771  # 0.3 rad

    def send():
        if next(is_due):
            targets.publish(target)

    goal = pytest.approx([0.05, -0.02, 0.3], abs=1e-3)
    ros.wait(lambda: states and list(states[-1].position) == goal, send)
    target.pose.orientation.w = 0.0
    ros.wait(lambda: statuses and "quaternion has the length 0.149" in statuses[-1].message, send)
    assert statuses[-1].state == "fault"


def test_the_status_follows_a_pause_which_is_answered_once_the_servo_is_silent(ros):
    servo = Driven(ros)
    statuses = ros.listen("robokin_servo/status", ServoStatus, LATCHED)
    status = wait_for_state(ros, statuses, "limited")  # published before this subscription
    assert "following the twist" in status.message

    assert pause(ros, True).success
    wait_for_state(ros, statuses, "paused")
    assert list(servo.commands[-1].data) == ZEROS
    servo.status("paused")
    count = len(servo.commands)
    for _ in range(2):
        servo.status("paused", servo.send_both)
    servo.status("paused")  # all twists have been read by now
    assert pause(ros, False).success
    wait_for_state(ros, statuses, "waiting")
    servo.status("stopped")
    assert len(servo.commands) == count

    servo.wait_for(CRUISING, servo.send_both)
    wait_for_state(ros, statuses, "limited")
    states = [state for state, _ in itertools.groupby(status.state for status in statuses)]
    # Only the latest status is kept for a slow reader, so the short stop may be missed.
    lasting = [state for state in states if state != "stopping"]
    assert lasting == ["limited", "paused", "waiting", "limited"]


def test_a_pause_fails_if_the_arm_is_never_seen_at_rest(ros):
    loose = dict.fromkeys(("max_following_error", "path_tolerance", "angle_tolerance"), 1000)
    servo = Driven(ros, **loose)
    answer = pause(ros, True)  # no joint state comes meanwhile
    assert not answer.success
    assert "has not seen the arm at rest" in answer.message
    servo.status("paused", servo.send_both)


def test_a_pause_and_a_speed_scaling_from_before_the_description_count(ros):
    statuses = ros.listen("robokin_servo/status", ServoStatus, LATCHED)
    slider = ros.publisher("robokin_servo/speed_scaling", Float64)

    servo = Undescribed(ros)
    assert "robot description" in wait_for_state(ros, statuses, "waiting").message
    assert pause(ros, True).success
    for _ in range(2):
        servo.status("description", lambda: slider.publish(Float64(data=50.0)))
    servo.describe(GANTRY)
    servo.status("paused", servo.send_both)
    assert not servo.commands
    assert pause(ros, False).success
    servo.wait_for([x / 2 for x in CRUISING], servo.send_both)
    servo.wait_for(ZEROS, lambda: (servo.send_both(), slider.publish(Float64(data=0.0))))
    assert statuses[-1].state == "limited"


@pytest.mark.parametrize("kind", [SingleThreadedExecutor, MultiThreadedExecutor])
def test_the_pause_is_answered_in_a_users_executor(ros, kind):
    robot = Parameter("robot_description", value=GANTRY)
    node = ServoNode(context=ros.context, parameter_overrides=[robot])
    ros.callback(node.destroy_node)
    executor = kind(context=ros.context)
    executor.add_node(node)
    is_done = threading.Event()

    def spin():
        while not is_done.is_set():
            executor.spin_once(0.01)

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        assert pause(ros, True).message == "the servo is paused"
        assert pause(ros, False).success
    finally:
        is_done.set()
        thread.join()
        executor.shutdown()
