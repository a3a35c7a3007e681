"""The kinematics node, for a robot that is running already."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from robokin_ros.nodes import launching


def start(context):
    actions = [launching.arm_node(context, "robokin_node", {})]
    if launching.is_true(context, "rviz"):
        actions.append(
            launching.rviz(context, launching.argument(context, "node_name") or "robokin")
        )
    return actions


def generate_launch_description():
    return LaunchDescription(
        [
            *launching.arm_arguments(),
            *launching.declare({"rviz": "open RViz"}, default="false"),
            OpaqueFunction(function=start),
        ]
    )
