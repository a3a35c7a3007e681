"""Have a running robokin_servo follow a pose that goes once round a circle. This moves the arm.

The circle is level, has a radius of 3 cm, and starts at the tool. The tool's pose comes from
robokin_node. Try it on `ros2 launch robokin_ros demo.launch.py servo:=true`.
"""

import copy
import math
import signal
import sys
import threading
import time

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.signals import SignalHandlerOptions

RATE = 30  # Hz; the servo stops when targets are 0.1 s apart
RADIUS = 0.03  # m
DURATION = 4.0  # s for the circle
HOLD = 0.5  # s for which the last target is repeated, so that the tool gets there

# Ctrl-C only sets a flag. The servo stops the arm as soon as the targets end.
interrupted = threading.Event()
signal.signal(signal.SIGINT, lambda *_: interrupted.set())
rclpy.init(signal_handler_options=SignalHandlerOptions.NO)

node = rclpy.create_node("circle_follower")
publisher = node.create_publisher(PoseStamped, "robokin_servo/pose_cmd", 1)
poses = []
node.create_subscription(PoseStamped, "robokin/pose", poses.append, 1)
deadline = time.monotonic() + 20
while not (poses and publisher.get_subscription_count()) and not interrupted.is_set():
    if time.monotonic() > deadline:
        sys.exit("robokin_node and robokin_servo must both be running")
    rclpy.spin_once(node, timeout_sec=0.1)

print("sending targets round a circle")
start = time.monotonic()
while (elapsed := time.monotonic() - start) < DURATION + HOLD and not interrupted.is_set():
    angle = math.tau * min(elapsed / DURATION, 1.0)
    target = copy.deepcopy(poses[-1])  # the pose at the start, with the base as its frame_id
    target.header.stamp = node.get_clock().now().to_msg()
    target.pose.position.x += RADIUS * (math.cos(angle) - 1)
    target.pose.position.y += RADIUS * math.sin(angle)
    publisher.publish(target)
    time.sleep(1 / RATE)
rclpy.shutdown()
