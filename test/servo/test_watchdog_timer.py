"""The watchdog's decisions, in simulated time."""

import math

import numpy as np

from robokin_ros.servo.watchdog import REPORT_PERIOD, WatchdogTimer


def sent_between(timer, start, end):
    """The times and the commands that the timer gives."""
    steps = ((now, timer.step(now)) for now in np.arange(start, end, 0.001))
    return [(now, command) for now, command in steps if command is not None]


def test_it_is_silent_while_the_servo_reports():
    timer = WatchdogTimer()
    assert sent_between(timer, 0, 1) == []
    for now in np.arange(1, 3, REPORT_PERIOD):
        timer.report(6, now)
        assert sent_between(timer, now, now + REPORT_PERIOD) == []
    timer.report(0, 3)
    assert sent_between(timer, 3, 5) == []
    assert not timer.is_finished


def test_a_servo_that_hangs_in_a_motion_gets_a_burst_of_zeros():
    timer = WatchdogTimer()
    timer.report(3, 10)
    times, commands = zip(*sent_between(timer, 10, 15))
    assert 10.1 < times[0] < 10.25
    assert 10.5 < times[-1] < 11
    assert all(command == [0, 0, 0] for command in commands)
    assert not timer.is_finished  # the servo may come back


def test_the_zeros_end_when_the_servo_is_back():
    timer = WatchdogTimer()
    timer.report(3, 0)
    assert sent_between(timer, 0, 0.3)
    timer.report(0, 0.3)
    assert sent_between(timer, 0.3, 2) == []


def test_a_servo_that_dies_in_a_motion_gets_zeros_at_once_and_then_it_is_finished():
    timer = WatchdogTimer()
    timer.report(2, 0)
    timer.servo_ended(0.01)
    assert timer.step(0.01) == [0, 0]
    assert not timer.is_finished
    assert sent_between(timer, 0.01, 2)
    assert timer.is_finished


def test_it_ends_without_a_command_after_a_servo_that_had_stopped():
    timer = WatchdogTimer()
    timer.report(2, 0)
    timer.report(0, 0.01)
    timer.servo_ended(0.02)
    assert timer.is_finished
    assert timer.due == math.inf
