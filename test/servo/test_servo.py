import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robokin_ros import RobokinError, Robot
from robokin_ros.servo.servo import Servo, ServoSettings
from robokin_ros.states.tracker import JointSample

from support import robots
from support.references import assert_close
from support.robots import GANTRY, chain_of

PERIOD = 0.004
FORWARD = [0.5, 0, 0, 0, 0, 0]


class Rig:
    """A servo on an ideal arm, in simulated time."""

    def __init__(self, chain=None, q=(0, 0, 0), **settings):
        self.chain = chain or chain_of(GANTRY)
        self.servo = Servo(self.chain, ServoSettings(**settings))
        self.q, self.now, self.path = np.array(q, float), 0.0, []

    def run(self, steps, twist=None, link=None, states_every=1, stamp=None):
        commands = []
        for step in range(steps):
            self.now += PERIOD
            if states_every and step % states_every == 0:
                sample = JointSample(self.chain.joint_names, self.q.tolist())
                self.servo.tracker.update(sample, stamp or round(self.now * 1e9), self.now)
            if twist is not None:
                self.servo.receive(list(twist), link, self.now)
            commands.append(self.servo.step(self.now))
            if commands[-1] and stamp is None:
                by_name = dict(zip(self.servo.joints, commands[-1]))
                self.q += PERIOD * np.array([by_name[name] for name in self.chain.joint_names])
            self.path.append(self.q.copy())
        return commands

    def report(self):
        return " ".join(map(str, self.servo.findings(self.now)))


def test_speed_and_acceleration_limits_keep_the_direction():
    rig = Rig()
    commands = np.array(rig.run(50, [2, 0.5, 0, 0, 0, 0]))
    assert_close(commands[:, 0], np.minimum(10 * PERIOD * np.arange(1, 51), 1))
    assert_close(commands[:, 1], commands[:, 0] / 4)
    assert "slowed by a speed limit: to 50% by x" in rig.report()


@pytest.mark.parametrize(("written", "speed"), [("0.2", 0.2), ("0", 1.0)])
def test_the_descriptions_speed_limit_counts_unless_zero(written, speed):
    rig = Rig(chain_of(GANTRY.replace('velocity="2"', f'velocity="{written}"')))
    assert_close(rig.run(50, [5, 0, 0, 0, 0, 0])[-1], [speed, 0, 0])


def test_commands_are_in_the_controllers_order_and_the_twist_in_any_axes():
    rig = Rig(q=(0, 0, math.pi / 2), joints=("spin", "grip", "y", "x"))
    assert_close(rig.run(50, FORWARD, "tool0")[-1], [0, 0, 0.5, 0])


@pytest.mark.parametrize(
    ("joints", "cause"), [(("x", "y"), "joints lacks spin"), (("x", "y", "spin", "x"), "twice")]
)
def test_a_bad_joint_list_is_an_error(joints, cause):
    with pytest.raises(RobokinError, match=cause):
        Rig(joints=joints)


@pytest.mark.parametrize("states_every", [1, 20])
def test_it_brakes_before_a_limit_and_can_move_back(states_every):
    rig = Rig(q=(0, 2.8, 0))
    commands = np.array(rig.run(600, [1, 0.25, 0, 0, 0, 0], states_every=states_every))
    assert 2.99 < rig.q[1] < 3
    assert abs(np.diff(commands, axis=0)).max() <= 10 * PERIOD + 1e-12
    assert_close(commands[:, 1], commands[:, 0] / 4)
    assert "braking for a position limit: y" in rig.report()
    assert_close(rig.run(50, [0.5, -0.5, 0, 0, 0, 0])[-1], [0.5, -0.5, 0])


def test_beyond_a_limit_only_the_way_back_and_other_joints_move():
    assert not np.any(Rig(q=(3.2, 0, 0)).run(20, FORWARD))
    assert_close(Rig(q=(3.2, 0, 0)).run(20, [-0.5, 0, 0, 0, 0, 0])[-1], [-0.5, 0, 0])
    assert_close(Rig(q=(3.2, 0, 0)).run(20, [1e-12, 0.5, 0, 0, 0, 0])[-1], [0, 0.5, 0])


def test_an_empty_range_is_no_limit():
    rig = Rig(chain_of(GANTRY.replace('lower="-3" upper="3"', 'lower="0" upper="0"')))
    assert_close(rig.run(50, FORWARD)[-1], [0.5, 0, 0])


@given(st.integers(0, 2**32))
def test_any_twists_keep_within_all_limits(seed):
    rng = np.random.default_rng(seed)
    narrow = robots.UR5E_FILE.read_text().replace("6.283185307179586", "0.15")
    rig = Rig(chain_of(narrow), q=rng.uniform(-0.14, 0.14, 6) * rng.integers(2))
    commands = np.vstack(
        [rig.run(30, rng.normal(size=6) * 10.0 ** rng.integers(-1, 6)) for _ in range(3)]
    )
    assert abs(commands).max() <= 1
    assert (abs(np.array(rig.path)) <= rig.chain.position_limits[:, 1]).all()


def test_it_leaves_a_singular_start():
    rig = Rig(Robot.from_file("ur5e").chain(), q=[0] * 6)
    start = rig.chain.pose(rig.q)[:3, 3]
    assert abs(np.array(rig.run(250, [0, 0, 0.1, 0, 0, 0]))).max() <= 1
    assert_close(rig.chain.pose(rig.q)[:3, 3] - start, [0, 0, 0.1], 0.01)


def test_it_is_silent_before_the_first_twist():
    rig = Rig()
    assert rig.run(50) == [None] * 50
    assert rig.servo.halt() is None


TIMEOUT_STEPS = 26


@pytest.mark.parametrize(
    ("trouble", "delay", "cause"),
    [
        ({}, TIMEOUT_STEPS, "no twist within command_timeout"),
        ({"twist": FORWARD, "states_every": 0}, TIMEOUT_STEPS, "joint states stale"),
        ({"twist": FORWARD, "stamp": 1}, TIMEOUT_STEPS + 1, "stand still"),
        ({"twist": [math.nan, 0, 0, 0, 0, 0]}, 0, "twist for vx is nan"),
        ({"twist": [0, 0, 0, 0, 0, -math.inf]}, 0, "twist for wz is -inf"),
        ({"twist": FORWARD, "link": "tol0"}, 0, "unknown link 'tol0'"),
        ({"twist": FORWARD, "link": "finger"}, 0, "cannot use the axes of 'finger'"),
    ],
)
def test_trouble_gives_zeros_then_silence_and_it_recovers(trouble, delay, cause):
    rig = Rig()
    rig.run(50, FORWARD)
    commands = rig.run(150, **trouble)
    first = commands.index([0, 0, 0])
    assert delay - 2 <= first <= delay
    assert commands[first:] == [[0, 0, 0]] * 50 + [None] * (100 - first)
    assert cause in rig.report()
    assert_close(rig.run(1, FORWARD)[0], [10 * PERIOD, 0, 0])


def test_an_internal_error_gives_zeros(monkeypatch):
    rig = Rig()
    rig.run(50, FORWARD)
    monkeypatch.setattr(rig.servo._law, "command", lambda *_: 1 / 0)
    assert rig.run(1, FORWARD) == [[0, 0, 0]]
    assert "internal error: ZeroDivisionError" in rig.report()


def test_what_was_queued_during_a_stall_is_not_obeyed():
    rig = Rig()
    rig.run(50, FORWARD)
    rig.now += 2.0
    assert rig.run(5, FORWARD) == [[0, 0, 0]] * 5
    assert "stopped by a stall" in rig.report()
    assert rig.run(100) == [[0, 0, 0]] * 45 + [None] * 55
    assert_close(rig.run(1, FORWARD)[0], [10 * PERIOD, 0, 0])


def test_after_a_halt_it_starts_from_rest():
    rig = Rig()
    rig.run(50, FORWARD)
    assert rig.servo.halt() == [0, 0, 0]
    assert_close(rig.run(1, FORWARD)[0], [10 * PERIOD, 0, 0])


def test_a_new_chain_starts_from_zeros_and_keeps_the_controllers_order():
    rig = Rig()
    rig.run(50, FORWARD)
    with pytest.raises(RobokinError, match="joints lacks grip"):
        rig.servo.use(chain_of(GANTRY, "finger"))
    assert_close(rig.run(1, FORWARD)[0], [0.5, 0, 0])
    rig.servo.use(chain_of(GANTRY, base="bridge"))
    assert rig.run(1) == [[0, 0, 0]]
    assert_close(rig.run(50, [0, 0.5, 0, 0, 0, 0])[-1], [0, 0.5, 0])
