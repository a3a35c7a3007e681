"""A simulated UR5e and the kinematics node, kept to this machine."""

from launch.actions import SetEnvironmentVariable, UnsetEnvironmentVariable
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robokin_ros.launching import actions
from robokin_ros.launching.demo import START_POSE
from robokin_ros.launching.isolation import OUTSIDE_SETTINGS, leak, localhost_settings
from robokin_ros.model.packages import bundled_robots, find_package
from robokin_ros.nodes.servo_outputs import TOPICS

SWITCHES = {
    "rviz": "open RViz, and start robot_state_publisher for it",
    "servo": "the arm follows robokin_servo/twist_cmd and does not move by itself",
}
ARGUMENTS = {
    "namespace": "the simulated robot's namespace",
    "output": "what the servo sends: velocity, position or trajectory",
}


def start(context):
    has_servo = actions.is_true(context, "servo")

    def node(executable, parameters, package="robokin_ros", remappings=()):
        return Node(
            package=package,
            executable=executable,
            namespace=actions.namespace(context),
            parameters=[parameters],
            remappings=list(remappings),
            output="screen",
        )

    if words := leak():
        actions.warn(words)
    robot = {"robot_file": "ur5e"}
    motion = {"mode": "commands" if has_servo else "sweep", "initial_positions": START_POSE}
    nodes, viewers = [node("robokin_node", robot), node("robokin_sim", robot | motion)], []
    if has_servo:
        output = {"output": actions.servo_output(context) or "velocity"}
        wiring = [(topic, topic.replace("~", "robokin_sim")) for topic, _ in TOPICS.values()]
        nodes.append(node("robokin_servo", robot | output, remappings=wiring))
    if actions.is_true(context, "rviz"):
        urdf = ParameterValue(bundled_robots()["ur5e"].read_text(encoding="utf-8"), value_type=str)
        publisher = "robot_state_publisher"
        find_package(publisher)  # failing later, launch would leave the other nodes running
        viewers.append(node(publisher, {"robot_description": urdf}, package=publisher))
        viewers += actions.rviz(context, nodes[0], "robokin")
    return [
        *(UnsetEnvironmentVariable(name) for name in OUTSIDE_SETTINGS),
        *(SetEnvironmentVariable(*setting) for setting in localhost_settings().items()),
        *actions.watched(__file__, *nodes),
        *viewers,
    ]


def generate_launch_description():
    switches = actions.declare(SWITCHES, default="false")
    return actions.description([*switches, *actions.declare(ARGUMENTS)], start)
