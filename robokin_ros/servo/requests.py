"""Which twist or pose target is in force. Times are seconds on a steady clock."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.faults import ServoFault
from robokin_ros.servo.settings import ServoSettings

_FLUSH_TIME = 0.1  # s after a stall; long enough to read all that queued up during it
_LET_GO_TIME = 0.1  # s of zero twists that count as letting go, since joysticks keep publishing
_SMALL_CHANGE = 0.01  # of a twist; a smooth stream at 1 kHz changes less between messages
_LINEAR, _ANGULAR = slice(0, 3), slice(3, 6)  # the parts of a twist

# Twists and pose targets compete if they replace each other so many times in so many seconds. A
# program that hands over from one kind to the other, and back, does it less often.
_COMPETING_COUNT = 4
_COMPETING_TIME = 2.0

_COMPETING = Finding(
    Level.WARN,
    "twists and pose targets both arrive",
    "the servo obeys whichever came last",
    "stop one of the two publishers",
)


class Twist(NamedTuple):
    """A twist that a user sent, before `linear_scale` and `angular_scale`."""

    values: Sequence[float]
    link: str | None
    """The link whose axes it is in; None for the base."""
    received: float

    @property
    def asks_for_motion(self) -> bool:
        return any(self.values)

    def resembles(self, other: "Request") -> bool:
        """Whether `other` asks for nearly the same velocity, and for nearly the same turn."""
        if not isinstance(other, Twist) or other.link != self.link:
            return False
        return all(
            math.dist(self.values[part], other.values[part])
            <= _SMALL_CHANGE * math.hypot(*self.values[part])
            for part in (_LINEAR, _ANGULAR)
        )


class PoseTarget(NamedTuple):
    """A pose for the tool that a user sent."""

    pose: Array | ServoFault
    """(4, 4): the pose in the base, or else what is wrong with it."""
    link: str | None
    """The link that it was given in, whose axes `task_axes` refers to; None for the base."""
    received: float

    @property
    def asks_for_motion(self) -> bool:
        """Always true: even a target that the tool has reached asks the servo to keep it there."""
        return True

    def resembles(self, other: "Request") -> bool:
        """Whether `other` is a good target in the same link. The tool nears any such gradually."""
        is_good = isinstance(other, PoseTarget) and not isinstance(other.pose, ServoFault)
        return is_good and other.link == self.link


Request = Twist | PoseTarget


class Requests:
    """Keeps the latest request until it times out, and ignores those that queued up in a stall.

    A stall is a gap between two steps that is longer than `longest_gap` seconds.
    """

    def __init__(self, settings: ServoSettings, longest_gap: float) -> None:
        self._timeout = settings.command_timeout
        self._longest_gap = longest_gap
        self._request: Request | None = None
        self._last_step: float | None = None
        self._last_motion_request = -math.inf
        self._flush_end = -math.inf
        self._changes_of_kind = deque([-math.inf], maxlen=_COMPETING_COUNT)  # their times
        self.has_received = False
        """Whether any request has arrived."""

    def receive(self, request: Request) -> None:
        self._notice_stall(request.received)
        self._note_motion_request(request)
        if self._request and type(self._request) is not type(request):
            self._changes_of_kind.append(request.received)
        self._request = request
        self.has_received = True

    def refuse(self, request: Request) -> None:
        """Take note of a request that must not be obeyed. It ends the one in force."""
        self._note_motion_request(request)
        self.drop()

    def drop(self) -> None:
        """Forget the request in force."""
        self._request = None

    def step(self, now: float) -> Request | None:
        """The request in force, if there is one. Call it once in each step."""
        self._notice_stall(now)
        self._last_step = now
        if request := self._request:
            has_timed_out = abs(now - request.received) > self._timeout
            has_queued = request.received < self._flush_end <= now
            if has_timed_out or has_queued:
                self.drop()
        return self._request

    def findings(self, now: float) -> list[Finding]:
        """A warning while twists and pose targets compete."""
        return [_COMPETING] if now - self._changes_of_kind[0] < _COMPETING_TIME else []

    def is_flushing(self, now: float) -> bool:
        """True just after a stall, when a message that looks new may be of any age."""
        return now < self._flush_end

    def has_let_go(self, now: float) -> bool:
        """Whether the user has stopped asking for motion. A stall of the servo does not count."""
        needed = self._timeout
        if self._request and not self._request.asks_for_motion:
            needed = min(needed, _LET_GO_TIME)
        return now - max(self._last_motion_request, self._flush_end) > needed

    def _note_motion_request(self, request: Request) -> None:
        if request.asks_for_motion:
            self._last_motion_request = request.received

    def _notice_stall(self, now: float) -> None:
        if self._last_step is not None and now - self._last_step > self._longest_gap:
            self._flush_end = now + _FLUSH_TIME
