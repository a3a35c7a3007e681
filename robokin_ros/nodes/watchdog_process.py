"""The watchdog's own process, which `nodes/watchdog.py` runs as a script.

Its one argument is the file descriptor of a socket to the servo. The servo sends a line of JSON
with the topic and the node's name, and then a line for each report: a number of joints and the
time. The watchdog sends one byte once a subscriber hears it. The socket closes when the servo ends,
however that happens.
"""

import json
import math
import select
import socket
import sys
import time

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray

from robokin_ros.servo.watchdog import WatchdogTimer

_DISCOVERY_PERIOD = 0.01  # s between looks for a first subscriber, which the servo is waiting for
_LONGEST_WAIT = 60.0  # s; any finite time would do


class _ServoLink:
    """The watchdog's end of the socket."""

    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._unread = b""
        self.is_open = True

    def wait_for_end(self, timeout: float) -> None:
        """Wait at most `timeout` seconds for the servo to end. Lines do not end the wait."""
        poll = select.poll()
        if self.is_open:
            poll.register(self._socket, select.POLLHUP)
        poll.poll(1000 * timeout)

    def read_lines(self, timeout: float) -> list[bytes]:
        """The lines that have arrived, after waiting at most `timeout` seconds for any."""
        if not select.select([self._socket] if self.is_open else [], [], [], timeout)[0]:
            return []
        try:
            data = self._socket.recv(65536)
        except ConnectionError:
            data = b""
        self.is_open = bool(data)
        *lines, self._unread = (self._unread + data).split(b"\n")
        return lines

    def say_ready(self) -> None:
        try:
            self._socket.send(b"\n")
        except ConnectionError:
            self.is_open = False


def _guard(node: Node, topic: str, link: _ServoLink) -> None:
    publisher = node.create_publisher(Float64MultiArray, topic, 1)
    timer, is_ready = WatchdogTimer(), False
    while not timer.is_finished:
        if not is_ready and publisher.get_subscription_count():
            is_ready = True
            link.say_ready()
        if timer.due == math.inf:
            lines = link.read_lines(_LONGEST_WAIT if is_ready else _DISCOVERY_PERIOD)
        else:  # waking this process for each report would cost the servo time
            link.wait_for_end(max(timer.due - time.monotonic(), 0.0))
            lines = link.read_lines(0.0)
        for joint_count, sent in map(bytes.split, lines):
            timer.report(int(joint_count), float(sent))
        if not link.is_open:
            timer.servo_ended(time.monotonic())
        had_fired = timer.has_fired
        if zeros := timer.step(time.monotonic()):
            publisher.publish(Float64MultiArray(data=zeros))
            if not had_fired:
                cause = "hangs" if link.is_open else "has died"
                node.get_logger().error(f"the servo {cause} during a motion; sending zeros")


def main() -> None:
    link, lines = _ServoLink(int(sys.argv[1])), list[bytes]()
    while link.is_open and not lines:
        lines = link.read_lines(_LONGEST_WAIT)
    if not lines:
        return
    setup = json.loads(lines[0])  # no report follows until the watchdog is ready
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = Node(setup["name"], namespace=setup["namespace"], start_parameter_services=False)
    try:
        _guard(node, setup["topic"], link)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
