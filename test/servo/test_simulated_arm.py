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
