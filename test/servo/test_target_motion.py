"""The velocity that is estimated from a stream of pose targets, against closed forms."""

import numpy as np
import pinocchio
import pytest

from robokin_ros.servo.target_motion import TargetMotion

VELOCITY = np.array([0.1, -0.05, 0.02, 0.0, 0.3, -0.4])
ACCELERATION = np.array([-0.2, 0.1, 0.3, 0.0, -0.6, 0.8])  # about the same axis as the velocity


def travel(time):
    return VELOCITY * time + ACCELERATION * time**2 / 2


def pose(displacement):
    return pinocchio.SE3(pinocchio.exp3(displacement[3:]), displacement[:3]).homogeneous


@pytest.mark.parametrize("count", [5, 12, 40])
def test_a_steady_acceleration_is_extrapolated_exactly_from_uneven_times(count):
    times = np.random.default_rng(count).uniform(0.01, 0.05, count).cumsum()
    motion = TargetMotion()
    for time in times:
        motion.add(pose(travel(time)), time)
    now, later = times[-1], times[-1] + 0.1
    way, twist = motion.extrapolate(now, later, now)
    assert way == pytest.approx(travel(later) - travel(now), abs=1e-9)
    assert twist == pytest.approx(VELOCITY + ACCELERATION * later, abs=1e-9)


def test_a_target_that_only_jitters_has_no_velocity():
    random, motion = np.random.default_rng(0), TargetMotion()
    for time in np.arange(30) / 30:
        motion.add(pose(random.normal(0, 0.002, 6)), time)
    _, twist = motion.extrapolate(time, time + 0.1, time)
    assert not twist.any()
