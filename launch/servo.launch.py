"""The servo, for a robot whose forward velocity controller is running already."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from robokin_ros.launching import actions

ARGUMENTS = {
    "controller_topic": "the controller's commands; empty: ~/commands, which moves nothing",
    "twist_topic": "where the twists come from, if not on ~/twist_cmd",
    "max_joint_velocity": "cap on the joints' speed limits, in rad/s or m/s",
}


def start(context):
    topics = {"~/commands": "controller_topic", "~/twist_cmd": "twist_topic"}
    return [actions.arm_node(context, "robokin_servo", topics, ["max_joint_velocity"])]


def generate_launch_description():
    return LaunchDescription(
        [*actions.arm_arguments(), *actions.declare(ARGUMENTS), OpaqueFunction(function=start)]
    )
