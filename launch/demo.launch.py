"""A simulated UR5e and the kinematics node, kept to this machine."""

from launch import LaunchDescription
from launch.actions import (
    GroupAction,
    OpaqueFunction,
    SetEnvironmentVariable,
    UnsetEnvironmentVariable,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robokin_ros.launching import actions
from robokin_ros.launching.demo import START_POSE
from robokin_ros.launching.isolation import OUTSIDE_SETTINGS, localhost_settings
from robokin_ros.model.packages import bundled_robots, find_package

SWITCHES = {
    "rviz": "open RViz, and start robot_state_publisher for it",
    "servo": "the arm follows robokin_servo/twist_cmd and does not move by itself",
}


def start(context):
    namespace = actions.argument(context, "namespace") or None
    has_servo = actions.is_true(context, "servo")

    def node(executable, parameters, package="robokin_ros", remappings=()):
        return Node(
            package=package,
            executable=executable,
            namespace=namespace,
            parameters=[parameters],
            remappings=list(remappings),
            output="screen",
        )

    robot = {"robot_file": "ur5e"}
    motion = {"mode": "commands" if has_servo else "sweep", "initial_positions": START_POSE}
    started = [
        *(UnsetEnvironmentVariable(name) for name in OUTSIDE_SETTINGS),
        *(SetEnvironmentVariable(*setting) for setting in localhost_settings().items()),
        node("robokin_sim", robot | motion),
        node("robokin_node", robot),
    ]
    if has_servo:
        started.append(
            node("robokin_servo", robot, remappings=[("~/commands", "robokin_sim/commands")])
        )
    if actions.is_true(context, "rviz"):
        urdf = ParameterValue(bundled_robots()["ur5e"].read_text(encoding="utf-8"), value_type=str)
        publisher = "robot_state_publisher"
        find_package(publisher)  # failing later, launch would leave the other nodes running
        started.append(node(publisher, {"robot_description": urdf}, package=publisher))
        started.append(actions.rviz(context, "robokin"))
    return [GroupAction(started)]


def generate_launch_description():
    return LaunchDescription(
        [
            *actions.declare(SWITCHES, default="false"),
            *actions.declare({"namespace": "the simulated robot's namespace"}),
            OpaqueFunction(function=start),
        ]
    )
