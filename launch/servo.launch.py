"""Start the servo for a robot whose controller is already running."""

from robokin_ros import RobokinError
from robokin_ros.launching import actions

PARAMETER_ARGUMENTS = {
    "output": "the kind of controller: velocity, position or trajectory",
    "twist_frame": "the link whose axes an unstamped twist is in",
    "max_joint_velocity": "the highest speed of any joint, in rad/s or m/s",
    "linear_scale": "the factor on the linear part of each twist, for joysticks",
    "angular_scale": "the factor on the angular part of each twist, for joysticks",
    **actions.OBSTACLE_ARGUMENTS,
}
TOPIC_ARGUMENTS = {
    "controller": "the controller's name; the servo publishes on that controller's command topic",
    "controller_topic": "the controller's command topic; the arm moves only if this or controller "
    "is set",
    "twist_topic": "the topic of TwistStamped commands; empty: ~/twist_cmd",
    "unstamped_twist_topic": "the topic of Twist commands; empty: ~/twist_cmd_unstamped",
    "pose_topic": "the topic of PoseStamped targets; empty: ~/pose_cmd",
    "speed_scaling_topic": "the topic of a speed slider in percent, for position or trajectory "
    "output; empty: ~/speed_scaling",
}


def command_topics(context):
    """The remappings from the servo's command topics to the controller's topic.

    All three outputs are remapped, since `params_file` may choose the output. The servo opens only
    the topic of the output that it uses.
    """
    name, topic = (actions.argument(context, key) for key in ("controller", "controller_topic"))
    suffixes = {own: own for own in ("commands", "position_commands", "joint_trajectory")}
    if topic or not name:
        if name:
            actions.warn(f"controller_topic:={topic} is used, so controller:={name} is ignored")
        return {f"~/{own}": topic for own in suffixes}
    name = name.rstrip("/")
    if name.endswith(("/commands", "/joint_trajectory")):
        raise RobokinError(f"controller takes a name, not a topic; use controller_topic:={name}")
    if name.rpartition("/")[2] != "robokin_sim":  # only it has a separate topic for positions
        suffixes["position_commands"] = "commands"
    return {f"~/{own}": f"{name}/{suffix}" for own, suffix in suffixes.items()}


def start(context):
    """The actions to run, once the launch arguments have their values."""
    remappings = command_topics(context) | {
        "~/twist_cmd": actions.argument(context, "twist_topic"),
        "~/twist_cmd_unstamped": actions.argument(context, "unstamped_twist_topic"),
        "~/pose_cmd": actions.argument(context, "pose_topic"),
        "~/speed_scaling": actions.argument(context, "speed_scaling_topic"),
    }
    node = actions.arm_node(context, "robokin_servo", remappings, list(PARAMETER_ARGUMENTS))
    return actions.end_launch_on_failure(__file__, node)


def generate_launch_description():
    own = actions.declare(PARAMETER_ARGUMENTS | TOPIC_ARGUMENTS)
    return actions.description(__file__, [*actions.arm_arguments(), *own], start)
