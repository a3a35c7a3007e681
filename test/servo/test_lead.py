"""With position and trajectory output, nothing jumps, drifts or snaps back."""

import math

import numpy as np
import pytest

from support.arms import (
    ARMS,
    ELBOW_UP,
    LARGE,
    LARGE_READY,
    PERIOD,
    UR5E,
    Flaws,
    Rig,
    sent,
    tool_distance,
)

pytestmark = pytest.mark.parametrize("output", ["position", "trajectory"])


def sideways(speed):
    return [0, speed, 0, 0, 0, 0]


def sag_of(chain, q, metres):
    """The turn of the shoulder that lowers the tool so far."""
    return -metres / chain.jacobian(q)[2, 1] * (np.arange(len(q)) == 1)


def height(rig):
    return rig.chain.pose(rig.q)[2, 3]


@pytest.mark.parametrize("speed", [0.01, 0.1])
@pytest.mark.parametrize("arm", ARMS)
def test_an_inactive_controller_is_led_by_10_mm_and_a_tenth_of_a_second(arm, speed, output):
    chain, q = ARMS[arm]
    rig = Rig(chain, q, Flaws(0.04, 0.05, 1.0, 60, noise=1e-5), output=output)
    rig.is_active = False
    for _ in range(2):  # the second try is no different
        commands = sent(rig.run(3, sideways(speed)))
        leads = tool_distance(chain, commands, q)
        assert 0.01 < leads.max() < 0.0101 + 0.1 * speed
        assert leads[-1] < 1e-4
        assert rig.state == "fault"
        rig.run(0.3)
    rig.is_active = True
    assert tool_distance(chain, rig.run(PERIOD, sideways(speed))[0], q) < 0.001


def test_taps_on_an_inactive_controller_do_not_add_up(output):
    rig = Rig(UR5E, ELBOW_UP, output=output)
    rig.is_active = False
    commands = []
    for _ in range(15):
        commands += rig.run(0.1, sideways(0.01)) + rig.run(0.6)
    assert tool_distance(UR5E, sent(commands), ELBOW_UP).max() < 0.011


@pytest.mark.parametrize("held_for", [0.1, 0.3, 0.6, 2.0])
@pytest.mark.parametrize("after", [0.0, 1.0])
def test_a_large_arm_that_is_held_and_freed_does_not_lunge(after, held_for, output):
    rig = Rig(LARGE, LARGE_READY, Flaws(0.02, 0.03, 1.0, 125), output=output)
    rig.run(after, sideways(0.1))
    rig.flaws.gains = 0.0
    commands = rig.run(held_for, sideways(0.1))
    in_flight = 0.006 if after else 0.0  # the lead that this arm needs for its latency
    assert tool_distance(LARGE, sent(commands), rig.q).max() < 0.02 + in_flight
    rig.flaws.gains = 1.0
    held_at = rig.q
    rig.run(0.2, sideways(0.1))
    assert tool_distance(LARGE, rig.q, held_at) < (1e-4 if held_for == 2 else 0.04 + in_flight)


def test_an_arm_that_only_creeps_is_not_left_far_behind(output):
    rig = Rig(LARGE, LARGE_READY, Flaws(0.02, 0.05, 0.02, 60), output=output)
    commands = rig.run(4, sideways(0.1))
    assert tool_distance(LARGE, commands, np.array(rig.path)).max() < 0.04
    assert rig.said == {"the arm is slow"}


@pytest.mark.parametrize("direction", [(0, 1, 0), (0, -1, 0), (0, 0, 1)])
@pytest.mark.parametrize("distance", [0.05, 0.5])
def test_an_arm_that_another_moves_during_a_jog_gets_no_old_setpoint(distance, direction, output):
    rig = Rig(UR5E, ELBOW_UP, output=output)
    rig.run(0.5, sideways(0.02))
    rig.put(rig.q + UR5E.joint_velocities(rig.q, [*np.multiply(direction, distance), 0, 0, 0]))
    moved_to = rig.q
    rig.path.clear()
    rig.run(0.5, sideways(0.02))
    assert tool_distance(UR5E, rig.path[0], moved_to) < 0.001
    assert rig.tool_speeds().max() < 0.021


@pytest.mark.parametrize("pause", [0.15, 0.4, 1.0])
@pytest.mark.parametrize("flaws", [Flaws(), Flaws(0.04, 0.05, 1, 60, 1e-4), Flaws(0.1, 0.2, 1, 25)])
@pytest.mark.parametrize("arm", ["ur5e", "large"])
def test_twenty_taps_add_no_sag(arm, flaws, pause, output):
    chain, q = ARMS[arm]
    flaws.sag = sag_of(chain, q, 0.001)
    rig = Rig(chain, q, flaws, output=output)
    start = chain.pose(q)[:3, 3]
    for _ in range(20):
        rig.run(0.06, sideways(0.02))
        rig.run(pause, [0] * 6)
    rig.run(1)
    moved = chain.pose(rig.q)[:3, 3] - start
    assert moved[2] > -0.002
    assert moved[1] == pytest.approx(20 * 0.0012, abs=0.002)
    assert not rig.said


def test_taps_up_and_down_do_not_drift(output):
    flaws = Flaws(0.04, 0.05, 1, 60, sag=sag_of(UR5E, ELBOW_UP, 0.005))
    rig = Rig(UR5E, ELBOW_UP, flaws, output=output)
    heights = []
    for sign in (1, -1) * 5:
        rig.run(0.1, [0, 0, sign * 0.05, 0, 0, 0])
        rig.run(0.8, [0] * 6)
        heights.append(height(rig))
    assert np.ptp(heights[1::2]) < 3e-4


def test_sag_beyond_the_tolerance_is_a_fault_that_adds_no_sag(output):
    flaws = Flaws(0.02, 0.05, sag=sag_of(UR5E, ELBOW_UP, 0.03))
    rig = Rig(UR5E, ELBOW_UP, flaws, output=output)
    start = height(rig)
    rig.run(2, sideways(0.05))
    assert "does the arm sag" in rig.report()
    assert start - height(rig) < 0.031


@pytest.mark.parametrize("pause", [None, [0] * 6])
@pytest.mark.parametrize("wait", [0.3, 2.0])
@pytest.mark.parametrize("angle", [0.0005, 0.009, -0.009])
def test_a_small_move_by_another_controller_is_not_undone(angle, wait, pause, output):
    rig = Rig(LARGE, LARGE_READY, Flaws(0.02, 0.03, 1, 125), output=output)
    rig.run(0.5, sideways(0.05))
    rig.run(wait, pause)
    rig.put(rig.q + np.multiply(angle, [1, 1, 1, 0, 0, 0]))
    rig.run(0.5, pause)
    start = rig.q
    rig.path.clear()
    rig.run(0.02, sideways(0.01))
    rig.run(0.5, [0] * 6)
    assert tool_distance(LARGE, np.array(rig.path), start).max() < 3e-4


@pytest.mark.parametrize("dead_band", [0.005, 0.02])
def test_a_hobby_arm_with_a_dead_band_jogs_to_and_fro_without_a_stop(dead_band, output):
    flaws = Flaws(0.03, 0.05, 1, 30, resolution=math.tau / 1024, dead_band=dead_band)
    rig = Rig(*ARMS["hobby"], flaws, output=output)
    for twist in ([0, 0.01, 0], [0, -0.01, 0], [0, 0, 0.02], [-0.02, 0, 0], [0, 0, -0.02]):
        start = rig.q
        rig.run(2, [*twist, 0, 0, 0])
        rig.run(1)
        assert tool_distance(rig.chain, rig.q, start) > np.linalg.norm(twist)
    assert "fault" not in rig.states


@pytest.mark.parametrize("flaws", [(0, 0), (0.04, 0.05)], ids=["prompt", "late"])
@pytest.mark.parametrize(("seconds", "speed", "jogs"), [(3, 0.005, 1), (0.1, 0.01, 10)])
def test_a_sag_beyond_the_lead_bound_happens_once(seconds, speed, jogs, flaws, output):
    sag = np.array([0, 0.01, 0.01, 0, 0, 0])
    rig = Rig(UR5E, ELBOW_UP, Flaws(*flaws, sag=sag), output=output, path_tolerance=0.03)
    for _ in range(jogs):
        rig.run(seconds, [0, speed, 0, 0, 0, 0])
        rig.run(0.6)
    assert "fault" not in rig.states
    assert rig.poses()[:, 2, 3].min() > UR5E.pose(ELBOW_UP + sag)[2, 3] - 0.001


def test_a_jog_that_the_arm_leaves_undone_gets_a_warning(output):
    rig = Rig(UR5E, ELBOW_UP, Flaws(gains=0.0), output=output)
    rig.run(0.05, [0, 0.05, 0, 0, 0, 0])
    rig.run_until("waiting")
    assert "fault" not in rig.states
    assert "the arm did not finish the jog" in rig.report()
