"""The messages for the servo's three outputs: velocity, position and trajectory.

Each output has its own topic, so that no controller mistakes one kind of command for another.
"""

from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.ros.graph import node_names, type_name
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


def command_message(output: str, command: Sequence[float], servo: Supervisor) -> Any:
    """The ROS message for a command.

    A trajectory starts at the setpoint at time zero. Without that point, the controller would
    start each trajectory from the measured position, and an arm with latency would crawl.
    """
    if output != "trajectory" or not servo.setpoints:
        return Float64MultiArray(data=command)
    seconds, nanoseconds = divmod(round(servo.setpoints.horizon * NANOSECONDS), NANOSECONDS)
    later = Duration(sec=seconds, nanosec=nanoseconds)
    points = [
        JointTrajectoryPoint(positions=command),
        JointTrajectoryPoint(positions=servo.setpoints.ahead(), time_from_start=later),
    ]
    return JointTrajectory(joint_names=servo.subscribers.controller_names, points=points)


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
