"""Have a running robokin_servo lower the tool at 2 cm/s for two seconds. This moves the arm.

Try it on `ros2 launch robokin_ros demo.launch.py servo:=true`.
"""

import sys
import time

import rclpy
from geometry_msgs.msg import TwistStamped

RATE = 50  # Hz; the servo stops when twists are 0.1 s apart

rclpy.init()
node = rclpy.create_node("tool_lowerer")
publisher = node.create_publisher(TwistStamped, "robokin_servo/twist_cmd", 1)
deadline = time.monotonic() + 20
while not publisher.get_subscription_count():
    if time.monotonic() > deadline:
        sys.exit("nothing listens on robokin_servo/twist_cmd; is robokin_servo running?")
    time.sleep(0.1)

message = TwistStamped()  # an empty frame_id means the base's axes
for speed in [0.02] * (2 * RATE) + [0.0] * (RATE // 5):  # zero twists ramp it to rest
    message.header.stamp = node.get_clock().now().to_msg()
    message.twist.linear.z = -speed
    publisher.publish(message)
    time.sleep(1 / RATE)
rclpy.shutdown()
