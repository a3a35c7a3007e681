"""`Servo` as a program without ROS uses it."""

import subprocess
import sys

import numpy as np
import pytest

from robokin_ros import RobokinError, Robot, Servo

from support.robots import GANTRY, chain_of

CHAIN = chain_of(GANTRY)
TWIST = [0.02, 0.01, 0, 0, 0, 0]


def run(servo, q, twist=TWIST, expressed_in=None, steps=10):
    """The last command, for an arm that stays at `q`."""
    for time in 0.004 * np.arange(steps):
        servo.set_state(q, time)
        servo.set_twist(twist, time, expressed_in)
        command = servo.step(time)
    return command


def test_it_waits_in_silence_before_the_first_twist():
    servo = Servo(CHAIN)
    assert servo.status == ("waiting", "waiting for a twist")
    assert servo.step(0) is None


def test_a_twist_without_a_state_is_a_fault():
    servo = Servo(CHAIN, output="position")
    servo.set_twist(TWIST, 0)
    assert servo.step(0) is None
    assert servo.status.state == "fault"
    assert "no joint states yet" in servo.status.message


@pytest.mark.parametrize("q", [(0, 0, 0), np.zeros(3), {"spin": 0, "y": 0, "x": 0, "other": 1}])
def test_positions_are_taken_as_a_chain_takes_them(q):
    servo = Servo(CHAIN)
    command = run(servo, q)
    assert isinstance(command, np.ndarray)
    assert command == pytest.approx([0.02, 0.01, 0], abs=1e-4)
    assert servo.status.state == "moving"


def test_the_parameter_joints_sets_the_order():
    command = run(Servo(CHAIN, joints=["spin", "grip", "y", "x"]), [0, 0, 0])
    assert command == pytest.approx([0, 0, 0.01, 0.02], abs=1e-4)


@pytest.mark.parametrize(("parameters", "link"), [({}, "tool0"), ({"twist_frame": "tool0"}, None)])
def test_a_twist_may_be_in_the_axes_of_a_link(parameters, link):
    command = run(Servo(CHAIN, **parameters), [0, 0, np.pi / 2], expressed_in=link)
    assert command == pytest.approx([-0.01, 0.02, 0], abs=1e-4)


def test_the_very_first_setpoint_makes_up_for_no_time_before_it():
    servo = Servo(CHAIN, output="position", rate=50)
    assert run(servo, [0, 0, 0], steps=1) == pytest.approx([0.02 / 50, 0.01 / 50, 0])


def test_the_status_does_not_name_a_fault_that_is_over():
    servo = Servo(CHAIN)
    run(servo, [0, 0, 0], [np.nan] * 6)
    assert "stopped by a bad twist" in servo.status.message
    servo.set_twist(TWIST, 0.04)
    servo.step(0.04)
    assert servo.status == ("moving", "following the twist")


def test_the_callers_arrays_are_not_kept():
    servo, twist = Servo(CHAIN), np.array(TWIST)
    servo.set_state([0, 0, 0], 0)
    servo.set_twist(twist, 0)
    twist *= -1
    assert servo.step(0)[0] > 0


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"path_tolerence": 0.01}, "path_tolerance"),
        ({"path_tolerance": -1}, "path_tolerance"),
        ({"rate": "fast"}, "rate"),
        ({"output": "torque"}, "velocity"),
        ({"held_joints": ["elbow"]}, "unknown joint 'elbow'"),
        ({"twist_frame": "map"}, "unknown link 'map'"),
        ({"joints": ["x", "y"]}, "lacks spin"),
    ],
)
def test_a_wrong_parameter_is_named(parameters, words):
    with pytest.raises(RobokinError, match=words):
        Servo(CHAIN, **parameters)


def test_a_robot_is_no_chain():
    with pytest.raises(RobokinError, match=r"robot\.chain\(\)"):
        Servo(Robot.from_file("ur5e"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda servo: servo.set_state([0, 0], 1), "x, y, spin"),
        (lambda servo: servo.set_state(np.zeros((2, 3)), 1), "one row"),
        (lambda servo: servo.set_twist([0, 0, 1], 1), "vx, vy, vz"),
        (lambda servo: servo.set_twist(TWIST, 1, 3), "a link's name"),
        (lambda servo: servo.step(None), "a number of seconds"),
        (lambda servo: servo.step(np.nan), "a number of seconds"),
        (lambda servo: servo.step(0), "went back"),
        (lambda servo: servo.set_state([0, 0, 0], 0), "went back"),
    ],
)
def test_a_wrong_argument_raises_and_changes_nothing(call, words):
    servo = Servo(CHAIN)
    run(servo, [0, 0, 0])
    with pytest.raises(RobokinError, match=words):
        call(servo)
    assert servo.step(0.04) == pytest.approx([0.02, 0.01, 0], abs=1e-4)


def test_positions_that_are_not_finite_stop_the_arm_and_are_named():
    servo = Servo(CHAIN)
    run(servo, [0, 0, 0])
    for time in 0.04 + 0.004 * np.arange(30):
        servo.set_state([0, np.nan, 0], time)
        servo.set_twist(TWIST, time)
        command = servo.step(time)
    assert command.tolist() == [0, 0, 0]
    assert servo.status.state == "fault"
    assert "nan" in servo.status.message


def test_it_imports_no_ros():
    program = "import sys; from robokin_ros import Servo; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
