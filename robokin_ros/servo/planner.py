"""Which stages of the control law run in which step.

Below 500 Hz, each step runs them all. At a higher `rate` there is no time for that, so the steps
of one `plan_period` share the work. At 1 kHz:

    step 1: assess the arm    step 2: plan    steps 3 and 4: take in the joint states

Each step still makes its own command, from the latest plan. A changed twist gets a new plan in the
same step. A jump in the joint positions gets a new assessment and a new plan in the same step.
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
    """The results of a step, for the next to reuse. The plan may be older than the assessment."""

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
        # `begin_step` clears this, so that no work is reused after a step without a plan.
        self._finished: _Work | None = None
        self._reusable: _Work | None = None  # the last step's work, unless it is out of date
        self._must_assess = self._must_plan = True
        self.needs_states = True
        """Whether this step must take in the joint states."""

    def begin_step(self, request: Request | None, now: float) -> None:
        """Choose the stages for a step in which this request is in force."""
        work = self._finished
        self._finished = None
        if not (work and request and self._may_reuse(work, now)):
            self._reusable = None
            self._must_assess = self._must_plan = self.needs_states = True
            return
        self._reusable = work
        situation = work.assessment.situation
        self._must_assess = now - situation.now > self._period - self._half_step
        is_alike = request is work.request or work.request.resembles(request)
        is_plan_outdated = work.plan.situation is not situation
        self._must_plan = is_plan_outdated or not is_alike
        if self._must_assess:  # this needs joint states, but those from the last step will do
            last_step_took_states = self.needs_states
            self.needs_states = not last_step_took_states
        else:  # a step that plans has no time for them
            self.needs_states = not self._must_plan

    def demand(self, request: Request, now: float) -> Demand | None:
        """The demand for a request. While a plan is reused, it is the demand of that plan."""
        if self._reusable and not self._must_plan:
            return self._reusable.demand
        return self._demands.demand(request, now)

    def plan(self, request: Request, demand: Demand, speed_scaling: float, now: float) -> Plan:
        """The plan for this step to follow."""
        last = self._reusable
        if last and not self._must_assess and demand.task == last.demand.task:
            assessment = last.assessment
        else:
            assessment = self._law.assess(demand, now)
        if last and not self._must_plan:
            request, plan = last.request, last.plan
        else:
            plan = self._law.plan(assessment, demand, speed_scaling)
        self._finished = _Work(assessment, request, demand, plan)
        return plan

    def _may_reuse(self, work: _Work, now: float) -> bool:
        """False after a very late step, or a jump of the arm: the work is out of date then."""
        return (
            self._shares_work
            and now - work.plan.situation.now < 2 * self._period
            and self._measured.unobserved_distance() < _SUDDEN_MOVE
        )
