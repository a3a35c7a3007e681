"""The messages for the servo's three outputs: velocity, position and trajectory.

Each output has its own topic, so that no controller mistakes one kind of command for another.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from builtin_interfaces.msg import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.ros.graph import node_names, type_name
from robokin_ros.ros.wire import Stamp, writer
from robokin_ros.servo.supervisor import Supervisor
from robokin_ros.states.joint_history import NANOSECONDS

# For each value of the parameter `output`: the servo's topic, and its message type.
TOPICS = {
    "velocity": ("~/commands", Float64MultiArray),
    "position": ("~/position_commands", Float64MultiArray),
    "trajectory": ("~/joint_trajectory", JointTrajectory),
}
# For each message type: the usual name of a controller's topic, and the outputs of that type.
_CONTROLLERS = {
    Float64MultiArray: ("commands", "velocity or position"),
    JointTrajectory: ("joint_trajectory", "trajectory"),
}
_NO_STAMP = 0, 0  # a controller starts such a trajectory when it arrives
_KEPT_WRITERS = 4  # the joints of a command change only with the controller


class CommandWriter:
    """Serialises the servo's commands for one `output`."""

    def __init__(self, output: str) -> None:
        self._is_trajectory = output == "trajectory"
        self._array_writer = lru_cache(_KEPT_WRITERS)(partial(writer, _array))
        self._trajectory_writer = lru_cache(_KEPT_WRITERS)(_trajectory_writer)

    def write(self, command: list[float], servo: Supervisor) -> bytes:
        if self._is_trajectory and (setpoints := servo.setpoints):
            names = tuple(servo.subscribers.controller_names)
            write = self._trajectory_writer(names, setpoints.horizon)
            return write(_NO_STAMP, command + setpoints.ahead())
        return self._array_writer(len(command))(_NO_STAMP, command)


def _array(_: Stamp, values: Sequence[float]) -> Float64MultiArray:
    return Float64MultiArray(data=values)


def _trajectory_writer(names: tuple[str, ...], horizon: float) -> Callable[[Stamp, Any], bytes]:
    """A writer that takes the setpoints now, and then those after `horizon` seconds.

    A trajectory starts at the setpoint at time zero. Without that point, the controller would
    start each trajectory from the measured position, and an arm with latency would crawl.
    """
    seconds, nanoseconds = divmod(round(horizon * NANOSECONDS), NANOSECONDS)
    later = Duration(sec=seconds, nanosec=nanoseconds)

    def trajectory(_: Stamp, values: Sequence[float]) -> JointTrajectory:
        points = [
            JointTrajectoryPoint(positions=values[: len(names)]),
            JointTrajectoryPoint(positions=values[len(names) :], time_from_start=later),
        ]
        return JointTrajectory(joint_names=list(names), points=points)

    return writer(trajectory, 2 * len(names))


def controllers_of_another_kind(node: Node, topic: str, output: str) -> list[Finding]:
    """Errors for controllers that subscribe to another message type than `output` sends.

    It looks on the command topic, and on the usual topic for that type in the same namespace.
    """
    findings = []
    for kind, (name, outputs) in _CONTROLLERS.items():
        if kind is not TOPICS[output][1]:
            places = dict.fromkeys((topic, f"{topic.rpartition('/')[0]}/{name}"))
            endpoints = (x for place in places for x in node.get_subscriptions_info_by_topic(place))
            if names := node_names(x for x in endpoints if x.topic_type == type_name(kind)):
                detail = (
                    f"{listed(names)} takes {kind.__name__}, but the servo sends {output!r} "
                    f"(set output: {outputs})"
                )
                findings.append(Finding(Level.ERROR, "wrong controller", detail))
    return findings
