"""The servo, for a robot whose controller is running already."""

from robokin_ros import RobokinError
from robokin_ros.launching import actions

PARAMETERS = {
    "output": "velocity, position or trajectory: the kind of controller",
    "twist_frame": "the link whose axes an unstamped twist is in",
    "max_joint_velocity": "cap on the joints' speed limits, in rad/s or m/s",
}
WIRING = {
    "controller": "the controller's name, from which its topic follows",
    "controller_topic": "the controller's topic; with neither this nor controller, nothing moves",
    "twist_topic": "where stamped twists come from, if not on ~/twist_cmd",
    "unstamped_twist_topic": "where plain twists come from, if not on ~/twist_cmd_unstamped",
}


def command_topics(context):
    """For every output, since params_file may choose it. The servo opens only that one's."""
    name, topic = (actions.argument(context, key) for key in ("controller", "controller_topic"))
    theirs = {own: own for own in ("commands", "position_commands", "joint_trajectory")}
    if topic or not name:
        if name:
            actions.warn(f"controller_topic:={topic} is used, and controller:={name} is not")
        return {f"~/{own}": topic for own in theirs}
    name = name.rstrip("/")
    if name.endswith(("/commands", "/joint_trajectory")):
        raise RobokinError(f"controller is a name; give the topic {name} as controller_topic")
    if name.rpartition("/")[2] != "robokin_sim":  # which alone has a topic for each output
        theirs["position_commands"] = "commands"
    return {f"~/{own}": f"{name}/{their}" for own, their in theirs.items()}


def start(context):
    remappings = command_topics(context) | {
        "~/twist_cmd": actions.argument(context, "twist_topic"),
        "~/twist_cmd_unstamped": actions.argument(context, "unstamped_twist_topic"),
    }
    node = actions.arm_node(context, "robokin_servo", remappings, list(PARAMETERS))
    return actions.watched(__file__, node)


def generate_launch_description():
    own = actions.declare(PARAMETERS | WIRING)
    return actions.description([*actions.arm_arguments(), *own], start)
