"""An arm that does not do as it is told."""

import math

import numpy as np
import pytest

from support.arms import ELBOW_UP, LINE, PERIOD, UR5E, Flaws, Rig, ideal_path, ordinary, path_error
from support.robots import chain_of, joint, urdf

TURN = [0, 0, 0, 0, 0, 1]
LOST = "stopped: the arm does not follow"


def turntable(q=0.0, gains=1.0, limit=1, **settings):
    limits = f'lower="-{limit}" upper="{limit}" velocity="9"'
    chain = chain_of(urdf("a b", joint("j", "a", "b", limit=limits)))
    return Rig(chain, [q], Flaws(0.04, 0.05, gains, 60), **settings)


def test_frozen_positions_stop_it_soon():
    rig = turntable()
    rig.run(0.3, TURN)
    rig.is_frozen, frozen_at = True, rig.q[0]
    assert rig.run(2, TURN)[-1] is None
    assert rig.q[0] - frozen_at < 0.3  # the limit of 0.15, and what was under way
    assert f"{LOST}: j fell over 0.15 behind" in rig.report()


@pytest.mark.parametrize("push", [0.05, 0.5])
@pytest.mark.parametrize("start", [0.0, 0.95])
def test_no_number_of_pushes_takes_a_frozen_joint_past_its_limit(start, push):
    rig = turntable(start)
    rig.is_frozen = True
    for _ in range(15):
        rig.run(push, TURN)
        rig.run(0.25)
    assert rig.q[0] < 1
    assert LOST in rig.said or start


def test_each_try_with_frozen_states_is_as_short_as_the_first_either_way():
    rig = turntable(limit=9)
    rig.is_frozen = True
    for sign in (1, 1, 1, -1, -1, 1):
        start = rig.q[0]
        rig.run(1.5, np.multiply(TURN, 0.5 * sign))
        rig.run(0.3)
        assert 0.15 < sign * (rig.q[0] - start) < 0.22


@pytest.mark.parametrize("noise", [0, 1e-5])
def test_tries_on_an_inactive_controller_do_not_block_it_for_good(noise):
    rig = turntable(0.7, gains=0.0)
    rig.flaws.noise = noise
    for _ in range(4):
        rig.run(1, TURN)
        rig.run(0.3)
    rig.flaws.gains = 1.0
    if not noise:  # these states cannot be told from frozen ones
        rig.run(0.5, TURN)
        assert "a move the other way clears that" in rig.report()
        rig.run(0.2, np.negative(TURN))
    rig.run(2.5, TURN)
    assert 0.99 < rig.q[0] < 1


@pytest.mark.parametrize("pause", [None, [0] * 6])
def test_a_controller_that_is_activated_late_finds_no_command_until_the_twists_pause(pause):
    rig = turntable(gains=0.0, limit=9)
    rig.run(1, TURN)
    rig.flaws.gains = 1.0
    assert rig.run(1, TURN) == [None] * 250
    assert LOST in rig.report()
    rig.run(0.15, pause)
    commands = rig.run(1.2, TURN)
    assert commands[0] == pytest.approx([10 * PERIOD])
    assert rig.q[0] > 0.95
    assert not any(finding.level for finding in rig.findings())


def test_neither_a_stall_nor_stray_zero_twists_are_a_pause():
    rig = turntable(gains=0.0)
    rig.run(1, TURN)
    rig.now += 2
    commands = rig.run(1, lambda time: np.multiply(TURN, round(time / PERIOD) % 2))
    assert not np.any(list(filter(None, commands)))


@pytest.mark.parametrize("gain", [0, -1, 0.3])
@pytest.mark.parametrize("index", [0, 2])
def test_one_joint_that_is_blocked_reversed_or_weak_stops_it(index, gain):
    gains = np.ones(6)
    gains[index] = gain
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.04, 0.05, gains, 60))
    assert rig.run(4, [-0.07, -0.07, 0, 0, 0, 0])[-1] is None
    assert rig.said >= {"the tool is off its path", LOST}


@pytest.mark.parametrize("pace", [0.1, 0.2, 0.5])
@pytest.mark.parametrize("speed", [1, 4])
def test_a_slow_arm_gets_a_warning_and_keeps_to_its_path(pace, speed):
    flaws = ordinary(np.random.default_rng(0), 6, noise=1e-4)
    flaws.gains = pace * flaws.gains
    rig, twist = Rig(UR5E, ELBOW_UP, flaws), np.multiply(LINE, speed)
    rig.run(1.5, twist)
    assert rig.said == {"the arm is slow"}
    assert int(rig.report().split("it makes ")[1].split("%")[0]) == pytest.approx(95 * pace, abs=3)
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), twist, 1))[0] < 0.003
    flaws.gains = flaws.gains / pace
    rig.run(2.2, np.negative(LINE))
    assert "slow:" not in rig.report()


def test_a_speed_slider_may_move_at_any_time():
    rig = turntable(limit=19)
    for pace in (1, 0.2, 1, 0.1, 0.6, 0.2):
        rig.flaws.gains = pace
        rig.run(0.7, TURN)
        rig.run(0.5, np.negative(TURN))
    assert rig.said == {"the arm is slow"}


@pytest.mark.parametrize("period", [0.1, 0.4, 1.0])
def test_hard_reversals_of_a_fast_joint_are_no_fault(period):
    rig = turntable(limit=19, max_joint_velocity=3.0, max_joint_acceleration=40.0)
    rig.run(4, lambda time: np.multiply(TURN, 3 if time % period < period / 2 else -3))
    assert not rig.said


def test_a_crawl_on_a_coarse_encoder_is_no_fault():
    rig = turntable()
    rig.flaws.resolution = math.tau / 1024
    rig.run(12, np.multiply(TURN, 0.02))
    assert not rig.said


def test_a_position_that_wraps_is_no_fault():
    rig = Rig(q=(0, 0, 3.0))
    for _ in range(100):
        (command,) = rig.run(PERIOD, np.multiply(TURN, 0.8))
        rig.q[2] = math.remainder(rig.q[2], math.tau)
    assert rig.q[2] < 0
    assert command == pytest.approx([0, 0, 0.8])


def test_the_check_can_be_turned_off():
    rig = turntable(gains=0.0, max_following_error=0.0)
    assert rig.run(3, TURN)[-1] == pytest.approx([1])
