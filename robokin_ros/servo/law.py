"""The control law: from a twist to the next joint velocities, for an arm that is late and inexact.

The law works at the pose that the commands already sent lead to, not at the measured one. There it
solves for the joint velocities, adds a correction towards the path, and slows all joints together
for each limit. Velocities are in rad/s or m/s, and times are seconds on a steady clock.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Core
from robokin_ros.servo.arm_model import ArmModel, Prediction
from robokin_ros.servo.demands import Demand
from robokin_ros.servo.faults import TwistFault
from robokin_ros.servo.following import PathTolerance, check_joints, gain_factor
from robokin_ros.servo.frames import Frames
from robokin_ros.servo.inverse import Inverse, Solution
from robokin_ros.servo.lead import LeadBounds
from robokin_ros.servo.limits import Clearances, JointLimits, braking_scale, driven_joints
from robokin_ros.servo.obstacles import Braking, Obstacles
from robokin_ros.servo.path import PathError
from robokin_ros.servo.setpoints import Setpoint, Setpoints
from robokin_ros.servo.settings import ServoSettings

_LIMIT_RESERVE = 0.1  # s of travel kept before a limit or an obstacle, for an extra late arm
_SINGULARITY_RESERVE = 0.3  # s; longer, since the joints speed up as a singularity nears
_PLANNED_BRAKING = 0.5  # of the acceleration limits, so that the ramp can always keep to the plan
_RAMP_BRAKING = 0.9  # of the acceleration limits in a stop's ramp; the rest is for steering
_SHORT_RAMP = 0.15  # s; a ramp to rest this short stays on the path without steering
_LARGEST_CORRECTION = 0.5  # of the joint velocities, so that an arm that is held back comes to rest
_STRAYING = 0.005  # levers or rad off the path, beyond which steering outranks `stop_deceleration`
_POSE_SPEED_SHARE = 0.99  # of the pose speeds; the rest is for the error of a finite step
_NOTICEABLE = 0.01  # of the twist; a smaller loss is not reported

_UNSEEN_ADVICE = ", counting travel that its states never showed; a move the other way clears that"
_ARM_ADVICE = "is a joint blocked or weak, does the arm sag, or does something else move it?"
_SINGULARITY_ADVICE = "the arm cannot move that way from its singular pose, so try another."


@dataclass
class Command:
    """The joint velocities for one step, with the reasons why they fall short of the twist."""

    rates: list[float]
    findings: list[Finding] = field(default_factory=list)
    is_limited: bool = False
    """True if anything but the acceleration limit slows the twist."""
    is_steady: bool = True
    """False while the velocities are on a ramp."""

    def limit(self, findings: Sequence[Finding]) -> None:
        """Note these reasons, if there are any, why the twist is not made in full."""
        self.findings += findings
        self.is_limited |= bool(findings)


class _Step(NamedTuple):
    """What the parts of one step share."""

    now: float
    period: float
    """Seconds since the last step."""
    q: list[float]
    """The joint positions to work at."""
    prediction: Prediction
    clearances: Clearances
    """From the position limits."""
    command: Command
    """The result, which the parts add their findings to."""
    speed_scaling: float = 1.0
    """The speed slider's factor, from 0 to 1."""
    time_to_target: float | None = None
    """As in `Demand`."""


class _Target(NamedTuple):
    """The joint velocities that the acceleration limits lead towards."""

    rates: list[float]
    path_twist: Array
    """The twist at which the path goes on under these velocities."""
    is_urgent: bool
    """True if braking or steering must ignore `stop_deceleration`."""
    stops_at_once: bool
    """True if any more travel would take the tool beyond its tolerance. No ramp applies then."""


class ServoLaw:
    """The control law of one chain. `setpoints` is None for velocity output."""

    def __init__(
        self,
        core: Core,
        model: ArmModel,
        frames: Frames,
        setpoints: Setpoints | None,
        obstacles: Obstacles | None,
        settings: ServoSettings,
    ) -> None:
        self._core = core
        self._model = model
        self._frames = frames
        self._setpoints = setpoints
        self._obstacles = obstacles
        self._settings = settings
        self._joints = joints = driven_joints(core.path)
        self._limits = JointLimits(joints, settings)
        self._stop_limits = JointLimits(joints, settings, settings.stop_deceleration)
        free = [x.velocity > 0 and x.name not in settings.held_joints for x in joints]
        self._inverse = Inverse(core, free, settings.task_axes)
        self._path = PathError(self._inverse.twist_weights)
        self._tolerance = PathTolerance(settings)
        self._lead = LeadBounds(core, model, setpoints, settings) if setpoints else None
        self._why_short = "a singularity is near, or joints are too few"
        if locked := [joint.label for joint in joints if not joint.velocity]:
            self._why_short += f"; the description locks {listed(locked)}"
        if settings.held_joints:
            self._why_short += f"; held_joints has {listed(settings.held_joints)}"

    def end_path(self) -> None:
        """End a motion. The next path starts wherever the tool is then."""
        self._path.clear()
        self._tolerance.clear()
        if self._lead:
            self._lead.clear()

    def follow(self, demand: Demand, speed_scaling: float, now: float, period: float) -> Command:
        """The command for a demand, `period` seconds after the last one.

        `speed_scaling`, from 0 to 1, slows whatever motion the speed limits allow.
        """
        step = self._begin(now, period, speed_scaling, demand.time_to_target)
        in_base, R_base_axes = self._in_base_axes(demand.twist, demand.link, step.q, now)
        self._inverse.set_task(R_base_axes, only_turns=not any(demand.twist[:3]))
        target = self._target(step, in_base, math.inf)
        rates = self._model.rates
        share = self._limits.ramp_scale(target.rates, rates, rates, period)
        if target.stops_at_once:
            share = 1.0
        self._path.steer(target.path_twist, share)
        return self._finish(step, rates, target.rates, share)

    def slow_down(self, now: float, period: float) -> Command:
        """The next command of a ramp to rest, at `stop_deceleration` if that is set."""
        step, rates = self._begin(now, period), self._model.rates
        stopping_time = self._stop_limits.stopping_time(rates)
        if stopping_time <= _SHORT_RAMP or not self._path.twist.any():
            self.end_path()
            rest = [0.0] * len(rates)
            share = self._stop_limits.ramp_scale(rest, rates, rates, period)
            return self._finish(step, rates, rest, share)

        # A long ramp of each joint by itself would leave the path, so the law steers meanwhile.
        rest_within = stopping_time - _RAMP_BRAKING * period
        start = [rate * rest_within / stopping_time for rate in rates]
        target = self._target(step, self._path.twist, rest_within)
        limits = self._limits if target.is_urgent else self._stop_limits
        share = (
            1.0 if target.stops_at_once else limits.ramp_scale(target.rates, start, rates, period)
        )
        self._path.steer(target.path_twist, 1.0)
        step.command.is_steady = False
        return self._finish(step, start, target.rates, share)

    def _begin(
        self,
        now: float,
        period: float,
        speed_scaling: float = 1.0,
        time_to_target: float | None = None,
    ) -> _Step:
        prediction = self._model.predict(now)
        lowest, highest = prediction.lowest, prediction.highest
        if self._setpoints:
            q = [joint.position for joint in self._chain_setpoints()]
            lowest, highest = list(map(min, lowest, q)), list(map(max, highest, q))
        elif self._settings.path_gain:
            q = prediction.likely
        else:
            q = [joint.position for joint in self._model.measured.chain]
        clearances = self._limits.clearances(lowest, highest)
        return _Step(
            now, period, q, prediction, clearances, Command([]), speed_scaling, time_to_target
        )

    def _finish(
        self, step: _Step, start: list[float], target: list[float], share: float
    ) -> Command:
        """Go `share` of the way from `start` to `target`. Limits and obstacles rank higher."""
        command, rates = step.command, target
        if share < 1:  # the target keeps clear of them already, but the ramp may not
            rates = [old + share * (new - old) for old, new in zip(start, target)]
            command.findings.append(Finding(Level.OK, "slowed by the acceleration limit"))
            command.is_steady = False
            braking = self._obstacle_braking(step, rates, [], 1.0, _LIMIT_RESERVE / 2)
            rates = [braking.scale * rate for rate in rates]
            rates, _, _ = self._limits.braked(rates, step.clearances, 1.0, _LIMIT_RESERVE / 2)
        if self._lead:
            rates = self._lead.clip(self._chain_setpoints(), rates, self._limits)
        if not math.isfinite(sum(rates)):
            raise ArithmeticError("the command is not finite")
        command.rates = self._limits.within_speeds(rates)
        return command

    def _chain_setpoints(self) -> list[Setpoint]:
        """The setpoints in the chain's order. A joint that is not commanded is where it is."""
        commanded = self._setpoints.joints if self._setpoints else {}
        return [commanded.get(x.name) or Setpoint(x.measured) for x in self._model.joints]

    def _in_base_axes(
        self, twist: Sequence[float], link: str | None, q: list[float], now: float
    ) -> tuple[Array, Array | None]:
        """The twist in base axes, and the rotation into them. That is None for the base itself."""
        if link is None:
            return np.array(twist), None
        try:
            R_base_axes = self._frames.pose(link, q, now)[:3, :3]
        except RobokinError as error:
            raise TwistFault(error) from error
        in_base = (np.reshape(twist, (2, 3)) @ R_base_axes.T).ravel()
        if self._settings.path_gain and self._frames.turns_with_tool(link):
            in_base = self._path.on_path_axes(in_base)
        return in_base, R_base_axes

    def _target(self, step: _Step, twist: Array, rest_within: float) -> _Target:
        """The joint velocities for a twist, slow enough to stop in `rest_within` seconds."""
        limits, inverse, command = self._limits, self._inverse, step.command
        inverse.place(step.q)
        if step.time_to_target is not None:
            twist = twist * self._approach_scale(twist, step.time_to_target, step.period)
        allowed = self._check_following(step)
        bounds = partial(limits.bounds, step.clearances, _PLANNED_BRAKING, _LIMIT_RESERVE)
        solution = inverse.solve(twist, bounds)
        possible = inverse.jacobian.dot(solution.rates)
        self._report_shortfall(twist, possible, command)
        gains = self._model.response.joint_gains if self._settings.path_gain else 1.0
        full = solution.rates / gains
        full_rates = full.tolist()
        scale, is_near_singular = self._speed_scale(full_rates, solution, command)
        scale *= inverse.detour.share * self._slider_scale(step)
        asked_share = scale
        scale *= allowed

        correction = self._correction(twist, scale * math.hypot(*full_rates))
        corrected = scale * full + correction
        within_asked = self._asked_speed_scale(corrected, possible, step.speed_scaling)
        rates = (within_asked * corrected).tolist()
        fit, _ = limits.speed_scale(rates)
        if step.time_to_target is not None:  # a correction or a free axis can add to the speed
            jacobian = self._core.programs.jacobian[None].run(step.q)
            fit = min(fit, self._pose_speed_scale(jacobian @ rates))
        if rest_within < math.inf:
            fit = min(fit, rest_within / (self._stop_limits.stopping_time(rates) or 1.0))
        if fit < 1:
            rates = [fit * rate for rate in rates]
        rates, brake = self._brake_for_limits(step, rates, fit * within_asked * correction)
        if self._obstacles:
            uncorrected = (fit * brake * scale * solution.rates).tolist()
            rates, clear = self._brake_for_obstacles(step, self._obstacles, rates, uncorrected)
            brake *= clear
        wait = 1.0
        if self._lead:
            rates, wait = self._wait_for_arm(step, self._lead, rates, asked_share * possible)

        is_braking = is_near_singular or brake * wait * inverse.detour.share < 1
        path_twist = scale * fit * brake * wait * inverse.path_twist(twist, possible)
        return _Target(rates, path_twist, is_braking or self._path.size > _STRAYING, not allowed)

    def _approach_scale(self, twist: Array, time_to_target: float, period: float) -> float:
        """The factor that keeps the pose speeds, and lets the joints brake before the target."""
        rates = self._inverse.correction_rates(twist).tolist()
        stopping_time = self._limits.stopping_time(rates) / _PLANNED_BRAKING
        return min(
            self._pose_speed_scale(self._inverse.possible_part(twist)),
            braking_scale(time_to_target, stopping_time, period),
        )

    def _pose_speed_scale(self, twist: Array) -> float:
        """The factor that keeps a twist within `max_pose_speed` and `max_pose_angular_speed`."""
        values, settings = twist.tolist(), self._settings
        share = max(
            math.hypot(*values[:3]) / settings.max_pose_speed,
            math.hypot(*values[3:]) / settings.max_pose_angular_speed,
        )
        return _POSE_SPEED_SHARE / max(share, _POSE_SPEED_SHARE)

    def _slider_scale(self, step: _Step) -> float:
        """The speed slider's factor. It is reported if it slows the arm noticeably."""
        if step.speed_scaling < 1 - _NOTICEABLE:
            detail = f"to {100 * step.speed_scaling:.3g}%"
            step.command.limit([Finding(Level.OK, "slowed by the speed scaling", detail)])
        return step.speed_scaling

    def _check_following(self, step: _Step) -> float:
        """Check that the arm follows. Returns the factor that slows it if it follows badly."""
        inverse, model, settings = self._inverse, self._model, self._settings
        likely = step.prediction.likely
        jacobian = inverse.jacobian if step.q is likely else inverse.jacobian_at(likely)
        undone = [joint.undone_travel for joint in model.joints]
        self._path.update(jacobian, step.prediction.travel, undone, inverse.task)

        may_slow = settings.checks_following and not self._setpoints
        factor, findings = gain_factor(model, may_slow)
        step.command.limit(findings)
        if settings.checks_following:
            if self._lead:
                self._lead.check(self._chain_setpoints())
            check_joints(model, self._core, settings)
            advice = _SINGULARITY_ADVICE if inverse.is_singular else _ARM_ADVICE
            latency = model.response.latency
            within, findings = self._tolerance.speed_factor(
                self._path, latency, step.period, advice
            )
            step.command.limit(findings)
            factor *= within
        return factor

    def _report_shortfall(self, twist: Array, possible: Array, command: Command) -> None:
        """Say how much of the twist the joints cannot make at any speed."""
        asked, made = twist.tolist(), possible.tolist()
        size = math.hypot(*asked)
        if math.dist(made, asked) <= _NOTICEABLE * size:
            return
        asks_rotation = math.hypot(*asked[3:]) > _NOTICEABLE * size
        count = 6 if asks_rotation else 3
        missed = math.dist(made[:count], asked[:count]) / size
        if missed <= _NOTICEABLE:
            command.findings.append(Finding(Level.OK, "the orientation gives way", self._why_short))
        else:
            detail = f"{min(missed, 1.0):.0%} of it is left out: {self._why_short}"
            command.limit([Finding(Level.WARN, "the twist is not possible in full", detail)])

    def _speed_scale(
        self, rates: list[float], solution: Solution, command: Command
    ) -> tuple[float, bool]:
        """The factor for speed limits and singularities, and whether a singularity sets it."""
        scale, fastest = self._limits.speed_scale(rates)
        if scale < 1 - _NOTICEABLE and solution.time_left and self._inverse.detour.share:
            detail = f"to {scale:.0%} by {self._joints[fastest].label}"
            command.limit([Finding(Level.WARN, "slowed by a speed limit", detail)])
        stopping_time = self._limits.stopping_time(rates) / _PLANNED_BRAKING
        share = solution.share
        share *= braking_scale(solution.time_left, stopping_time, _SINGULARITY_RESERVE)
        if share < scale * (1 - _NOTICEABLE):
            headline = "slowing for a singularity" if share else "stopped at a singularity"
            detail = "the twist leads into it, as at the edge of reach; command another way"
            command.limit([Finding(Level.WARN, headline, detail)])
        return min(scale, share), share < scale

    def _correction(self, twist: Array, joint_speed: float) -> Array:
        """The joint velocities that lead back to the path. They fade with the joints' speed."""
        pull = self._path.pull(self._settings.path_gain, twist, joint_speed)
        rates = self._inverse.correction_rates(pull)
        size, largest = math.hypot(*rates.tolist()), _LARGEST_CORRECTION * joint_speed
        return rates if size <= largest else rates * (largest / size)

    def _asked_speed_scale(self, rates: Array, asked: Array, speed_scaling: float) -> float:
        """The factor that keeps the corrections from making the tool faster than asked."""
        speed = self._path.size_of(self._inverse.jacobian.dot(rates))
        asked_speed = speed_scaling * self._path.size_of(asked)
        return asked_speed / speed if speed > asked_speed else 1.0

    def _brake_for_limits(
        self, step: _Step, rates: list[float], correction: Array
    ) -> tuple[list[float], float]:
        """Slow the rates so that no joint passes its position limit. Also returns the factor."""
        detour = self._inverse.detour
        rates, brake, cause = self._limits.braked(
            rates, step.clearances, _PLANNED_BRAKING, _LIMIT_RESERVE, correction.tolist()
        )
        if brake * detour.share < 1 - _NOTICEABLE:
            index = detour.pinned[0] if cause is None else cause
            detail = self._joints[index].label
            if self._model.joints[index].has_unseen_travel:
                detail += _UNSEEN_ADVICE
            step.command.limit([Finding(Level.WARN, "braking for a position limit", detail)])
        return rates, brake

    def _brake_for_obstacles(
        self, step: _Step, obstacles: Obstacles, rates: list[float], asked: list[float]
    ) -> tuple[list[float], float]:
        """Slow the rates so that no link passes an obstacle's margin. Also returns the factor."""
        braking = self._obstacle_braking(step, rates, asked, _PLANNED_BRAKING, _LIMIT_RESERVE)
        if braking.scale < 1 - _NOTICEABLE:
            step.command.limit(braking.findings())
        step.command.findings += obstacles.findings(step.now)
        return [braking.scale * rate for rate in rates], braking.scale

    def _obstacle_braking(
        self, step: _Step, rates: list[float], asked: list[float], strength: float, delay: float
    ) -> Braking:
        """For braking at `strength` times the acceleration limits, after `delay` seconds."""
        if not self._obstacles:
            return Braking()
        model = self._model
        # The arm may sag below its setpoints, or have made travel that its states do not show.
        offset = [
            likely + joint.undone_travel - position
            for likely, joint, position in zip(step.prediction.likely, model.joints, step.q)
        ]
        made = rates if self._setpoints else (model.response.joint_gains * rates).tolist()
        stopping_time = self._limits.stopping_time(rates) / strength
        delay += 1 / self._settings.rate
        return self._obstacles.braking(step.q, offset, made, asked, stopping_time, delay)

    def _wait_for_arm(
        self, step: _Step, lead: LeadBounds, rates: list[float], asked: Array
    ) -> tuple[list[float], float]:
        """Slow the rates so that no setpoint gets too far ahead. Also returns the factor."""
        rates, factor = lead.slow(self._chain_setpoints(), rates, asked, self._limits)
        step.command.limit(lead.judge_waiting(factor, step.now))
        return rates, factor
