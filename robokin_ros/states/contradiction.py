"""Check that a joint's reported velocities add up to the travel that its positions show.

`measured` is the travel according to the positions, and `reported` is the integral of the
velocities. A correct driver may delay either one, and may low-pass filter its velocities. For a
first-order filter with time constant T, and a delay d,

    reported(t) + T velocity(t) = measured(t - d) + constant

The velocities contradict the positions only if no usual T and d come close to satisfying this.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import Protocol

import numpy as np

from robokin_ros.kinematics.arguments import Array

Checkpoint = tuple[float, float, float]
"""A time in seconds, then the measured and the reported travel until that time, in rad or m."""

CHECKPOINT_PERIOD = 0.05  # s; resolves a shake of a few hertz, and keeps the check cheap
_WINDOW = 40  # checkpoints that are compared: 2 s, long beside the delay and the filter below
_SHORTEST_WINDOW = 20  # checkpoints: 1 s; in less time, a delay could explain almost any error

# What a correct driver may do to its velocities.
_DELAYS = range(-2, 5)  # checkpoints; from 0.1 s ahead of the positions to 0.2 s behind them
_LONGEST_FILTER = 0.35  # s; the time constant of a heavy low-pass filter, with a 0.45 Hz cutoff

KEPT_CHECKPOINTS = _WINDOW + len(_DELAYS)  # enough to shift the window by each delay

# The two travels contradict each other only if their difference exceeds all three tolerances.
_ANGLE_TOLERANCE = 0.05  # rad; about three counts of an encoder that resolves one degree
_LENGTH_TOLERANCE = 0.01  # m; the same tolerance for a prismatic joint
_RELATIVE_TOLERANCE = 0.25  # of the travel; a wrong sign, unit or gear ratio is off by more
_NOISE_TOLERANCE = 15.0  # third differences (their RMS); integrated noise drifts by less than this
_NOISE_CAP = 4.0  # times the angle or length tolerance; more is a fast motion, and not noise

_ROUND_TIME = 0.6  # s in which each suspect joint gets its turn; short beside the window

# These only choose the words of the warning.
_NEGLIGIBLE = 0.1  # of the other travel; a travel below this is described as none
_OPPOSITE_CORRELATION = -0.5  # below this, the two travels mostly run opposite ways
_SAME_CORRELATION = 0.8  # above this, they have the same shape and differ by a factor


class CheckedJoint(Protocol):
    """What the check needs to know of a joint."""

    name: str
    is_prismatic: bool
    checkpoints: deque[Checkpoint]


class ContradictionChecks:
    """The verdicts on a chain's joints. Times are seconds on a steady clock.

    Travels that plainly agree are cheap to recognise. The full check is not, and a node that made
    it for all joints at once would delay a message. So those joints take turns.
    """

    def __init__(self, joint_count: int) -> None:
        self._joint_count = joint_count
        self._verdicts: dict[str, str] = {}  # the joint that was checked longest ago comes first
        self._last_call = -math.inf

    def check(self, joints: Sequence[CheckedJoint], now: float) -> dict[str, str]:
        """By name, how each joint's velocities contradict its positions, for those that do.

        The text follows the joint's name, as in "elbow reports the opposite sign".
        """
        suspects = {joint.name: joint for joint in joints if _is_suspect(joint)}
        verdicts = dict.fromkeys((x for x in suspects if x not in self._verdicts), "")
        verdicts |= {name: text for name, text in self._verdicts.items() if name in suspects}
        share = min(abs(now - self._last_call) / _ROUND_TIME, 1.0)
        for name in list(verdicts)[: max(round(share * self._joint_count), 1)]:
            del verdicts[name]
            verdicts[name] = _contradiction(suspects[name].checkpoints, suspects[name].is_prismatic)
        self._verdicts = verdicts
        self._last_call = now
        return {name: verdicts[name] for name in suspects if verdicts[name]}


def _is_suspect(joint: CheckedJoint) -> bool:
    gaps = _gaps(joint.checkpoints)
    return bool(gaps) and max(gaps) - min(gaps) >= _tolerance(joint.is_prismatic)


def _gaps(checkpoints: Sequence[Checkpoint]) -> list[float]:
    return [measured - reported for _, measured, reported in checkpoints]


def _tolerance(is_prismatic: bool) -> float:
    return _LENGTH_TOLERANCE if is_prismatic else _ANGLE_TOLERANCE


def _contradiction(checkpoints: Sequence[Checkpoint], is_prismatic: bool) -> str:
    """How the velocities contradict the positions, or an empty text if they do not."""
    tolerance = _tolerance(is_prismatic)
    gaps = _gaps(checkpoints)

    # Resample at even times, so that a delay is a shift of the index.
    times, *travels = np.transpose(checkpoints)
    grid = times[-1] - CHECKPOINT_PERIOD * np.arange(KEPT_CHECKPOINTS)[::-1]
    grid = grid[grid >= times[0]]
    first = _DELAYS[-1]
    end = len(grid) + _DELAYS[0]
    if end - first < _SHORTEST_WINDOW:
        return ""
    measured, reported = (np.interp(grid, times, travel) for travel in travels)

    # Third differences remove a smooth motion and leave the noise.
    spacing = max(median(np.diff(times).tolist()), CHECKPOINT_PERIOD)
    even_gaps = np.interp(times[-1] - spacing * np.arange(_WINDOW), times, gaps)
    noise = min(_NOISE_TOLERANCE * float(np.diff(even_gaps, 3).std()), _NOISE_CAP * tolerance)

    # For each delay, fit the filter's time constant by least squares. The best fit counts.
    velocity = np.gradient(reported, CHECKPOINT_PERIOD)[first:end]
    velocity -= velocity.mean()
    delayed = np.array([measured[first - delay : end - delay] for delay in _DELAYS])
    measured = measured[first:end]
    reported = reported[first:end]
    errors = delayed - reported
    filters = np.clip(errors @ velocity / (velocity @ velocity + 1e-30), 0.0, _LONGEST_FILTER)
    residual = np.ptp(errors - filters[:, None] * velocity, axis=1).min()

    travel = max(np.ptp(measured), np.ptp(reported))
    if residual < max(tolerance, _RELATIVE_TOLERANCE * travel, noise):
        return ""
    return _describe(measured, reported, "m/s" if is_prismatic else "rad/s", tolerance)


def _describe(measured: Array, reported: Array, unit: str, tolerance: float) -> str:
    """Say in which way two travels differ."""
    if np.ptp(measured) < min(tolerance, _NEGLIGIBLE * np.ptp(reported)):
        velocities = np.diff(reported) / CHECKPOINT_PERIOD
        usual = np.copysign(np.percentile(abs(velocities), 75), velocities.mean())
        return f"reports {usual:.2g} {unit} but stands still"
    if np.ptp(reported) < _NEGLIGIBLE * np.ptp(measured):
        return "moves but reports almost no velocity"
    correlation = np.corrcoef(measured, reported)[0, 1]
    if correlation < _OPPOSITE_CORRELATION:
        return "reports the opposite sign"
    if correlation > _SAME_CORRELATION:
        return f"reports {reported.std() / measured.std():.2g} times its speed"
    return "reports velocities that do not match its motion"
