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

from robokin_ros.model.packages import bundled_robots, find_package
from robokin_ros.nodes import launching
from robokin_ros.nodes.demo import START_POSE
from robokin_ros.nodes.isolation import OUTSIDE_SETTINGS, localhost_settings

SWITCHES = {
    "rviz": "open RViz, and start robot_state_publisher for it",
    "servo": "the arm follows robokin_servo/twist_cmd and does not move by itself",
}


def start(context):
    namespace = launching.argument(context, "namespace") or None
    has_servo = launching.is_true(context, "servo")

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
    actions = [
        *(UnsetEnvironmentVariable(name) for name in OUTSIDE_SETTINGS),
        *(SetEnvironmentVariable(*setting) for setting in localhost_settings().items()),
        node("robokin_sim", robot | motion),
        node("robokin_node", robot),
    ]
    if has_servo:
        actions.append(
            node("robokin_servo", robot, remappings=[("~/commands", "robokin_sim/commands")])
        )
    if launching.is_true(context, "rviz"):
        urdf = ParameterValue(bundled_robots()["ur5e"].read_text(encoding="utf-8"), value_type=str)
        publisher = "robot_state_publisher"
        find_package(publisher)  # failing later, launch would leave the other nodes running
        actions.append(node(publisher, {"robot_description": urdf}, package=publisher))
        actions.append(launching.rviz(context, "robokin"))
    return [GroupAction(actions)]


def generate_launch_description():
    return LaunchDescription(
        [
            *launching.declare(SWITCHES, default="false"),
            *launching.declare({"namespace": "the simulated robot's namespace"}),
            OpaqueFunction(function=start),
        ]
    )
