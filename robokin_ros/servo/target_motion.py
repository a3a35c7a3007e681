"""How a pose target moves, estimated from its recent poses.

A parabola in time is fitted to the poses by least squares, for the position and for the orientation
separately. A long window averages more noise away, but is slow to see a change. So the fit is made
over a long and a short window, and the long one is used as long as it fits about as well.

The result counts only as far as the target has moved smoothly during the long window. Its weight is

    1 - 4 * (the motion that the parabola leaves unexplained) / (the motion that it explains)

or 0 if that is negative. Both amounts are sums of squares. So a target that only jumps, jitters or
trembles has no velocity.

Units are m and rad, and times are seconds on a steady clock.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.poses import displacement

_SHORT_WINDOW = 0.25  # s; the tool then overshoots a sudden stop by little more than its latency
_LONG_WINDOW = 0.6  # s; a hand or a policy seldom moves steadily for longer
_FEWEST_POSES = 5  # with fewer, a parabola also fits a jump
_SHORTEST_INTERVAL = 0.009  # s between two poses in the fit; more poses would only cost time
_OVERDUE = 2.5  # usual intervals without a pose that mean a stop, and not one lost message
_LARGEST_VARIANCE_RATIO = 3.0  # of the long fit to the short one; noise alone seldom exceeds it
_ROUGHNESS = 4.0  # a parabola explains at most about 4 times as much of a jump as it leaves
_CLEAR_CURVATURE = 40.0  # variances that the curvature must explain; a smaller one is mostly noise


class _Fit(NamedTuple):
    """A parabola through the positions of the poses, or through their orientations."""

    velocity: list[float]
    """(3,): at the last pose."""
    acceleration: list[float]
    """(3,)"""
    variance: float
    """Of the poses about the parabola."""
    weight: float
    """How smoothly the poses move, from 0 to 1."""


class TargetMotion:
    """The velocity and the acceleration of a stream of pose targets, in base axes."""

    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._travels: deque[Array] = deque()  # the sums of the displacements up to each time
        self._last_pose: Array = np.eye(4)
        self._derivatives: Array = np.zeros((2, 6))
        self._valid_until = -math.inf

    def clear(self) -> None:
        """Forget the poses so far. The target counts as still until there are enough new ones."""
        self._times.clear()
        self._travels.clear()
        self._valid_until = -math.inf

    def add(self, pose: Array, now: float) -> None:
        """Take the (4, 4) pose that has just arrived."""
        times, travels = self._times, self._travels
        if times and now - times[-1] < _SHORTEST_INTERVAL:
            return
        travels.append(travels[-1] + displacement(self._last_pose, pose) if times else np.zeros(6))
        times.append(now)
        self._last_pose = pose
        while now - times[0] > _LONG_WINDOW:
            times.popleft()
            travels.popleft()
        self._valid_until = -math.inf
        if len(times) >= _FEWEST_POSES:
            self._derivatives = _estimate(np.array(times) - now, np.array(travels))
            self._valid_until = now + _OVERDUE * (now - times[0]) / (len(times) - 1)

    def extrapolate(self, start: float, end: float, now: float) -> tuple[Array, Array]:
        """The target's displacement from the time `start` to `end`, and its twist at `end`."""
        if now > self._valid_until:
            return np.zeros(6), np.zeros(6)
        last = self._times[-1]
        velocity, acceleration = self._derivatives
        mean_velocity = velocity + acceleration * ((start + end) / 2 - last)
        return mean_velocity * (end - start), velocity + acceleration * (end - last)


def _estimate(times: Array, travels: Array) -> Array:
    """(2, 6): the velocity and the acceleration at time 0, which is the last of `times`."""
    count = max(int(np.count_nonzero(times >= -_SHORT_WINDOW)), _FEWEST_POSES)
    velocity, acceleration = [], []
    for short, long in zip(_fits(times[-count:], travels[-count:]), _fits(times, travels)):
        best = long if long.variance <= _LARGEST_VARIANCE_RATIO * short.variance else short
        velocity += [long.weight * x for x in best.velocity]
        acceleration += [long.weight * x for x in best.acceleration]
    return np.array([velocity, acceleration])


def _fits(times: Array, travels: Array) -> list[_Fit]:
    """The least-squares parabolas through the positions and through the orientations.

    Each is a sum of three terms that are orthogonal over `times`: a constant, a line and a curve.
    So each term's coefficient is a dot product. NumPy's solvers would take much of a 1 kHz cycle.
    """
    count = len(times)
    mean_time = float(times.sum()) / count
    line = times - mean_time
    line_norm_sq = float(line.dot(line))
    skew = float((line * line).dot(line)) / line_norm_sq
    curve = line * (line - skew) - line_norm_sq / count
    curve_norm_sq = float(curve.dot(curve))
    last_curve_slope = -2 * mean_time - skew

    terms = np.array([np.ones(count), line, curve])
    coefficients = terms.dot(travels) / [[count], [line_norm_sq], [curve_norm_sq]]
    errors = travels - terms.T.dot(coefficients)
    squared_errors = (errors * errors).sum(axis=0).tolist()
    _, slopes, curvatures = coefficients.tolist()

    fits = []
    for part in (slice(0, 3), slice(3, 6)):
        unexplained = sum(squared_errors[part])
        by_line = line_norm_sq * sum(x * x for x in slopes[part])
        by_curve = curve_norm_sq * sum(x * x for x in curvatures[part])
        variance = unexplained / (count - len(terms))
        curve_weight = _weight(by_curve, _CLEAR_CURVATURE * variance)
        curvature = [curve_weight * x for x in curvatures[part]]
        velocity = [slope + last_curve_slope * x for slope, x in zip(slopes[part], curvature)]
        weight = _weight(by_line + by_curve, _ROUGHNESS * unexplained)
        fits.append(_Fit(velocity, [2 * x for x in curvature], variance, weight))
    return fits


def _weight(amount: float, threshold: float) -> float:
    """0 for an amount up to the threshold, and nearly 1 for one that is far above it."""
    return 1 - threshold / amount if amount > threshold else 0.0
