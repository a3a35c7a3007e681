"""A lean UR5e with a velocity controller and a joystick, which notes when each command left."""

import math
import struct
import time
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from driver import cpu_seconds, in_namespace, own_node, running
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from robokin_ros import Robot
from robokin_ros.launching.demo_robot import UR5E_START_POSE
from robokin_ros.nodes.messages import twist_message
from robokin_ros.ros.wire import writer

CHAIN = Robot.from_file("ur5e").chain()
TWIST_PERIOD = 0.01  # s, as from a joystick
COMMAND = struct.Struct("<20x6d")  # six velocities, after the header and an empty layout
CLEAR_CHANGE = 0.004  # rad/s; less than one step of a ramp, and more than any steady drift
AT_REST = [0.0] * 6


def circle(seconds):
    """A twist that goes round a circle of 5 cm at 0.1 m/s."""
    return [0, 0.1 * math.cos(2 * seconds), -0.1 * math.sin(2 * seconds), 0, 0, 0]


class Run(NamedTuple):
    departures: np.ndarray
    """The seconds at which the commands left the servo, by DDS's stamps."""
    commands: np.ndarray
    cpu: float
    """The servo's seconds for each command, in all its threads and child processes."""


@contextmanager
def served(rate, *command):
    """An arm whose joint states come at `rate`, once the servo of this command moves it."""
    with (
        own_node(start_parameter_services=False) as node,
        running(*command, *in_namespace(node)) as process,
    ):
        yield Arm(node, process.pid, rate)


class Arm:
    def __init__(self, node, pid, rate):
        self._pid, self._period = pid, 1 / rate
        self._states = node.create_publisher(JointState, "joint_states", 10)
        self._twists = node.create_publisher(TwistStamped, "robokin_servo/twist_cmd", 1)
        self._commands = node.create_subscription(
            Float64MultiArray, "robokin_servo/commands", lambda _: None, 1000
        )
        self._write_state = writer(_joint_state, 12)
        self._write_twist = writer(lambda *message: twist_message("", *message), 6)
        self._q, self._qd = np.array(UR5E_START_POSE, float), np.zeros(6)
        self._moved_for = 0.0
        if not any(self.run(0.5).commands.any() for _ in range(60)):
            raise RuntimeError("the servo does not command")
        with self.turn():
            self.run(1.0)

    def run(self, seconds, twist=None):
        """Send this twist, or go on round the circle. The first twist leaves at once."""
        taken, twist_due = [], 0.0
        self._take_commands()
        cpu, start = cpu_seconds(self._pid), time.perf_counter()
        for index in range(round(seconds / self._period)):
            elapsed = index * self._period
            time.sleep(max(start + elapsed - time.perf_counter(), 0.0))
            stamp = divmod(time.time_ns(), 10**9)
            if elapsed > twist_due - self._period / 2:
                twist_due += TWIST_PERIOD
                values = twist or circle(self._moved_for + elapsed)
                self._twists.publish(self._write_twist(stamp, values))
            if newest := self._take_commands():
                taken += newest
                self._qd = np.array(newest[-1][1:])
            self._q += self._period * self._qd
            self._states.publish(self._write_state(stamp, [*self._q, *self._qd]))
        self._moved_for += 0.0 if twist else seconds
        table = np.reshape(taken, (-1, 7))
        return Run(table[:, 0], table[:, 1:], (cpu_seconds(self._pid) - cpu) / max(len(taken), 1))

    @contextmanager
    def turn(self):
        """The servo's turn. It is at rest between turns, so that it hardly slows the other."""
        self.run(0.3)
        yield
        self.run(0.3, AT_REST)

    def tool_twist(self):
        """The tool's twist, and the one that was last asked for on the circle."""
        return CHAIN.twist(self._q, self._qd), circle(self._moved_for)

    def reaction_time(self, direction):
        """Seconds from a twist that reverses a motion until the first command obeys it."""
        self.run(0.04, [0, 0, -0.02 * direction, 0, 0, 0])
        before = self._qd
        time.sleep(np.random.uniform(0, self._period))  # so that it comes at any phase of a cycle
        twist = [0, 0, 0.02 * direction, 0, 0, 0]
        sent = time.time_ns()
        self._twists.publish(self._write_twist(divmod(sent, 10**9), twist))
        run = self.run(0.04, twist)
        obeys = abs(run.commands - before).max(axis=1) > CLEAR_CHANGE
        return min(run.departures[obeys], default=math.inf) - sent / 1e9

    def _take_commands(self):
        rows = []
        while taken := self._commands.handle.take_message(Float64MultiArray, True):
            rows.append((taken[1]["source_timestamp"] / 1e9, *COMMAND.unpack_from(taken[0])))
        return rows


def _joint_state(stamp, values):
    state = JointState(name=CHAIN.joint_names, position=values[:6], velocity=values[6:])
    state.header.stamp.sec, state.header.stamp.nanosec = stamp
    return state
