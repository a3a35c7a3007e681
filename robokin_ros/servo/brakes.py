"""Slow the joints in time for what they must not pass: position limits and obstacles."""

from collections.abc import Sequence

from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.limits import DrivenJoint, JointLimits
from robokin_ros.servo.obstacles import Braking, Obstacles
from robokin_ros.servo.plan import Reasons, Situation
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.spare_joints import Detour

PLANNED_BRAKING = 0.5  # of the acceleration limits, so that the ramp can always keep to the plan
RESERVE = 0.1  # s of travel kept before a limit or an obstacle, for an extra late arm
NOTICEABLE = 0.01  # of the twist; a smaller loss is not reported

_UNSEEN_ADVICE = ", counting travel that its states never showed; a move the other way clears that"


class Brakes:
    """Slows all joints together, and adds to `reasons` why. `rates` are in rad/s or m/s."""

    def __init__(
        self,
        joints: Sequence[DrivenJoint],
        limits: JointLimits,
        model: ArmModel,
        obstacles: Obstacles | None,
        settings: ServoSettings,
    ) -> None:
        self._joints = joints
        self._limits = limits
        self._model = model
        self._obstacles = obstacles
        self._settings = settings

    def for_limits(
        self,
        situation: Situation,
        rates: list[float],
        correction: Array,
        detour: Detour,
        reasons: Reasons,
    ) -> tuple[list[float], float]:
        """Slow a plan's rates so that no joint passes its position limit. Also returns the factor.

        `correction` is the part of the rates that leads back to the path.
        """
        rates, factor, cause = self._limits.braked(
            rates, situation.clearances, PLANNED_BRAKING, RESERVE, correction.tolist()
        )
        if factor * detour.share < 1 - NOTICEABLE:
            index = detour.pinned[0] if cause is None else cause
            detail = self._joints[index].label
            if self._model.joints[index].has_unseen_travel:
                detail += _UNSEEN_ADVICE
            reasons.limit([Finding(Level.WARN, "braking for a position limit", detail)])
        return rates, factor

    def for_obstacles(
        self, situation: Situation, rates: list[float], asked: Array, reasons: Reasons
    ) -> tuple[list[float], float]:
        """Slow a plan's rates so that no link passes an obstacle's margin. Also returns the factor.

        `asked` is the rates without any correction.
        """
        if not self._obstacles:
            return rates, 1.0
        braking = self._obstacle_braking(situation, rates, asked.tolist(), PLANNED_BRAKING, RESERVE)
        if braking.scale < 1 - NOTICEABLE:
            reasons.limit(braking.findings())
        reasons.findings += self._obstacles.findings(situation.now)
        return [braking.scale * rate for rate in rates], braking.scale

    def on_ramp(self, situation: Situation, rates: list[float]) -> list[float]:
        """Slow rates that are still on their way to a plan's, if there is no room to wait."""
        scale = self._obstacle_braking(situation, rates, [], 1.0, RESERVE / 2).scale
        rates = [scale * rate for rate in rates]
        return self._limits.braked(rates, situation.clearances, 1.0, RESERVE / 2)[0]

    def _obstacle_braking(
        self,
        situation: Situation,
        rates: list[float],
        asked: list[float],
        strength: float,
        delay: float,
    ) -> Braking:
        """For braking at `strength` times the acceleration limits, after `delay` seconds."""
        if not self._obstacles:
            return Braking()
        model, q = self._model, situation.q
        # The arm may sag below its setpoints, or have made travel that its states do not show.
        offset = [
            likely + joint.undone_travel - position
            for likely, joint, position in zip(situation.prediction.likely, model.joints, q)
        ]
        made = rates  # an arm reaches its setpoints, but may make only a share of a velocity
        if self._settings.output == "velocity":
            made = (model.response.joint_gains * rates).tolist()
        stopping_time = self._limits.stopping_time(rates) / strength
        delay += self._settings.plan_period
        return self._obstacles.braking(q, offset, made, asked, stopping_time, delay)
