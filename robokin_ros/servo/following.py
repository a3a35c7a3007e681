"""The checks that the arm follows its commands, and the slowing that keeps it within tolerance."""

import math
from collections.abc import Sequence

import numpy as np

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Core
from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.faults import FollowingFault
from robokin_ros.servo.path import PathError
from robokin_ros.servo.settings import ServoSettings

# Shares of a tolerance.
_SLOW_FROM = 0.5  # an ordinary arm stays well below this
_STOP_AT = 0.85  # the rest is for the way that the arm still goes after the stop
_TREND_TRAVEL = 0.25  # the travel over which the error's growth is measured; less would be noise

_REACTION_TIME = 0.03  # s beyond the latency: the age of a joint state, and the ramp to slow down
_GAIN_PATIENCE = 0.3  # s before an unusual gain counts, since a late arm looks slow at first
_SLOW_GAIN, _FAST_GAIN = 0.7, 1.3  # beyond what inexact joints and a wrong latency explain
_NEGLIGIBLE_TRAVEL = 0.01  # rad or m; over less, any tool moves in a straight line


class PathTolerance:
    """Slows the tool as it nears `path_tolerance` or `angle_tolerance`, and stops it there.

    Errors and travel are measured in tolerances, so an error of 1 is at the tolerance. The commands
    that are still on their way to the arm will add to the error as the recent ones did:

        predicted error = error + growth of the error per travel * travel still to come

    The speed falls linearly from full at a predicted error of one half, to zero at 1.
    """

    def __init__(self, settings: ServoSettings) -> None:
        self._settings = settings
        self.clear()

    def clear(self) -> None:
        """Start with a new path."""
        self._smoothed_error = 0.0
        self._travel_to_come = 0.0

    def speed_factor(
        self, path: PathError, latency: float, period: float, advice: str
    ) -> tuple[float, list[Finding]]:
        """The factor for the twist, from 0 to 1. Raises `FollowingFault` at the tolerance.

        Call it once for each assessment. `period` is the seconds since the last one.
        """
        offset = path.error + path.carried_error
        error = self._in_tolerances(offset)
        if error > _STOP_AT or path.size > self._settings.max_following_error:
            raise FollowingFault(self._describe_stop(offset, error), advice)

        arrived = self._travel_to_come * min(period / (latency + _REACTION_TIME), 1.0)
        self._travel_to_come += self._in_tolerances(path.twist) * period - arrived
        self._smoothed_error += (error - self._smoothed_error) * min(arrived / _TREND_TRAVEL, 1.0)
        growth = max(error - self._smoothed_error, 0.0) / _TREND_TRAVEL
        predicted = error + growth * self._travel_to_come
        if predicted <= _SLOW_FROM:
            return 1.0, []
        level = Level.WARN if error > _SLOW_FROM else Level.OK
        finding = Finding(
            level, "the tool is off its path", f"{_distance(offset)}, so it is slowed"
        )
        return max(1 - predicted, 0.0) / (1 - _SLOW_FROM), [finding]

    def _in_tolerances(self, vector: Array) -> float:
        x, y, z, *turn = vector.tolist()
        return max(
            math.hypot(x, y, z) / self._settings.path_tolerance,
            math.hypot(*turn) / self._settings.angle_tolerance,
        )

    def _describe_stop(self, offset: Array, error: float) -> str:
        name = "max_following_error"
        if error > _STOP_AT:
            is_linear = math.hypot(*offset[:3]) > _STOP_AT * self._settings.path_tolerance
            name = "path_tolerance" if is_linear else "angle_tolerance"
        limit = getattr(self._settings, name)
        return f"the tool left its path {_distance(offset)}, and {name} is {limit:g}"


def check_joints(model: ArmModel, core: Core, settings: ServoSettings) -> None:
    """Raises `FollowingFault` if the joints lack too much of their commanded travel.

    A driver may repeat old positions while the arm moves. The servo then keeps the same joint
    velocities, and the tool curves away from its path unseen. That counts against the tolerance.
    """
    most = settings.max_following_error
    missing = [joint.following_error for joint in model.joints]
    if not any(missing):
        return
    if behind := [joint.name for joint in model.joints if abs(joint.following_error) > most]:
        cause = f"{listed(behind)} fell over {most:g} behind the commands (max_following_error)"
        raise FollowingFault(cause)
    if math.hypot(*missing) > _NEGLIGIBLE_TRAVEL:
        q = [joint.measured.position for joint in model.joints]
        if _curvature_error(core, q, missing) > _SLOW_FROM * settings.path_tolerance:
            name = max(model.joints, key=lambda joint: abs(joint.following_error)).name
            raise FollowingFault(f"{name} is not seen to move, so path_tolerance cannot be kept")


def gain_factor(model: ArmModel, may_slow: bool) -> tuple[float, list[Finding]]:
    """The factor that brings an arm that is too fast down to the asked speed, with a warning.

    An arm that is too slow only gets a warning: it may have a speed slider.
    """
    response = model.response
    if response.unusual_for < _GAIN_PATIENCE:
        return 1.0, []
    if response.gain < _SLOW_GAIN:
        detail = f"it makes {response.gain:.0%} of the commanded speed"
        return 1.0, [Finding(Level.WARN, "the arm is slow", detail)]
    # A simulation that outruns real time is not too fast in its own time.
    gain = response.gain / max(model.measured.clock_rate, 1.0)
    if gain > _FAST_GAIN:
        detail = f"it makes {gain:.0%} of the commanded speed; check the driver's units"
        return 1 / gain if may_slow else 1.0, [Finding(Level.WARN, "the arm is too fast", detail)]
    return 1.0, []


def _curvature_error(core: Core, q: list[float], step: Sequence[float]) -> float:
    """Metres by which the tool leaves a straight line if the joints go straight on by `step`."""
    pose, jacobian = core.programs.pose.run, core.programs.jacobian[None].run
    moved = pose(np.add(q, step).tolist())[:3, 3] - pose(q)[:3, 3]
    return math.dist(moved, jacobian(q)[:3] @ step)


def _distance(offset: Array) -> str:
    length, angle = np.linalg.norm(offset.reshape(2, 3), axis=1)
    return f"by {1000 * length:.0f} mm and {angle:.3f} rad"
