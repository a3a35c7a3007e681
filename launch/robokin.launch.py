"""Start the kinematics node for a robot whose driver is already running."""

from robokin_ros.launching import actions

ODOMETRY = {
    "use_odometry": "true also publishes the tool's twist over the ground",
    "odom_topic": "the topic of the odometry; empty: odom",
}


def start(context):
    """The actions to run, once the launch arguments have their values."""
    node = actions.arm_node(
        context, "robokin_node", {"odom": actions.argument(context, "odom_topic")}, ["use_odometry"]
    )
    started = actions.end_launch_on_failure(__file__, node)
    if actions.is_true(context, "rviz"):
        started += actions.rviz(context, node, actions.argument(context, "node_name") or "robokin")
    return started


def generate_launch_description():
    rviz = actions.declare({"rviz": "true opens RViz"}, default="false")
    return actions.description(
        __file__, [*actions.arm_arguments(), *actions.declare(ODOMETRY), *rviz], start
    )
