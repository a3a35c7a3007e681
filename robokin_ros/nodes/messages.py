"""Build message objects from a stamp and a flat list of floats, as `wire.writer` needs."""

import math
from array import array
from collections.abc import Sequence

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Twist, TwistStamped, Vector3
from std_msgs.msg import Header

from robokin_ros.kinematics import singularity
from robokin_ros.kinematics.algebra import quaternion_of
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain
from robokin_ros.kinematics.path import Path
from robokin_ros.msg import Jacobian, LinkTwists
from robokin_ros.ros.wire import Stamp

Floats = Sequence[float]


def twist_message(frame: str, stamp: Stamp, values: Floats) -> TwistStamped:
    return TwistStamped(header=_header(frame, stamp), twist=_twist(values))


def twist_values(twist: Twist) -> list[float]:
    """The six numbers of a twist: linear in m/s, then angular in rad/s."""
    linear = twist.linear
    angular = twist.angular
    return [linear.x, linear.y, linear.z, angular.x, angular.y, angular.z]


def pose_message(frame: str, stamp: Stamp, values: Floats) -> PoseStamped:
    return PoseStamped(header=_header(frame, stamp), pose=pose(values))


def pose(values: Floats) -> Pose:
    """A pose from a position in metres and an xyzw quaternion."""
    x, y, z, w = values[3:]
    return Pose(position=point(values[:3]), orientation=Quaternion(x=x, y=y, z=z, w=w))


def position_and_quaternion(message: Pose) -> list[float]:
    """The seven numbers of a pose: a position in metres, then an xyzw quaternion."""
    p = message.position
    q = message.orientation
    return [p.x, p.y, p.z, q.x, q.y, q.z, q.w]


def point(values: Floats) -> Point:
    return Point(x=values[0], y=values[1], z=values[2])


def pose_values(matrix: Floats) -> list[float]:
    """The position and the xyzw quaternion, with w >= 0, of a flat row-major transform."""
    return [*matrix[3:12:4], *quaternion_of((matrix[:3], matrix[4:7], matrix[8:11]))]


def jacobian_message(path: Path, frame: str, stamp: Stamp, values: Floats) -> Jacobian:
    """A Jacobian message. `values` are the entries, row by row, and then the `measures`."""
    message = Jacobian()
    entries = 6 * len(path.joint_names)
    label_jacobian(message, path, frame)
    fill_jacobian(message, stamp, array("d", values[:entries]), values[entries:])
    return message


def label_jacobian(message: Jacobian, path: Path, frame: str) -> None:
    """Set the names in a Jacobian message: its frame, its joints and its two links."""
    message.header.frame_id = frame
    message.joint_names = list(path.joint_names)
    message.base_link = path.base
    message.tip_link = path.tip


def fill_jacobian(message: Jacobian, stamp: Stamp, entries: Floats, measures: Floats) -> None:
    """Set the numbers in a Jacobian message. A new message would be most of a request's work."""
    time = message.header.stamp
    time.sec, time.nanosec = stamp
    message.data = entries
    message.singular_values = array("d", measures[:-2])
    message.manipulability, message.condition_number = measures[-2:]


def measures(jacobian: Array) -> list[float]:
    """The singular values, the manipulability and the condition number."""
    values = singularity.thin_svd(jacobian)[1].tolist()
    return [*values, math.prod(values) if values else 0.0, singularity.condition_number(values)]


def link_twists_message(chain: Chain, frame: str, stamp: Stamp, values: Floats) -> LinkTwists:
    """`values` has every link's twist in its own axes, and then the same twists in base axes."""
    twists = [_twist(values[start : start + 6]) for start in range(0, len(values), 6)]
    return LinkTwists(
        header=_header(frame, stamp),
        link_names=list(chain.link_names),
        in_link_frame=twists[: len(chain.link_names)],
        in_base_frame=twists[len(chain.link_names) :],
    )


def _header(frame: str, stamp: Stamp) -> Header:
    return Header(stamp=Time(sec=stamp[0], nanosec=stamp[1]), frame_id=frame)


def _twist(values: Floats) -> Twist:
    vx, vy, vz, wx, wy, wz = values
    return Twist(linear=Vector3(x=vx, y=vy, z=vz), angular=Vector3(x=wx, y=wy, z=wz))
