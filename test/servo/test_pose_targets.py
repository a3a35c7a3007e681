"""Pose targets, on the ordinary arm with 90 ms of latency and with targets at 30 Hz."""

import math

import numpy as np
import pytest
from transforms3d.axangles import axangle2mat
from transforms3d.quaternions import mat2quat

from robokin_ros import RobokinError, Robot, Servo

from support.arms import (
    ELBOW_UP,
    HOBBY,
    HOBBY_READY,
    OUTPUTS,
    PERIOD,
    UR5E,
    Rig,
    moved,
    off_line,
    ordinary,
    ordinary_rig,
)
from support.robots import GANTRY, chain_of, joint, urdf

START = UR5E.pose(ELBOW_UP)
STEP = np.array([0.0, -0.06, 0.08])
TWO_OUTPUTS = OUTPUTS[:2]  # setpoints are the same for positions and for trajectories


def angles_between(poses, others):
    chord = np.linalg.norm(poses[..., :3, :3] - others[..., :3, :3], axis=(-2, -1))
    return 2 * np.arcsin(chord / math.sqrt(8))


def travel(rig):
    return rig.poses()[:, :3, 3] - START[:3, 3]


def circle(radius, time):
    """The offset from the start, at 0.1 m/s."""
    angle = 0.1 * time / radius
    return radius * np.array([np.cos(angle) - 1, np.sin(angle), 0 * angle]).T


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_step_is_made_in_a_straight_line_without_overshoot(output):
    rig, target = ordinary_rig(output=output), moved(START, STEP, [0.3, 0, 0])
    rig.run(2.0, target=target)
    settled = slice(round(1.2 / PERIOD), None)
    distances = np.linalg.norm(travel(rig) - STEP, axis=1)
    off = off_line(rig, ELBOW_UP, STEP)
    arrival = np.flatnonzero(distances > 1e-3)[-1] * PERIOD
    print(f"{output}: a step takes {arrival:.2f} s, {1000 * off:.1f} mm off its line")
    assert distances[settled].max() < 1e-3
    assert angles_between(rig.poses(), target)[settled].max() < 0.01
    assert (travel(rig) @ STEP / 0.1).max() < 0.1 + 1e-4
    assert off < 1.2e-3
    assert rig.servo.status == ("moving", "following the pose target: 0 mm and 0.00 rad to go")
    assert not rig.said


def test_a_low_acceleration_limit_causes_no_overshoot():
    rig = ordinary_rig(max_joint_acceleration=0.5)
    rig.run(3.0, target=moved(START, STEP))
    assert (travel(rig) @ STEP / 0.1).max() == pytest.approx(0.1, abs=2e-4)


@pytest.mark.parametrize(("output", "radius"), [*zip(OUTPUTS, (0.05, 0.1, 0.05))])
def test_a_circle_is_followed_within_five_millimetres(output, radius):
    rig = ordinary_rig(output=output)
    rig.run(4.0, target=lambda time: moved(START, circle(radius, time)))
    times = PERIOD * np.arange(1, len(rig.path) + 1)
    error = np.linalg.norm(travel(rig) - circle(radius, times), axis=1)[times > 1].max()
    print(f"{output}: a circle of radius {radius} m is followed within {1000 * error:.1f} mm")
    assert error < 0.004
    assert not rig.said


@pytest.mark.parametrize("rate", [12, 30, 250])
def test_a_turning_target_is_followed_at_any_rate(rate):
    rig = ordinary_rig()
    rig.target_rate = rate
    rig.run(2.0, target=lambda time: moved(START, turn=[0, 0, 0.4 * time]))
    # The gain alone would be 0.1 rad behind.
    assert angles_between(rig.pose(), moved(START, turn=[0, 0, 0.8])) < 0.02


@pytest.mark.parametrize("speed", [0.0, 0.1])
def test_a_noisy_target_does_not_shake_the_arm(speed):
    rig, rng = ordinary_rig(), np.random.default_rng(0)

    def target(time):
        return moved(START, rng.normal([0, speed * time, 0], 0.002), rng.normal(0, 0.01, 3))

    rig.run(3.0, target=target)
    # The differences of these targets would be 85 mm/s along each axis.
    velocities = np.diff(travel(rig)[250:], axis=0) / PERIOD
    assert velocities.std(axis=0).max() < 0.01
    assert travel(rig)[:, [0, 2]].std(axis=0).max() < 0.0012
    assert not rig.said


@pytest.mark.parametrize("interval", [0.1, 0.3, 1.0])
def test_a_jumping_target_is_never_overshot(interval):
    rig = ordinary_rig()
    rig.run(2.2, target=lambda time: moved(START, [0, 0.02 * (time // interval % 2), 0]))
    assert -1e-4 < travel(rig)[:, 1].min() < 0.01 < travel(rig)[:, 1].max() < 0.0201


def test_a_tremor_is_damped():
    rig = ordinary_rig()
    rig.run(2.5, target=lambda time: moved(START, [0, 0.005 * math.sin(4 * math.pi * time), 0]))
    assert abs(travel(rig)[250:, 1]).max() < 0.0025


def test_a_target_that_stops_at_once_is_passed_only_by_what_the_latency_forces():
    rig = ordinary_rig()
    rig.run(2.5, target=lambda time: moved(START, [0, 0.1 * min(time, 1.2), 0]))
    beyond = travel(rig)[:, 1] - 0.12
    print(f"a target that stops from 0.1 m/s is passed by {1000 * beyond.max():.0f} mm")
    assert beyond.max() < 0.015
    assert beyond[beyond.argmax() :].min() > -2e-4


def test_the_last_of_a_stream_is_not_extrapolated_for_ever():
    rig = ordinary_rig(command_timeout=10)
    rig.run(1.0, target=lambda time: moved(START, [0, 0.05 * time, 0]))
    rig.run(1.5)
    assert travel(rig)[-1] == pytest.approx([0, 0.049, 0], abs=1e-3)


def test_targets_that_copy_the_tools_own_pose_let_it_come_to_rest():
    rig = ordinary_rig()
    rig.run(1.0, target=lambda _: moved(rig.pose(), [0, 0.002, 0]))
    rig.run(4.0, target=lambda _: rig.pose())
    assert rig.tool_speeds()[-1] < 0.002 < 0.05 < rig.tool_speeds().max()


@pytest.mark.parametrize("output", TWO_OUTPUTS)
@pytest.mark.parametrize(("offset", "turn"), [([0, 1e6, 0], 0.1), ([0, 0.02, 0], 3.0)])
def test_the_pose_speeds_hold_however_far_the_target_is(output, offset, turn):
    rig = Rig(UR5E, ELBOW_UP, output=output, max_pose_speed=0.1, max_pose_angular_speed=0.5)
    rig.run(1.0, target=moved(START, offset, [0, 0, turn]))
    poses = rig.poses()
    turning = angles_between(poses[1:], poses[:-1]).max() / PERIOD
    assert 0.98 < max(rig.tool_speeds().max() / 0.1, turning / 0.5) <= 1


def test_the_pose_speeds_also_bound_a_free_axis():
    rig = Rig(UR5E, ELBOW_UP, task_axes=["vx", "vy", "vz"], max_pose_angular_speed=0.1)
    rig.run(0.5, target=moved(START, [0, 0.3, 0]))
    poses = rig.poses()
    assert 0.09 < angles_between(poses[1:], poses[:-1]).max() / PERIOD <= 0.1


@pytest.mark.parametrize("output", TWO_OUTPUTS)
def test_out_of_reach_it_rests_on_the_way_and_says_why(output):
    rig = ordinary_rig(output=output)
    rig.run(4.0, target=moved(START, [2, 0, 0]))
    assert rig.state == "limited"
    assert "edge of reach" in rig.report()
    assert rig.tool_speeds()[-1] < 1e-4
    assert travel(rig)[-1, 0] > 0.3
    assert off_line(rig, ELBOW_UP, [1, 0, 0]) < 1e-3


def test_an_arm_that_cannot_make_the_orientation_still_gets_to_the_position_in_time():
    rig = ordinary_rig(HOBBY, HOBBY_READY)
    target = moved(HOBBY.pose(HOBBY_READY), [-0.02, 0, 0.02])
    target[:3, :3] = target[:3, :3] @ axangle2mat([1, 0, 0], 1.0)
    rig.run(2.5, target=target)
    assert np.linalg.norm(rig.pose()[:3, 3] - target[:3, 3]) < 1e-3
    assert "not possible in full" in rig.report()


def test_the_target_is_reached_although_the_arm_sags():
    flaws = ordinary(np.random.default_rng(0), 6, sag=np.array([0, 0.004, 0.004, 0, 0, 0]))
    rig = Rig(UR5E, ELBOW_UP, flaws, output="position")
    rig.run(2.0, target=moved(START, STEP))
    assert travel(rig)[-1] == pytest.approx(STEP, abs=1e-4)


@pytest.mark.parametrize("output", TWO_OUTPUTS)
def test_an_arm_that_does_not_follow_is_a_fault_until_the_targets_end(output):
    rig, target = ordinary_rig(output=output), moved(START, STEP)
    rig.is_active = False
    rig.run(2.0, target=target)
    assert rig.state == "fault"
    rig.is_active = True
    rig.run_until("waiting")
    rig.run(1.5, target=target)
    assert travel(rig)[-1] == pytest.approx(STEP, abs=1e-3)


def test_targets_time_out():
    rig = ordinary_rig()
    rig.run(0.2, target=moved(START, [0, 0.3, 0]))
    assert len(rig.run_until("stopping")) * PERIOD < 0.11
    rig.run_until("waiting")
    assert travel(rig)[-1, 1] < 0.07


def test_an_old_target_is_refused():
    rig = Rig(max_twist_age=0.2)
    rig.supervisor.receive_pose([1, 0, 0, 0, 0, 0, 1], None, rig.now, age=0.5)
    assert rig.run(0.02) == [None] * 5
    assert "a pose target is refused: it is 0.50 s old" in rig.report()


def test_the_last_message_decides_and_only_a_lasting_mix_is_warned_of():
    rig, target = Rig(), moved(np.eye(4), [1, 0, 0])
    for _ in range(2):
        assert rig.run(0.3, target=target)[-1][0] > 0.24
        assert rig.run(0.9, [0, 0.1, 0, 0, 0, 0])[-1] == pytest.approx([0, 0.1, 0], abs=1e-3)
    assert not rig.said
    rig.run(0.3, [0, 0.1, 0, 0, 0, 0], target=target)
    assert "twists and pose targets both arrive" in rig.report()
    rig.run(2.1, target=target)
    assert "both arrive" not in rig.report()


def test_the_target_is_for_the_tool_point():
    chain = Robot.from_file("ur5e").chain(offset=[0, 0, 0.15])
    rig, target = ordinary_rig(chain), moved(chain.pose(ELBOW_UP), turn=[0.3, 0, 0])
    rig.run(1.5, target=target)
    assert rig.pose() == pytest.approx(target, abs=2e-4)


def test_a_target_in_a_fixed_frame():
    rig, target = ordinary_rig(), moved(START, STEP)
    half_turn = np.diag([-1.0, -1.0, 1.0, 1.0])  # a UR's `base` in its `base_link`
    rig.run(1.5, link="base", target=half_turn @ target)
    assert rig.pose() == pytest.approx(target, abs=2e-4)


def test_a_target_in_the_tools_frame_is_fixed_when_it_arrives():
    rig, offset = ordinary_rig(command_timeout=10), moved(np.eye(4), [0, 0, 0.05], [0, 0.2, 0])
    rig.servo.set_pose(offset, rig.now, "tool0")
    rig.run(2.0)
    assert rig.pose() == pytest.approx(START @ offset, abs=2e-4)


def test_a_repeated_offset_in_the_tools_frame_does_not_run_away():
    rig = ordinary_rig()
    rig.run(2.0, link="tool0", target=moved(np.eye(4), [0, 0, 0.005]))
    assert 0.01 < rig.tool_speeds()[-1] < 0.02


def test_a_target_in_the_frame_of_a_camera_on_its_own_joint():
    head = urdf("base camera", joint("pan", "base", "camera", xyz="0.1 0 0"))
    extra = head[head.index('<link name="camera"') : head.index("</robot>")]
    rig = Rig(chain_of(GANTRY.replace("</robot>", f"{extra}</robot>")))
    target = moved(np.eye(4), [0.05, 0, 0])
    rig.run(0.02, link="camera", target=target)
    assert rig.state == "fault"
    assert "no position of 'pan'" in rig.report()
    rig.others = {"pan": math.pi / 2}
    rig.run(3.0, link="camera", target=target)
    assert rig.q == pytest.approx([0.1, 0.05, math.pi / 2], abs=1e-3)


def test_task_axes_free_the_turn_about_an_axis_however_large_it_is():
    rig = ordinary_rig(task_axes=["vx", "vy", "wx", "wy"])
    target = moved(START, [0.03, 0.04, 5.0], [0.3, 0, 0])
    target[:3, :3] = axangle2mat([0, 0, 1], 3.1) @ target[:3, :3]
    rig.run(1.5, target=target)
    assert rig.pose()[:2, 3] == pytest.approx(target[:2, 3], abs=1e-3)
    assert rig.pose()[2, :3] == pytest.approx(target[2, :3], abs=1e-3)  # the vertical, in the tool
    assert angles_between(rig.pose(), START) < 0.4


def test_task_axes_are_those_of_the_targets_frame():
    rig = ordinary_rig(task_axes=["vx", "vy", "vz", "wx", "wy"], command_timeout=10)
    offset = moved(np.eye(4), turn=[0.4, 0, 0]) @ moved(np.eye(4), turn=[0, 0, 2.0])
    rig.servo.set_pose(offset, rig.now, "tool0")
    rig.run(1.5)
    assert rig.pose()[:3, 2:] == pytest.approx((START @ offset)[:3, 2:], abs=1e-3)
    assert angles_between(rig.pose(), START) < 0.5


@pytest.mark.parametrize("factor", [1.0, -1.0, 0.97, 1.03])
def test_a_quaternion_may_have_either_sign_and_be_rounded(factor):
    rig, target = Rig(UR5E, ELBOW_UP, command_timeout=10), moved(START, STEP, [0.1, 0.2, 0.3])
    quaternion = factor * np.roll(mat2quat(target[:3, :3]), -1)
    rig.supervisor.receive_pose([*target[:3, 3], *quaternion], None, rig.now)
    rig.run(1.6)
    assert rig.pose() == pytest.approx(target, abs=2e-4)


@pytest.mark.parametrize(
    ("pose", "link", "cause"),
    [
        ([0, 0, 0, 0, 0, 0, 0], None, "quaternion has the length 0,"),
        ([0, 0, 0, 0, 0, 1, 1], None, "quaternion has the length 1.41,"),
        ([0, math.nan, 0, 0, 0, 0, 1], None, "pose for y is nan"),
        ([0, 0, 0, math.inf, 0, 0, 1], None, "pose for qx is inf"),
        (np.eye(4), "map", "unknown link 'map'"),
        (np.full((4, 4), math.nan), None, "finite"),
        (moved(np.eye(4), [1, 0, 0]).T, None, "transposed"),
        (np.diag([1, 1, -1, 1]), None, "not a rotation"),
        (np.diag([2, 2, 2, 1]), None, "not a rotation"),
    ],
)
def test_a_bad_target_stops_the_arm_until_a_good_one_comes(pose, link, cause):
    rig, good = Rig(), moved(np.eye(4), [1, 0, 0])
    rig.run(0.1, target=good)
    rig.supervisor.receive_pose(pose, link, rig.now)
    assert rig.run(0.05)[0] == [0, 0, 0]
    assert rig.state == "fault"
    assert rig.report().startswith("stopped by a bad pose target")
    assert cause in rig.report()
    assert rig.run(0.1, target=good)[-1][0] > 0.2


@pytest.mark.parametrize(
    ("pose", "link", "words"),
    [
        ([0, 0, 0, 0, 0, 0, 1], None, r"shape \(4, 4\)"),
        ([[1, 0], [1]], None, "unequal length"),
        ("home", None, "real numbers"),
        (np.eye(4), 3, "a link's name"),
    ],
)
def test_a_wrong_argument_raises(pose, link, words):
    with pytest.raises(RobokinError, match=words):
        Servo(UR5E).set_pose(pose, 0.0, link)


def test_the_callers_pose_is_not_kept():
    rig, target = Rig(), moved(np.eye(4), [1, 0, 0])
    rig.servo.set_pose(target, rig.now)
    target[0, 3] = -1
    assert rig.run(0.02)[-1][0] > 0
