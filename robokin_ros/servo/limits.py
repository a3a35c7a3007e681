"""The joints' limits of speed, acceleration and position, each as one factor for all joints.

Scaling all joints alike keeps the tool's direction. Plain floats are faster here than arrays.
"""

import math
from collections.abc import Sequence
from operator import truediv
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import listed
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import Limits
from robokin_ros.servo.settings import ServoSettings

Floats = Sequence[float]
Clearances = Sequence[tuple[float, float]]
"""How far each joint may still go down and up, in rad or m."""

_LIMIT_MARGIN = 0.005  # rad or m short of a position limit, for an inexact joint's overshoot
_LARGEST_MARGIN = 0.005  # of the range, so that a short slide keeps nearly all of its stroke
_HANDOVER_SPEED = 0.5  # of the speed at which a joint must brake; spare joints take over from here
_NEGLIGIBLE_SPEED = 1e-3  # of the fastest joint's speed; less is rounding error


class DrivenJoint(NamedTuple):
    """An independent joint, with the limits that it and all joints that mimic it keep to."""

    name: str
    label: str
    """Its name for a message, with the mimicking joints whose limits bind it."""
    lower: float
    upper: float
    velocity: float
    """Zero if the joint is locked."""
    acceleration: float


def driven_joints(path: Path) -> list[DrivenJoint]:
    """The chain's independent joints. A mimicking joint counts even if it is off the chain."""
    joints = {
        joint.name: DrivenJoint(joint.name, joint.name, *_leader_limits(joint.limits, 1.0, 0.0))
        for joint in path.joints
    }
    followers: dict[str, list[str]] = {name: [] for name in joints}
    for name, (leader, multiplier, offset) in path.tree.drives.items():
        if leader not in joints or leader == name or not multiplier:
            continue
        own = joints[leader]
        theirs = _leader_limits(path.tree.joints[name].limits, multiplier, offset)
        lower = max(own.lower, theirs[0])
        upper, velocity, acceleration = map(min, own[3:], theirs[1:])
        both = own._replace(lower=lower, upper=upper, velocity=velocity, acceleration=acceleration)
        if both != own:
            followers[leader].append(name)
            label = f"{leader} (mimicked by {listed(followers[leader])})"
            joints[leader] = both._replace(label=label, velocity=velocity if lower < upper else 0.0)
    return list(joints.values())


def _leader_limits(
    limits: Limits, multiplier: float, offset: float
) -> tuple[float, float, float, float]:
    """The range, speed and acceleration of a leader that keep its follower within `limits`."""
    ends = limits.soft_range or (limits.lower, limits.upper)
    lower, upper = sorted((end - offset) / multiplier for end in ends)
    return lower, upper, limits.velocity / abs(multiplier), limits.acceleration / abs(multiplier)


def braking_scale(time_left: float, stopping_time: float, delay: float) -> float:
    """The largest factor s <= 1 on a speed that can still be braked to rest in time.

    At the full speed, the obstacle is `time_left` seconds away and braking takes `stopping_time`.
    Braking starts after `delay`. So s (delay + s stopping_time / 2) <= time_left.
    """
    if time_left >= delay + stopping_time / 2:
        return 1.0
    time_left = max(time_left, 0.0)
    return 2 * time_left / (delay + math.sqrt(delay**2 + 2 * stopping_time * time_left))


class JointLimits:
    """The limits of a chain's joints, capped by the settings.

    A `deceleration` other than zero caps the accelerations further, in rad/s^2 or m/s^2.
    """

    def __init__(
        self, joints: Sequence[DrivenJoint], settings: ServoSettings, deceleration: float = 0.0
    ) -> None:
        most = min(settings.max_joint_acceleration, deceleration or math.inf)
        # A locked joint is never given a rate, so any speed does for it.
        self._speeds = [min(x.velocity or 1.0, settings.max_joint_velocity) for x in joints]
        self._accelerations = [min(x.acceleration, most) for x in joints]
        self._period = settings.plan_period
        self._ranges = []
        for joint in joints:
            margin = min(_LIMIT_MARGIN, _LARGEST_MARGIN * (joint.upper - joint.lower))
            self._ranges.append((joint.lower + margin, joint.upper - margin))

    def clearances(self, lowest: Floats, highest: Floats) -> Clearances:
        """How far each joint is from its limits, if it may be anywhere between these positions."""
        return [
            (low - lower if low > lower else 0.0, upper - high if high < upper else 0.0)
            for low, high, (lower, upper) in zip(lowest, highest, self._ranges)
        ]

    def speed_scale(self, rates: Floats) -> tuple[float, int]:
        """The factor that keeps all joints within their speed limits, and the fastest's index."""
        shares = list(map(truediv, map(abs, rates), self._speeds))
        most = max(shares)
        return 1 / most if most > 1 else 1.0, shares.index(most)

    def within_speeds(self, rates: Floats) -> list[float]:
        """The rates clipped to the speed limits, which removes the rounding error of a scale."""
        return [r if -s <= r <= s else math.copysign(s, r) for r, s in zip(rates, self._speeds)]

    def ramp_scale(self, rates: Floats, start: Floats, previous: Floats, period: float) -> float:
        """The share of the way from `start` to `rates` that the acceleration limits allow.

        The joints had the velocities `previous` one `period` ago.
        """
        share = 1.0
        for rate, first, last, acceleration in zip(rates, start, previous, self._accelerations):
            step = acceleration * period
            if abs(rate - last) > step:
                reachable = last + math.copysign(step, rate - last)
                share = min(share, (reachable - first) / (rate - first))
        return share

    def stopping_time(self, rates: Floats) -> float:
        """Seconds in which the acceleration limits let all joints come to rest."""
        return float(max(map(truediv, map(abs, rates), self._accelerations)))

    def bounds(
        self, clearances: Clearances, strength: float, delay: float, rates: Floats
    ) -> tuple[Array, Array]:
        """The lowest and highest rate of each joint at which `braked` is far from having to act.

        The bounds are for `rates` as they are before the speed limits scale them.
        """
        scale, _ = self.speed_scale(rates)
        needed = delay + self._period + scale * self.stopping_time(rates) / strength / 2
        lower, upper = np.transpose(clearances) * (_HANDOVER_SPEED / (needed * scale))
        return -lower, upper

    def braked(
        self,
        rates: Floats,
        clearances: Clearances,
        strength: float,
        delay: float,
        correction: Floats = (),
    ) -> tuple[list[float], float, int | None]:
        """Slow the rates so that all joints can stop together within their clearances.

        They brake at `strength` times the acceleration limits, after `delay` seconds. Returns the
        rates, the factor applied, and the index of the joint that set it. A joint that would go
        too far only by its part of `correction` stays still, and holds back no other.
        """
        rates = list(rates)
        delay += self._period
        stopping_time = self.stopping_time(rates) / strength
        needed = delay + stopping_time / 2
        time_left, cause = needed, None
        for index, (rate, both_ways) in enumerate(zip(rates, clearances)):
            clearance = both_ways[rate > 0]
            if abs(rate) * needed <= clearance:
                continue
            own = (rate - correction[index]) * math.copysign(1, rate) if correction else abs(rate)
            if own <= _NEGLIGIBLE_SPEED * max(map(abs, rates)):
                rates[index] = 0.0
            elif clearance < abs(rate) * time_left:
                time_left, cause = clearance / abs(rate), index
        if cause is None:
            return rates, 1.0, None
        scale = braking_scale(time_left, stopping_time, delay)
        return [scale * rate for rate in rates], scale, cause
