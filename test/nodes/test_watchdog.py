"""The watchdog as a real process, beside a servo that is killed or suspended."""

import os
import signal
from pathlib import Path

import pytest

from support.driven import CRUISING, ZEROS, Driven


def children_of(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def has_ended(pid):
    """True also for a zombie, which a container without an init process never removes."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_zeros_follow_when_the_servo_is_killed_in_a_motion(ros, kill):
    servo = Driven(ros)
    (watchdog,) = children_of(servo.process)
    assert "second publisher" not in servo.status("following the twist", servo.send_both).message
    kill(servo.process.pid, signal.SIGKILL)
    ros.wait(lambda: has_ended(watchdog))
    servo.wait_for(ZEROS)
    assert "the servo has died during a motion" in servo.process.output


def test_zeros_follow_when_the_servo_hangs_and_it_goes_on_afterwards(ros):
    servo = Driven(ros)
    servo.process.send_signal(signal.SIGSTOP)
    try:
        servo.wait_for(ZEROS)
        ros.wait(lambda: "the servo hangs during a motion" in servo.process.output)
    finally:
        servo.process.send_signal(signal.SIGCONT)
    servo.status("stopped by a stall", servo.send_state)
    servo.wait_for(CRUISING, servo.send_both)


def test_it_ends_in_silence_when_a_servo_at_rest_is_killed(ros):
    servo = Driven(ros, command_timeout=0.3)
    (watchdog,) = children_of(servo.process)
    servo.assert_stops("no twist within command_timeout", servo.send_state)
    servo.commands.clear()
    servo.process.kill()
    ros.wait(lambda: has_ended(watchdog))
    ros.wait(lambda: ros.node.count_publishers("robokin_servo/commands") < 2)
    assert servo.commands == []


def test_it_ends_before_the_servo_does(ros):
    servo = Driven(ros)
    (watchdog,) = children_of(servo.process)
    assert servo.process.ctrl_c() == 0
    assert has_ended(watchdog)
    assert "has died" not in servo.process.output


def test_the_arm_stops_when_the_watchdog_is_gone(ros):
    servo = Driven(ros)
    (watchdog,) = children_of(servo.process)
    os.kill(watchdog, signal.SIGKILL)
    servo.assert_stops("the watchdog has ended", servo.send_both)


def test_it_can_be_turned_off(ros):
    assert children_of(Driven(ros, watchdog=False).process) == []
