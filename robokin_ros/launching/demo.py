"""`robokin demo`: the simulated arm, the kinematics node and a viewer, talking over DDS."""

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
from robokin_ros.launching.isolation import OUTSIDE_SETTINGS, leak, localhost_settings
from robokin_ros.nodes.kinematics_node import RobokinNode
from robokin_ros.nodes.messages import twist_values
from robokin_ros.nodes.sim_node import SimNode
from robokin_ros.ros.process import ros_running, until_signal
from robokin_ros.srv import GetJacobian

_TOPICS = ("twist_base", "twist_tool")
_PATIENCE = 20.0  # seconds


def run_demo(robot: DemoRobot, seconds: float) -> None:
    if words := leak():
        print(f"robokin: warning: {words}", file=sys.stderr)
    for name in OUTSIDE_SETTINGS:
        os.environ.pop(name, None)
    os.environ.update(localhost_settings())
    # A namespace of its own also keeps it from a driver on this very machine.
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
            deadline = time.monotonic() + _PATIENCE
            while not is_done():
                if not keep_going():
                    raise KeyboardInterrupt
                if time.monotonic() > deadline:
                    raise RobokinError("nothing came over DDS; is loopback traffic blocked?")
                executor.spin_once(0.02)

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
    is_live = sys.stdout.isatty()
    start, period = time.monotonic(), 0.1 if is_live else 1.0
    for row in range(max(1, round(seconds / period))):
        spin_until(partial(_is_past, start + min((row + 1) * period, seconds)))
        if is_live and row:
            print(f"\x1b[{len(_TOPICS)}F", end="")  # back up, to write over the last rows
        for topic in _TOPICS:
            numbers = "".join(f"{x:8.3f}" for x in twist_values(latest[topic].twist))
            axes = latest[topic].header.frame_id.ljust(width)
            print(f"{time.monotonic() - start:6.1f}  {topic:<12}{axes}{numbers}", flush=True)


def _show_jacobian(viewer: Node, spin_until: SpinUntil) -> None:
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
