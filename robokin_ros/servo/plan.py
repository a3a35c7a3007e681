"""What the control law works out: a plan, and from it the command for each step.

A *plan* is the joint velocities that suit a request, a pose of the arm and all limits. Each command
goes towards the plan as far as the acceleration limits allow.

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
    """What a plan is made from."""

    now: float
    elapsed: float
    """Seconds since the last plan, but at most as long as a plan should last."""
    q: list[float]
    """The joint positions to work at."""
    prediction: Prediction
    clearances: Clearances
    """From the position limits."""
    reasons: Reasons
    """Each part of the law adds its own."""
    speed_scaling: float = 1.0
    """The speed slider's factor, from 0 to 1."""
    time_to_target: float | None = None
    """As in `Demand`."""


class Plan(NamedTuple):
    """The joint velocities that the commands go towards."""

    rates: list[float]
    path_twist: Array
    """The twist at which the path goes on under these velocities."""
    is_urgent: bool
    """True if braking or steering must ignore `stop_deceleration`."""
    stops_at_once: bool
    """True if any more travel would take the tool beyond its tolerance. No ramp applies then."""
    situation: Situation


class Command(NamedTuple):
    """The joint velocities for one step. `findings` and `is_limited` are as in `Reasons`."""

    rates: list[float]
    findings: list[Finding]
    is_limited: bool
    is_steady: bool
    """False while the velocities are on a ramp."""
