"""Estimate one joint's velocities from its positions before and after each time.

Unlike a live node, an analysis knows the later positions, so its fit is centred and has no delay.
In all functions, `times` are in seconds, `steps` are the changes of the position in rad or m, and
`breaks` is true where a gap or a jump comes before a sample. No fit reaches across a break.

A *stretch* is the samples between two breaks, and `stretches` has each sample's stretch number.
`travel` is the unwrapped position. A *bend* is a second difference of the positions, in rad or m.
"""

import math
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.source import Flags, Rows
from robokin_ros.states.estimator import LONGEST_HOLD

HALF_WINDOW = 0.025  # s; averages out a driver's jitter, and still follows a motion of 5 Hz
_WIDEST_HALF_WINDOW = 0.25  # s; a wider fit would flatten even an unhurried motion
_WIDENING = 1.5  # from one window to the next; a finer search gains nothing
_MOST_NEIGHBOURS = 32  # on each side of a parabola; bounds the time for a very fast recording
_WELL_SPREAD = 1e-3  # the least relative determinant; a parabola through bunched points is wild

# One step of the resolution changes a slope by about these multiples of resolution / half window.
_LINE_ERROR = 0.75
_PARABOLA_ERROR = 3.0  # at the first and last sample, where all the points are on one side
_ALLOWED_ERROR = 0.07  # of the joint's peak speed; leaves room below a tenth for the flattening
_SAME_STEP = 0.02  # relative; an encoder's steps differ by this when printed with few digits
_GRADUAL = 0.9  # of a bend; a next bend that is at least this large continues it
_ROUNDING = 1e-10  # s, rad or m; anything smaller is floating-point error
_FEWEST_ZIGZAGS = 4  # of a size, for it to count as noise
_ZIGZAG_PERCENTILE = 95  # nearly the largest zigzag, but not that of a rare glitch


class Fit(NamedTuple):
    """A joint's estimated velocities, in rad/s or m/s. They are NaN for a lone position."""

    velocities: Array
    half_window: float
    """Seconds to each side of a sample."""
    uncertainty: float
    """How far the peak speed may be off because the positions are coarse or noisy."""


class Positions:
    """One joint's recorded positions, with their resolution and a fit of their velocities."""

    def __init__(self, times: Array, steps: Array, breaks: Flags) -> None:
        self._stretches = np.cumsum(breaks, dtype=int)
        self._updates = np.flatnonzero(~_are_repeats(times, steps, breaks))
        self._travel = np.cumsum(steps * ~breaks)[self._updates]
        self._update_stretches = self._stretches[self._updates]
        self._times = _update_times(times, self._updates, self._update_stretches)
        self._noise = _zigzag(self._times, self._travel, self._update_stretches)
        self.resolution = self._noise
        """The size of an encoder's steps or of the noise in the positions, in rad or m."""
        if len(self._updates) < len(times):  # without the repeats, the steps show as no zigzags
            self.resolution = max(self._noise, _smallest(np.diff(self._travel)))

    def fit(self) -> Fit:
        """The slopes of narrow parabolas, or of lines that are as wide as the noise needs."""
        arrays = self._times, self._travel, self._update_stretches
        intervals = np.diff(self._times)
        spacing = float(np.median(intervals)) if len(intervals) else 0.0
        half_window = max(HALF_WINDOW, spacing)
        slopes = _parabola_slopes(*arrays)
        if _PARABOLA_ERROR * self._noise / half_window <= _ALLOWED_ERROR * _peak(slopes):
            return Fit(self._at_all_samples(slopes), half_window, 0.0)
        slopes = _line_slopes(*arrays, half_window)
        surely_reached = 0.0  # a lower bound of the true peak speed
        while half_window < _WIDEST_HALF_WINDOW:
            error = _LINE_ERROR * self._noise / half_window
            surely_reached = max(surely_reached, _peak(slopes) - error)
            wider = min(_WIDENING * half_window, _WIDEST_HALF_WINDOW)
            if error <= _ALLOWED_ERROR * _peak(slopes):
                break
            if _peak(wider_slopes := _line_slopes(*arrays, wider)) < surely_reached:
                break  # the wider fit would flatten a real, quick motion
            half_window = wider
            slopes = wider_slopes
        # A line flattens a peak by the square of its width, so twice the width loses four times
        # as much. The difference between the two is then three times this window's own loss.
        flattening = (_peak(slopes) - _peak(_line_slopes(*arrays, 2 * half_window))) / 3
        uncertainty = max(_LINE_ERROR * self._noise / half_window, flattening)
        return Fit(self._at_all_samples(slopes), half_window, uncertainty)

    def _at_all_samples(self, slopes: Array) -> Array:
        """Interpolate the slopes at the updates for the repeats between them."""
        updates = self._updates
        samples = np.arange(len(self._stretches))
        if len(updates) == len(samples):
            return slopes
        before = np.searchsorted(updates, samples, "right") - 1
        after = np.minimum(before + 1, len(updates) - 1)
        after = np.where(self._update_stretches[after] == self._stretches, after, before)
        shares = (samples - updates[before]) / np.maximum(updates[after] - updates[before], 1)
        return np.asarray(slopes[before] + shares * (slopes[after] - slopes[before]))


def _peak(slopes: Array) -> float:
    return float(np.nan_to_num(abs(slopes)).max())


def _are_repeats(times: Array, steps: Array, breaks: Flags) -> Flags:
    """Which samples only repeat a position between two updates of the driver.

    Unlike the samples of a pause, such repeats come in several runs of about the same length. A
    coarse encoder also repeats, but in steps of one size and in runs that vary with the speed.
    """
    is_start = (steps != 0) | breaks
    is_start[0] = True
    starts = np.flatnonzero(is_start)
    lengths = np.diff(starts, append=len(times))
    is_short = (lengths > 1) & (times[starts + lengths - 1] - times[starts] < LONGEST_HOLD)
    is_pair = is_short[1:] & is_short[:-1] & (abs(np.log2(lengths[1:] / lengths[:-1])) <= 1)
    is_held = np.r_[is_pair, False] | np.r_[False, is_pair]
    if not is_held.any() or _is_coarse(abs(steps[starts[is_held]]), lengths[is_held]):
        return np.zeros(len(times), bool)
    # A rest ends in as many repeats as the run after it has.
    counts = np.minimum(np.where(is_held, lengths, np.r_[(lengths * is_held)[1:], 0]), lengths) - 1
    run = np.cumsum(is_start) - 1
    return np.asarray((starts + lengths)[run] - np.arange(len(times)) <= counts[run])


def _is_coarse(steps: Array, lengths: Rows) -> bool:
    """Whether runs of repeats, with these steps before them, come from a coarse encoder."""
    has_one_step = np.isclose(steps, np.median(steps), rtol=_SAME_STEP, atol=0).mean() > 0.5
    inner = lengths[1:-1]  # the first and the last run may be incomplete
    return bool(has_one_step and (len(inner) < 2 or np.ptp(inner) > 1))


def _update_times(times: Array, updates: Rows, stretches: Rows) -> Array:
    """The times of the updates. A recording may start between two, so the first is moved back."""
    result = times[updates]
    first = np.flatnonzero(np.diff(stretches, prepend=-1)[:-2])
    is_held = (stretches[first + 2] == stretches[first]) & (np.diff(updates)[first + 1] > 1)
    first = first[is_held]
    result[first] = np.minimum(result[first], 2 * result[first + 1] - result[first + 2])
    return result


def _zigzag(times: Array, travel: Array, stretches: Rows) -> float:
    """The size of the zigzags in the positions: a bend one way, and at once a bend back.

    An encoder's steps and noise make zigzags. A real motion also changes the way in which it
    bends, but gradually, so that the bends before and after the change are at least as large.
    """
    intervals = np.maximum(np.diff(times), _ROUNDING)  # a step in no time is a zigzag too
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = np.where(np.diff(stretches) == 0, np.diff(travel) / intervals, np.nan)
        bends = np.diff(slopes) * np.minimum(intervals[1:], intervals[:-1])
        padded = np.r_[np.nan, bends, np.nan]
        first, second = bends[:-1], bends[1:]
        is_gradual = ~(padded[:-3] / first < _GRADUAL) & ~(padded[3:] / second < _GRADUAL)
        is_zigzag = (first * second < 0) & np.isfinite(first * second) & ~is_gradual
    sizes = np.minimum(abs(first), abs(second))[is_zigzag]
    sizes = np.sort(sizes[sizes > _ROUNDING])
    # A quick motion of a few samples is a zigzag too, but a rare one, and larger than one step.
    single_steps = sizes[sizes <= (1 + _SAME_STEP) * _smallest(np.diff(travel))]
    recurring = sizes[: 1 - _FEWEST_ZIGZAGS]
    return max(
        float(np.percentile(each, _ZIGZAG_PERCENTILE)) if len(each) else 0.0
        for each in (single_steps, recurring)
    )


def _smallest(steps: Array) -> float:
    """The size of the smallest step that is not zero; zero if there is none."""
    sizes = abs(steps[abs(steps) > _ROUNDING])
    return float(sizes.min()) if len(sizes) else 0.0


def _parabola_slopes(times: Array, travel: Array, stretches: Rows) -> Array:
    """At each sample, the slope of the least-squares parabola through its neighbours.

    The neighbours are the samples within `HALF_WINDOW`, and at least the next on each side. With t
    and y counted from the sample itself, `s0` to `s4` are the sums of t^k, and `y0` to `y2` those
    of y t^k. The slope follows from them by Cramer's rule.
    """
    count = len(times)
    s0 = np.ones(count)
    s1, s2, s3, s4, y0, y1, y2 = np.zeros((7, count))
    for k in range(1, min(count, _MOST_NEIGHBOURS + 1)):
        t = times[k:] - times[:-k]
        is_near = (stretches[k:] == stretches[:-k]) & ((t <= HALF_WINDOW) | (k == 1))
        if not is_near.any():
            break
        t = t * is_near
        y = (travel[k:] - travel[:-k]) * is_near
        tt = t * t
        # Each pair counts for both of its samples. Seen from the later one, t and y are negative.
        for total, term in ((s0, is_near), (s2, tt), (s4, tt * tt), (y1, y * t)):
            total[:-k] += term
            total[k:] += term
        for total, term in ((s1, t), (s3, tt * t), (y0, y), (y2, y * tt)):
            total[:-k] += term
            total[k:] -= term
    a, b, c = s2 * s3 - s1 * s4, s0 * s4 - s2 * s2, s1 * s2 - s0 * s3
    determinant = s1 * a + s2 * b + s3 * c
    with np.errstate(divide="ignore", invalid="ignore"):
        parabola = (y0 * a + y1 * b + y2 * c) / determinant
        line = (s0 * y1 - s1 * y0) / (s0 * s2 - s1 * s1)
    slopes = np.where(determinant > _WELL_SPREAD * s0 * s2 * s4, parabola, line)
    return np.where(np.isfinite(slopes), slopes, math.nan)


def _line_slopes(times: Array, travel: Array, stretches: Rows, half_window: float) -> Array:
    """At each sample, the slope of the least-squares line through the samples in a window.

    The window is centred, except near a stretch's end, where it shifts to keep its full width.
    """
    # In these times each break lasts a second, so that they rise and stay small.
    intervals = np.where(np.diff(stretches) == 0, np.maximum(np.diff(times), 0.0), 1.0)
    t = np.r_[0.0, np.cumsum(intervals)]
    first = np.searchsorted(stretches, stretches, "left")
    last = np.searchsorted(stretches, stretches, "right") - 1
    centres = np.maximum(np.minimum(t, t[last] - half_window), t[first] + half_window)
    reach = half_window + 1e-6  # s; so that rounding takes no sample from one side only
    samples = np.arange(len(t))
    starts = np.maximum(np.minimum(np.searchsorted(t, centres - reach), samples - 1), first)
    ends = np.minimum(np.maximum(np.searchsorted(t, centres + reach), samples + 2), last + 1)

    def sums(values: Array) -> Array:
        totals = np.r_[0.0, np.cumsum(values)]
        return np.asarray(totals[ends] - totals[starts])

    t = t.astype(np.longdouble)  # the sums over a window are small differences of large totals
    count = ends - starts
    sum_t = sums(t)
    spread = count * sums(t * t) - sum_t * sum_t
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = (count * sums(t * travel) - sum_t * sums(travel.astype(t.dtype))) / spread
    return np.where(t[ends - 1] > t[starts], slopes, math.nan).astype(float)
