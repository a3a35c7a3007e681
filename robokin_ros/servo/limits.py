"""The joints' limits of speed, acceleration and position, each as one factor for all joints.

Scaling all joints alike keeps the tool's direction. Plain floats are faster here than arrays.
"""

import math
from collections.abc import Sequence
from operator import truediv

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint
from robokin_ros.servo.settings import ServoSettings

Floats = Sequence[float]
Rooms = Sequence[tuple[float, float]]
"""How far each joint may still go down and up."""

_LIMIT_MARGIN = 0.005  # rad or m, and at most 1/200 of the range
_EARLY = 0.5  # of the speed at which a joint would have to brake
_DUST = 1e-3  # of the fastest joint's speed


def braking_scale(time_left: float, stopping_time: float, delay: float) -> float:
    """The largest s <= 1 with s (delay + s stopping_time / 2) <= time_left; times at s = 1."""
    if time_left >= delay + stopping_time / 2:
        return 1.0
    time_left = max(time_left, 0.0)
    return 2 * time_left / (delay + math.sqrt(delay**2 + 2 * stopping_time * time_left))


class JointLimits:
    def __init__(self, joints: Sequence[Joint], settings: ServoSettings, ramp: float = 0.0) -> None:
        """A `ramp` caps the accelerations further."""
        most = min(settings.max_joint_acceleration, ramp or math.inf)
        limits = [joint.limits for joint in joints]
        self._names = [joint.name for joint in joints]
        # A locked joint is never given a rate, so any speed does for it.
        self._speeds = [min(x.velocity or 1.0, settings.max_joint_velocity) for x in limits]
        self._accelerations = [min(x.acceleration, most) for x in limits]
        self._period = 1 / settings.rate
        self._ranges = []
        for lower, upper in (x.soft_range or (x.lower, x.upper) for x in limits):
            margin = min(_LIMIT_MARGIN, (upper - lower) / 200)
            self._ranges.append((lower + margin, upper - margin))

    def rooms(self, lowest: Floats, highest: Floats) -> Rooms:
        return [
            (low - lower if low > lower else 0.0, upper - high if high < upper else 0.0)
            for low, high, (lower, upper) in zip(lowest, highest, self._ranges)
        ]

    def speed_scale(self, rates: Floats) -> tuple[float, str]:
        """With the joint that sets it."""
        shares = list(map(truediv, map(abs, rates), self._speeds))
        most = max(shares)
        return 1 / most if most > 1 else 1.0, self._names[shares.index(most)]

    def within_speeds(self, rates: Floats) -> list[float]:
        """Clipped, against the rounding of the scales."""
        return [r if -s <= r <= s else math.copysign(s, r) for r, s in zip(rates, self._speeds)]

    def ramp_scale(self, rates: Floats, start: Floats, previous: Floats) -> float:
        """The share of the way from `start` to `rates` that is within a period of `previous`."""
        share = 1.0
        for rate, first, last, acceleration in zip(rates, start, previous, self._accelerations):
            if abs(rate - last) > (step := acceleration * self._period):
                share = min(
                    share, (last + math.copysign(step, rate - last) - first) / (rate - first)
                )
        return share

    def stopping_time(self, rates: Floats) -> float:
        return float(max(map(truediv, map(abs, rates), self._accelerations)))

    def bounds(
        self, rooms: Rooms, strength: float, delay: float, rates: Floats
    ) -> tuple[Array, Array]:
        """For each of `rates`, before the speed limits scale them: well within what `braked`
        would leave alone.
        """
        scale, _ = self.speed_scale(rates)
        needed = delay + self._period + scale * self.stopping_time(rates) / strength / 2
        lower, upper = np.transpose(rooms) * (_EARLY / (needed * scale))
        return -lower, upper

    def braked(
        self, rates: Floats, rooms: Rooms, strength: float, delay: float, spare: Floats = ()
    ) -> tuple[list[float], float, str]:
        """`rates`, scaled so that all joints can stop together in time; the scale; the cause.

        They brake at `strength` times the acceleration limits, after `delay`. A joint that only its
        part of `spare`, or dust, would take too far stays still, and holds back no other.
        """
        rates, delay = list(rates), delay + self._period
        stopping_time = self.stopping_time(rates) / strength
        time_left, cause = delay + stopping_time / 2, ""
        needed = time_left
        for index, (rate, room) in enumerate(zip(rates, rooms)):
            if abs(rate) * needed <= room[rate > 0]:
                continue
            own = (rate - spare[index]) * math.copysign(1, rate) if spare else abs(rate)
            if own <= _DUST * max(map(abs, rates)):
                rates[index] = 0.0
            elif room[rate > 0] < abs(rate) * time_left:
                time_left, cause = room[rate > 0] / abs(rate), self._names[index]
        if not cause:
            return rates, 1.0, ""
        scale = braking_scale(time_left, stopping_time, delay)
        return [scale * rate for rate in rates], scale, cause
