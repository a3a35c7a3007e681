"""The results of the control law's three stages.

1. The *assessment* says where the arm is, how it can move there, and how well it has followed.
2. The *plan* is the joint velocities that make a twist from there, within all limits.
3. The *command* goes towards the plan as far as the acceleration limits allow in one step.

Velocities are in rad/s or m/s, and times are seconds on a steady clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from robokin_ros.findings import Finding
from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.arm_model import Prediction
from robokin_ros.servo.limits import Clearances


@dataclass
class Reasons:
    """Why the joint velocities fall short of the twist."""

    findings: list[Finding] = field(default_factory=list)
    is_limited: bool = False
    """True if anything but the acceleration limit slows the twist."""

    def limit(self, findings: Sequence[Finding]) -> None:
        """Note these reasons, if there are any, why the twist is not made in full."""
        self.findings += findings
        self.is_limited |= bool(findings)


class Situation(NamedTuple):
    """Where the arm is at one moment."""

    now: float
    q: list[float]
    """The joint positions to work at."""
    prediction: Prediction
    clearances: Clearances
    """From the position limits."""


class Assessment(NamedTuple):
    """All that a plan needs but the twist."""

    situation: Situation
    elapsed: float
    """Seconds since the last assessment, but at most the `plan_period`."""
    R_base_axes: Array | None
    """The rotation from the twist's axes to the base's; None if they are the same."""
    following_factor: float
    """The factor, from 0 to 1, that slows an arm which follows badly."""
    findings: list[Finding]
    """Why the arm is slowed, or else what is unusual about its speed."""


class Plan(NamedTuple):
    """The joint velocities that the commands go towards."""

    rates: list[float]
    path_twist: Array
    """The twist at which the path goes on under these velocities."""
    situation: Situation
    reasons: Reasons
    is_urgent: bool = False
    """True if braking or steering must ignore `stop_deceleration`."""
    stops_at_once: bool = False
    """True if any more travel would take the tool beyond its tolerance. No ramp applies then."""


class Command(NamedTuple):
    """The joint velocities for one step. `findings` and `is_limited` are as in `Reasons`."""

    rates: list[float]
    findings: list[Finding]
    is_limited: bool
    is_steady: bool
    """False while the velocities are on a ramp."""
