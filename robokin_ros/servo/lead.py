"""The bounds on how far setpoints may get ahead of the arm.

An arm that is freed, or whose controller is activated, jumps by its lead. Three bounds hold:

    lead that no joint has answered yet, at the tool <= 10 mm + 0.1 s of the asked travel
    whole lead beyond the sag, at the tool <= path_tolerance + 0.1 s of the asked travel
                                              + the arm's own travel in one latency
    each joint's lead <= max_following_error

The tool's orientation has bounds of the same form.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Core
from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.faults import FollowingFault
from robokin_ros.servo.limits import Clearances, JointLimits
from robokin_ros.servo.response import LONGEST_LATENCY
from robokin_ros.servo.setpoints import Setpoint, Setpoints
from robokin_ros.servo.settings import ServoSettings

_LEAD_DISTANCE = 0.01  # m; enough to take up a hobby arm's dead band
_LEAD_ANGLE = 0.05  # rad; likewise
_LEAD_TIME = 0.1  # s of the asked travel; an ordinary arm has set off by then
_BRAKING = 0.9  # of the acceleration limits, so that the ramp can keep to it
_PATIENCE = LONGEST_LATENCY + 0.1  # s for which a setpoint waits for an arm before that counts
_WAITING = 0.99  # of the asked speed; a setpoint that goes slower than this is waiting for the arm
_FAR_BEYOND = 1.5  # of a bound; only something else that moves the arm can make such a lead


class ToolBounds(NamedTuple):
    """A bound on a displacement of the tool, in m and rad."""

    distance: float
    angle: float

    def plus(self, displacement: Array) -> "ToolBounds":
        """These bounds, widened by the length and the angle of a displacement."""
        values = displacement.tolist()
        return ToolBounds(
            self.distance + math.hypot(*values[:3]), self.angle + math.hypot(*values[3:])
        )


class LeadBounds:
    """Slows the setpoints so that they wait for the arm, and gives up on one that never comes.

    Its methods take the chain's setpoints as `joints`, and their velocities as `rates`.
    """

    def __init__(
        self, core: Core, model: ArmModel, setpoints: Setpoints, settings: ServoSettings
    ) -> None:
        self._core = core
        self._model = model
        self._setpoints = setpoints
        self._settings = settings
        self._unfollowed_bounds = ToolBounds(_LEAD_DISTANCE, _LEAD_ANGLE)
        self._whole_bounds = ToolBounds(
            max(settings.path_tolerance, _LEAD_DISTANCE), max(settings.angle_tolerance, _LEAD_ANGLE)
        )
        self.clear()

    def clear(self) -> None:
        """Start with a new motion."""
        self._waiting_since = math.inf
        self._lagged_travel: Array | None = None
        self._lagged_until = -math.inf
        # The largest lead at the tool that the servo's own commands explain, in metres.
        self._explained_distance = math.inf
        self._allowed_distance = 0.0  # the bound that the last plan kept to

    def check(self, joints: Sequence[Setpoint]) -> None:
        """Raises `FollowingFault` for a lead that the servo's own commands cannot have made."""
        q = [joint.position for joint in joints]
        distance = math.hypot(*self._tool_offset(q, [x.lead - x.sag for x in joints]))
        if distance > _FAR_BEYOND * self._explained_distance:
            self._setpoints.jump_to_arm()
            cause = f"the tool is {1000 * distance:.0f} mm from its setpoint"
            raise FollowingFault(cause, "is something else moving the arm?")
        remaining = min(self._explained_distance, distance)
        self._explained_distance = max(remaining, self._allowed_distance)

    def slow(
        self,
        joints: Sequence[Setpoint],
        rates: list[float],
        asked: Array,
        limits: JointLimits,
        now: float,
    ) -> tuple[list[float], float]:
        """The rates, slowed to keep all the bounds, and the factor. `asked` is the twist."""
        rates, factor, _ = limits.braked(rates, self._clearances(joints), _BRAKING, 0.0)
        if not self._settings.checks_following:
            return rates, factor
        at_tool = self._tool_factor(joints, rates, asked, now)
        return [at_tool * rate for rate in rates], at_tool * factor

    def clip(
        self, joints: Sequence[Setpoint], rates: list[float], limits: JointLimits
    ) -> list[float]:
        """The rates, cut at once where a ramp would carry a joint past its bound."""
        return limits.braked(rates, self._clearances(joints), math.inf, 0.0)[0]

    def judge_waiting(self, factor: float, now: float) -> list[Finding]:
        """Say that the setpoints wait. Raises `FollowingFault` if the arm stands still meanwhile.

        `factor` is what the bounds have left of the speed.
        """
        if factor > _WAITING:
            self._waiting_since = math.inf
            return []
        self._waiting_since = min(self._waiting_since, now)
        if now - self._waiting_since < _PATIENCE:
            return [Finding(Level.OK, "waiting for the arm to follow")]
        last_move = max(joint.last_move for joint in self._model.measured.chain)
        if self._settings.checks_following and now - last_move > _PATIENCE:
            leads = {name: abs(x.lead - x.sag) for name, x in self._setpoints.joints.items()}
            behind = [name for name, lead in leads.items() if lead >= max(leads.values()) / 2]
            raise FollowingFault(f"{listed(behind)} stayed behind the setpoint")
        return [Finding(Level.WARN, "the arm is slow", "the setpoint waits for it")]

    def _clearances(self, joints: Sequence[Setpoint]) -> Clearances:
        """How much further down and up each setpoint may get from its joint."""
        bound = self._setpoints.largest_lead
        return [(max(bound + x.lead, 0.0), max(bound - x.lead, 0.0)) for x in joints]

    def _tool_factor(
        self, joints: Sequence[Setpoint], rates: list[float], asked: Array, now: float
    ) -> float:
        q = [joint.position for joint in joints]
        jacobian = self._core.programs.jacobian[None].run(q)
        unfollowed = self._displacement(q, jacobian, [x.unfollowed for x in joints])
        whole = self._displacement(q, jacobian, [x.lead - x.sag for x in joints])
        unfollowed_bounds = self._unfollowed_bounds.plus(_LEAD_TIME * asked)
        whole_bounds = self._whole_bounds.plus(_LEAD_TIME * asked)
        whole_bounds = whole_bounds.plus(jacobian.dot(self._travel_in_one_latency(now)))
        self._allowed_distance = whole_bounds.distance
        self._explained_distance = max(whole_bounds.distance, self._explained_distance)
        twist = jacobian.dot(rates)
        time_left = min(
            _time_to_bounds(unfollowed, twist, unfollowed_bounds),
            _time_to_bounds(whole, twist, whole_bounds),
        )
        return min(time_left / self._setpoints.horizon, 1.0)

    def _travel_in_one_latency(self, now: float) -> Array:
        """The joints' measured travel in about the last latency."""
        travel = np.array([joint.travel for joint in self._model.measured.chain])
        elapsed = min(now - self._lagged_until, self._setpoints.horizon)
        self._lagged_until = now
        share = elapsed / (elapsed + self._model.response.latency + 1e-9)
        lagged = travel if self._lagged_travel is None else self._lagged_travel
        self._lagged_travel = lagged + share * (travel - lagged)  # a low-pass filter
        recent: Array = travel - self._lagged_travel
        return recent

    def _displacement(self, q: list[float], jacobian: Array, leads: list[float]) -> list[float]:
        """The tool's displacement, in m and rad, for leads of the joints that end at `q`."""
        return [*self._tool_offset(q, leads), *jacobian[3:].dot(leads).tolist()]

    def _tool_offset(self, q: list[float], leads: list[float]) -> list[float]:
        pose = self._core.programs.pose.run
        behind = [position - lead for position, lead in zip(q, leads)]
        offset: list[float] = (pose(q)[:3, 3] - pose(behind)[:3, 3]).tolist()
        return offset


def _time_to_bounds(displacement: list[float], twist: Array, bounds: ToolBounds) -> float:
    """Seconds for which a twist can add to a displacement before that reaches its bounds."""
    velocity = twist.tolist()
    return min(
        _time_to_sphere(displacement[:3], velocity[:3], bounds.distance),
        _time_to_sphere(displacement[3:], velocity[3:], bounds.angle),
    )


def _time_to_sphere(point: list[float], velocity: list[float], radius: float) -> float:
    """Seconds until a point leaves a sphere about the origin. Outside, it may only come nearer."""
    speed = math.hypot(*velocity)
    if speed < 1e-9:
        return math.inf
    outward = sum(p * v for p, v in zip(point, velocity)) / speed
    inside = max(radius**2 - math.hypot(*point) ** 2, 0.0)
    return (math.sqrt(outward**2 + inside) - outward) / speed
