"""The kinematics node, for a robot that is running already."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from robokin_ros.launching import actions


def start(context):
    started = [actions.arm_node(context, "robokin_node", {})]
    if actions.is_true(context, "rviz"):
        started.append(actions.rviz(context, actions.argument(context, "node_name") or "robokin"))
    return started


def generate_launch_description():
    return LaunchDescription(
        [
            *actions.arm_arguments(),
            *actions.declare({"rviz": "open RViz"}, default="false"),
            OpaqueFunction(function=start),
        ]
    )
