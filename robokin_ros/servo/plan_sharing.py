"""At a high `rate`, several steps follow one plan, since a plan takes most of a step's time.

A plan serves for one `plan_period`, unless the request or the arm's position changes suddenly. The
acceleration limits, the timeouts and the state machine still act in every step.
"""

from typing import NamedTuple

from robokin_ros.servo.demands import Demand
from robokin_ros.servo.measured import MeasuredArm
from robokin_ros.servo.plan import Plan
from robokin_ros.servo.requests import Request
from robokin_ros.servo.settings import ServoSettings

_SUDDEN_MOVE = 0.005  # rad or m; more than joints at their usual speeds cover in one step at 1 kHz


class PlannedRequest(NamedTuple):
    """A request, with the demand and the plan that were made for it."""

    request: Request
    demand: Demand
    plan: Plan


class PlanSharing:
    """Decides what each step must work out anew. Times are seconds on a steady clock."""

    def __init__(self, measured: MeasuredArm, settings: ServoSettings) -> None:
        self._measured = measured
        # Half a step less, so that a step that comes a little early does not prolong the plan.
        self._lifetime = settings.plan_period - 0.5 / settings.rate
        self._followed: PlannedRequest | None = None  # by the last step
        self.shared: PlannedRequest | None = None
        """An earlier step's plan, if this step may follow it."""
        self.needs_states = True
        """Whether this step must take in the joint states."""

    def begin_step(self, request: Request | None, now: float) -> None:
        """Set `shared` and `needs_states` for a step in which this request is in force."""
        last, was_shared = self._followed, bool(self.shared)
        self._followed = self.shared = None
        self.needs_states = True
        if not (last and request) or self._measured.unobserved_distance() > _SUDDEN_MOVE:
            return
        is_recent = now - last.plan.situation.now < self._lifetime
        if is_recent and (request is last.request or last.request.resembles(request)):
            self.shared = last
        elif was_shared:  # to even out the work, a new plan makes do with the last step's states
            self.needs_states = False

    def note_followed(self, planned: PlannedRequest) -> None:
        """This step follows the plan. The next step can share no plan without this call."""
        self._followed = planned
