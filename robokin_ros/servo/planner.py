"""Which stages of the control law run in which step.

Below 500 Hz, each step runs them all. At a higher `rate` there is no time for that, so the steps
of one `plan_period` share the work. At 1 kHz:

    step 1: assess the arm    step 2: plan    steps 3 and 4: take in the joint states

Each step still makes its own command, from the latest plan. Nothing that is sudden has to wait: a
changed twist gets a new plan at once, and a jump of the arm gets all the stages at once.
"""

from typing import NamedTuple

from robokin_ros.servo.demands import Demand, Demands
from robokin_ros.servo.law import ServoLaw
from robokin_ros.servo.measured import MeasuredArm
from robokin_ros.servo.plan import Assessment, Plan
from robokin_ros.servo.requests import Request
from robokin_ros.servo.settings import ServoSettings

_SUDDEN_MOVE = 0.01  # rad or m; more than joints at their usual speeds cover in three steps


class _Work(NamedTuple):
    """What one step leaves to the next. The plan may be older than the assessment."""

    assessment: Assessment
    request: Request
    """The request that the demand and the plan are for."""
    demand: Demand
    plan: Plan


class Planner:
    """Gives each step its plan. Call `begin_step`, and then `demand` and `plan` for a motion.

    Times are seconds on a steady clock.
    """

    def __init__(
        self, demands: Demands, law: ServoLaw, measured: MeasuredArm, settings: ServoSettings
    ) -> None:
        self._demands = demands
        self._law = law
        self._measured = measured
        self._shares_work = settings.steps_per_plan > 1
        self._period = settings.plan_period
        self._half_step = 0.5 / settings.rate
        self._left: _Work | None = None  # by the last step, if that followed a request
        self._kept: _Work | None = None  # the same, if this step may build on it
        self._assesses = self._plans = True
        self.needs_states = True
        """Whether this step must take in the joint states."""

    def begin_step(self, request: Request | None, now: float) -> None:
        """Choose the stages for a step in which this request is in force."""
        work, self._left = self._left, None
        if not (work and request and self._may_build_on(work, now)):
            self._kept = None
            self._assesses = self._plans = self.needs_states = True
            return
        self._kept = work
        situation = work.assessment.situation
        self._assesses = now - situation.now > self._period - self._half_step
        is_alike = request is work.request or work.request.resembles(request)
        self._plans = work.plan.situation is not situation or not is_alike
        # An assessment needs the joint states of this step or of the last one.
        self.needs_states = not self.needs_states if self._assesses else not self._plans

    def demand(self, request: Request, now: float) -> Demand | None:
        """As in `Demands`."""
        if self._kept and not self._plans:
            return self._kept.demand
        return self._demands.demand(request, now)

    def plan(self, request: Request, demand: Demand, speed_scaling: float, now: float) -> Plan:
        """The plan for this step to follow."""
        kept = self._kept
        if kept and not self._assesses and demand.task == kept.demand.task:
            assessment = kept.assessment
        else:
            assessment = self._law.assess(demand, now)
        if kept and not self._plans:
            request, plan = kept.request, kept.plan
        else:
            plan = self._law.plan(assessment, demand, speed_scaling)
        self._left = _Work(assessment, request, demand, plan)
        return plan

    def _may_build_on(self, work: _Work, now: float) -> bool:
        """False after a very late step, or a jump of the arm: the work is out of date then."""
        return (
            self._shares_work
            and now - work.plan.situation.now < 2 * self._period
            and self._measured.unobserved_distance() < _SUDDEN_MOVE
        )
