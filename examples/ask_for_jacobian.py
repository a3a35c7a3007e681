"""Ask a running robokin_node for the Jacobian of a point 10 cm beyond the tool, and print it."""

import signal
import sys

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions
from robokin_ros.srv import GetJacobian

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends the program without a traceback
rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
node = rclpy.create_node("jacobian_client")
client = node.create_client(GetJacobian, "robokin/get_jacobian")
if not client.wait_for_service(timeout_sec=20.0):
    sys.exit("robokin/get_jacobian is not there; is robokin_node running?")

request = GetJacobian.Request()
request.offset.z = 0.1
for _ in range(10):  # the first answer can be lost to discovery, or come before any joint state
    call = client.call_async(request)
    rclpy.spin_until_future_complete(node, call, timeout_sec=1.0)
    if (response := call.result()) and response.success:
        break
    rclpy.spin_once(node, timeout_sec=0.5)
else:
    sys.exit(response.message if response else "no answer")

jacobian = response.jacobian
print(f"in the axes of {jacobian.header.frame_id}; columns: {' '.join(jacobian.joint_names)}")
for name, row in zip(("vx", "vy", "vz", "wx", "wy", "wz"), np.reshape(jacobian.data, (6, -1))):
    print(name, *(f"{entry:8.4f}" for entry in row))
rclpy.shutdown()
