"""A stop is over when the arm is seen at rest, and what moves the arm after that is no fault."""

import math

import numpy as np
import pytest

from support.arms import ARMS, ELBOW_UP, LINE, OUTPUTS, PERIOD, UR5E, Flaws, Rig

PLANNED = np.array([0.2, 0.1, -0.1, 0, 0, 0])  # rad/s
TAKEOVER = "a twist took over a moving arm"


def late_rig(**settings):
    return Rig(UR5E, ELBOW_UP, Flaws(0.04, 0.05, 1.0, 60, noise=1e-5), **settings)


def plan(rig, seconds, twist=None):
    """Another controller moves the arm. Returns the servo's commands meanwhile."""
    commands = []
    for _ in range(round(seconds / PERIOD)):
        rig.put(rig.q + PERIOD * PLANNED)
        commands += rig.run(PERIOD, twist)
    return commands


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("lag", [0.0, 0.05, 0.3])
def test_it_is_stopping_until_the_arm_rests(lag, output):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.04, lag, 1.0, 60), output=output)
    rig.run(1.5, LINE)
    rig.run_until("stopping")
    rig.states.clear()
    commands = rig.run_until("waiting")
    assert set(rig.states[:-1]) == {"stopping"}
    assert rig.tool_speeds()[-1] < 0.001
    assert len(commands) * PERIOD < 0.3 + 7 * lag
    assert all(commands[:-1]) == (output == "velocity" or not lag)
    assert rig.run(0.5) == [None] * 125


@pytest.mark.parametrize(("speed", "resolution"), [(0.1, 0), (0.002, 0), (0.005, math.tau / 4096)])
@pytest.mark.parametrize("arm", ARMS)
def test_zeros_reach_a_controller_that_is_activated_again(arm, speed, resolution):
    chain, q = ARMS[arm]
    rig = Rig(chain, q, Flaws(0.04, 0.05, 1.0, 60, resolution=resolution))
    rig.run(0.5, [0, speed, 0, 0, 0, 0])
    rig.is_active = False
    commands = rig.run(4)
    assert commands[-900:] == [[0] * len(q)] * 900
    assert rig.state == "fault"
    assert "the arm does not stop" in rig.report()
    assert not np.any(rig.run(0.2, [0, -speed, 0, 0, 0, 0]))
    rig.is_active = True
    rig.run_until("waiting")
    assert abs(rig.qd).max() < 1e-3


@pytest.mark.parametrize(
    "flaws",
    [
        Flaws(0.04, 0.05, noise=1e-3),
        Flaws(0.04, 0.05, state_rate=25, noise=3e-4, resolution=math.tau / 4096),
        Flaws(0.3, 0.1, state_rate=12.5),
    ],
)
@pytest.mark.parametrize("arm", ARMS)
def test_noise_and_latency_do_not_keep_a_stop_from_ending(arm, flaws):
    rig = Rig(*ARMS[arm], flaws)
    for sign in (1, -1):
        rig.run(0.5, [0, sign * 0.05, 0, 0, 0, 0])
        rig.run_until("waiting", longest=2.0)
    assert "fault" not in rig.states
    assert TAKEOVER not in rig.said


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("twist", [None, [0] * 6])
def test_an_arm_at_rest_may_be_moved_by_another(twist, output):
    rig = late_rig(output=output)
    rig.run(0.5, LINE)
    rig.run_until("waiting", twist)
    rig.states.clear()
    commands = plan(rig, 3, twist)
    assert set(rig.states) == {"waiting"}
    assert any(commands) == (output == "velocity" and twist is not None)
    assert not rig.said


@pytest.mark.parametrize("output", OUTPUTS[1:])
@pytest.mark.parametrize("twist", [None, [0] * 6])
@pytest.mark.parametrize("after", [0.0, 0.1, 0.3])
def test_a_planner_that_takes_over_during_a_stop_is_not_fought(after, twist, output):
    rig = late_rig(output=output)
    rig.run(0.6, LINE)
    rig.run_until("stopping", twist)
    rig.run(after, twist)
    assert not any(plan(rig, 2, twist)[40:])
    assert rig.state == "waiting"
    rig.run(0.3, twist)
    start = rig.q
    assert rig.run(PERIOD, LINE)[0] == pytest.approx(start, abs=3e-4)
    assert not rig.said


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(("pause", "is_warned"), [(0.0, True), (0.3, False)])
def test_a_twist_that_takes_over_a_moving_arm_gets_a_warning(pause, is_warned, output):
    rig = late_rig(output=output)
    plan(rig, 0.5)
    rig.run(pause)
    rig.run(0.1, LINE)
    assert rig.state == "moving"
    assert (TAKEOVER in rig.report()) == is_warned


@pytest.mark.parametrize("output", OUTPUTS)
def test_the_servos_own_motion_is_no_takeover(output):
    rig = late_rig(output=output)
    for pause in np.arange(0.1, 0.8, 0.06):
        rig.run(0.2, np.multiply(LINE, 0.5))
        rig.run(pause)
    assert not rig.said
