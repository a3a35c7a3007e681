"""The peer: the node that a careful user would write with `rclpy.spin` and Pinocchio.

It has the product's QoS, reuses its messages, and looks joint names up only when they change. It
does nothing but the two twists, unless its second argument asks for `service` or `everything`.
"""

import math
from array import array
from contextlib import suppress

import numpy as np
import pinocchio as pin
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.utilities import remove_ros_args
from robokin_ros.msg import Jacobian, LinkTwists
from robokin_ros.srv import GetJacobian
from sensor_msgs.msg import JointState

from robokin_ros import Robot

ALIGNED = pin.LOCAL_WORLD_ALIGNED


class PinocchioNode(Node):
    def __init__(self, urdf_file, more=""):
        super().__init__("robokin")
        self.model = pin.buildModelFromUrdf(urdf_file)
        self.data, self.tip = self.model.createData(), self.model.getFrameId("tool0")
        self.joints = list(self.model.names[1:])
        self.names, self.order = None, None
        self.outputs = []
        for topic, frame, axes in (
            ("~/twist_base", "base_link", ALIGNED),
            ("~/twist_tool", "tool0", pin.LOCAL),
        ):
            message = TwistStamped()
            message.header.frame_id = frame
            self.outputs.append((self.create_publisher(TwistStamped, topic, 100), message, axes))
        self.publishes_everything = more == "everything"
        if more == "service":
            self.create_service(GetJacobian, "~/get_jacobian", self.on_request)
        if self.publishes_everything:
            self.set_up_everything()
        qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(JointState, "joint_states", self.on_state, qos)

    def on_state(self, state):
        if state.name != self.names:
            self.names = state.name
            self.order = np.array([state.name.index(name) for name in self.joints])
        q, qd = np.frombuffer(state.position)[self.order], np.frombuffer(state.velocity)[self.order]
        pin.forwardKinematics(self.model, self.data, q, qd)
        for publisher, message, axes in self.outputs:
            twist = pin.getFrameVelocity(self.model, self.data, self.tip, axes).vector.tolist()
            linear, angular = message.twist.linear, message.twist.angular
            linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = twist
            message.header.stamp = state.header.stamp
            publisher.publish(message)
        self.q, self.stamp = q, state.header.stamp
        if self.publishes_everything:
            self.publish_the_rest()

    def on_request(self, request, response):
        J = pin.computeFrameJacobian(self.model, self.data, self.q, self.tip, ALIGNED)
        if any(offset := [request.offset.x, request.offset.y, request.offset.z]):
            lever = self.data.oMf[self.tip].rotation @ offset
            J[:3] -= pin.skew(lever) @ J[3:]
        self.fill(response.jacobian, J)
        response.success = True
        return response

    def fill(self, message, J):
        values = np.linalg.svd(J, compute_uv=False).tolist()
        message.header.frame_id, message.header.stamp = "base_link", self.stamp
        message.base_link, message.tip_link, message.joint_names = "base_link", "tool0", self.joints
        message.data, message.singular_values = array("d", J.tobytes()), array("d", values)
        message.manipulability, message.condition_number = math.prod(values), values[0] / values[-1]

    def set_up_everything(self):
        links = list(Robot.from_file("ur5e").chain().link_names)
        self.frames = [self.model.getFrameId(link) for link in links]
        self.pose, self.jacobian, self.link_twists = PoseStamped(), Jacobian(), LinkTwists()
        self.link_twists.link_names = links
        self.link_twists.in_link_frame = [Twist() for _ in links]
        self.link_twists.in_base_frame = [Twist() for _ in links]
        self.rest = []
        for topic in ("link_twists", "pose", "jacobian"):
            message = getattr(self, topic)
            message.header.frame_id = "base_link"
            self.rest.append((self.create_publisher(type(message), f"~/{topic}", 100), message))

    def publish_the_rest(self):
        model, data, message = self.model, self.data, self.link_twists
        for twists, axes in ((message.in_link_frame, pin.LOCAL), (message.in_base_frame, ALIGNED)):
            for frame, twist in zip(self.frames, twists):
                v, w = twist.linear, twist.angular
                values = pin.getFrameVelocity(model, data, frame, axes).vector.tolist()
                v.x, v.y, v.z, w.x, w.y, w.z = values
        p, r = self.pose.pose.position, self.pose.pose.orientation
        placement = pin.updateFramePlacement(model, data, self.tip)
        p.x, p.y, p.z, r.x, r.y, r.z, r.w = pin.SE3ToXYZQUAT(placement).tolist()
        self.fill(self.jacobian, pin.computeFrameJacobian(model, data, self.q, self.tip, ALIGNED))
        for publisher, message in self.rest:
            message.header.stamp = self.stamp
            publisher.publish(message)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PinocchioNode(*remove_ros_args()[1:]))
