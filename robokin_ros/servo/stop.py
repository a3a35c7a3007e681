"""One stop: how often it has been sent, and when the arm is seen at rest.

A joint is at rest once it covers no new ground: it stays within the range of positions that it has
had since the stop began. An encoder's noise and a vibration soon do. A joint that runs on never
does. Times are seconds on a steady clock.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.measured import MeasuredJoint
from robokin_ros.servo.response import LONGEST_LATENCY
from robokin_ros.servo.settings import ServoSettings

_REPEAT_TIME = 0.2  # s for which a stop is repeated at least, since messages can be lost
_FEWEST_REPEATS = 3  # messages; one of so many gets through a link that loses some

_REST_DISTANCE = 1e-4  # m at the tool; a joint at rest gets no further than this, beyond its noise
_SHORTEST_REST = 0.15  # s; with _REST_DISTANCE, this notices a speed of 0.7 mm/s
_LONGEST_REST = 2.0  # s; a crawl that shows nothing in this time cannot be told from rest
_STEPS_TO_SHOW = 2.0  # of a coarse encoder, that a joint which runs on must have time to make

_STOP_TIME = 1.0  # s that any arm may take to come to rest
_STOP_LATENCIES = 8.0  # and so many latencies more, in which a lag settles from 0.3 m to 0.1 mm


@dataclass
class _WatchedJoint:
    """A joint that was moved, with the range of its travel since the stop began."""

    measured: MeasuredJoint
    top_speed: float
    lowest: float
    highest: float

    @property
    def slack(self) -> float:
        """How far the joint may seem to move while it is at rest, in rad or m."""
        return self.measured.noise + _REST_DISTANCE / self.measured.lever

    @property
    def time_to_show(self) -> float:
        """Seconds after which the joint states would show it, if the joint ran on."""
        return _STEPS_TO_SHOW * (self.slack + self.measured.resolution) / self.top_speed

    def covers_new_ground(self) -> bool:
        """Whether the latest position is outside the range. If it is, the range grows."""
        travel, slack = self.measured.travel, self.slack
        if self.lowest - slack <= travel <= self.highest + slack:
            return False
        self.lowest = min(self.lowest, travel)
        self.highest = max(self.highest, travel)
        return True


class Stop:
    """The progress of one stop. It begins with the first stop command, after any ramp.

    It counts messages and not time, so that a stall cannot cut the repeats short.
    """

    def __init__(self, settings: ServoSettings) -> None:
        self._settings = settings
        self._repeats = max(_FEWEST_REPEATS, round(_REPEAT_TIME * settings.rate))
        self._joints: list[_WatchedJoint] = []
        self._last_move = self._earliest_rest = self._deadline = math.inf
        self._seen = -math.inf  # the time of the last joint states that were watched
        self.sent = 0
        """The number of stop commands so far."""
        self.has_begun = False
        self.is_at_rest = False
        """Whether the arm has been seen at rest. What moves it after that is not the servo."""
        self.is_overdue = False
        """Whether zero velocities have failed to stop the arm in time."""

    @property
    def is_delivered(self) -> bool:
        """Whether the controller has surely received the stop."""
        return self.sent >= _FEWEST_REPEATS

    @property
    def is_repeated_enough(self) -> bool:
        return self.sent >= self._repeats

    def begin(
        self, model: ArmModel, top_speeds: Mapping[str, float], motion_start: float, now: float
    ) -> None:
        """Start to watch the joints that were moved, whose highest speeds are `top_speeds`."""
        self.has_begun = True
        self._joints = [
            _WatchedJoint(x.measured, top_speeds[x.name], x.measured.travel, x.measured.travel)
            for x in model.joints
            if x.name in top_speeds
        ]
        self._last_move = now
        latency = model.response.latency
        has_set_off = any(joint.measured.last_move > motion_start for joint in self._joints)
        self._earliest_rest = now + (latency if has_set_off else LONGEST_LATENCY)
        if self._settings.output == "velocity" and self._settings.checks_following:
            self._deadline = now + _STOP_TIME + _STOP_LATENCIES * latency

    def watch(self, now: float) -> None:
        """Take the joints' latest positions. Without new ones, the arm is never seen at rest."""
        if not self._joints:
            self.is_at_rest = True
            return
        for joint in self._joints:
            if joint.covers_new_ground():
                self._last_move = max(self._last_move, joint.measured.received)
                self.is_overdue |= self._seen > self._deadline  # it has moved since `_seen`
        self._seen = min(joint.measured.received for joint in self._joints)
        if self._settings.checks_following:
            time_to_show = min(joint.time_to_show for joint in self._joints)
            needed = min(max(time_to_show, _SHORTEST_REST), _LONGEST_REST)
            self.is_at_rest = self._seen >= max(self._earliest_rest, self._last_move + needed)
        else:  # an arm that is trusted needs no proof: it is at rest unless it is seen to move
            self.is_at_rest = now >= self._last_move + _SHORTEST_REST
        if self.is_at_rest:
            for joint in self._joints:
                joint.measured.end_motion()
