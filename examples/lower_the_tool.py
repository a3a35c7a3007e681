"""Have a running robokin_servo lower the tool at 2 cm/s for two seconds. This moves the arm.

Try it on `ros2 launch robokin_ros demo.launch.py servo:=true`.
"""

import signal
import sys
import threading
import time

import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.signals import SignalHandlerOptions

RATE = 50  # Hz; the servo stops when twists are 0.1 s apart

# Ctrl-C only sets a flag, so that the program can still stop the arm.
interrupted = threading.Event()
signal.signal(signal.SIGINT, lambda *_: interrupted.set())
rclpy.init(signal_handler_options=SignalHandlerOptions.NO)

node = rclpy.create_node("tool_lowerer")
publisher = node.create_publisher(TwistStamped, "robokin_servo/twist_cmd", 1)
deadline = time.monotonic() + 20
while not publisher.get_subscription_count() and not interrupted.is_set():
    if time.monotonic() > deadline:
        sys.exit("nothing listens on robokin_servo/twist_cmd; is robokin_servo running?")
    time.sleep(0.1)


def send(speed):
    message = TwistStamped()  # an empty frame_id means the base's axes
    message.header.stamp = node.get_clock().now().to_msg()
    message.twist.linear.z = -speed
    publisher.publish(message)
    time.sleep(1 / RATE)


end = time.monotonic() + 2
while time.monotonic() < end and not interrupted.is_set():
    send(0.02)
for _ in range(RATE // 5):  # zero twists bring the arm to rest on a ramp
    send(0.0)
rclpy.shutdown()
