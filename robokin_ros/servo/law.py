"""From a wanted twist to the next joint velocities, for an arm that is late and inexact.

The law works at the pose that the commands already sent lead to, not at the measured one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.servo.inverse import Inverse
from robokin_ros.servo.limits import JointLimits, Rooms, braking_scale
from robokin_ros.servo.path import PathKeeper
from robokin_ros.servo.progress import JointProgress
from robokin_ros.servo.response import Response
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.joint_history import NANOSECONDS, JointHistory

# Seconds of travel that are kept in hand.
_LIMIT_RESERVE = 0.1
_SINGULARITY_RESERVE = 0.3
_PLANNED_BRAKING = 0.5  # of the acceleration limits, which leaves them room to follow
_SLOWING = 0.75  # of the acceleration limits, which leaves some to steer with
_SHORT_RAMP = 0.15  # seconds
_MOST_CORRECTION = 0.5  # of the joint rates that it corrects
_OFF_PATH = 0.02  # levers or radians
_WORTH_A_WORD = 0.01  # of the twist
_UNSEEN_ADVICE = ", counting travel that its states never showed; a move the other way clears that"


class FollowingError(Exception):
    """The arm does not do as it is told."""


class Command(NamedTuple):
    rates: list[float]
    is_settled: bool
    """False while the acceleration limit holds it back."""
    findings: list[Finding]


class ServoLaw:
    def __init__(self, chain: Chain, settings: ServoSettings) -> None:
        self._core, self._settings = core_of(chain), settings
        joints = self._core.path.joints
        self._limits = JointLimits(joints, settings)
        self._inverse = Inverse(self._core)
        self._path = PathKeeper(settings.path_gain, self._inverse.twist_weights)
        self._joints = [JointProgress(joint, not settings.max_following_error) for joint in joints]
        self._response = Response(self._joints)
        self._path_twist: Array = np.zeros(6)
        self._turns_with_tool: dict[str, bool] = {}
        locked = [joint.name for joint in joints if not joint.limits.velocity]
        self._why_not = "a singularity is near, or joints are too few" + (
            f"; the description locks {listed(locked)}" if locked else ""
        )
        self.rates = [0.0] * len(joints)
        """The command in force."""
        self._is_idle = True

    def command(
        self, states: Sequence[JointHistory], twist: Sequence[float], link: str | None, now: float
    ) -> Command:
        """What should follow `rates`. It is in force only once it is passed to `sent`."""
        self._observe(states, now)
        q, travel, rooms = self._outlook(now)
        twist_in_base = self._in_base_axes(np.array(twist), link, q)
        start, rest_within = self.rates, math.inf
        if not any(twist):
            # A long ramp of each joint by itself would leave the path, so it steers meanwhile.
            twist_in_base, stopping_time = self._path.twist, self._limits.stopping_time(start)
            if stopping_time > _SHORT_RAMP and twist_in_base.any():
                rest_within = stopping_time - _SLOWING / self._settings.rate
                start = [rate * rest_within / stopping_time for rate in start]
        is_slowing = rest_within < math.inf
        if any(twist) or is_slowing:
            # The path runs on the arm's clock, or a slow simulation would be hurried along it.
            self._go_to(q, travel, states[0].stamp / NANOSECONDS + (now - states[0].received))
            wanted, findings = self._steer(twist_in_base, rooms, rest_within)
        else:
            self._idle()
            wanted, findings = [0.0] * len(q), []
        share = self._limits.ramp_scale(wanted, start, self.rates)
        if not self._is_idle:
            self._path.steer(self._path_twist, 1.0 if is_slowing else share)
        if share < 1:
            wanted = [old + share * (new - old) for old, new in zip(start, wanted)]
            findings.append(Finding(Level.OK, "slowed by the acceleration limit"))
        # Where the two conflict, a position limit outranks the acceleration limit.
        rates, _, _ = self._limits.braked(wanted, rooms, 1.0, _LIMIT_RESERVE / 2)
        if not math.isfinite(sum(rates)):
            raise ArithmeticError("the command is not finite")
        return Command(self._limits.within_speeds(rates), share == 1 and not is_slowing, findings)

    def sent(self, rates: list[float], now: float) -> None:
        self.rates = rates
        for joint, rate in zip(self._joints, rates):
            joint.log.record(rate, now)

    def stopped(self, now: float) -> None:
        self._idle()
        if any(self.rates):
            self.sent([0.0] * len(self.rates), now)

    def forgive(self) -> None:
        """Judge the arm anew."""
        self._response = Response(self._joints)
        for joint in self._joints:
            joint.forgive()

    def _idle(self) -> None:
        if not self._is_idle:
            self._is_idle = True
            self._path.clear()

    def _observe(self, states: Sequence[JointHistory], now: float) -> None:
        latency, doubt, is_news = self._response.latency, self._response.doubt, False
        for joint, state in zip(self._joints, states):
            if state.received > joint.seen:
                joint.observe(state.position, state.received, latency, doubt)
                is_news = True
            if self._is_idle:
                joint.resume()
        if is_news:
            self._response.learn(now)

    def _outlook(self, now: float) -> tuple[list[float], Array, Rooms]:
        """The pose to work at, the joints' travel up to it, and their room beyond it."""
        paces = (self._response.pace * self._response.joint_gains).tolist()
        steps, lowest, highest = zip(
            *[joint.outlook(now, pace) for joint, pace in zip(self._joints, paces)]
        )
        if not self._settings.path_gain:
            steps = (0.0,) * len(steps)
        q = [joint.position + step for joint, step in zip(self._joints, steps)]
        travel = np.array([joint.travel + step for joint, step in zip(self._joints, steps)])
        return q, travel, self._limits.rooms(lowest, highest)

    def _in_base_axes(self, twist: Array, link: str | None, q: list[float]) -> Array:
        if link is None:
            return twist
        if link not in self._turns_with_tool:
            self._core.path.steps_to_axes(link)
            self._turns_with_tool[link] = self._core.path.is_fixed_to_tip(link)
        twist = (twist.reshape(2, 3) @ self._core.programs.axes[link].run(q).T).ravel()
        return self._path.on_path_axes(twist) if self._turns_with_tool[link] else twist

    def _go_to(self, q: list[float], travel: Array, arms_time: float) -> None:
        self._is_idle = False
        jacobian = self._inverse.place(q)
        if self._settings.path_gain:
            self._path.update(jacobian, travel, arms_time, self._response.keeps_up)

    def _steer(
        self, twist: Array, rooms: Rooms, rest_within: float
    ) -> tuple[list[float], list[Finding]]:
        """The rates to aim for, slow enough to be ramped to zero in `rest_within` seconds."""
        limits = self._limits
        findings = self._judge_following()

        rates, time_left, share = self._inverse.solve(twist)
        possible = self._inverse.jacobian @ rates
        missed = math.dist(possible.tolist(), twist.tolist()) / math.hypot(*twist.tolist())
        if missed > _WORTH_A_WORD:
            detail = f"{missed:.0%} of it is left out: {self._why_not}"
            findings.append(Finding(Level.WARN, "the twist is not possible in full", detail))

        full = (rates / self._response.joint_gains if self._settings.path_gain else rates).tolist()
        scale, joint = limits.speed_scale(full)
        if scale < 1 - _WORTH_A_WORD and time_left:
            detail = f"to {scale:.0%} by {joint}"
            findings.append(Finding(Level.WARN, "slowed by a speed limit", detail))
        stopping_time = limits.stopping_time(full) / _PLANNED_BRAKING
        share *= braking_scale(time_left, stopping_time, _SINGULARITY_RESERVE)
        if share < scale * (1 - _WORTH_A_WORD):
            headline = "slowing for a singularity" if share else "stopped at a singularity"
            detail = "the twist leads into it, as at the edge of reach; command another way"
            findings.append(Finding(Level.WARN, headline, detail))
        scale = min(scale, share)

        correction = self._correction(twist, scale * math.hypot(*full))
        wanted = [scale * rate + more for rate, more in zip(full, correction)]
        fit, _ = limits.speed_scale(wanted)
        if rest_within < math.inf:
            fit = min(fit, rest_within / (limits.stopping_time(wanted) or 1.0))
        if fit < 1:
            wanted, correction = [fit * x for x in wanted], [fit * x for x in correction]
        wanted, brake, joint = limits.braked(
            wanted, rooms, _PLANNED_BRAKING, _LIMIT_RESERVE, correction
        )
        if brake < 1 - _WORTH_A_WORD:
            is_unseen = any(each.is_unseen for each in self._joints if each.name == joint)
            detail = joint + _UNSEEN_ADVICE * is_unseen
            findings.append(Finding(Level.WARN, "braking for a position limit", detail))
        self._path_twist = scale * fit * brake * possible
        return wanted, findings

    def _correction(self, twist: Array, speed: float) -> list[float]:
        """It fades with the joints' `speed`, so an arm that is held back also comes to rest."""
        rates: list[float] = self._inverse.strong_rates(self._path.pull(twist, speed)).tolist()
        size, most = math.hypot(*rates), _MOST_CORRECTION * speed
        return rates if size <= most else [rate * most / size for rate in rates]

    def _judge_following(self) -> list[Finding]:
        most, distance = self._settings.max_following_error or math.inf, self._path.distance
        if behind := [joint.name for joint in self._joints if joint.following_error > most]:
            raise FollowingError(f"{listed(behind)} fell over {most:g} behind the commands")
        findings = self._response.findings()
        if distance > min(_OFF_PATH, most):
            length, angle = np.linalg.norm(self._path.error.reshape(2, 3), axis=1)
            detail = f"by {1000 * length:.0f} mm and {angle:.3f} rad"
            if distance > most:
                raise FollowingError(f"the tool left its path {detail}")
            findings.append(Finding(Level.WARN, "the tool is off its path", detail))
        return findings
