"""Start a simulated arm and the kinematics node, with discovery kept to this machine."""

import shlex

from launch.actions import SetEnvironmentVariable, UnsetEnvironmentVariable
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robokin_ros import RobokinError
from robokin_ros.errors import listed, one_line
from robokin_ros.launching import actions
from robokin_ros.launching.demo_robot import DemoRobot, OptionNames
from robokin_ros.launching.isolation import OUTSIDE_SETTINGS, isolation_warning, localhost_settings
from robokin_ros.launching.parameter_files import overrides_file
from robokin_ros.launching.viewer_urdf import viewer_urdf
from robokin_ros.model.packages import find_package
from robokin_ros.nodes.servo_outputs import TOPICS

ROBOT_ARGUMENTS = {
    "robot_file": "a URDF, xacro or DH file, a package:// address or a bundled name; empty: ur5e",
    "xacro_args": "arguments for a xacro robot_file, as 'name:=value other:=value'",
    "base_link": "the link that velocities are relative to; empty: the root link",
    "tip_link": "the link that carries the tool; empty: tool0, or the only end link that moves",
    "tool_offset": "the tool point in the tip link's axes, in metres, as '[0, 0, 0.1]'",
}
SWITCHES = {
    "rviz": "true opens RViz, and starts robot_state_publisher for it",
    "servo": "true makes the arm follow robokin_servo/twist_cmd instead of moving by itself",
}
ARGUMENTS = {
    "namespace": "the namespace of the simulated robot",
    "output": "what the servo sends to the simulated arm: velocity, position or trajectory",
    **actions.OBSTACLE_ARGUMENTS,
    "params_file": "a YAML file of parameters for the servo; launch arguments override it",
}
# TF's topics ignore namespaces, so the simulated links would mix with a real robot's.
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def load_robot(context):
    """The robot and chain that the launch arguments name."""
    try:
        xacro_args = shlex.split(actions.argument(context, "xacro_args"))
    except ValueError as error:
        raise RobokinError(f"xacro_args: {error}") from error
    return DemoRobot(
        OptionNames("robot_file", "xacro_args", "tip_link"),
        actions.argument(context, "robot_file"),
        xacro_args,
        actions.argument(context, "base_link"),
        actions.argument(context, "tip_link"),
        actions.tool_offset(context),
    )


def start(context):
    """The actions to run, once the launch arguments have their values."""
    try:
        robot = load_robot(context)
    except RobokinError as error:
        if not actions.is_included(__file__):
            raise RobokinError(one_line(error)) from error
        # As when a node fails, the rest of the including launch goes on.
        given = ", ".join(name for name in ROBOT_ARGUMENTS if actions.argument(context, name))
        actions.report_error(
            f"the demo was not started: {one_line(error)}. It was given {given}; to stop it from "
            "inheriting an argument of the including file, pass that argument empty"
        )
        return []
    for warning in filter(None, (isolation_warning(), robot.warning)):
        actions.warn(warning)

    def node(executable, parameters, remappings=(), files=()):
        return Node(
            package="robokin_ros",
            executable=executable,
            namespace=actions.namespace(context),
            parameters=[*files, overrides_file(parameters)],
            remappings=list(remappings),
            output="screen",
        )

    has_servo = actions.is_true(context, "servo")
    nodes = [
        node("robokin_node", robot.parameters),
        node("robokin_sim", robot.sim_parameters("commands" if has_servo else "sweep")),
    ]
    obstacles = actions.parameter_values(context, actions.OBSTACLE_ARGUMENTS)
    files = actions.params_files(context)
    if (obstacles or files) and not has_servo:
        actions.warn(f"{listed(obstacles or ['params_file'])}: no effect without servo:=true")
    if has_servo:
        output = {"output": kind} if (kind := actions.servo_output(context)) else {}
        remappings = [(topic, topic.replace("~", "robokin_sim")) for topic, _ in TOPICS.values()]
        nodes.append(
            node("robokin_servo", robot.parameters | output | obstacles, remappings, files)
        )
    viewers = []
    if actions.is_true(context, "rviz"):
        viewers = [
            state_publisher(context, robot),
            *actions.rviz(context, nodes[0], "robokin", OWN_TF),
        ]
    return [
        *(UnsetEnvironmentVariable(name) for name in OUTSIDE_SETTINGS),
        *(SetEnvironmentVariable(*setting) for setting in localhost_settings().items()),
        *actions.end_launch_on_failure(__file__, *nodes),
        *viewers,
    ]


def state_publisher(context, robot):
    """robot_state_publisher, which gives RViz the description and each link's transform."""
    name = "robot_state_publisher"
    find_package(name)  # if it failed only later, launch would leave the other nodes running
    urdf, warnings = viewer_urdf(robot.urdf, robot.path)
    for warning in warnings:
        actions.warn(warning)
    return Node(
        package=name,
        executable=name,
        namespace=actions.namespace(context),
        parameters=[{"robot_description": ParameterValue(urdf, value_type=str)}],
        remappings=OWN_TF,
        output="screen",
    )


def generate_launch_description():
    arguments = [
        *actions.declare(ROBOT_ARGUMENTS),
        *actions.declare(SWITCHES, default="false"),
        *actions.declare(ARGUMENTS),
    ]
    return actions.description(__file__, arguments, start)
