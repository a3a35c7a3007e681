"""Watches the markers and calls the service ten times a second; prints both counts when ended."""

import sys
from collections import Counter

import rclpy
from robokin_ros.srv import GetJacobian
from visualization_msgs.msg import MarkerArray

from robokin_ros.ros.process import ros_running, until_signal

keep_going = until_signal()
with ros_running(sys.argv):
    node, counts = rclpy.create_node("bystander"), Counter()
    node.create_subscription(
        MarkerArray, "robokin/markers", lambda _: counts.update(["marker arrays"]), 5, raw=True
    )
    client = node.create_client(GetJacobian, "robokin/get_jacobian")

    def count(call):
        counts["Jacobians"] += call.result().success

    node.create_timer(
        0.1, lambda: client.call_async(GetJacobian.Request()).add_done_callback(count)
    )
    while keep_going():
        rclpy.spin_once(node, timeout_sec=0.1)
    print(", ".join(f"{number} {kind}" for kind, number in counts.items()))
