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


class Driven:
    """A servo at full speed, with an arm that stands still and is not expected to move.

    Its simulated clock never ticks, which must not matter.
    """

    def __init__(self, ros, **parameters):
        self.ros = ros
        self.commands = ros.listen("robokin_servo/commands", Float64MultiArray)
        self.states = ros.publisher("joint_states", JointState)
        self.twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
        self.stamps, self.twist = itertools.count(1, 0.01), twist_command([2, 0.5, 0, 0, 0, 0])
        parameters = {"command_timeout": 600, "state_timeout": 600} | parameters
        self.describe = ros.describer()
        self.describe(GANTRY)
        self.process = ros.start(
            "robokin_servo", joints=ORDER, use_sim_time=True, max_following_error=0, **parameters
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
