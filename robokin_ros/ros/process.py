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
from robokin_ros.ros.threads import calm_timer_thread

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_USAGE = "parameters are given as in: --ros-args -p robot_file:=ur5e"


@contextmanager
def ros_running(arguments: Sequence[str]) -> Iterator[None]:
    """Without rclpy's signal handlers, which shut down before the servo can send its stop."""
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise RobokinError(f"ROS did not start: {one_line(error)}; {_USAGE}") from error
    try:
        yield
    finally:
        # Launch passes on a Ctrl-C that the terminal has sent already.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()


def until_signal(*more_signals: int) -> Callable[[], bool]:
    """From now on a signal interrupts nothing, but makes the returned function false."""
    received: list[int] = []
    for number in (*_SIGNALS, *more_signals):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda number, _: received.append(number))
    return lambda: not received


def run_node(kind: Callable[[], Node], *more_signals: int) -> None:
    if sys.argv[1:] and sys.argv[1] != "--ros-args":
        if sys.argv[1] not in ("-h", "--help"):
            raise RobokinError(f"unknown argument {sys.argv[1]!r}; {_USAGE}")
        print(f"{sys.modules[kind.__module__].__doc__}\nIts {_USAGE}\nSee docs/ros.md.")
        return
    with ros_running(sys.argv):
        node = kind()  # commands nothing yet, so Ctrl-C may cut a slow load short
        calm_timer_thread()
        gc.freeze()  # a full collection would go through all that was imported, for 20 ms
        try:
            spin(node, until_signal(*more_signals))
        finally:
            node.destroy_node()
