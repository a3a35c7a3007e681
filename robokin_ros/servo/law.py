"""The control law: from a twist to the next joint velocities, for an arm that is late and inexact.

The law works at the pose that the commands already sent lead to, not at the measured one. There it
solves for the joint velocities, adds a correction towards the path, and slows all joints together
for each limit. Velocities are in rad/s or m/s, and times are seconds on a steady clock.
"""

import math
from functools import partial

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Core
from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.brakes import NOTICEABLE, PLANNED_BRAKING, RESERVE, Brakes
from robokin_ros.servo.demands import Demand
from robokin_ros.servo.faults import TwistFault
from robokin_ros.servo.following import PathTolerance, check_joints, gain_factor
from robokin_ros.servo.frames import Frames
from robokin_ros.servo.inverse import Inverse, Solution
from robokin_ros.servo.lead import LeadBounds
from robokin_ros.servo.limits import JointLimits, braking_scale, driven_joints
from robokin_ros.servo.obstacles import Obstacles
from robokin_ros.servo.path import PathError
from robokin_ros.servo.plan import Assessment, Command, Plan, Reasons, Situation
from robokin_ros.servo.setpoints import Setpoint, Setpoints
from robokin_ros.servo.settings import ServoSettings

_SINGULARITY_RESERVE = 0.3  # s of travel; long, since the joints speed up as a singularity nears
_RAMP_BRAKING = 0.9  # of the acceleration limits in a stop's ramp; the rest is for steering
_SHORT_RAMP = 0.15  # s; a ramp to rest this short stays on the path without steering
_LARGEST_CORRECTION = 0.5  # of the joint velocities, so that an arm that is held back comes to rest
_STRAYING = 0.005  # levers or rad off the path, beyond which steering outranks `stop_deceleration`
_POSE_SPEED_SHARE = 0.99  # of the pose speeds; the rest is for the error of a finite step

_ON_RAMP = Finding(Level.OK, "slowed by the acceleration limit")
_ARM_ADVICE = "is a joint blocked or weak, does the arm sag, or does something else move it?"
_SINGULARITY_ADVICE = "the arm cannot move that way from its singular pose, so try another."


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
        self._settings = settings
        self._joints = joints = driven_joints(core.path)
        self._limits = JointLimits(joints, settings)
        self._stop_limits = JointLimits(joints, settings, settings.stop_deceleration)
        self._brakes = Brakes(joints, self._limits, model, obstacles, settings)
        free = [x.velocity > 0 and x.name not in settings.held_joints for x in joints]
        self._inverse = Inverse(core, free, settings.task_axes)
        self._path = PathError(self._inverse.twist_weights)
        self._tolerance = PathTolerance(settings)
        self._lead = LeadBounds(core, model, setpoints, settings) if setpoints else None
        self._last_assessment = -math.inf  # its time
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

    def assess(self, demand: Demand, now: float) -> Assessment:
        """Prepare for plans for this demand, and for any other with the same `task`.

        Raises `FollowingFault` if the arm does not follow.
        """
        situation, R_base_axes = self._situation(now), None
        link, only_turns = demand.task
        if link is not None:
            try:
                R_base_axes = self._frames.pose(link, situation.q, now)[:3, :3]
            except RobokinError as error:
                raise TwistFault(error) from error
        self._inverse.set_task(R_base_axes, only_turns)
        return self._assess(situation, R_base_axes)

    def plan(self, assessment: Assessment, demand: Demand, speed_scaling: float) -> Plan:
        """Solve for the joint velocities that make a demand. `assessment` must be the latest.

        `speed_scaling`, from 0 to 1, slows whatever motion the speed limits allow.
        """
        twist = self._in_base_axes(demand, assessment.R_base_axes)
        if demand.time_to_target is None:
            return self._solve(assessment, twist, speed_scaling)
        twist = twist * self._approach_scale(twist, demand.time_to_target, assessment.elapsed)
        return self._solve(assessment, twist, speed_scaling, has_target=True)

    def follow(self, plan: Plan, period: float) -> Command:
        """The next command towards a plan, `period` seconds after the last command."""
        rates = self._model.rates
        share = self._limits.ramp_scale(plan.rates, rates, rates, period)
        if plan.stops_at_once:
            share = 1.0
        self._path.steer(plan.path_twist, share)
        return self._command(plan, rates, share)

    def slow_down(self, now: float, period: float) -> Command:
        """The next command of a ramp to rest, at `stop_deceleration` if that is set."""
        situation, rates = self._situation(now), self._model.rates
        stopping_time = self._stop_limits.stopping_time(rates)
        if stopping_time <= _SHORT_RAMP or not self._path.twist.any():
            self.end_path()
            rest = [0.0] * len(rates)
            share = self._stop_limits.ramp_scale(rest, rates, rates, period)
            plan = Plan(rest, self._path.twist, situation, Reasons())
            return self._command(plan, rates, share)

        # A long ramp of each joint by itself would leave the path, so the law steers meanwhile.
        rest_within = stopping_time - _RAMP_BRAKING * period
        start = [rate * rest_within / stopping_time for rate in rates]
        plan = self._solve(self._assess(situation), self._path.twist, rest_within=rest_within)
        limits = self._limits if plan.is_urgent else self._stop_limits
        share = 1.0 if plan.stops_at_once else limits.ramp_scale(plan.rates, start, rates, period)
        self._path.steer(plan.path_twist, 1.0)
        return self._command(plan, start, share)._replace(is_steady=False)

    def _situation(self, now: float) -> Situation:
        prediction = self._model.predict(now)
        lowest, highest = prediction.lowest, prediction.highest
        if self._setpoints:
            q = [joint.position for joint in self._chain_setpoints()]
            lowest, highest = list(map(min, lowest, q)), list(map(max, highest, q))
        elif self._settings.path_gain:
            q = prediction.likely
        else:
            q = [joint.position for joint in self._model.measured.chain]
        return Situation(now, q, prediction, self._limits.clearances(lowest, highest))

    def _assess(self, situation: Situation, R_base_axes: Array | None = None) -> Assessment:
        elapsed = min(situation.now - self._last_assessment, self._settings.plan_period)
        self._last_assessment = situation.now
        self._inverse.place(situation.q)
        following_factor, findings = self._check_following(situation, elapsed)
        return Assessment(situation, elapsed, R_base_axes, following_factor, findings)

    def _command(self, plan: Plan, start: list[float], share: float) -> Command:
        """Go `share` of the way from the rates `start` to the plan's, if all limits allow it."""
        rates, findings = plan.rates, plan.reasons.findings
        if share < 1:  # the plan keeps clear of them already, but the ramp may not
            rates = [old + share * (new - old) for old, new in zip(start, rates)]
            rates = self._brakes.on_ramp(plan.situation, rates)
            findings = [*findings, _ON_RAMP]
        if self._lead:
            rates = self._lead.clip(self._chain_setpoints(), rates, self._limits)
        if not math.isfinite(sum(rates)):
            raise ArithmeticError("the command is not finite")
        rates = self._limits.within_speeds(rates)
        return Command(rates, findings, plan.reasons.is_limited, is_steady=share >= 1)

    def _chain_setpoints(self) -> list[Setpoint]:
        """The setpoints in the chain's order. A joint that is not commanded is where it is."""
        commanded = self._setpoints.joints if self._setpoints else {}
        return [commanded.get(x.name) or Setpoint(x.measured) for x in self._model.joints]

    def _in_base_axes(self, demand: Demand, R_base_axes: Array | None) -> Array:
        if demand.link is None or R_base_axes is None:
            return np.array(demand.twist)
        in_base: Array = (np.reshape(demand.twist, (2, 3)) @ R_base_axes.T).ravel()
        if self._settings.path_gain and self._frames.turns_with_tool(demand.link):
            return self._path.on_path_axes(in_base)
        return in_base

    def _solve(
        self,
        assessment: Assessment,
        twist: Array,
        speed_scaling: float = 1.0,
        has_target: bool = False,
        rest_within: float = math.inf,
    ) -> Plan:
        """The joint velocities for a twist, slow enough to stop in `rest_within` seconds.

        `has_target` says that the twist leads to a pose target, and must keep the pose speeds.
        """
        limits, inverse, situation = self._limits, self._inverse, assessment.situation
        reasons = Reasons()
        reasons.limit(assessment.findings)
        bounds = partial(limits.bounds, situation.clearances, PLANNED_BRAKING, RESERVE)
        solution = inverse.solve(twist, bounds)
        possible = inverse.jacobian.dot(solution.rates)
        self._report_shortfall(twist, possible, reasons)
        gains = self._model.response.joint_gains if self._settings.path_gain else 1.0
        full = solution.rates / gains
        full_rates = full.tolist()
        scale, is_near_singular = self._speed_scale(full_rates, solution, reasons)
        scale *= inverse.detour.share * _slider_scale(speed_scaling, reasons)
        asked_share = scale
        scale *= assessment.following_factor

        correction = self._correction(twist, scale * math.hypot(*full_rates))
        corrected = scale * full + correction
        within_asked = self._asked_speed_scale(corrected, possible, speed_scaling)
        rates = (within_asked * corrected).tolist()
        fit, _ = limits.speed_scale(rates)
        if has_target:  # a correction or a free axis can add to the speed
            jacobian = self._core.programs.jacobian[None].run(situation.q)
            fit = min(fit, self._pose_speed_scale(jacobian @ rates))
        if rest_within < math.inf:
            fit = min(fit, rest_within / (self._stop_limits.stopping_time(rates) or 1.0))
        if fit < 1:
            rates = [fit * rate for rate in rates]
        correction = fit * within_asked * correction
        rates, brake = self._brakes.for_limits(
            situation, rates, correction, inverse.detour, reasons
        )
        uncorrected = fit * brake * scale * solution.rates
        rates, clear = self._brakes.for_obstacles(situation, rates, uncorrected, reasons)
        brake *= clear
        wait = 1.0
        if self._lead:
            rates, wait = self._lead.slow(
                self._chain_setpoints(), rates, asked_share * possible, limits, situation.now
            )
            reasons.limit(self._lead.judge_waiting(wait, situation.now))

        is_braking = is_near_singular or brake * wait * inverse.detour.share < 1
        path_twist = scale * fit * brake * wait * inverse.path_twist(twist, possible)
        is_urgent = is_braking or self._path.size > _STRAYING
        stops_at_once = not assessment.following_factor
        return Plan(rates, path_twist, situation, reasons, is_urgent, stops_at_once)

    def _approach_scale(self, twist: Array, time_to_target: float, period: float) -> float:
        """The factor that keeps the pose speeds, and lets the joints brake before the target."""
        rates = self._inverse.correction_rates(twist).tolist()
        stopping_time = self._limits.stopping_time(rates) / PLANNED_BRAKING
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

    def _check_following(self, situation: Situation, elapsed: float) -> tuple[float, list[Finding]]:
        """Check that the arm follows. Returns the factor that slows it, and the reasons."""
        inverse, model, settings = self._inverse, self._model, self._settings
        likely = situation.prediction.likely
        jacobian = inverse.jacobian if situation.q is likely else inverse.jacobian_at(likely)
        undone = [joint.undone_travel for joint in model.joints]
        self._path.update(jacobian, situation.prediction.travel, undone, inverse.task)

        may_slow = settings.checks_following and not self._setpoints
        factor, findings = gain_factor(model, may_slow)
        if settings.checks_following:
            if self._lead:
                self._lead.check(self._chain_setpoints())
            check_joints(model, self._core, settings)
            advice = _SINGULARITY_ADVICE if inverse.is_singular else _ARM_ADVICE
            latency = model.response.latency
            within, off_path = self._tolerance.speed_factor(self._path, latency, elapsed, advice)
            findings += off_path
            factor *= within
        return factor, findings

    def _report_shortfall(self, twist: Array, possible: Array, reasons: Reasons) -> None:
        """Say how much of the twist the joints cannot make at any speed."""
        asked, made = twist.tolist(), possible.tolist()
        size = math.hypot(*asked)
        if math.dist(made, asked) <= NOTICEABLE * size:
            return
        asks_rotation = math.hypot(*asked[3:]) > NOTICEABLE * size
        count = 6 if asks_rotation else 3
        missed = math.dist(made[:count], asked[:count]) / size
        if missed <= NOTICEABLE:
            reasons.findings.append(Finding(Level.OK, "the orientation gives way", self._why_short))
        else:
            detail = f"{min(missed, 1.0):.0%} of it is left out: {self._why_short}"
            reasons.limit([Finding(Level.WARN, "the twist is not possible in full", detail)])

    def _speed_scale(
        self, rates: list[float], solution: Solution, reasons: Reasons
    ) -> tuple[float, bool]:
        """The factor for speed limits and singularities, and whether a singularity sets it."""
        scale, fastest = self._limits.speed_scale(rates)
        if scale < 1 - NOTICEABLE and solution.time_left and self._inverse.detour.share:
            detail = f"to {scale:.0%} by {self._joints[fastest].label}"
            reasons.limit([Finding(Level.WARN, "slowed by a speed limit", detail)])
        stopping_time = self._limits.stopping_time(rates) / PLANNED_BRAKING
        share = solution.share
        share *= braking_scale(solution.time_left, stopping_time, _SINGULARITY_RESERVE)
        if share < scale * (1 - NOTICEABLE):
            headline = "slowing for a singularity" if share else "stopped at a singularity"
            detail = "the twist leads into it, as at the edge of reach; command another way"
            reasons.limit([Finding(Level.WARN, headline, detail)])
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


def _slider_scale(speed_scaling: float, reasons: Reasons) -> float:
    """The speed slider's factor. It is reported if it slows the arm noticeably."""
    if speed_scaling < 1 - NOTICEABLE:
        detail = f"to {100 * speed_scaling:.3g}%"
        reasons.limit([Finding(Level.OK, "slowed by the speed scaling", detail)])
    return speed_scaling
