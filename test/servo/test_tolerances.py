"""The tool stays within its tolerances of the path, and is never driven faster than asked."""

import numpy as np
import pytest

from support.arms import (
    ARMS,
    ELBOW_UP,
    LARGE,
    LARGE_READY,
    LINE,
    OUTPUTS,
    UR5E,
    Flaws,
    Rig,
    dh_arm,
    ideal_path,
    off_line,
    path_error,
    tool_distance,
)

SLANTED = [-0.05, 0.06, -0.06, 0, 0, 0]
STRETCHED = [0, -0.8, 0, -0.8, -1.57, 0]
UP = [0, 0, 0.05, 0, 0, 0]


def late_rig(chain, q, **settings):
    return Rig(chain, q, Flaws(0.04, 0.05, 1.0, 60), **settings)


def weaken(rig, index, gain):
    rig.flaws.gains = np.where(np.arange(len(rig.q)) == index, gain, 1.0)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(("index", "after"), [(0, 0.0), (1, 0.4), (2, 0.4)])
@pytest.mark.parametrize("arm", ARMS)
def test_a_blocked_joint_is_a_fault_within_the_tolerance(arm, index, after, output):
    chain, q = ARMS[arm]
    rig, twist = late_rig(chain, q, output=output), np.multiply(SLANTED, 0.5 + (arm == "large"))
    rig.run(after, twist)
    weaken(rig, index, 0.0)
    rig.run_until("fault", twist)
    assert rig.states[-2] == "limited"
    assert rig.run(1, twist)[-1] is None
    assert "the arm does not follow" in rig.report()
    assert off_line(rig, q, twist) < 0.02


@pytest.mark.parametrize("index", [0, 1, 2])
@pytest.mark.parametrize("arm", ["ur5e", "large"])
def test_a_joint_at_half_its_speed_stays_within_the_tolerance(arm, index):
    chain, q = ARMS[arm]
    rig = late_rig(chain, q)
    weaken(rig, index, 0.5)
    rig.run(3, SLANTED)
    assert off_line(rig, q, SLANTED) < 0.02


@pytest.mark.parametrize("path_gain", [8, 0])
@pytest.mark.parametrize("tolerance", [0.003, 0.05])
def test_it_slows_from_half_the_path_tolerance_and_stops_near_it(tolerance, path_gain):
    rig = late_rig(LARGE, LARGE_READY, path_tolerance=tolerance, path_gain=path_gain)
    twist = np.multiply(SLANTED, 0.25)
    weaken(rig, 0, 0.0)
    rig.run_until("fault", twist)
    speeds = rig.tool_speeds()
    assert speeds[-1] < 0.6 * speeds.max()
    assert f"path_tolerance is {tolerance}" in rig.report()
    rig.run(1, twist)
    assert 0.8 * tolerance < off_line(rig, LARGE_READY, twist) < tolerance


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("tolerance", [0.02, 0.1])
def test_a_blocked_wrist_is_a_fault_within_the_angle_tolerance(tolerance, output):
    rig = late_rig(UR5E, ELBOW_UP, output=output, angle_tolerance=tolerance)
    twist = [0, tolerance, 0, 0, 0, 0]  # the last joint must undo the first one's turn
    weaken(rig, 5, 0.0)
    rig.run_until("fault", twist)
    rig.run(1, twist)
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), twist, 3))[1] < tolerance


def test_a_tool_that_moves_unseen_stays_within_the_tolerance():
    rig, twist = late_rig(LARGE, LARGE_READY), [0, 0.2, 0, 0, 0, 0]
    rig.run(0.5, twist)
    rig.is_frozen = True
    rig.run_until("fault", twist)
    rig.run(1, twist)
    assert off_line(rig, LARGE_READY, twist) < 0.02


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(
    ("chain", "q"),
    [(UR5E, STRETCHED), (dh_arm("three joints", 2), [0, 0.6, 0])],
    ids=["six joints", "three joints"],
)
def test_a_direction_that_a_singularity_has_taken_counts(chain, q, output):
    rig = Rig(chain, q, output=output)
    rig.run(3, UP)
    assert rig.state == "fault"
    assert "singular pose" in rig.report()
    assert off_line(rig, q, UP) < 0.02


def test_a_direction_that_the_arm_never_has_is_left_out():
    rig = Rig()  # the gantry has no z
    rig.run(2, [0.1, 0, 0.1, 0, 0, 0])
    assert rig.state == "limited"
    assert rig.q[0] == pytest.approx(0.2, abs=0.002)


def test_max_following_error_zero_turns_the_tolerances_off():
    rig = late_rig(UR5E, ELBOW_UP, max_following_error=0)
    weaken(rig, 0, 0.0)
    rig.run(2, SLANTED)
    assert "fault" not in rig.states
    assert off_line(rig, ELBOW_UP, SLANTED) > 0.05


def test_a_small_max_following_error_still_bounds_the_path_error():
    rig = late_rig(UR5E, ELBOW_UP, max_following_error=0.01)
    weaken(rig, 0, 0.3)
    rig.run_until("fault", np.multiply(SLANTED, 0.5))
    assert "max_following_error is 0.01" in rig.report()


@pytest.mark.parametrize("slider", [0.95, 0.85, 0.75])
def test_a_speed_slider_is_not_overridden(slider):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.04, 0.05, slider, 60))
    rig.run(2, LINE)
    assert rig.tool_speeds()[-250:] == pytest.approx(0.1 * slider, rel=0.005)


@pytest.mark.parametrize("output", OUTPUTS)
def test_the_way_back_to_the_path_is_no_faster_than_asked(output):
    rig = Rig(UR5E, ELBOW_UP, output=output)
    rig.run(0.3, LINE)
    rig.flaws.sag = np.array([0.012, 0, 0, 0, 0, 0])  # a push, which the arm does not undo
    rig.q = rig.q + rig.flaws.sag
    rig.path.clear()
    rig.run(1, LINE)
    assert rig.tool_speeds().max() < 0.101


@pytest.mark.parametrize("gain", [1.5, 4, 20])
def test_an_arm_that_is_too_fast_gets_a_warning_and_is_slowed(gain):
    rig, twist = Rig(UR5E, ELBOW_UP, Flaws(0.02, 0.02, gain)), np.multiply(LINE, 0.3)
    rig.run(3, twist)
    assert "the arm is too fast" in rig.said
    assert rig.tool_speeds()[-1] < 0.033


def test_a_simulation_that_outruns_real_time_is_not_too_fast():
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.01, 0.01, clock_rate=3.0))
    rig.run(1.5, np.multiply(LINE, 0.5))
    assert not rig.said


@pytest.mark.parametrize("output", OUTPUTS[:2])
@pytest.mark.parametrize(("index", "pause"), [(0, 0.2), (1, 0.2), (1, 0.8)])
def test_short_taps_with_a_blocked_joint_add_up_and_are_stopped(index, pause, output):
    rig, twist = late_rig(UR5E, ELBOW_UP, output=output), np.multiply(SLANTED, 0.3)
    weaken(rig, index, 0.0)
    while "fault" not in rig.states and rig.now < 25 * pause + 3:
        rig.run(0.04, twist)
        rig.run(pause)
    assert {"fault", "limited"} & set(rig.states)
    assert off_line(rig, ELBOW_UP, twist) < 0.02


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_try_on_an_inactive_controller_is_no_error_of_the_next_jog(output):
    rig = late_rig(UR5E, ELBOW_UP, output=output)
    rig.is_active = False
    rig.run(0.3, SLANTED)
    rig.run_until("waiting")
    rig.is_active = True
    rig.states.clear()
    rig.run(1, UP)
    assert "fault" not in rig.states
    assert tool_distance(rig.chain, rig.q, ELBOW_UP) > 0.04
    assert rig.servo.status.state == "moving"
