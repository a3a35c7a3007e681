"""Run ROS in this process until a signal asks it to end."""

import gc
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.ros.shortcuts import spin
from robokin_ros.ros.threads import schedule_timer_thread_as_batch

# The signals that end a node in good order.
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_USAGE = "parameters are given as in: --ros-args -p robot_file:=ur5e"


@contextmanager
def ros_running(arguments: Sequence[str]) -> Iterator[None]:
    """Initialise rclpy, and shut it down on leaving.

    rclpy's signal handlers are left out. They would shut ROS down before a node could publish its
    last messages, such as the servo's stop.
    """
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise RobokinError(f"ROS did not start: {one_line(error)}; {_USAGE}") from error
    try:
        yield
    finally:
        # Under `ros2 launch`, Ctrl-C comes twice. The second must not interrupt the shutdown.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()


def until_signal(*more_signals: int) -> Callable[[], bool]:
    """Catch the signals that end a node. Returns a function that is true until one has come.

    A SIGHUP that is ignored already, as under `nohup`, stays ignored.
    """
    received: list[int] = []
    for number in (*_SIGNALS, *more_signals):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, _: received.append(number))
    return lambda: not received


def run_node(kind: Callable[[], Node], *more_signals: int) -> None:
    """Run a node as a command: read the arguments, spin until a signal comes, and destroy it."""
    if sys.argv[1:] and sys.argv[1] != "--ros-args":
        if sys.argv[1] not in ("-h", "--help"):
            raise RobokinError(f"unknown argument {sys.argv[1]!r}; {_USAGE}")
        print(f"{sys.modules[kind.__module__].__doc__}\nIts {_USAGE}\nSee docs/ros.md.")
        return
    with ros_running(sys.argv):
        node = kind()  # signals are not caught yet, so Ctrl-C can interrupt a slow start
        schedule_timer_thread_as_batch()
        gc.freeze()  # otherwise a full collection scans every imported object, for 20 ms
        try:
            spin(node, until_signal(*more_signals))
        finally:
            node.destroy_node()
