"""Start RViz with a copy of the config that fits the kinematics node's arm.

A launch file cannot know the arm if its description comes from a topic. So this program reads the
arm's base frame and reach from the node's diagnostics, and then replaces itself with RViz.
SIGUSR1 means that the node has ended: RViz is then not opened, but stays if it is open already.

Usage: python -m robokin_ros.launching.rviz NODE CONFIG FOLDER [--ros-args ...]
"""

import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from robokin_ros.launching.rviz_config import fitted_config

_TIMEOUT = 30.0  # s to wait for diagnostics, enough for a slow start; then the config is not fitted
_SPIN_TIMEOUT = 0.05  # s; short, so that a signal is noticed at once


def main() -> None:
    """Wait for the node's diagnostics, write the fitted config, and run RViz."""
    signal.signal(signal.SIGUSR1, lambda *_: sys.exit(print("not opened: the node has ended")))
    node_name, config, log_folder, *ros_arguments = sys.argv[1:]
    if not shutil.which("rviz2"):
        sys.exit("rviz2 is not on PATH; install it, or launch with rviz:=false")
    if not (found := _wait_for_diagnostics(node_name, ros_arguments)):
        return
    node, values = found
    text, warnings = fitted_config(Path(config).read_text(encoding="utf-8"), values)
    print(*warnings, sep="\n", end="\n" * bool(warnings), flush=True)
    # RViz offers to save over the file that it opened, so it gets a copy.
    copy = Path(tempfile.mkdtemp(prefix="rviz_", dir=log_folder), Path(config).name)
    copy.write_text(text, encoding="utf-8")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # otherwise RViz would inherit "ignore"
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    frame = ["-f", values["base_frame"]] if values else []
    remap = ["--ros-args", "-r", f"robokin/markers:={node}/markers"]
    os.execvp("rviz2", ["rviz2", "-d", str(copy), *frame, *ros_arguments, *remap])


def _wait_for_diagnostics(
    node_name: str, ros_arguments: list[str]
) -> tuple[str, dict[str, str]] | None:
    """Wait for a node's diagnostics. Returns the node's full name and the diagnostic values.

    The values are empty after a timeout. The result is None if a signal ends the wait.
    """
    import rclpy  # slow to import, and SIGUSR1 needs its handler before that
    from diagnostic_msgs.msg import DiagnosticArray

    from robokin_ros.ros.process import ros_running, until_signal

    values: dict[str, str] = {}
    keep_going = until_signal()
    with ros_running(ros_arguments):
        listener = rclpy.create_node(f"rviz_starter_{os.getpid()}")
        wanted = listener.resolve_topic_name(node_name)

        def on_diagnostics(message: DiagnosticArray) -> None:
            for status in message.status:
                if status.name == wanted:
                    values.update((pair.key, pair.value) for pair in status.values)

        listener.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)
        deadline = time.monotonic() + _TIMEOUT
        while keep_going() and not values and time.monotonic() < deadline:
            rclpy.spin_once(listener, timeout_sec=_SPIN_TIMEOUT)
        listener.destroy_node()
    return (wanted, values) if keep_going() else None


if __name__ == "__main__":
    main()
