"""Which twist is in force. Times are seconds on a steady clock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from robokin_ros.servo.settings import ServoSettings

_FLUSH_TIME = 0.1  # s after a stall; long enough to read all that queued up during it
_ZERO_TWIST_PAUSE = 0.1  # s of zero twists that count as a pause, since joysticks keep publishing


class Twist(NamedTuple):
    """A twist that a user sent, in m/s and rad/s."""

    values: Sequence[float]
    link: str | None
    """The link whose axes it is in; None for the base."""
    received: float


class TwistInput:
    """Keeps the latest twist until it times out, and ignores those that queued up in a stall.

    A stall is a gap between two steps that is longer than `longest_gap` seconds.
    """

    def __init__(self, settings: ServoSettings, longest_gap: float) -> None:
        self._timeout = settings.command_timeout
        self._longest_gap = longest_gap
        self._twist: Twist | None = None
        self._last_step: float | None = None
        self._last_motion_request = -math.inf
        self._flush_end = -math.inf
        self.has_received = False
        """Whether any twist has arrived."""

    def receive(self, twist: Twist) -> None:
        self._notice_stall(twist.received)
        self._note_request(twist)
        self._twist = twist
        self.has_received = True

    def refuse(self, twist: Twist) -> None:
        """Take note of a twist that must not be obeyed. It ends the one in force."""
        self._note_request(twist)
        self.drop()

    def drop(self) -> None:
        """Forget the twist in force."""
        self._twist = None

    def step(self, now: float) -> Twist | None:
        """The twist in force, if there is one. Call it once in each step."""
        self._notice_stall(now)
        self._last_step = now
        if twist := self._twist:
            has_timed_out = abs(now - twist.received) > self._timeout
            has_queued = twist.received < self._flush_end <= now
            if has_timed_out or has_queued:
                self.drop()
        return self._twist

    def is_flushing(self, now: float) -> bool:
        """True just after a stall, when a message that looks new may be of any age."""
        return now < self._flush_end

    def has_paused(self, now: float) -> bool:
        """Whether the user has let go. A stall of the servo is no pause of the twists."""
        needed = self._timeout
        if self._twist and not any(self._twist.values):
            needed = min(needed, _ZERO_TWIST_PAUSE)
        return now - max(self._last_motion_request, self._flush_end) > needed

    def _note_request(self, twist: Twist) -> None:
        if any(twist.values):
            self._last_motion_request = twist.received

    def _notice_stall(self, now: float) -> None:
        if self._last_step is not None and now - self._last_step > self._longest_gap:
            self._flush_end = now + _FLUSH_TIME
