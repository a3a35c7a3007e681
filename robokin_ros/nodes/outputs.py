"""Compute and publish the kinematics node's results for each joint state."""

from collections.abc import Callable
from functools import lru_cache, partial

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.node import Node

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.msg import Jacobian, LinkTwists
from robokin_ros.nodes import messages
from robokin_ros.ros import qos
from robokin_ros.ros.shortcuts import DirectPublisher
from robokin_ros.ros.wire import Stamp, writer

_CACHED_FRAMES = 4  # odometry normally names one frame; a faulty source must not fill the memory


def _twist_writer(frame: str) -> Callable[[Stamp, Array], bytes]:
    return writer(partial(messages.twist_message, frame), 6)


class Outputs:
    """The publishers of the twists, the pose and the Jacobian. Call `use` before `publish`.

    The tool's twists are published first. The other results are computed only if their topic has
    a subscriber.
    """

    def __init__(self, node: Node) -> None:
        def publisher(kind: type, topic: str) -> DirectPublisher:
            return DirectPublisher(qos.publisher(node, kind, topic, qos.STREAM_DEPTH))

        self._twist_base = publisher(TwistStamped, "~/twist_base")
        self._twist_tool = publisher(TwistStamped, "~/twist_tool")
        self._pose = publisher(PoseStamped, "~/pose")
        self._jacobian = publisher(Jacobian, "~/jacobian")
        self._link_twists = publisher(LinkTwists, "~/link_twists")

    def open_twist_odom(self, node: Node) -> None:
        """Add the publisher of the twist over the ground."""
        publisher = qos.publisher(node, TwistStamped, "~/twist_odom", qos.STREAM_DEPTH)
        self._twist_odom = DirectPublisher(publisher)
        self._odom_writer = lru_cache(maxsize=_CACHED_FRAMES)(_twist_writer)

    def publish_twist_odom(self, stamp: Stamp, frame: str, twist: Array) -> None:
        self._twist_odom.publish(self._odom_writer(frame)(stamp, twist))

    def use(self, chain: Chain, base_frame: str, tip_frame: str) -> None:
        """Switch to a chain. Its programs are recorded now, so that no joint state has to wait."""
        path = core_of(chain).path
        programs = core_of(chain).programs
        joints = len(chain.joint_names)
        links = len(chain.link_names)
        self._both_twists = programs.both_twists.run
        self._both_link_twists = programs.both_link_twists.run
        self._pose_matrix = programs.pose.run
        self._jacobian_array = programs.jacobian[None].run
        self._write_base = _twist_writer(base_frame)
        self._write_tool = _twist_writer(tip_frame)
        self._write_pose = writer(partial(messages.pose_message, base_frame), 7)
        # The entries, the singular values, the manipulability and the condition number.
        self._write_jacobian = writer(
            partial(messages.jacobian_message, path, base_frame), 6 * joints + min(6, joints) + 2
        )
        self._write_link_twists = writer(
            partial(messages.link_twists_message, chain, base_frame), 12 * links
        )

    def publish(self, stamp: Stamp, q: list[float], qd: list[float] | None) -> None:
        """Publish the results for one state. Without `qd` there are no twists."""
        if qd is not None:
            in_base_axes, in_tool_axes = self._both_twists(q, qd)
            # These two are always published, since counting subscribers would delay them.
            self._twist_base.publish(self._write_base(stamp, in_base_axes))
            self._twist_tool.publish(self._write_tool(stamp, in_tool_axes))
            if self._link_twists.subscribers():
                twists = self._both_link_twists(q, qd)
                self._link_twists.publish(self._write_link_twists(stamp, twists))
        if self._pose.subscribers():
            values = messages.pose_values(self._pose_matrix(q).ravel().tolist())
            self._pose.publish(self._write_pose(stamp, values))
        if self._jacobian.subscribers():
            jacobian = self._jacobian_array(q)
            values = jacobian.ravel().tolist() + messages.measures(jacobian)
            self._jacobian.publish(self._write_jacobian(stamp, values))
