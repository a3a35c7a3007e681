import numpy as np
import pytest

from robokin_ros import RobokinError
from robokin_ros.servo.simulated_arm import SimSettings, SimulatedArm

from support.references import assert_close
from support.robots import GANTRY, chain_of


def arm_of(**settings):
    return SimulatedArm(chain_of(GANTRY), SimSettings(**settings))


def test_a_command_stays_in_force_within_the_limits():
    arm = arm_of()
    arm.command([0.5, -9.0, 1.0])
    for _ in range(4):
        arm.advance(0.5)
    assert_close(arm.positions, [1, -3, 2])
    assert_close(arm.velocities, [0.5, 0, 1])


def test_a_sweep_keeps_to_the_limits_and_reports_its_true_velocity():
    arm = arm_of(mode="sweep", initial_positions=(3.0, -2.9, 0.0))
    states = []
    for _ in range(1000):
        arm.advance(0.01)
        states.append((arm.positions, arm.velocities))
    positions, velocities = np.transpose(states, (1, 0, 2))
    assert abs(positions).max() <= 3
    assert np.ptp(positions, axis=0).min() > 0.1
    assert_close((positions[2:] - positions[:-2]) / 0.02, velocities[1:-1], 1e-5)


def test_bad_positions_and_commands_are_refused():
    with pytest.raises(RobokinError, match="outside the joint limits"):
        arm_of(initial_positions=(4.0, 0.0, 0.0))
    with pytest.raises(RobokinError, match="needs 3 values"):
        arm_of().command([1.0])


def test_positions_are_reached_at_the_speed_limit_and_held():
    arm = arm_of()
    arm.go_to([1.0, 9.0, -0.1])
    arm.advance(0.25)
    assert_close(arm.positions, [0.5, 0.5, -0.1])
    for _ in range(3):
        arm.advance(1.0)
    assert_close([arm.positions, arm.velocities], [[1, 3, -0.1], [0, 0, 0]])


def test_a_trajectory_is_followed_by_name_until_velocities_come():
    arm = arm_of()
    arm.follow(["spin", "y", "x"], [1.0, 2.0], [[0.3, 0.2, 0.1], [0.3, 0.2, 1.1]])
    for expected in ([0.05, 0.1, 0.15], [0.1, 0.2, 0.3], [0.6, 0.2, 0.3]):
        arm.advance(0.5)
        assert_close(arm.positions, expected, 1e-8)
    arm.command([0, 1, 0])
    arm.advance(0.5)
    assert_close(arm.positions, [0.6, 0.7, 0.3], 1e-8)


@pytest.mark.parametrize(
    ("names", "times", "points", "cause"),
    [
        (["x", "y"], [1], [[0, 0]], "has x, y, not x, y, spin"),
        (["x", "y", "spin"], [], [], "needs points"),
        (["x", "y", "spin"], [1, 1], [[0, 0, 0]] * 2, "rising times"),
        (["x", "y", "spin"], [1], [[]], "needs 3 values"),
    ],
)
def test_a_bad_trajectory_is_refused(names, times, points, cause):
    with pytest.raises(RobokinError, match=cause):
        arm_of().follow(names, times, points)
