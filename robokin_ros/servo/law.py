"""From a wanted twist to the next joint velocities, for an arm that is late and inexact.

The law works at the pose that the commands already sent lead to, not at the measured one.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.servo.frames import Frames
from robokin_ros.servo.inverse import Inverse, Solution
from robokin_ros.servo.limits import JointLimits, Rooms, braking_scale
from robokin_ros.servo.path import PathKeeper
from robokin_ros.servo.progress import JointProgress
from robokin_ros.servo.response import Response
from robokin_ros.servo.setpoints import Setpoints
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker

# Seconds of travel that are kept in hand.
_LIMIT_RESERVE = 0.1
_SINGULARITY_RESERVE = 0.3
_PLANNED_BRAKING = 0.5  # of the acceleration limits, which leaves them room to follow
_SLOWING = 0.9  # of the acceleration limits, which leaves some to steer with
_SHORT_RAMP = 0.15  # seconds
_MOST_CORRECTION = 0.5  # of the joint rates that it corrects
_STRAYING, _OFF_PATH = 0.005, 0.02  # levers or radians
_WORTH_A_WORD = 0.01  # of the twist
_UNSEEN_ADVICE = ", counting travel that its states never showed; a move the other way clears that"


class FollowingError(Exception):
    """The arm does not do as it is told."""


class Command(NamedTuple):
    rates: list[float]
    is_settled: bool
    """False while the acceleration limit holds it back."""
    findings: list[Finding]


class _Outlook(NamedTuple):
    q: list[float]
    """The pose to work at."""
    expected: list[float]
    """The pose that the arm is heading for. Under load it differs from a setpoint."""
    travel: Array
    """The joints', up to there."""
    rooms: Rooms
    lead_rooms: Rooms
    """How far the setpoints may yet go from the arm; empty without setpoints."""


class _Aim(NamedTuple):
    rates: list[float]
    path_twist: Array
    is_urgent: bool
    """Too much so for the ramp of a stop."""


class ServoLaw:
    def __init__(self, chain: Chain, tracker: JointTracker, settings: ServoSettings) -> None:
        joints, self._states, self._settings = tracker.path.joints, tracker.joints, settings
        self._limits = JointLimits(joints, settings)
        self._stop_limits = JointLimits(joints, settings, settings.stop_deceleration)
        self.frames = Frames(tracker)
        free = [x.limits.velocity > 0 and x.name not in settings.held_joints for x in joints]
        self._inverse = Inverse(core_of(chain), free, settings.task_axes)
        self._path = PathKeeper(settings.path_gain, self._inverse.twist_weights)
        self._joints = [JointProgress(joint, not settings.max_following_error) for joint in joints]
        self._response = Response(self._joints)
        self._why_not = "a singularity is near, or joints are too few"
        if locked := [joint.name for joint in joints if not joint.limits.velocity]:
            self._why_not += f"; the description locks {listed(locked)}"
        if settings.held_joints:
            self._why_not += f"; held_joints has {listed(settings.held_joints)}"
        self.rates = [0.0] * len(joints)
        """The command in force."""
        self._is_idle = True

    def command(
        self, twist: Sequence[float], link: str | None, setpoints: Setpoints | None, now: float
    ) -> Command:
        """What should follow `rates`. It is in force only once it is passed to `sent`."""
        self._observe(now)
        outlook = self._outlook(setpoints, now)
        twist_in_base, R_base_axes = self._in_base_axes(twist, link, outlook.q, now)
        start, rest_within, limits = self.rates, math.inf, self._limits
        if not any(twist):
            # A long ramp of each joint by itself would leave the path, so it steers meanwhile.
            limits, twist_in_base = self._stop_limits, self._path.twist
            if (stopping_time := limits.stopping_time(start)) > _SHORT_RAMP and twist_in_base.any():
                rest_within = stopping_time - _SLOWING / self._settings.rate
                start = [rate * rest_within / stopping_time for rate in start]
        is_slowing, findings = rest_within < math.inf, list[Finding]()
        if any(twist) or is_slowing:
            self._go_to(outlook, R_base_axes, not any(twist[:3]), now)
            aim = self._aim(twist_in_base, outlook, rest_within, findings)
        else:
            self._idle()
            aim = _Aim([0.0] * len(start), self._path.twist, False)
        share = (self._limits if aim.is_urgent else limits).ramp_scale(aim.rates, start, self.rates)
        if not self._is_idle:
            self._path.steer(aim.path_twist, 1.0 if is_slowing else share)
        rates = aim.rates
        if share < 1:
            rates = [old + share * (new - old) for old, new in zip(start, rates)]
            findings.append(Finding(Level.OK, "slowed by the acceleration limit"))
        # Where they conflict, a position limit and the bound on the lead outrank the ramp.
        rates, _, _ = self._limits.braked(rates, outlook.rooms, 1.0, _LIMIT_RESERVE / 2)
        if outlook.lead_rooms:
            rates, _, _ = self._limits.braked(rates, outlook.lead_rooms, math.inf, 0.0)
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

    def _observe(self, now: float) -> None:
        latency, doubt, is_news = self._response.latency, self._response.doubt, False
        for joint, state in zip(self._joints, self._states):
            if state.received > joint.seen:
                joint.observe(state.position, state.received, latency, doubt)
                is_news = True
            if self._is_idle:
                joint.resume()
        if is_news:
            self._response.learn(now)

    def _outlook(self, setpoints: Setpoints | None, now: float) -> _Outlook:
        paces = (self._response.pace * self._response.joint_gains).tolist()
        steps, lowest, highest = zip(
            *[joint.outlook(now, pace) for joint, pace in zip(self._joints, paces)]
        )
        if not self._settings.path_gain:
            steps = (0.0,) * len(steps)
        expected = [joint.position + step for joint, step in zip(self._joints, steps)]
        travel = np.array([joint.travel + step for joint, step in zip(self._joints, steps)])
        if setpoints is None:
            return _Outlook(expected, expected, travel, self._limits.rooms(lowest, highest), ())
        (q, leads), most = setpoints.of_chain(), setpoints.most_lead
        rooms = self._limits.rooms(list(map(min, lowest, q)), list(map(max, highest, q)))
        lead_rooms = [(max(most + lead, 0.0), max(most - lead, 0.0)) for lead in leads]
        return _Outlook(q, expected, travel, rooms, lead_rooms)

    def _in_base_axes(
        self, twist: Sequence[float], link: str | None, q: list[float], now: float
    ) -> tuple[Array, Array | None]:
        """With the rotation from its own axes, unless those are the base's."""
        if link is None:
            return np.array(twist), None
        R = self.frames.rotation(link, q, now)
        in_base = (np.reshape(twist, (2, 3)) @ R.T).ravel()
        turns = self.frames.turns_with_tool(link)
        return self._path.on_path_axes(in_base) if turns else in_base, R

    def _go_to(
        self, outlook: _Outlook, R_base_axes: Array | None, only_turns: bool, now: float
    ) -> None:
        self._is_idle, inverse, state = False, self._inverse, self._states[0]
        inverse.place(outlook.q, R_base_axes, only_turns)
        if self._settings.path_gain:
            is_there = outlook.expected is outlook.q
            jacobian = inverse.jacobian if is_there else inverse.jacobian_at(outlook.expected)
            # The path runs on the arm's clock, or a slow simulation would be hurried along it.
            time = state.stamp / NANOSECONDS + (now - state.received)
            self._path.update(jacobian, outlook.travel, inverse.task, time, self._response.keeps_up)

    def _aim(
        self, twist: Array, outlook: _Outlook, rest_within: float, findings: list[Finding]
    ) -> _Aim:
        """Slow enough to be ramped to zero in `rest_within` seconds. Adds to the findings."""
        limits, inverse = self._limits, self._inverse
        findings += self._judge_following()
        bounds = partial(limits.bounds, outlook.rooms, _PLANNED_BRAKING, _LIMIT_RESERVE)
        solution = inverse.solve(twist, bounds)
        possible = inverse.jacobian @ solution.rates
        findings += self._judge_shortfall(twist, possible)
        gains = self._response.joint_gains if self._settings.path_gain else 1.0
        full = (solution.rates / gains).tolist()
        scale, is_near_singular = self._pace(full, solution, findings)
        scale *= inverse.detour.share

        correction = self._correction(twist, scale * math.hypot(*full))
        rates = [scale * rate + more for rate, more in zip(full, correction)]
        fit, _ = limits.speed_scale(rates)
        if rest_within < math.inf:
            fit = min(fit, rest_within / (self._stop_limits.stopping_time(rates) or 1.0))
        if fit < 1:
            rates, correction = [fit * x for x in rates], [fit * x for x in correction]
        rates, brake = self._braked(rates, correction, outlook, findings)
        is_braking = is_near_singular or brake * inverse.detour.share < 1
        is_urgent = is_braking or self._path.distance > _STRAYING
        return _Aim(rates, scale * fit * brake * possible, is_urgent)

    def _judge_shortfall(self, twist: Array, possible: Array) -> list[Finding]:
        asked, made = twist.tolist(), possible.tolist()
        size = math.hypot(*asked)
        if math.dist(made, asked) <= _WORTH_A_WORD * size:
            return []
        count = 6 if math.hypot(*asked[3:]) > _WORTH_A_WORD * size else 3
        if (missed := math.dist(made[:count], asked[:count]) / size) <= _WORTH_A_WORD:
            return [Finding(Level.OK, "the orientation gives way", self._why_not)]
        detail = f"{min(missed, 1.0):.0%} of it is left out: {self._why_not}"
        return [Finding(Level.WARN, "the twist is not possible in full", detail)]

    def _pace(
        self, rates: list[float], solution: Solution, findings: list[Finding]
    ) -> tuple[float, bool]:
        """What the speed limits and the singularities leave, and whether the latter decide."""
        scale, joint = self._limits.speed_scale(rates)
        if scale < 1 - _WORTH_A_WORD and solution.time_left and self._inverse.detour.share:
            detail = f"to {scale:.0%} by {joint}"
            findings.append(Finding(Level.WARN, "slowed by a speed limit", detail))
        stopping_time = self._limits.stopping_time(rates) / _PLANNED_BRAKING
        share = solution.share
        share *= braking_scale(solution.time_left, stopping_time, _SINGULARITY_RESERVE)
        if share < scale * (1 - _WORTH_A_WORD):
            headline = "slowing for a singularity" if share else "stopped at a singularity"
            detail = "the twist leads into it, as at the edge of reach; command another way"
            findings.append(Finding(Level.WARN, headline, detail))
        return min(scale, share), share < scale

    def _braked(
        self,
        rates: list[float],
        correction: list[float],
        outlook: _Outlook,
        findings: list[Finding],
    ) -> tuple[list[float], float]:
        """For the position limits and the setpoints' lead; with the scale."""
        limits, detour = self._limits, self._inverse.detour
        rates, brake, joint = limits.braked(
            rates, outlook.rooms, _PLANNED_BRAKING, _LIMIT_RESERVE, correction
        )
        if brake * detour.share < 1 - _WORTH_A_WORD:
            joint = joint or self._joints[detour.pinned[0]].name
            is_unseen = any(each.is_unseen for each in self._joints if each.name == joint)
            detail = joint + _UNSEEN_ADVICE * is_unseen
            findings.append(Finding(Level.WARN, "braking for a position limit", detail))
        if not outlook.lead_rooms:
            return rates, brake
        rates, wait, joint = limits.braked(rates, outlook.lead_rooms, _SLOWING, 0.0)
        if wait < 1 - _WORTH_A_WORD:
            detail = f"the setpoint of {joint} waits for it, nearly max_following_error ahead"
            findings.append(Finding(Level.WARN, "the arm is slow", detail))
        return rates, brake * wait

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
