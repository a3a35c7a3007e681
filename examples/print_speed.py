"""Print the tool's speed twice a second, from a running robokin_node. Ctrl-C ends it."""

import math
import signal
import threading

import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.signals import SignalHandlerOptions


def on_twist(message):
    v, w = message.twist.linear, message.twist.angular
    text = f"{math.hypot(v.x, v.y, v.z):.3f} m/s, {math.hypot(w.x, w.y, w.z):.3f} rad/s"
    node.get_logger().info(text, throttle_duration_sec=0.5)


# Ctrl-C only sets a flag. The default handlers can interrupt rclpy while it takes a message.
interrupted = threading.Event()
signal.signal(signal.SIGINT, lambda *_: interrupted.set())
rclpy.init(signal_handler_options=SignalHandlerOptions.NO)

node = rclpy.create_node("speed_printer")
node.create_subscription(TwistStamped, "robokin/twist_base", on_twist, 1)
while not interrupted.is_set():
    rclpy.spin_once(node, timeout_sec=0.1)
rclpy.shutdown()
