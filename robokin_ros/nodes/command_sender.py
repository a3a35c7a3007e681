"""Publish the servo's commands at even intervals, and keep its watchdog informed of them."""

import math
import time
from typing import NamedTuple

from rclpy.publisher import Publisher

from robokin_ros.nodes.servo_outputs import CommandWriter
from robokin_ros.nodes.subscriber_survey import SubscriberSurvey
from robokin_ros.nodes.watchdog import Watchdog
from robokin_ros.ros.shortcuts import DirectPublisher
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.supervisor import Supervisor

_STEP_JITTER = 0.001  # s by which one step can take longer than another, on a slow computer
_LONGEST_HOLD = 0.02  # s; far less than the silence after which the watchdog stops the arm


class _Message(NamedTuple):
    """A serialised command."""

    data: bytes
    is_motion: bool
    """For velocities: whether any is other than zero."""


class CommandSender:
    """Publishes the commands. Call `release` before each step, and `send_or_hold` after it.

    Steps differ in length, so commands that leave right after their steps leave unevenly. Where
    that could exceed half a cycle, each command is held, and leaves when the next cycle begins.
    Times are seconds on a steady clock.
    """

    def __init__(
        self,
        publisher: Publisher,
        survey: SubscriberSurvey,
        watchdog: Watchdog | None,
        settings: ServoSettings,
    ) -> None:
        self._publish = DirectPublisher(publisher).publish
        self._writer = CommandWriter(settings.output)
        self._survey = survey
        self._watchdog = watchdog
        self._has_short_cycles = 0.5 / settings.rate < _STEP_JITTER
        self._last_step = -math.inf
        self._held: _Message | None = None
        self._has_sent_motion = False

    def release(self, servo: Supervisor, now: float) -> None:
        """Publish the held command, unless the cycle is so late that the command is out of date."""
        if self._held and now - self._last_step < _LONGEST_HOLD:
            self._send_if_checked(servo, self._held)
        self._held = None

    def send_or_hold(self, servo: Supervisor, command: list[float] | None, now: float) -> None:
        """Take the command of the step at `now`. In a very late cycle, it leaves at once."""
        message = self._message(servo, command)
        if message and self._has_short_cycles and now - self._last_step < _LONGEST_HOLD:
            self._held = message
        else:
            self._send_if_checked(servo, message)
        self._last_step = now

    def send_at_once(self, servo: Supervisor, stop: list[float] | None) -> None:
        """Publish a stop outside the cycles. It replaces any held command."""
        self._held = None
        self._send(servo, self._message(servo, stop))

    def _message(self, servo: Supervisor, command: list[float] | None) -> _Message | None:
        return _Message(self._writer.write(command, servo), any(command)) if command else None

    def _send_if_checked(self, servo: Supervisor, message: _Message | None) -> None:
        """A subscriber that has appeared since the step must get nothing until it is checked."""
        self._send(servo, message if message and self._survey.is_current else None)

    def _send(self, servo: Supervisor, message: _Message | None) -> None:
        """Publish any message. The watchdog is armed from before a motion to after a stop."""
        if message:
            if message.is_motion and not self._has_sent_motion:
                self._has_sent_motion = True
                self._report_to_watchdog(servo)
            self._publish(message.data)
            self._has_sent_motion = message.is_motion
        self._report_to_watchdog(servo)

    def _report_to_watchdog(self, servo: Supervisor) -> None:
        """Tell the watchdog that the servo is alive, and how many zeros would stop the arm."""
        if self._watchdog:
            needs_zeros = self._has_sent_motion and servo.subscribers.may_be_stopped
            joint_count = len(servo.subscribers.joints) if needs_zeros else 0
            self._watchdog.report(joint_count, time.monotonic())
