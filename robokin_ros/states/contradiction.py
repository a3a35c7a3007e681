"""Whether the travel that a joint's velocities add up to is that of its positions.

An honest driver may be late with either half, and may low-pass its velocities. For a first-order
filter with time constant T, and a delay d,

    reported(t) + T velocity(t) = measured(t - d) + constant

so a driver is doubted only where no usual T and d come near.
"""

from collections.abc import Sequence

import numpy as np

from robokin_ros.kinematics.arguments import Array

Mark = tuple[float, float, float]
"""A time, the measured travel until then, and the reported."""

MARK_PERIOD = 0.05  # seconds
_DELAYS = range(-2, 5)  # in marks
_FEWEST_MARKS, _JUDGED_MARKS = 20, 40
KEPT_MARKS = _JUDGED_MARKS + len(_DELAYS)
_LONGEST_FILTER = 0.35  # seconds

_LEAST_ANGLE, _LEAST_LENGTH = 0.05, 0.01  # that the two must part by
_LEAST_SHARE = 0.25  # of the travel
_NOISE_MARGIN = 15.0  # a random walk over the window stays within this many third differences
_MOST_NOISE = 4.0  # times the least; more is a fast motion


def contradiction(marks: Sequence[Mark], slides: bool) -> str:
    """What is seen, as the rest of a sentence about the joint; empty where the two agree."""
    least = _LEAST_LENGTH if slides else _LEAST_ANGLE
    gaps = [measured - reported for _, measured, reported in marks]
    if not gaps or max(gaps) - min(gaps) < least:
        return ""
    times, *travels = np.transpose(marks)
    grid = times[-1] - MARK_PERIOD * np.arange(KEPT_MARKS)[::-1]
    grid = grid[grid >= times[0]]
    first, end = _DELAYS[-1], len(grid) + _DELAYS[0]
    if end - first < _FEWEST_MARKS:
        return ""
    measured, reported = (np.interp(grid, times, travel) for travel in travels)
    spacing = max(float(np.median(np.diff(times))), MARK_PERIOD)
    even = np.interp(times[-1] - spacing * np.arange(_JUDGED_MARKS), times, gaps)
    noise = min(_NOISE_MARGIN * float(np.diff(even, 3).std()), _MOST_NOISE * least)
    velocity = np.gradient(reported, MARK_PERIOD)[first:end]
    velocity -= velocity.mean()
    delayed = np.array([measured[first - delay : end - delay] for delay in _DELAYS])
    measured, reported = measured[first:end], reported[first:end]
    misfits = delayed - reported
    filters = np.clip(misfits @ velocity / (velocity @ velocity + 1e-30), 0.0, _LONGEST_FILTER)
    misfit = np.ptp(misfits - np.outer(filters, velocity), axis=1).min()
    travel = max(np.ptp(measured), np.ptp(reported))
    if misfit < max(least, _LEAST_SHARE * travel, noise):
        return ""
    return _in_words(measured, reported, "m/s" if slides else "rad/s", least)


def _in_words(measured: Array, reported: Array, unit: str, least: float) -> str:
    if np.ptp(measured) < min(least, 0.1 * np.ptp(reported)):
        velocities = np.diff(reported) / MARK_PERIOD
        usual = np.copysign(np.percentile(abs(velocities), 75), velocities.mean())
        return f"reports {usual:.2g} {unit} but stands still"
    if np.ptp(reported) < 0.1 * np.ptp(measured):
        return "moves but reports almost no velocity"
    likeness = np.corrcoef(measured, reported)[0, 1]
    if likeness < -0.5:
        return "reports the opposite sign"
    if likeness > 0.8:
        return f"reports {reported.std() / measured.std():.2g} times its speed"
    return "reports another motion than it makes"
