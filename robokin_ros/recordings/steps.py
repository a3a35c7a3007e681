"""Find wraps, jumps and false zeros in one joint's positions: the node's rules, on arrays."""

import math

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint
from robokin_ros.recordings.source import Flags
from robokin_ros.states import joint_history as live
from robokin_ros.states.estimator import LONGEST_HOLD


def steps_of(positions: Array, joint: Joint) -> Array:
    """The change from the position before, with an angle's wraps undone. The first is zero."""
    steps = np.diff(positions, prepend=positions[:1])
    if joint.type != "prismatic":
        steps -= math.tau * np.round(steps / math.tau)
    return steps


def jumps(times: Array, steps: Array, joint: Joint) -> Flags:
    """Which steps are too large for the joint's speed.

    A similar step just before or just after shows that the joint is merely fast.
    """
    intervals = abs(np.diff(times, prepend=times[:1]))
    is_jump = abs(steps) > live.SMALLEST_JUMP + live.top_speed(joint) * intervals
    if is_jump.any():
        moves = np.flatnonzero(abs(steps) > live.SMALLEST_JUMP / live.STEP_RATIO)
        ratios = steps[moves[1:]] / steps[moves[:-1]]
        is_soon = abs(np.diff(times[moves])) < 2 * LONGEST_HOLD
        is_alike = is_soon & (ratios > 1 / live.STEP_RATIO) & (ratios < live.STEP_RATIO)
        is_jump[moves[1:][is_alike]] = False
        is_jump[moves[:-1][is_alike]] = False
    return is_jump


def false_zeros(velocities: Array, steps: Array, breaks: Flags) -> Flags:
    """Which velocities are in a run of exact zeros during which the joint moves."""
    is_zero = velocities == 0
    if not is_zero.any():
        return np.asarray(is_zero)
    is_start = breaks | np.diff(is_zero, prepend=~is_zero[:1])
    starts = np.flatnonzero(is_start)
    steps = np.where(is_start, 0.0, steps)
    travel = np.cumsum(steps)
    spans = np.maximum.reduceat(travel, starts) - np.minimum.reduceat(travel, starts)
    largest = np.maximum.reduceat(abs(steps), starts)
    moves = spans > np.maximum(live.FALSE_ZERO_TRAVEL, (live.FALSE_ZERO_STEPS - 0.5) * largest)
    return np.asarray(is_zero & moves[np.cumsum(is_start) - 1])
