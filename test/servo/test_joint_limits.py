import numpy as np
import pytest

from robokin_ros import Robot

from support.arms import OUTPUTS, PERIOD, SHAPES, Flaws, Rig, dh_arm, ordinary
from support.references import assert_close
from support.robots import GANTRY, chain_of, joint, soft_limits, urdf

FORWARD = [0.5, 0, 0, 0, 0, 0]


def slides(limit='lower="-3" upper="3"', extra="", version=None):
    """Two slides, of which x has the limits under test."""
    x = joint("x", "base", "bridge", "prismatic", axis="1 0 0", limit=limit, extra=extra)
    y = joint("y", "bridge", "tool0", "prismatic", axis="0 1 0")
    return chain_of(urdf("base bridge tool0", x, y, version=version))


def test_speed_and_acceleration_limits_keep_the_direction():
    rig = Rig()
    commands = np.array(rig.run(0.2, [2, 0.5, 0, 0, 0, 0]))
    assert_close(commands[:, 0], np.minimum(10 * PERIOD * np.arange(1, 51), 1))
    assert_close(commands[:, 1], commands[:, 0] / 4)
    assert "slowed by a speed limit: to 50% by x" in rig.report()


@pytest.mark.parametrize("speed", [1.0, 1.0001, 1.004, 1.0102])
def test_it_never_says_slowed_to_100_percent(speed):
    rig = Rig()
    rig.run(0.3, [speed, 0, 0, 0, 0, 0])
    assert "100%" not in rig.report()
    assert ("speed limit: to 99%" in rig.report()) == (speed > 1.01)


@pytest.mark.parametrize(("written", "speed"), [("0.2", 0.2), ("-0.2", 0.2), ("0", 1.0)])
def test_the_size_of_the_descriptions_speed_limit_counts_unless_zero(written, speed):
    rig = Rig(chain_of(GANTRY.replace('velocity="2"', f'velocity="{written}"')))
    assert_close(rig.run(0.2, [5, 0, 0, 0, 0, 0])[-1], [speed, 0, 0])


@pytest.mark.parametrize("state_rate", [250, 12.5])
def test_it_brakes_before_a_limit_and_can_move_back(state_rate):
    rig = Rig(q=(0, 2.8, 0), flaws=Flaws(state_rate=state_rate))
    commands = np.array(rig.run(2.4, [1, 0.25, 0, 0, 0, 0]))
    assert 2.99 < rig.q[1] < 3
    assert abs(np.diff(commands, axis=0)).max() <= 10 * PERIOD + 1e-12
    assert_close(commands[:, 1], commands[:, 0] / 4)
    assert "braking for a position limit: y" in rig.report()
    assert_close(rig.run(0.2, [0.5, -0.5, 0, 0, 0, 0])[-1], [0.5, -0.5, 0])


@pytest.mark.parametrize("start", [0.0, 0.9, 0.98])
@pytest.mark.parametrize("flaws", [Flaws(0.2, 0.1, 1.05, 20), Flaws(0.04, 0.05, 0.5, 60)])
def test_a_very_late_or_slow_arm_keeps_to_a_limit_too(flaws, start):
    rig = Rig(slides('lower="-1" upper="1"'), (start, 0), flaws, max_following_error=0.5)
    rig.run(5, [1, 0, 0, 0, 0, 0])
    assert 0.98 < np.max(rig.path) < 1


@pytest.mark.parametrize("index", [1, 2, 3])
def test_braking_for_a_limit_keeps_the_tool_on_its_line(index):
    q, twist = np.array([0, -0.9, 1.0, -1.67, -1.57, 0]), [0.1, 0, 0, 0, 0, 0]
    rooms = np.where(np.arange(6) == index, 0.1, 3.0)[:, None] * [-1, 1]
    chain = dh_arm("ur5e", ranges=q[:, None] + rooms)
    rig = Rig(chain, q, Flaws(0.04, 0.05, np.array([1, 0.9, 1, 0.9, 1, 1]), 60))
    rig.run(3, np.negative(twist))
    assert "braking for a position limit" in rig.report()
    assert abs(rig.poses()[-1] - chain.pose(q))[1:3, 3].max() < 0.0025


def test_beyond_a_limit_only_the_way_back_and_other_joints_move():
    assert not np.any(Rig(q=(3.2, 0, 0)).run(0.08, FORWARD))
    assert_close(Rig(q=(3.2, 0, 0)).run(0.2, [-0.5, 0, 0, 0, 0, 0])[-1], [-0.5, 0, 0])
    assert_close(Rig(q=(3.2, 0, 0)).run(0.2, [1e-12, 0.5, 0, 0, 0, 0])[-1], [0, 0.5, 0])


def test_noise_on_a_joint_at_its_limit_does_not_hold_back_the_others():
    rig = Rig(q=(3.0, 0, 0), flaws=ordinary(np.random.default_rng(0), 3, noise=2e-4))
    rig.run(2, [0, 0.2, 0, 0, 0, 0])
    assert rig.q[1] > 0.37 * rig.flaws.gains[1]
    assert not rig.said


def test_an_empty_range_is_no_limit_before_version_1_2():
    assert_close(Rig(slides('lower="0" upper="0"'), (0, 0)).run(0.2, FORWARD)[-1], [0.5, 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_soft_limits_count(sign):
    flaws = ordinary(np.random.default_rng(0), 2)
    rig = Rig(slides(extra=soft_limits(-0.4, 0.4)), (0, 0), flaws)
    rig.run(3, sign * np.array(FORWARD))
    assert 0.39 < np.abs(rig.path).max() < 0.4


@pytest.mark.parametrize("start", [0.0, 0.45])
def test_the_descriptions_acceleration_counts_up_to_a_limit_and_back(start):
    rig = Rig(slides('lower="-1" upper="0.5" acceleration="0.5"', version="1.2"), (start, 0))
    commands = np.array(rig.run(4, [0.5, 1, 0, 0, 0, 0]) + rig.run(1, [-0.5, -1, 0, 0, 0, 0]))
    assert abs(np.diff(commands[:, 0])).max() == pytest.approx(0.5 * PERIOD)
    assert_close(commands[:, 1], 2 * commands[:, 0])
    assert 0.49 < np.max(rig.path, axis=0)[0] < 0.5


@pytest.mark.parametrize("limit", ['lower="0" upper="0"', 'lower="-1" upper="1" velocity="0"'])
def test_a_locked_joint_stays_and_the_others_move(limit):
    rig = Rig(slides(limit, version="1.2"), (0, 0))
    commands = np.array(rig.run(0.5, [0.3, 0.4, 0, 0, 0, 0]))
    assert not commands[:, 0].any()
    assert commands[-1, 1] == pytest.approx(0.4)
    assert "60% of it is left out" in rig.report()
    assert "the description locks x" in rig.report()


def test_six_joints_make_the_twist_when_the_seventh_is_locked():
    table = [{"type": "revolute", "alpha": alpha, "d": d} for alpha, _, d in SHAPES["seven joints"]]
    table[2]["velocity"] = 7
    text = Robot.from_dh({"convention": "standard", "joints": table}).to_urdf()
    text = text.replace(' velocity="0"', "").replace('velocity="7"', 'velocity="0"')
    q, twist = [0.3, 0.8, 0.2, -1.4, 0.4, 1.0, 0.1], [0, 0.05, 0.05, 0.1, 0, 0]
    rig = Rig(chain_of(text.replace("<robot", '<robot version="1.2"')), q)
    commands = np.array(rig.run(1, twist))
    assert not commands[:, 2].any()
    assert_close(dh_arm("seven joints").twist(rig.q, commands[-1]), twist, 1e-3)
    assert not rig.said


def test_an_arm_that_is_all_locked_gets_zeros():
    text = urdf("a b", joint("j", "a", "b", limit='velocity="0"'), version="1.2")
    rig = Rig(chain_of(text), [0])
    assert rig.run(0.1, [0, 0, 0, 0, 0, 1]) == [[0]] * 25
    assert "the description locks j" in rig.report()


def mimicked(limit, multiplier, offset=0.0, parent="base", extra=""):
    """A turntable whose joint `lead` has a follower, on the chain or beside it."""
    mimic = f'<mimic joint="lead" multiplier="{multiplier}" offset="{offset}"/>{extra}'
    joints = (
        joint("lead", "base", "tool0"),
        joint("follow", parent, "other", limit=limit, extra=mimic),
    )
    return chain_of(urdf("base tool0 other", *joints), "other" if parent == "tool0" else "tool0")


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("parent", ["base", "tool0"])
@pytest.mark.parametrize(("multiplier", "offset"), [(2, 0), (-0.5, 0.2)])
def test_a_mimicking_joints_limits_bind_its_leader(multiplier, offset, parent, output):
    chain = mimicked('lower="-0.3" upper="1" velocity="0.4"', multiplier, offset, parent)
    rig = Rig(chain, [0], Flaws(0.04, 0.05), output=output)
    for sign in (1, -1):
        rig.run(4, [0, 0, 0, 0, 0, 3 * sign])
        assert "position limit: lead (mimicked by follow)" in rig.report()
    follower = multiplier * np.ravel(rig.path) + offset
    assert -0.3 < follower.min() < -0.28
    assert 0.98 < follower.max() < 1
    assert 0.39 < abs(np.diff(follower)).max() / PERIOD < 0.4 + 1e-9


def test_a_mimicking_joints_soft_limits_count():
    rig = Rig(mimicked('lower="-3" upper="3"', 1, extra=soft_limits(-0.2, 0.2)), [0])
    rig.run(1.5, [0, 0, 0, 0, 0, 1])
    assert 0.19 < rig.q[0] < 0.2


def test_limits_that_no_position_of_the_leader_meets_lock_it():
    rig = Rig(mimicked('lower="4" upper="5"', 1), [0])
    assert not np.any(rig.run(0.2, [0, 0, 0, 0, 0, 1]))
    assert "the description locks lead (mimicked by follow)" in rig.report()
