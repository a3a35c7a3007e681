"""The peer: the node that a careful user would write with `rclpy.spin` and Pinocchio.

It has the product's QoS, reuses its messages, looks joint names up only when they change, and
does nothing but the two twists.
"""

import sys
from contextlib import suppress

import numpy as np
import pinocchio as pin
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState


class PinocchioNode(Node):
    def __init__(self, urdf_file):
        super().__init__("robokin")
        self.model = pin.buildModelFromUrdf(urdf_file)
        self.data, self.tip = self.model.createData(), self.model.getFrameId("tool0")
        self.names, self.order = None, None
        self.outputs = []
        for topic, frame, axes in (
            ("~/twist_base", "base_link", pin.LOCAL_WORLD_ALIGNED),
            ("~/twist_tool", "tool0", pin.LOCAL),
        ):
            message = TwistStamped()
            message.header.frame_id = frame
            self.outputs.append((self.create_publisher(TwistStamped, topic, 100), message, axes))
        qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(JointState, "joint_states", self.on_state, qos)

    def on_state(self, state):
        if state.name != self.names:
            self.names = state.name
            self.order = np.array([state.name.index(name) for name in self.model.names[1:]])
        q, qd = np.frombuffer(state.position)[self.order], np.frombuffer(state.velocity)[self.order]
        pin.forwardKinematics(self.model, self.data, q, qd)
        for publisher, message, axes in self.outputs:
            twist = pin.getFrameVelocity(self.model, self.data, self.tip, axes).vector.tolist()
            linear, angular = message.twist.linear, message.twist.angular
            linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
            message.header.stamp = state.header.stamp
            publisher.publish(message)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PinocchioNode(sys.argv[1]))
