import numpy as np
import pytest

from robokin_ros import RobokinError
from robokin_ros.servo.simulated_arm import SimSettings, SimulatedArm

from support.references import assert_close
from support.robots import GANTRY, chain_of, joint, soft_limits, two_link, urdf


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


def swept_positions(chain, start):
    arm = SimulatedArm(chain, SimSettings(mode="sweep", initial_positions=start))
    return np.array([arm.advance(0.1) or arm.positions for _ in range(600)])


def test_a_sweep_keeps_to_soft_limits():
    chain = chain_of(urdf("a b", joint("j", "a", "b", extra=soft_limits(-0.1, 0.3))))
    positions = swept_positions(chain, (0.0,))
    assert_close([positions.min(), positions.max()], [0, 0.3], 1e-3)


def test_a_sweep_is_shortened_before_a_singularity_unless_it_starts_in_one():
    chain = chain_of(two_link())
    positions = swept_positions(chain, (0.0, 0.5))  # a full stroke would straighten the elbow
    assert chain.singularity_margin(positions).min() > 0.025
    assert np.ptp(positions, axis=0).min() > 0.2
    assert_close(np.ptp(swept_positions(chain, (0.0, 0.0)), axis=0), [0.7, 0.7], 1e-3)


def test_joints_outside_the_chain_are_published_on_request():
    text = urdf(
        "base tool0 finger twin follower plate",
        joint("arm", "base", "tool0"),
        joint("grip", "tool0", "finger", limit='lower="0.2" upper="1" velocity="1"'),
        joint("twin", "tool0", "twin", extra='<mimic joint="grip" multiplier="-1"/>'),
        joint("rod", "base", "follower", extra='<mimic joint="arm" multiplier="2" offset="0.1"/>'),
        joint("bolt", "base", "plate", "fixed"),
    )
    assert SimulatedArm(chain_of(text), SimSettings()).joint_state() == (["arm"], [0], [0])
    arm = SimulatedArm(chain_of(text), SimSettings(publish_all_joints=True))
    arm.command([0.5])
    arm.advance(1.0)
    names, positions, velocities = arm.joint_state()
    assert names == ["arm", "grip", "twin", "rod"]
    assert_close([positions, velocities], [[0.5, 0.2, -0.2, 1.1], [0.5, 0, 0, 1]])


def test_bad_positions_and_commands_are_refused():
    with pytest.raises(RobokinError, match="outside the joint limits: x is at 4, and its range"):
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
