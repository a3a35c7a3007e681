"""When the servo commands, stops and keeps silent."""

import math

import numpy as np
import pytest

from robokin_ros import RobokinError

from support.arms import (
    ELBOW_UP,
    OUTPUTS,
    PERIOD,
    UR5E,
    Flaws,
    Rig,
    ideal_path,
    path_error,
    rates_in,
)
from support.references import assert_close
from support.robots import GANTRY, chain_of

FORWARD = [0.5, 0, 0, 0, 0, 0]
FIRST_STEP = [10 * PERIOD, 0, 0]
TIMEOUT_STEPS = 26


def test_commands_are_in_the_controllers_order_and_the_twist_in_any_axes():
    rig = Rig(q=(0, 0, math.pi / 2), joints=("spin", "grip", "y", "x"))
    assert_close(rig.run(0.2, FORWARD, "tool0")[-1], [0, 0, 0.5, 0])


@pytest.mark.parametrize(
    ("joints", "cause"), [(("x", "y"), "joints lacks spin"), (("x", "y", "spin", "x"), "twice")]
)
def test_a_bad_joint_list_is_an_error(joints, cause):
    with pytest.raises(RobokinError, match=cause):
        Rig(joints=joints)


def test_it_is_silent_before_the_first_twist():
    rig = Rig()
    assert rig.run(0.2) == [None] * 50
    assert rig.supervisor.halt(rig.now) is None


@pytest.mark.parametrize(
    ("trouble", "delay", "cause"),
    [
        ({}, TIMEOUT_STEPS, "no twist within command_timeout"),
        ({"twist": FORWARD, "stamp": 1}, TIMEOUT_STEPS + 1, "stand still"),
        ({"twist": [math.nan, 0, 0, 0, 0, 0]}, 0, "twist for vx is nan"),
        ({"twist": [0, 0, 0, 0, 0, -math.inf]}, 0, "twist for wz is -inf"),
        ({"twist": FORWARD, "link": "tol0"}, 0, "unknown link 'tol0'"),
        ({"twist": FORWARD, "link": "finger"}, 0, "cannot use the axes of 'finger'"),
    ],
)
def test_trouble_gives_zeros_then_silence_and_it_recovers(trouble, delay, cause):
    rig = Rig()
    rig.run(0.2, FORWARD)
    rig.is_frozen = "stamp" in trouble
    commands = rig.run(0.6, **trouble)
    first = commands.index([0, 0, 0])
    assert delay - 2 <= first <= delay
    assert commands[first:] == [[0, 0, 0]] * 50 + [None] * (100 - first)
    assert cause in rig.report()
    rig.is_frozen = False
    assert_close(rig.run(PERIOD, FORWARD)[0], FIRST_STEP)


@pytest.mark.parametrize("max_following_error", [0.15, 0])
def test_stale_states_give_zeros_until_the_arm_is_seen_and_it_recovers(max_following_error):
    rig = Rig(max_following_error=max_following_error)
    rig.run(0.2, FORWARD)
    commands = rig.run(3, FORWARD, has_states=False)
    first = commands.index([0, 0, 0])
    assert TIMEOUT_STEPS - 2 <= first <= TIMEOUT_STEPS
    zeros = 750 - first if max_following_error else 50
    assert commands[first:] == [[0, 0, 0]] * zeros + [None] * (750 - first - zeros)
    assert rig.state == "fault"
    assert "joint states stale" in rig.report()
    assert_close(rig.run(PERIOD, FORWARD)[0], FIRST_STEP)


def test_an_internal_error_gives_zeros(monkeypatch):
    rig = Rig()
    rig.run(0.2, FORWARD)
    monkeypatch.setattr(rig.supervisor._law, "follow", lambda *_: 1 / 0)
    assert rig.run(PERIOD, FORWARD) == [[0, 0, 0]]
    assert "internal error: ZeroDivisionError" in rig.report()


def test_what_was_queued_during_a_stall_is_not_obeyed():
    rig = Rig()
    rig.run(0.2, FORWARD)
    rig.now += 2.0
    rig.q += 2.0 * rig.qd
    assert rig.run(5 * PERIOD, FORWARD) == [[0, 0, 0]] * 5
    assert "stopped by a stall" in rig.report()
    assert rig.run(0.4) == [[0, 0, 0]] * 45 + [None] * 55
    assert_close(rig.run(PERIOD, FORWARD)[0], FIRST_STEP)


def test_after_a_halt_it_starts_from_rest():
    rig = Rig()
    rig.run(0.2, FORWARD)
    assert rig.supervisor.halt(rig.now) == [0, 0, 0]
    assert_close(rig.run(PERIOD, FORWARD)[0], FIRST_STEP)


def test_a_new_chain_starts_from_zeros_and_keeps_the_controllers_order():
    rig = Rig()
    rig.run(0.2, FORWARD)
    with pytest.raises(RobokinError, match="joints lacks grip"):
        rig.supervisor.use(chain_of(GANTRY, "finger"))
    assert_close(rig.run(PERIOD, FORWARD)[0], [0.5, 0, 0])
    rig.supervisor.use(chain_of(GANTRY, base="bridge"))
    assert rig.run(PERIOD) == [[0, 0, 0]]
    assert_close(rig.run(0.2, [0, 0.5, 0, 0, 0, 0])[-1], [0, 0.5, 0])


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("twist", [None, [0] * 6])
@pytest.mark.parametrize("deceleration", [0.5, 5.0])
def test_an_ordinary_stop_is_ramped_along_the_path(output, twist, deceleration):
    flaws, line = Flaws(0.02, 0.03), [0, 0.2, 0, 0, 0, 0]
    rig = Rig(UR5E, ELBOW_UP, flaws, output=output, stop_deceleration=deceleration)
    commands = rig.run(0.8, line) + rig.run(1.8, twist)
    rates = rates_in(commands, output, rig.q)[199:]
    assert abs(np.diff(rates, axis=0)).max() <= deceleration * PERIOD * (1 + 1e-6)
    seconds = PERIOD * np.flatnonzero(rates.any(axis=1))[-1] - (0 if twist else 0.1)
    assert seconds == pytest.approx(abs(rates[0]).max() / deceleration, rel=0.25)
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), line, 3))[0] < 0.002
    # A held trajectory would replace a planner's, so only velocity output answers a zero twist.
    assert (commands[-1] is None) == (twist is None or output != "velocity")


def test_a_ramp_too_gentle_to_steer_with_still_keeps_to_the_path():
    rig, twist = Rig(UR5E, ELBOW_UP, stop_deceleration=0.2), [0.1, -0.25, 0.1, 0.3, 0.3, 0.4]
    rig.run(0.5, twist)
    assert rig.run(6)[-1] is None
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), twist, 5))[0] < 0.004


@pytest.mark.parametrize("fault", [{"has_states": False}, {"twist": [math.nan] * 6}])
def test_a_fault_cuts_the_ramp_short(fault):
    rig = Rig(stop_deceleration=0.1)
    rig.run(0.2, FORWARD)
    assert rig.run(0.3)[-1][0] > 0.45
    assert "stopping: no twist" in rig.report()
    assert rig.run(0.11, **fault)[-1] == [0, 0, 0]


def test_a_position_limit_outranks_the_ramp():
    rig = Rig(q=(2.5, 0, 0), flaws=Flaws(0.04, 0.05), stop_deceleration=0.1)
    rig.run(0.3, [1, 0, 0, 0, 0, 0])
    assert rig.run(3)[-1] is None
    assert 2.9 < rig.q[0] < 3


@pytest.mark.parametrize(("age", "words"), [(0.3, "0.30 s old"), (-9, "stamped 9.00 s ahead")])
def test_a_twist_that_is_too_old_ends_the_motion(age, words):
    rig = Rig(max_twist_age=0.2, command_timeout=600.0)
    rig.supervisor.receive(FORWARD, None, rig.now, 0.19)
    assert_close(rig.run(0.2)[-1], [0.5, 0, 0])
    rig.supervisor.receive(FORWARD, None, rig.now, age)
    assert rig.run(PERIOD) == [[0, 0, 0]]
    assert f"a twist is refused: it is {words}" in rig.report()
