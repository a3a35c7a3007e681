"""A running servo with velocity output, and the commands that it has sent."""

import itertools
import math

import pytest
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.robots import GANTRY
from support.ros import joint_state, twist_command

ORDER = ["spin", "grip", "y", "x"]
CRUISING, ZEROS = [0.0, 0.0, 0.25, 1.0], [0.0] * 4


class Undescribed:
    """A servo that waits for its description, with an arm that stands still.

    The arm is not expected to move. The servo's simulated clock never ticks, which must not matter.
    """

    def __init__(self, ros, **parameters):
        self.ros = ros
        self.commands = ros.listen("robokin_servo/commands", Float64MultiArray)
        self.states = ros.publisher("joint_states", JointState)
        self.twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
        self.stamps, self.twist = itertools.count(1, 0.01), twist_command([2, 0.5, 0, 0, 0, 0])
        patience = {"command_timeout": 600, "state_timeout": 600, "max_following_error": 0}
        self.describe = ros.describer()
        self.process = ros.start(
            "robokin_servo", joints=ORDER, use_sim_time=True, **patience | parameters
        )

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


class Driven(Undescribed):
    """The same servo, at full speed."""

    def __init__(self, ros, **parameters):
        super().__init__(ros, **parameters)
        self.describe(GANTRY)
        self.status("waiting for a twist", self.send_state)
        assert not self.commands
        self.wait_for(CRUISING, self.send_both)
