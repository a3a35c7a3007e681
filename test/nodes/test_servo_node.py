import itertools
import math
import signal

import pytest
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.robots import GANTRY
from support.ros import PATIENCE, joint_state, twist_command

ORDER = ["spin", "grip", "y", "x"]
CRUISING, ZEROS = [0.0, 0.0, 0.25, 1.0], [0.0] * 4


class Driven:
    """A servo at full speed, with an arm that stands still and is not expected to move.

    Its simulated clock never ticks, which must not matter.
    """

    def __init__(self, ros, **timeouts):
        self.ros = ros
        self.commands = ros.listen("robokin_servo/commands", Float64MultiArray)
        self.states = ros.publisher("joint_states", JointState)
        self.twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
        self.stamps, self.twist = itertools.count(1, 0.01), twist_command([2, 0.5, 0, 0, 0, 0])
        timeouts = {"command_timeout": 600, "state_timeout": 600} | timeouts
        self.describe = ros.describer()
        self.describe(GANTRY)
        self.process = ros.start(
            "robokin_servo", joints=ORDER, use_sim_time=True, max_following_error=0, **timeouts
        )
        self.status("waiting for a twist", self.send_state)
        assert not self.commands
        self.wait_for(CRUISING, self.send_both)

    def send_state(self):
        self.states.publish(joint_state(next(self.stamps), ["x", "y", "spin"], [0, 0, 0]))

    def send_twist(self):
        self.twists.publish(self.twist)

    def send_both(self):
        self.send_state()
        self.send_twist()

    def wait_for(self, command, meanwhile=None):
        self.ros.wait(
            lambda: self.commands and list(self.commands[-1].data) == pytest.approx(command),
            meanwhile,
        )

    def status(self, text, meanwhile=None):
        return self.ros.status(text, "/robokin_servo", meanwhile)

    def assert_stops(self, cause, meanwhile):
        self.wait_for(ZEROS, meanwhile)
        self.status(cause, meanwhile)

        def is_silent_until_the_next_status():
            count = len(self.commands)
            self.status(cause, meanwhile)
            return len(self.commands) == count

        self.ros.wait(is_silent_until_the_next_status)
        assert list(self.commands[-1].data) == ZEROS
        assert all(len(c.data) == 4 and all(map(math.isfinite, c.data)) for c in self.commands)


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
