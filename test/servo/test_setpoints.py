"""Position and trajectory outputs, on arms that lag, sag, stick and are moved by others."""

import numpy as np
import pytest

from robokin_ros.servo.subscribers import Subscriber

from support.arms import (
    ELBOW_UP,
    LINE,
    PERIOD,
    UR5E,
    Flaws,
    Rig,
    ideal_path,
    path_error,
    rates_in,
    sent,
)
from support.references import assert_close

FORWARD = [0.5, 0, 0, 0, 0, 0]
SAG = np.array([0, 0.02, 0.012, 0.004, 0, 0])
LOST = "stopped: the arm does not follow"

pytestmark = pytest.mark.parametrize("output", ["position", "trajectory"])


def controller(output, joints):
    interface = "position" if output == "position" else None
    return Subscriber("/arm", 0.0, True, True, {"interface_name": interface, "joints": joints})


@pytest.mark.parametrize(
    "flaws",
    [Flaws(), Flaws(0.04, 0.05, 1, state_rate=60), Flaws(0.0, 0.2), Flaws(0.2, 0.1, state_rate=25)],
)
def test_a_late_arm_keeps_its_line_and_its_speed(output, flaws):
    rig = Rig(UR5E, ELBOW_UP, flaws, output=output)
    rig.run(3, LINE)
    assert rig.tool_speeds()[-100:] == pytest.approx(0.1, rel=0.03)
    rig.run(1)
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), LINE, 3.3))[0] < 0.001
    assert not rig.said


@pytest.mark.parametrize("load", [1, 3])
def test_a_loaded_arm_regains_its_line_and_sags_no_further_with_each_jog(output, load):
    tolerances = {"path_tolerance": 0.04 * load, "angle_tolerance": 0.1 * load}
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.02, 0.05, sag=load * SAG), output=output, **tolerances)
    height = UR5E.pose(ELBOW_UP)[2, 3]
    for sign in (1, -1) * 2:
        rig.run(load + 0.2, [0, sign * 0.1, 0, 0, 0, 0])
        rig.run(0.8)
        assert rig.poses()[-1, 2, 3] == pytest.approx(height, abs=0.001)


@pytest.mark.parametrize("trouble", [{}, {"has_states": False}, {"twist": [np.nan] * 6}])
def test_to_stop_is_to_hold(output, trouble):
    rig = Rig(q=(1, 2, 3), flaws=Flaws(0.02, 0.05), output=output)
    moving = rig.run(0.3, FORWARD)
    assert moving[0] == pytest.approx([1, 2, 3], abs=2e-4)
    commands = rig.run(0.6, **trouble)
    assert commands[-1] is None
    assert (np.diff(sent(moving + commands)[:, 0]) >= 0).all()
    assert_close(sent(commands)[-40:], [[sent(commands)[-1, 0], 2, 3]] * 40, 0)


@pytest.mark.parametrize("pause", [None, [0] * 6])
@pytest.mark.parametrize("distance", [0.03, 1.0])
def test_after_another_has_moved_the_arm_it_starts_from_there(output, pause, distance):
    rig = Rig(flaws=Flaws(0.02, 0.05), output=output)
    rig.run(0.3, FORWARD)
    rig.run(0.7, pause)
    rig.put(rig.q + distance)
    start = rig.q.copy()
    assert not any(rig.run(0.3, pause))
    assert rig.run(0.1, FORWARD)[0] == pytest.approx(start, abs=2e-4)


def test_a_blocked_arm_is_led_only_so_far_and_does_not_lunge_when_freed(output):
    rig = Rig(flaws=Flaws(0.02, 0.05, gains=0.0), output=output)
    commands = sent(rig.run(2, FORWARD))
    assert 0.055 < commands[:, 0].max() <= 0.01 + 0.1 * FORWARD[0]
    assert LOST in rig.report()
    rig.flaws.gains = 1.0
    rig.run(1, FORWARD)
    assert abs(rig.q).max() < 1e-9


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("pause", [None, [0] * 6])
@pytest.mark.parametrize("push", [0.1, 0.2, 2.0])
def test_no_lead_is_left_for_a_blocked_arm_and_it_returns_gently(output, push, pause, noise):
    rig = Rig(flaws=Flaws(0.02, 0.05, gains=0.0, noise=noise), output=output)
    commands = sent(rig.run(push, FORWARD) + rig.run(1.5, pause))
    assert abs(commands[-1]).max() < 0.005
    assert abs(np.diff(commands, axis=0)).max() < 0.65 * PERIOD


@pytest.mark.parametrize("twist", [FORWARD, [0] * 6])
def test_no_old_setpoint_is_sent_to_an_arm_that_cannot_be_seen(output, twist):
    rig = Rig(output=output)
    rig.run(0.3, FORWARD)
    rig.run(0.6)
    rig.run(0.2, has_states=False)
    rig.put([1, 1, 1])
    assert not any(rig.run(0.5, twist, has_states=False))


def test_zero_twists_start_nothing_so_a_loaded_arm_does_not_sag(output):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.02, 0.05, sag=SAG), output=output)
    assert not any(rig.run(1, [0] * 6))


@pytest.mark.parametrize("pause", [0.35, 0.8])
def test_a_slow_arm_that_is_still_catching_up_keeps_its_setpoint(output, pause):
    rig = Rig(flaws=Flaws(0.02, 0.05, 0.05), output=output)
    commands = sent(rig.run(1, FORWARD) + rig.run(pause) + rig.run(0.2, FORWARD))
    assert 0 <= np.diff(commands[:, 0]).min() <= np.diff(commands[:, 0]).max() < 0.65 * PERIOD


def test_the_lead_is_bounded_also_without_the_check(output):
    rig = Rig(flaws=Flaws(gains=0.0), output=output, max_following_error=0.0)
    assert rig.run(2, FORWARD)[-1] == pytest.approx([0.15, 0, 0], abs=1e-3)
    assert rig.said == {"the arm is slow"}


@pytest.mark.parametrize("pace", [0.02, 0.1])
def test_a_slow_arm_gets_a_warning_and_keeps_to_its_path(output, pace):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.02, 0.05, pace, state_rate=60), output=output)
    commands = rig.run(3, np.multiply(LINE, 2))
    assert rig.said == {"the arm is slow"}
    assert abs(np.array(commands) - rig.path).max() < 0.151
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), LINE, 6))[0] < 0.005


@pytest.mark.parametrize("flaws", [Flaws(0.04, 0.05, state_rate=60), Flaws(0.02, 0.05, 0.1)])
def test_the_setpoint_stops_before_the_edge_of_reach(output, flaws):
    q, twist = [0, -0.6, 0.7, -1.67, -1.57, 0], [0.1, 0, 0, 0, 0, 0]
    rig = Rig(UR5E, q, flaws, output=output)
    assert sent(rig.run(5, twist))[:, 2].min() > 0.03
    assert "stopped at a singularity" in rig.report()
    assert path_error(rig.poses(), ideal_path(UR5E.pose(q), twist, 3))[0] < 0.005


def test_the_controllers_other_joints_hold_where_they_are(output):
    rig = Rig(output=output)
    rig.subscribers = [controller(output, ["spin", "grip", "undescribed", "y", "x"])]
    rig.others = {"grip": 0.02}
    assert not any(rig.run(0.3, FORWARD))
    assert "no position of 'undescribed' has arrived" in rig.report()
    rig.others["undescribed"] = 0.7
    commands = sent(rig.run(0.3, FORWARD) + rig.run(0.5))
    assert_close(commands[:, :4], [[0, 0.02, 0.7, 0]] * len(commands))
    assert commands[-1, 4] > 0.15


def test_a_slow_simulation_moves_at_the_commanded_speed_in_its_own_time(output):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.01, 0.01, clock_rate=0.4), output=output)
    rig.run(2.5, LINE)
    assert rig.tool_speeds()[-50:] / 0.4 == pytest.approx(0.1, rel=0.03)


def test_a_busy_machine_that_misses_steps_loses_no_travel(output):
    rig = Rig(output=output, rate=500.0)  # the rig steps at half of that
    rig.run(1, FORWARD)
    assert rig.tool_speeds()[-50:] == pytest.approx(0.5, rel=0.01)


def test_a_joint_whose_position_wraps_gets_a_setpoint_that_does_not(output):
    rig = Rig(q=(0, 0, 3.0), output=output)
    commands = []
    for _ in range(100):
        commands += rig.run(PERIOD, [0, 0, 0, 0, 0, 0.8])
        rig.q[2] = np.remainder(rig.q[2] + np.pi, 2 * np.pi) - np.pi
        rig.flaws.sag = np.array([0, 0, -2 * np.pi * (rig.q[2] < 0)])
    assert rates_in(commands, output, rig.q)[30:, 2] == pytest.approx(0.8, rel=0.1)


def test_a_velocity_controller_gets_no_positions(output):
    rig = Rig(output=output)
    answers = {"interface_name": "velocity", "joints": ["x", "y", "spin"]}
    rig.subscribers = [Subscriber("/arm", 0.0, True, True, answers)]
    is_told = any(rig.run(0.3, FORWARD) + rig.run(0.5))
    assert is_told == (output == "trajectory")  # whose type already tells the kind
    assert ("but the servo sends 'position' (set output: velocity)" in rig.report()) != is_told


def test_a_newcomer_gets_no_bare_positions_unasked(output):
    rig = Rig(output=output)
    rig.subscribers = [controller(output, ["x", "y", "spin"])]
    rig.run(0.3, FORWARD)
    rig.subscribers.append(Subscriber("/new", rig.now, has_service=True))
    assert any(rig.run(0.5, FORWARD)) == (output == "trajectory")
