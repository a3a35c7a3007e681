"""Start RViz with a copy of the config that fits the kinematics node's arm.

A launch file cannot know the arm where the description comes by topic, so this asks the node's
diagnostics. SIGUSR1 says that the node has ended; an RViz that is open by then stays.
Usage: python -m robokin_ros.launching.rviz NODE CONFIG FOLDER [--ros-args ...]
"""

import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from robokin_ros.launching.rviz_config import fitted

_PATIENCE = 30.0  # seconds, after which the config as it is has to do


def main() -> None:
    signal.signal(signal.SIGUSR1, lambda *_: sys.exit(print("not opened: the node has ended")))
    node_name, config, log_folder, *ros_arguments = sys.argv[1:]
    if not shutil.which("rviz2"):
        sys.exit("rviz2 is not on PATH; install it, or launch with rviz:=false")
    if not (found := _ask(node_name, ros_arguments)):
        return
    node, values = found
    text, remarks = fitted(Path(config).read_text(encoding="utf-8"), values)
    print(*remarks, sep="\n", end="\n" * bool(remarks), flush=True)
    # RViz offers to save over the file that it opened.
    copy = Path(tempfile.mkdtemp(prefix="rviz_", dir=log_folder), Path(config).name)
    copy.write_text(text, encoding="utf-8")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # "ignore" outlives the exec
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    frame = ["-f", values["base_frame"]] if values else []
    remap = ["--ros-args", "-r", f"robokin/markers:={node}/markers"]
    os.execvp("rviz2", ["rviz2", "-d", str(copy), *frame, *ros_arguments, *remap])


def _ask(node_name: str, ros_arguments: list[str]) -> tuple[str, dict[str, str]] | None:
    """The node's full name and its diagnostics' values; None after a signal."""
    import rclpy  # late, so that SIGUSR1 has its handler from the start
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
        deadline = time.monotonic() + _PATIENCE
        while keep_going() and not values and time.monotonic() < deadline:
            rclpy.spin_once(listener, timeout_sec=0.05)
        listener.destroy_node()
    return (wanted, values) if keep_going() else None


if __name__ == "__main__":
    main()
