"""The kinematics node's answers to one joint state. Only what has a subscriber is computed."""

from functools import partial

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.node import Node

from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.msg import Jacobian, LinkTwists
from robokin_ros.nodes import messages
from robokin_ros.ros import qos
from robokin_ros.ros.shortcuts import DirectPublisher
from robokin_ros.ros.wire import Stamp, writer


class Outputs:
    def __init__(self, node: Node) -> None:
        def publisher(kind: type, topic: str) -> DirectPublisher:
            return DirectPublisher(qos.publisher(node, kind, topic, qos.STREAM_DEPTH))

        self._twist_base = publisher(TwistStamped, "~/twist_base")
        self._twist_tool = publisher(TwistStamped, "~/twist_tool")
        self._pose = publisher(PoseStamped, "~/pose")
        self._jacobian = publisher(Jacobian, "~/jacobian")
        self._link_twists = publisher(LinkTwists, "~/link_twists")

    def use(self, chain: Chain, base_frame: str, tip_frame: str) -> None:
        """Generates all code now, so that no joint state has to wait for it."""
        programs, joints, links = (
            core_of(chain).programs,
            len(chain.joint_names),
            len(chain.link_names),
        )
        self._both_twists = programs.both_twists.flat
        self._pose_matrix = programs.pose.flat
        self._jacobian_array = programs.jacobian[None]
        self._in_link_axes = programs.link_twists["link"].flat
        self._in_base_axes = programs.link_twists["base"].flat
        self._write_base = writer(partial(messages.twist_message, base_frame), 6)
        self._write_tool = writer(partial(messages.twist_message, tip_frame), 6)
        self._write_pose = writer(partial(messages.pose_message, base_frame), 7)
        self._write_jacobian = writer(
            partial(messages.jacobian_message, chain, base_frame), 6 * joints + min(6, joints) + 2
        )
        self._write_link_twists = writer(
            partial(messages.link_twists_message, chain, base_frame), 12 * links
        )

    def publish(self, stamp: Stamp, q: list[float], qd: list[float] | None) -> None:
        """Without velocities there is still a pose and a Jacobian, but no twist."""
        if qd is not None:
            twists = None
            if self._twist_base.subscribers():
                twists = self._both_twists(q, qd)
                self._twist_base.publish(self._write_base(stamp, twists[:6]))
            if self._twist_tool.subscribers():
                twists = twists or self._both_twists(q, qd)
                self._twist_tool.publish(self._write_tool(stamp, twists[6:]))
            if self._link_twists.subscribers():
                twists = self._in_link_axes(q, qd) + self._in_base_axes(q, qd)
                self._link_twists.publish(self._write_link_twists(stamp, twists))
        if self._pose.subscribers():
            self._pose.publish(self._write_pose(stamp, messages.pose_values(self._pose_matrix(q))))
        if self._jacobian.subscribers():
            values = messages.jacobian_values(self._jacobian_array(q))
            self._jacobian.publish(self._write_jacobian(stamp, values))
