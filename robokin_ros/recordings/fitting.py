"""One joint's velocities from a whole stretch of its positions, which a live node cannot have."""

import math

import numpy as np
from numpy.typing import NDArray

from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint
from robokin_ros.states import joint_history as live
from robokin_ros.states.estimator import LONGEST_HOLD

Flags = NDArray[np.bool_]

HALF_WINDOW = 0.025  # seconds
_MOST_NEIGHBOURS = 32  # on each side
_WELL_SPREAD = 1e-3  # a parabola through points that bunch would be wild


def steps_of(positions: Array, joint: Joint) -> Array:
    """Up to each position, unwrapped; the first is zero."""
    steps = np.diff(positions, prepend=positions[:1])
    if joint.type != "prismatic":
        steps -= math.tau * np.round(steps / math.tau)
    return steps


def leaps(times: Array, steps: Array, joint: Joint) -> Flags:
    """By the node's rule, except that the next step can also show that a joint is just fast."""
    intervals = abs(np.diff(times, prepend=times[:1]))
    is_leap = abs(steps) > live.SMALLEST_JUMP + live.top_speed(joint) * intervals
    if is_leap.any():
        moves = np.flatnonzero(abs(steps) > live.SMALLEST_JUMP / live.STEP_RATIO)
        ratios, is_soon = (
            steps[moves[1:]] / steps[moves[:-1]],
            abs(np.diff(times[moves])) < 2 * LONGEST_HOLD,
        )
        is_alike = is_soon & (ratios > 1 / live.STEP_RATIO) & (ratios < live.STEP_RATIO)
        is_leap[moves[1:][is_alike]] = is_leap[moves[:-1][is_alike]] = False
    return is_leap


def false_zeros(velocities: Array, steps: Array, breaks: Flags) -> Flags:
    """The runs of exact zeros in which the joint moves."""
    is_zero = velocities == 0
    if not is_zero.any():
        return np.asarray(is_zero)
    is_start = breaks | np.diff(is_zero, prepend=~is_zero[:1])
    starts, steps = np.flatnonzero(is_start), np.where(is_start, 0.0, steps)
    travel = np.cumsum(steps)
    spans = np.maximum.reduceat(travel, starts) - np.minimum.reduceat(travel, starts)
    largest = np.maximum.reduceat(abs(steps), starts)
    moves = spans > np.maximum(live.FALSE_ZERO_TRAVEL, (live.FALSE_ZERO_STEPS - 0.5) * largest)
    return np.asarray(is_zero & moves[np.cumsum(is_start) - 1])


def centred_velocities(times: Array, steps: Array, breaks: Flags) -> Array:
    """The slope of a parabola through the positions within `HALF_WINDOW`, and at least the next
    on each side, but none beyond a break. NaN for a position that stands alone.
    """
    stretches, kept = np.cumsum(breaks, dtype=int), np.flatnonzero(~_are_held(times, steps, breaks))
    slopes = _slopes(times[kept], np.cumsum(steps * ~breaks)[kept], stretches[kept])
    if len(kept) == len(times):
        return slopes
    before = np.searchsorted(kept, np.arange(len(times)), "right") - 1
    after = np.minimum(before + 1, len(kept) - 1)
    after = np.where(stretches[kept[after]] == stretches, after, before)
    shares = (np.arange(len(times)) - kept[before]) / np.maximum(kept[after] - kept[before], 1)
    return np.asarray(slopes[before] + shares * (slopes[after] - slopes[before]))


def _are_held(times: Array, steps: Array, breaks: Flags) -> Flags:
    """Repeats between a driver's updates. Unlike a pause, they come in runs of about one length."""
    is_start = (steps != 0) | breaks
    is_start[0] = True
    starts = np.flatnonzero(is_start)
    lengths = np.diff(starts, append=len(times))
    is_short = (lengths > 1) & (times[starts + lengths - 1] - times[starts] < LONGEST_HOLD)
    is_pair = is_short[1:] & is_short[:-1] & (abs(np.log2(lengths[1:] / lengths[:-1])) <= 1)
    is_held = np.r_[is_pair, False] | np.r_[False, is_pair]
    # A rest ends in as many repeats as the hold after it has.
    counts = np.minimum(np.where(is_held, lengths, np.r_[(lengths * is_held)[1:], 0]), lengths) - 1
    run = np.cumsum(is_start) - 1
    return np.asarray((starts + lengths)[run] - np.arange(len(times)) <= counts[run])


def _slopes(times: Array, travel: Array, stretches: NDArray[np.integer]) -> Array:
    count = len(times)
    s0, (s1, s2, s3, s4, y0, y1, y2) = np.ones(count), np.zeros((7, count))
    for k in range(1, min(count, _MOST_NEIGHBOURS + 1)):
        t = times[k:] - times[:-k]
        counts = (stretches[k:] == stretches[:-k]) & ((t <= HALF_WINDOW) | (k == 1))
        if not counts.any():
            break
        t, y = t * counts, (travel[k:] - travel[:-k]) * counts
        tt = t * t
        for total, term in ((s0, counts), (s2, tt), (s4, tt * tt), (y1, y * t)):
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
    return np.where(np.isfinite(slopes), slopes, np.nan)
