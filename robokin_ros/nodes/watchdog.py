"""The servo's side of its watchdog, a process that sends zeros if the servo dies or hangs."""

import json
import math
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from rclpy.node import Node

from robokin_ros.findings import Finding, Level
from robokin_ros.servo.watchdog import REPORT_PERIOD

_SCRIPT = Path(__file__).with_name("watchdog_process.py")
_START_TIME = 5.0  # s of waiting before a warning; loading ROS and discovery take about one
_END_TIME = 5.0  # s that the watchdog gets to send its last zeros and leave the ROS graph

_ENDED = Finding(
    Level.ERROR,
    "the watchdog has ended",
    "restart the servo, with watchdog: false if the watchdog cannot run here",
)
_STARTING = Finding(Level.OK, "waiting for the watchdog")
_NOT_HEARD = _STARTING._replace(
    level=Level.WARN, detail="no subscriber hears it; set watchdog: false to move without it"
)


class Watchdog:
    """Starts the watchdog for a node's command topic, and reports to it. Times are in seconds."""

    def __init__(self, node: Node, topic: str) -> None:
        name = f"{node.get_name()}_watchdog"
        self.node_name = f"{node.get_fully_qualified_name()}_watchdog"
        self._socket, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, it outlives a signal to the servo's whole process group.
            self._process = subprocess.Popen(
                [sys.executable, str(_SCRIPT), str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._socket.setblocking(False)
        self._send(json.dumps({"name": name, "namespace": node.get_namespace(), "topic": topic}))
        self._is_ready = False
        self._awaited_since = math.inf
        self._reported_count = 0
        self._next_report = self._next_poll = -math.inf

    def check(self, now: float) -> Finding | None:
        """Why the watchdog could not stop the arm just now; None if it could.

        Call it while the command topic has a subscriber.
        """
        if now >= self._next_poll:  # `poll` is a system call, so it does not run in every step
            self._next_poll = now + REPORT_PERIOD
            self._process.poll()
        if self._process.returncode is not None:
            return _ENDED
        if not self._is_ready:
            with suppress(BlockingIOError, ConnectionError):
                self._is_ready = bool(self._socket.recv(1))
        if self._is_ready:
            return None
        self._awaited_since = min(self._awaited_since, now)
        return _STARTING if now - self._awaited_since < _START_TIME else _NOT_HEARD

    def report(self, joint_count: int, now: float) -> None:
        """Say that the servo lives, and how many zeros would stop its arm: 0 if none are needed."""
        if joint_count != self._reported_count or (joint_count and now >= self._next_report):
            self._reported_count = joint_count
            self._next_report = now + REPORT_PERIOD
            self._send(f"{joint_count} {now}")

    def close(self) -> None:
        """End the watchdog. It first sends zeros if the last report asked for them."""
        self._socket.close()
        try:
            self._process.wait(_END_TIME)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _send(self, line: str) -> None:
        # The servo must never wait for its watchdog. `check` reports one that has ended.
        with suppress(BlockingIOError, ConnectionError):
            self._socket.send(f"{line}\n".encode())
