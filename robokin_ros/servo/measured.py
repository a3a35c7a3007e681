"""What the joint states show of each joint's motion, apart from its encoder's noise.

Thresholds are distances at the tool, so that they mean the same on a small arm and a large one.
Times are seconds on a steady clock.
"""

import math
from collections.abc import Iterable

from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker

_STRIDE = 0.001  # m at the tool, beyond the noise; a joint that is held gives way by less
_LONGEST_STRIDE = 0.15  # s; a joint that takes longer for a stride, at under 7 mm/s, only creeps
_STRIDES_OF_A_MOTION = 3  # noise hardly makes so many, even before its size is known

_COARSEST_ENCODER = 0.0065  # rad or m; one count of a 10-bit hobby servo
_NOISE_MEMORY = 10.0  # s; an encoder may flicker only once in several seconds
_NOISE_FACTOR = 2.0  # from the largest zigzag to the full width of white noise

_CLOCK_WINDOW = 0.25  # s; over this long, jitter of a few milliseconds hardly shows
_REAL_TIME = 0.9, 1.1  # clock rates that jitter alone can produce


class MeasuredJoint:
    """One joint's measured position, in rad or m, with its noise and when it last moved.

    `lever` is about how many metres the tool moves for one unit of this joint.
    """

    def __init__(self, lever: float, wraps: bool) -> None:
        self.lever = lever
        self._wraps = wraps
        self.position = math.nan
        self.received = -math.inf
        self.travel = 0.0
        """The motion since the first position, counted through any wrap at pi."""
        self.noise = 0.0
        """The width of the band in which the position wanders while the joint stands still."""
        self.resolution = _COARSEST_ENCODER
        """The smallest step so far, which the encoder's resolution cannot exceed."""
        self.last_move = -math.inf
        """When the joint was last seen to move: by two strides the same way, unlike noise."""
        self._stride_end = 0.0, -math.inf  # the travel and the time
        self._stride_direction = 0.0
        self._quick_strides = 0  # in a row, and the same way
        self._last_steps = 0.0, 0.0

    def difference(self, position: float) -> float:
        """`position` minus the measured position, the short way round if the joint can wrap."""
        difference = position - self.position
        return math.remainder(difference, math.tau) if self._wraps else difference

    def is_moving(self, now: float) -> bool:
        """Whether the joint moves faster than a creep just now."""
        return (
            self._quick_strides >= _STRIDES_OF_A_MOTION and now - self.last_move < _LONGEST_STRIDE
        )

    def end_motion(self) -> None:
        """The joint is known to be at rest, so its strides so far are no sign of a new motion."""
        self._quick_strides = 0

    def observe(self, position: float, received: float) -> None:
        """Take the latest joint state. One that was taken already is ignored."""
        if received <= self.received:
            return
        step = position - self.position
        if not -math.pi < step < math.pi:  # the first position, or one that may have wrapped
            step = 0.0 if math.isnan(self.position) else self.difference(position)
        if self.noise:
            self.noise *= math.exp((self.received - received) / _NOISE_MEMORY)
        self.position = position
        self.received = received
        if step:
            self.travel += step
            self._learn_encoder(step)
            self._notice_move()

    def _learn_encoder(self, step: float) -> None:
        """Three steps in alternating directions are noise: no arm turns round that often."""
        if abs(step) < self.resolution:
            self.resolution = abs(step)
        first, second = self._last_steps
        self._last_steps = second, step
        if first * second < 0 and second * step < 0:
            zigzag = min(abs(first), abs(second), abs(step), _COARSEST_ENCODER)
            self.noise = max(self.noise, _NOISE_FACTOR * zigzag)

    def _notice_move(self) -> None:
        start_travel, start_time = self._stride_end
        stride = self.travel - start_travel
        if abs(stride) > self.noise + _STRIDE / self.lever:
            is_same_way = stride * self._stride_direction > 0
            if is_same_way:
                self.last_move = self.received
            is_quick = self.received - start_time < _LONGEST_STRIDE
            self._quick_strides = self._quick_strides + 1 if is_same_way and is_quick else 1
            self._stride_end = self.travel, self.received
            self._stride_direction = math.copysign(1.0, stride)


class MeasuredArm:
    """The measured joints by name, and the rate of the clock that stamps their states.

    `lever` is the arm's, in m/rad.
    """

    def __init__(self, tracker: JointTracker, lever: float) -> None:
        self._tracker = tracker
        self._lever = lever
        self._joints: dict[str, MeasuredJoint] = {}
        self.chain = [self.joint(name) for name in tracker.path.joint_names]
        """The chain's joints, in its order."""
        self.clock_rate = 1.0
        """Seconds of the arm's time in one real second. Only a simulation's differs from 1."""
        self._window_start = 0, -math.inf  # a stamp in nanoseconds, and when it arrived

    def joint(self, name: str) -> MeasuredJoint:
        """Any joint that the driver reports, also one that the description lacks."""
        if name not in self._joints:
            described = self._tracker.path.tree.joints.get(name)
            turns = described is not None and described.type != "prismatic"
            self._joints[name] = MeasuredJoint(self._lever if turns else 1.0, wraps=turns)
            self._joints[name].observe(*self._tracker.latest(name))
        return self._joints[name]

    def joints(self, names: Iterable[str]) -> list[MeasuredJoint]:
        return [self.joint(name) for name in names]

    def update(self) -> None:
        """Take the tracker's latest joint states."""
        for name, joint in self._joints.items():
            joint.observe(*self._tracker.latest(name))
        self._measure_clock()

    def unobserved_distance(self) -> float:
        """How far the chain's latest positions are from those at the last `update`, in rad or m."""
        return math.dist(self._tracker.positions(), [joint.position for joint in self.chain])

    def _measure_clock(self) -> None:
        state = self._tracker.joints[0]
        start_stamp, start_received = self._window_start
        interval = state.received - start_received
        if interval > _CLOCK_WINDOW:
            self._window_start = state.stamp, state.received
            rate = (state.stamp - start_stamp) / NANOSECONDS / interval
            is_unbroken = rate > 0 and interval < 2 * _CLOCK_WINDOW
            if is_unbroken:
                self.clock_rate = 1.0 if _REAL_TIME[0] <= rate <= _REAL_TIME[1] else rate
