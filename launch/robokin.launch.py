"""The kinematics node, for a robot that is running already."""

from robokin_ros.launching import actions

ODOMETRY = {
    "use_odometry": "true also publishes the tool's twist over the ground",
    "odom_topic": "where the odometry is, if not on odom",
}


def start(context):
    node = actions.arm_node(
        context, "robokin_node", {"odom": actions.argument(context, "odom_topic")}, ["use_odometry"]
    )
    started = actions.watched(__file__, node)
    if actions.is_true(context, "rviz"):
        started += actions.rviz(context, node, actions.argument(context, "node_name") or "robokin")
    return started


def generate_launch_description():
    rviz = actions.declare({"rviz": "open RViz"}, default="false")
    return actions.description([*actions.arm_arguments(), *actions.declare(ODOMETRY), *rviz], start)
