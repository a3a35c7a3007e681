"""`robokin demo`: a simulated arm, the kinematics node and a subscriber that prints twists.

The three nodes run in one process, and talk over DDS.
"""

import os
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from geometry_msgs.msg import TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.chain import TWIST_NAMES
from robokin_ros.launching.demo_robot import DemoRobot
from robokin_ros.launching.isolation import OUTSIDE_SETTINGS, isolation_warning, localhost_settings
from robokin_ros.nodes.kinematics_node import RobokinNode
from robokin_ros.nodes.messages import twist_values
from robokin_ros.nodes.sim_node import SimNode
from robokin_ros.ros.process import ros_running, until_signal
from robokin_ros.srv import GetJacobian

_TOPICS = ("twist_base", "twist_tool")
_TIMEOUT = 20.0  # s to wait for a message; DDS discovery can take seconds on a busy machine
_SPIN_TIMEOUT = 0.02  # s; short, so that Ctrl-C and the next row are not delayed
_TERMINAL_PERIOD = 0.1  # s between rows that overwrite each other; fast enough to look live
_LOG_PERIOD = 1.0  # s between rows in a file or pipe, where every row stays


def run_demo(robot: DemoRobot, seconds: float) -> None:
    """Print the tool's twist for this many seconds, and then one Jacobian from the service."""
    if warning := isolation_warning():
        print(f"robokin: warning: {warning}", file=sys.stderr)
    for name in OUTSIDE_SETTINGS:
        os.environ.pop(name, None)
    os.environ.update(localhost_settings())
    # A unique namespace keeps the demo apart from a real driver on the same machine.
    namespace = f"robokin_demo_{os.getpid()}"
    keep_going = until_signal()
    with ros_running(["--ros-args", "-r", f"/diagnostics:=/{namespace}/diagnostics"]):
        nodes = [
            SimNode(
                namespace=namespace, parameter_overrides=_overrides(robot.sim_parameters("sweep"))
            ),
            RobokinNode(namespace=namespace, parameter_overrides=_overrides(robot.parameters)),
            Node("viewer", namespace=namespace),
        ]
        executor = SingleThreadedExecutor()
        for node in nodes:
            executor.add_node(node)

        def spin_until(is_done: Callable[[], bool]) -> None:
            """Run callbacks until `is_done` returns true. A signal or a timeout raises."""
            deadline = time.monotonic() + _TIMEOUT
            while not is_done():
                if not keep_going():
                    raise KeyboardInterrupt
                if time.monotonic() > deadline:
                    raise RobokinError(
                        "no message arrived over DDS; check that loopback traffic is not blocked"
                    )
                executor.spin_once(_SPIN_TIMEOUT)

        try:
            _show_twists(nodes[-1], spin_until, robot.title, seconds)
            _show_jacobian(nodes[-1], spin_until)
        finally:
            executor.shutdown()
            for node in nodes:
                node.destroy_node()


SpinUntil = Callable[[Callable[[], bool]], None]


def _overrides(parameters: Mapping[str, object]) -> list[Parameter]:
    return [Parameter(name, value=value) for name, value in parameters.items()]


def _show_twists(viewer: Node, spin_until: SpinUntil, title: str, seconds: float) -> None:
    """Print the latest twists: in place on a terminal, and otherwise once a second."""
    latest: dict[str, TwistStamped] = {}

    def keep(topic: str, message: TwistStamped) -> None:
        latest[topic] = message

    for topic in _TOPICS:
        viewer.create_subscription(TwistStamped, f"robokin/{topic}", partial(keep, topic), 1)
    spin_until(lambda: len(latest) == len(_TOPICS))
    width = max(10, *(len(message.header.frame_id) + 1 for message in latest.values()))
    header = "".join(f"{name:>8}" for name in TWIST_NAMES)
    print(f"\nThe tool's twist, in m/s and rad/s, of a simulated {title}")
    print(f"{'time':>6}  {'topic':<12}{'axes':<{width}}{header}")
    is_terminal = sys.stdout.isatty()
    period = _TERMINAL_PERIOD if is_terminal else _LOG_PERIOD
    start = time.monotonic()
    for row in range(max(1, round(seconds / period))):
        spin_until(partial(_is_past, start + min((row + 1) * period, seconds)))
        if is_terminal and row:
            print(f"\x1b[{len(_TOPICS)}F", end="")  # move up, to overwrite the last rows
        for topic in _TOPICS:
            numbers = "".join(f"{x:8.3f}" for x in twist_values(latest[topic].twist))
            axes = latest[topic].header.frame_id.ljust(width)
            print(f"{time.monotonic() - start:6.1f}  {topic:<12}{axes}{numbers}", flush=True)


def _show_jacobian(viewer: Node, spin_until: SpinUntil) -> None:
    """Call `get_jacobian`, and print the reply."""
    client = viewer.create_client(GetJacobian, "robokin/get_jacobian")
    spin_until(client.service_is_ready)
    call = client.call_async(GetJacobian.Request())
    spin_until(call.done)
    if not call.result().success:
        raise RobokinError(f"get_jacobian failed: {call.result().message}")
    jacobian = call.result().jacobian
    print(f"\nget_jacobian: {jacobian.tip_link} in the axes of {jacobian.header.frame_id}")
    for name, row in zip(TWIST_NAMES, np.reshape(jacobian.data, (6, -1))):
        print(f"{name:>6}" + "".join(f"{x:8.3f}" for x in row))
    print(f"manipulability {jacobian.manipulability:.4f}")


def _is_past(moment: float) -> bool:
    return time.monotonic() >= moment
