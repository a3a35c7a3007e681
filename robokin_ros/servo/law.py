"""From a wanted twist to joint velocities within the limits of speed, acceleration and position.

Each limit scales all joints by one factor, so that the tool keeps its direction.
"""

from collections.abc import Sequence

import numpy as np

from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of

_REACTION_TIME = 0.1  # seconds allowed for a state to arrive and a command to act
_LIMIT_MARGIN = 0.005  # rad or m, and at most 1/200 of the range
_ROUNDING = 1e-6  # of the fastest joint's speed


class ServoLaw:
    def __init__(
        self, chain: Chain, max_velocity: float, max_acceleration: float, period: float
    ) -> None:
        self._chain, self._acceleration, self._period = chain, max_acceleration, period
        self._speeds = np.minimum(chain.velocity_limits, max_velocity)
        lower, upper = chain.position_limits.T
        margin = np.minimum(_LIMIT_MARGIN, (upper - lower) / 200)
        self._lower, self._upper = lower + margin, upper - margin

    def command(
        self,
        q: Sequence[float],
        twist: Sequence[float],
        link: str | None,
        previous: Array,
        travel: Array,
    ) -> tuple[Array, list[Finding]]:
        """The command that follows `previous`, and why it falls short of the twist.

        `travel` is what has been commanded since `q` was measured.
        """
        chain, findings = self._chain, []
        jacobian = chain.jacobian(q, link)
        wanted = core_of(chain).conditioning.solve(jacobian, list(twist))
        missed = np.linalg.norm(jacobian @ wanted - twist) / (np.linalg.norm(twist) or 1.0)
        if missed > 0.01:
            detail = f"{missed:.0%} of it is left out: a singularity is near, or joints are too few"
            findings.append(Finding(Level.WARN, "the twist is not possible in full", detail))

        excess = abs(wanted) / self._speeds
        if excess.max(initial=0.0) > 1:
            wanted = wanted / excess.max()
            detail = f"to {1 / excess.max():.0%} by {chain.joint_names[excess.argmax()]}"
            findings.append(Finding(Level.WARN, "slowed by a speed limit", detail))

        room = self._upper - q - np.maximum(travel, 0), q + np.minimum(travel, 0) - self._lower
        # Planning to brake at half strength leaves the acceleration limit room to follow.
        wanted, joint = self._braked(room, wanted, self._acceleration / 2, _REACTION_TIME)
        if joint:
            findings.append(Finding(Level.WARN, "braking for a position limit", joint))

        change = wanted - previous
        steepness = abs(change).max(initial=0.0) / (self._acceleration * self._period)
        if steepness > 1:
            wanted = previous + change / steepness
            findings.append(Finding(Level.OK, "slowed by the acceleration limit"))

        # Where the two conflict, a position limit outranks the acceleration limit.
        command, _ = self._braked(room, wanted, self._acceleration, _REACTION_TIME / 2)
        return np.clip(command, -self._speeds, self._speeds), findings

    def _braked(
        self, room_above_below: tuple[Array, Array], rates: Array, deceleration: float, delay: float
    ) -> tuple[Array, str | None]:
        """`rates`, scaled so that all joints can stop together in time, and the joint at fault.

        At scale s a joint of speed u covers s u (delay + s fastest / (2 deceleration)).
        """
        room = np.maximum(np.where(rates > 0, *room_above_below), 0.0)
        speed = abs(rates)
        fastest = speed.max(initial=0.0)
        delay += self._period
        short = speed * (delay + fastest / (2 * deceleration)) > room
        # Rounding dust on a joint that rests at its limit must not halt the others.
        dust = short & (speed <= _ROUNDING * fastest)
        rates = np.where(dust, 0.0, rates)
        (joints,) = np.nonzero(short & ~dust)
        if not joints.size:
            return rates, None
        time_left = room[joints] / speed[joints]
        time = time_left.min()
        scale = 2 * time / (delay + np.sqrt(delay**2 + 2 * fastest * time / deceleration))
        return rates * scale, self._chain.joint_names[joints[time_left.argmin()]]
