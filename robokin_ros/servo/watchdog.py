"""When the watchdog sends zeros. Times are seconds on a steady clock.

The servo reports to its watchdog while its last command was a motion, and once more when that
ends. If the reports stop before that, the servo has died or hangs.
"""

import math

SILENCE_LIMIT = 0.18  # s without a report; the rest of the promised 0.25 s is for a busy machine
REPORT_PERIOD = 0.02  # s; reporting in every step would cost time for nothing
ZEROS_PERIOD = 0.01  # s between the watchdog's commands
_ZEROS_COUNT = 50  # half a second of them, for a link that loses some


class WatchdogTimer:
    """The watchdog's decisions, without its process and its topic."""

    def __init__(self) -> None:
        self._joint_count = 0
        self._zeros_left = 0
        self._has_ended = False
        self.due = math.inf
        """When the next zeros are to be sent."""

    @property
    def is_finished(self) -> bool:
        """Whether the servo has ended, and no zeros are left to send."""
        return self._has_ended and not self._zeros_left

    @property
    def has_fired(self) -> bool:
        """Whether it has sent zeros since the servo's last report."""
        return bool(self._joint_count) and self._zeros_left < _ZEROS_COUNT

    def report(self, joint_count: int, now: float) -> None:
        """The servo lives, and this many zeros would stop its arm. 0 means that none are needed."""
        self._joint_count = joint_count
        self._zeros_left = _ZEROS_COUNT if joint_count else 0
        self.due = now + SILENCE_LIMIT if joint_count else math.inf

    def servo_ended(self, now: float) -> None:
        self._has_ended = True
        if self._zeros_left:
            self.due = min(self.due, now)

    def step(self, now: float) -> list[float] | None:
        """The command to send now, or None."""
        if now < self.due:
            return None
        self._zeros_left -= 1
        self.due = now + ZEROS_PERIOD if self._zeros_left else math.inf
        return [0.0] * self._joint_count
