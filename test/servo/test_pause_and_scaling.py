"""Pausing the servo, its speed slider, and the scales for joysticks."""

import itertools
import math

import numpy as np
import pytest

from robokin_ros import RobokinError

from support.arms import (
    ELBOW_UP,
    LINE,
    OUTPUTS,
    PERIOD,
    UR5E,
    Rig,
    moved,
    off_line,
    ordinary_rig,
    rates_in,
    sent,
)

ELSEWHERE = [0.5, -1.4, 1.3, -1.5, -1.57, 0.2]
FORWARD = [0.1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_pause_brings_the_arm_to_rest_on_a_ramp_and_then_is_silent(output):
    rig = ordinary_rig(output=output)
    commands = rig.run(0.5, LINE)
    rig.servo.pause()
    commands += rig.run_until("paused", LINE)
    assert [state for state, _ in itertools.groupby(rig.states)] == ["moving", "stopping", "paused"]
    assert rig.tool_speeds()[-1] < 1e-3
    rates = rates_in(commands, output, np.array(ELBOW_UP))
    assert abs(np.diff(rates[5:], axis=0)).max() / PERIOD < 10.001

    rig.put(ELSEWHERE)  # a planner moves the arm, and its joint states may even end
    ignored = rig.run(0.2, LINE) + rig.run(0.2, [0] * 6) + rig.run(0.2, target=np.zeros((4, 4)))
    ignored += rig.run(0.3, [math.nan] * 6, has_states=False)
    assert not any(ignored)
    assert rig.state == "paused"
    assert not rig.said


@pytest.mark.parametrize("output", OUTPUTS)
def test_after_a_pause_it_starts_where_the_arm_is_and_obeys_no_old_command(output):
    rig = ordinary_rig(output=output, command_timeout=100)
    rig.run(0.3, LINE)
    rig.servo.pause()
    rig.run_until("paused")
    rig.put(ELSEWHERE)
    rig.run(0.3, LINE, target=UR5E.pose(ELBOW_UP))
    rig.servo.resume()
    assert not any(rig.run(0.3))
    assert rig.state == "waiting"

    rig.path.clear()
    rig.run(1.0, FORWARD)
    assert rig.tool_speeds().max() < 0.101
    assert off_line(rig, ELSEWHERE, FORWARD) < 1e-3
    assert rig.pose()[0, 3] > UR5E.pose(ELSEWHERE)[0, 3] + 0.08


def test_a_pause_that_ends_within_one_step_still_drops_the_command():
    rig = Rig(command_timeout=100)
    rig.run(0.1, FORWARD)
    rig.servo.pause()
    rig.servo.resume()
    assert not sent(rig.run_until("waiting")).any()


def test_resuming_without_a_pause_changes_nothing():
    rig = Rig(command_timeout=100)
    rig.run(0.1, FORWARD)
    rig.servo.resume()
    assert rig.run(0.1)[-1] == pytest.approx([0.1, 0, 0])


def test_a_servo_that_has_never_moved_pauses_without_a_command():
    rig = Rig()
    rig.servo.pause()
    assert rig.run(PERIOD, FORWARD) == [None]
    assert rig.state == "paused"


def test_it_is_not_paused_while_the_arm_runs_on():
    rig = ordinary_rig()
    rig.run(0.3, LINE)
    rig.is_active = False
    rig.servo.pause()
    rig.run(2.0)
    assert "paused" not in rig.states
    rig.is_active = True
    rig.run_until("paused")


def test_a_pause_ends_a_following_fault_although_twists_keep_coming():
    rig = ordinary_rig(output="position")
    rig.is_active = False
    rig.run_until("fault", LINE)
    rig.servo.pause()
    rig.run_until("paused", LINE)
    rig.servo.resume()
    rig.is_active = True
    rig.run(0.5, LINE)
    assert rig.state == "moving"


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(
    ("asked", "full_speed"),
    [
        ({"twist": FORWARD}, 0.1),
        ({"twist": [5, 0, 0, 0, 0, 0]}, 1.0),  # the slider acts after the speed limit
        ({"target": moved(np.eye(4), [9, 0, 0])}, 0.2475),
    ],
)
def test_the_speed_scaling_slows_every_motion(output, asked, full_speed):
    rig = Rig(output=output)
    for percent, share in [(100, 1), (40, 0.4), (0, 0), (250, 1)]:
        rig.servo.set_speed_scaling(percent)
        rig.run(0.5, **asked)
        assert rig.qd == pytest.approx([share * full_speed, 0, 0], abs=1e-4)
    assert "fault" not in rig.states


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_speed_scaling_of_zero_holds_the_arm_on_its_line_without_a_warning(output):
    rig = ordinary_rig(output=output)
    rig.run(0.5, LINE)
    rig.servo.set_speed_scaling(0)
    rig.run(3.0, LINE)
    assert rig.servo.status == ("limited", "at rest. slowed by the speed scaling: to 0%")
    assert rig.tool_speeds()[-1] < 1e-6
    rig.servo.set_speed_scaling(100)
    rig.run(0.5, LINE)
    assert 0.09 < rig.tool_speeds()[-1] <= rig.tool_speeds().max() < 0.101
    assert off_line(rig, ELBOW_UP, LINE) < 1e-3
    assert not rig.said


@pytest.mark.parametrize("percent", [-1, math.nan, math.inf])
def test_a_speed_scaling_that_is_no_percentage_is_a_fault(percent):
    rig = Rig()
    rig.run(0.1, FORWARD)
    rig.servo.set_speed_scaling(percent)
    assert rig.run(0.1, FORWARD)[0] == [0, 0, 0]
    assert rig.report().startswith(f"stopped by a bad speed scaling: it is {percent}")
    rig.servo.set_speed_scaling(50)
    assert rig.run(0.1, FORWARD)[-1] == pytest.approx([0.05, 0, 0])
    with pytest.raises(RobokinError, match="must be a percentage"):
        rig.servo.set_speed_scaling("fast")


def test_the_scales_multiply_twists_and_leave_pose_targets_alone():
    rig = Rig(linear_scale=0.4, angular_scale=0.8)
    assert rig.run(0.3, [1, -0.5, 0, 0, 0, 1])[-1] == pytest.approx([0.4, -0.2, 0.8], abs=1e-3)
    rig.run(2.5, target=moved(np.eye(4), [0.2, 0, 0]))
    assert rig.q == pytest.approx([0.2, 0, 0], abs=1e-3)
