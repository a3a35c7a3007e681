"""The peer: the servo that a user would write with `rclpy.spin`, Pinocchio and a damped inverse.

It has the product's topics and QoS, reuses its message, and looks joint names up only when they
change. It has no guards: no limits, no timeouts and no watchdog.
"""

from array import array
from contextlib import suppress

import numpy as np
import pinocchio as pin
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.utilities import remove_ros_args
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

DAMPING = 1e-4 * np.eye(6)


class PinocchioServo(Node):
    def __init__(self, urdf_file, rate):
        super().__init__("robokin_servo")
        self.model = pin.buildModelFromUrdf(urdf_file)
        self.data, self.tip = self.model.createData(), self.model.getFrameId("tool0")
        self.names, self.order = None, None
        self.q, self.twist = None, None
        self.command = Float64MultiArray()
        self.publisher = self.create_publisher(Float64MultiArray, "~/commands", 1)
        for kind, topic, callback, depth in (
            (JointState, "joint_states", self.on_state, 10),
            (TwistStamped, "~/twist_cmd", self.on_twist, 1),
        ):
            qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
            self.create_subscription(kind, topic, callback, qos)
        self.create_timer(1 / float(rate), self.on_tick)

    def on_state(self, state):
        if state.name != self.names:
            self.names = state.name
            self.order = np.array([state.name.index(name) for name in self.model.names[1:]])
        self.q = np.frombuffer(state.position)[self.order]

    def on_twist(self, message):
        v, w = message.twist.linear, message.twist.angular
        self.twist = np.array([v.x, v.y, v.z, w.x, w.y, w.z])

    def on_tick(self):
        if self.q is None or self.twist is None:
            return
        J = pin.computeFrameJacobian(
            self.model, self.data, self.q, self.tip, pin.LOCAL_WORLD_ALIGNED
        )
        rates = J.T @ np.linalg.solve(J @ J.T + DAMPING, self.twist)
        self.command.data = array("d", rates.tobytes())
        self.publisher.publish(self.command)
        if not self.twist.any():  # the controller keeps these zeros
            self.twist = None


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PinocchioServo(*remove_ros_args()[1:]))
