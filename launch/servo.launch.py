"""The servo, for a robot whose forward velocity controller is running already."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from robokin_ros.nodes import launching

ARGUMENTS = {
    "controller_topic": "the controller's commands; empty: ~/commands, which moves nothing",
    "twist_topic": "where the twists come from, if not on ~/twist_cmd",
    "max_joint_velocity": "cap on the joints' speed limits, in rad/s or m/s",
}


def start(context):
    topics = {"~/commands": "controller_topic", "~/twist_cmd": "twist_topic"}
    return [launching.arm_node(context, "robokin_servo", topics, ["max_joint_velocity"])]


def generate_launch_description():
    return LaunchDescription(
        [*launching.arm_arguments(), *launching.declare(ARGUMENTS), OpaqueFunction(function=start)]
    )
