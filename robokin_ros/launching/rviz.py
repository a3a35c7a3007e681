"""Start RViz with the kinematics node's base as its fixed frame.

A launch file cannot know that frame where the description comes by topic, so this asks the
node's diagnostics. Usage: python -m robokin_ros.launching.rviz NODE CONFIG [--ros-args ...]
"""

import os
import shutil
import signal
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray

from robokin_ros.ros.process import ros_running, until_signal

_PATIENCE = 30.0  # seconds, after which the config file's frame has to do


def main() -> None:
    node_name, config, *ros_arguments = sys.argv[1:]
    if not shutil.which("rviz2"):
        sys.exit("rviz2 is not on PATH; install it, or launch with rviz:=false")
    frames: list[str] = []
    keep_going = until_signal()
    with ros_running(ros_arguments):
        listener = rclpy.create_node(f"rviz_starter_{os.getpid()}")
        wanted = listener.resolve_topic_name(node_name)

        def on_diagnostics(message: DiagnosticArray) -> None:
            for status in message.status:
                if status.name == wanted:
                    frames.extend(pair.value for pair in status.values if pair.key == "base_frame")

        listener.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)
        deadline = time.monotonic() + _PATIENCE
        while keep_going() and not frames and time.monotonic() < deadline:
            rclpy.spin_once(listener, timeout_sec=0.05)
        listener.destroy_node()
    if keep_going():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # "ignore" would outlive the exec
        frame = ["-f", frames[0]] if frames else []
        remap = ["--ros-args", "-r", f"robokin/markers:={wanted}/markers"]
        os.execvp("rviz2", ["rviz2", "-d", config, *frame, *ros_arguments, *remap])


if __name__ == "__main__":
    main()
