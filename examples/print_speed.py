"""Print the tool's speed twice a second, from a running robokin_node."""

import math
from contextlib import suppress

import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.executors import ExternalShutdownException


def on_twist(message):
    v, w = message.twist.linear, message.twist.angular
    text = f"{math.hypot(v.x, v.y, v.z):.3f} m/s, {math.hypot(w.x, w.y, w.z):.3f} rad/s"
    node.get_logger().info(text, throttle_duration_sec=0.5)


rclpy.init()
node = rclpy.create_node("speed_printer")
node.create_subscription(TwistStamped, "robokin/twist_base", on_twist, 1)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
