import itertools
import math
import signal

import pytest

from support.driven import CRUISING, ZEROS, Driven
from support.robots import GANTRY
from support.ros import PATIENCE, twist_command


def test_zeros_when_twists_stop(ros):
    servo = Driven(ros, command_timeout=0.3)
    servo.assert_stops("no twist within command_timeout", servo.send_state)


def test_zeros_when_joint_states_stop(ros):
    servo = Driven(ros, state_timeout=0.3)
    servo.assert_stops("joint states stale", servo.send_twist)


def test_zeros_when_joint_states_freeze(ros):
    servo = Driven(ros, state_timeout=0.3)
    servo.stamps = itertools.repeat(5.0)
    servo.assert_stops("stand still", servo.send_both)


@pytest.mark.parametrize(
    ("twist", "cause"),
    [
        (twist_command([0, math.nan, 0, 0, 0, 0]), "twist for vy is nan"),
        (twist_command([1, 0, 0, 0, 0, 0], "map"), "unknown link 'map'"),
    ],
)
def test_zeros_on_a_bad_twist_and_motion_after_a_good_one(ros, twist, cause):
    servo = Driven(ros)
    good, servo.twist = servo.twist, twist
    servo.assert_stops(cause, servo.send_both)
    servo.twist = good
    servo.wait_for(CRUISING, servo.send_both)


def test_zeros_on_a_new_description_and_a_bad_one_is_not_used(ros):
    servo = Driven(ros)
    servo.describe(GANTRY.replace('"spin"', '"unknown_to_the_controller"'))
    servo.assert_stops("joints lacks unknown_to_the_controller", servo.send_state)
    servo.wait_for(CRUISING, servo.send_both)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTSTP])
def test_zeros_are_its_last_word(ros, number):
    servo = Driven(ros)
    servo.status("slowed by a speed limit: to 50% by x", servo.send_both)
    servo.process.send_signal(number)
    servo.wait_for(ZEROS)
    assert servo.process.wait(PATIENCE) == 0
    assert "Traceback" not in servo.process.output
