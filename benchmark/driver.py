"""A lean source of joint states, which times the twists that come back."""

import itertools
import os
import signal
import struct
import subprocess
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState

from robokin_ros import Robot
from robokin_ros.nodes.messages import twist_values
from robokin_ros.ros.shortcuts import WaitSet

STAMP = struct.Struct("<iI")  # at byte 4; it goes up by a millisecond with each message
CYCLE = 512  # messages
_NUMBERS = itertools.count()


class Run(NamedTuple):
    latencies: np.ndarray
    """Seconds until both twists were back; NaN where they never were."""
    cpu: float
    """The node's seconds, in all its threads, for each message."""
    rate: float
    """As sent."""

    @property
    def answered(self):
        return float(np.isfinite(self.latencies).mean())


def cpu_seconds(pid):
    """Of all its threads and child processes. /proc/PID/stat counts only hundredths of a second."""
    threads = list(Path(f"/proc/{pid}/task").iterdir())
    own = sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9
    children = (child for thread in threads for child in (thread / "children").read_text().split())
    return own + sum(map(cpu_seconds, children))


@contextmanager
def running(*command):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, text=True, **pipes)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)  # in case it is suspended
        try:
            process.wait(10)
        finally:
            process.kill()


@contextmanager
def own_node(**options):
    """A node in a namespace of its own, so that two nodes under test can take turns."""
    context, namespace = rclpy.Context(), f"/arm{next(_NUMBERS)}"
    rclpy.init(context=context)
    node = rclpy.create_node("driver", context=context, namespace=namespace, **options)
    try:
        yield node
    finally:
        node.destroy_node()
        context.shutdown()


@contextmanager
def driving(*command):
    with own_node() as node, running(*command, *in_namespace(node)) as process:
        yield Driver(node, process.pid)


def _number(stamp):
    return 1000 * stamp[0] + stamp[1] // 10**6


def in_namespace(node):
    return "--ros-args", "-r", f"__ns:={node.get_namespace()}"


class Driver:
    def __init__(self, node, pid):
        self._pid, self._first = pid, 1000
        self._publisher = node.create_publisher(JointState, "joint_states", 100)
        for topic in ("twist_base", "twist_tool"):
            node.create_subscription(
                TwistStamped, f"robokin/{topic}", self._on_twist, 1000, raw=True
            )
        self.node = node
        self.listen_to()
        names = sorted(Robot.from_file("ur5e").joint_names)  # as the broadcaster orders them
        # A smooth and honest motion, so that the node's checks work as they would on an arm.
        centres, starts = np.random.default_rng(0).uniform(-2, 2, (2, 6))
        pace = 2 * np.pi / (CYCLE / 1000)
        phases = starts + pace * np.arange(CYCLE)[:, None] / 1000
        waves = [centres + np.sin(phases) / pace, np.cos(phases), np.sin(phases)]
        samples = np.stack(waves, axis=1).tolist()
        states = [JointState(name=names, position=q, velocity=qd, effort=e) for q, qd, e in samples]
        self._states = [bytearray(serialize_message(state)) for state in states]
        self._kept = {}
        self._samples = [dict(zip(names, q)) for q, _, _ in samples]
        if not any(self.run(200, 0.5).answered == 1 for _ in range(30)):
            raise RuntimeError("the node does not answer")

    def listen_to(self, **kinds):
        """Subscribes to more topics. Gives the newest message of each, serialised."""
        newest = {}
        for topic, kind in kinds.items():
            keep = partial(newest.__setitem__, topic)
            self.node.create_subscription(kind, f"robokin/{topic}", keep, 100, raw=True)
        self._waiter = WaitSet(self.node, list(self.node.subscriptions))
        return newest

    def twists(self):
        """The node's answers to each of the joint states, for checking that nodes agree."""
        self._kept = {}
        self._first += -self._first % len(self._states)  # so that each node ends on the same one
        self.run(200, 0.3, keep=True)
        while self._listen(0.05):  # the other topics follow the twists
            pass
        messages = {
            key: deserialize_message(data, TwistStamped) for key, data in self._kept.items()
        }
        rows = {(key[0], m.header.frame_id): twist_values(m.twist) for key, m in messages.items()}
        return np.array([rows[key] for key in sorted(rows)])

    def run(self, rate, seconds, keep=False):
        count = round(rate * seconds)
        self._keep, self._heard, self._waiting = keep, [0] * count, count
        sent, self._returned = [0.0] * count, [np.nan] * count
        cpu, start = cpu_seconds(self._pid), time.perf_counter()
        for index in range(count):
            while (wait := start + index / rate - time.perf_counter()) > 0:
                self._listen(wait)
            while self._listen(0):
                pass
            state = self._states[(self._first + index) % len(self._states)]
            seconds, milliseconds = divmod(self._first + index, 1000)
            STAMP.pack_into(state, 4, seconds, milliseconds * 10**6)
            sent[index] = time.perf_counter()
            self._publisher.publish(bytes(state))
        while self._waiting and time.perf_counter() < sent[-1] + 0.5:
            self._listen(0.05)
        self._first += count
        cpu = (cpu_seconds(self._pid) - cpu) / count
        return Run(np.subtract(self._returned, sent), cpu, count / (sent[-1] - start))

    def positions_at(self, stamp):
        """By name, of the joint state with this stamp."""
        return self._samples[_number(stamp) % CYCLE]

    def resident_megabytes(self):
        pages = int(Path(f"/proc/{self._pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def _listen(self, seconds):
        return self._waiter.spin_once(seconds)

    def _on_twist(self, data):
        index = _number(STAMP.unpack_from(data, 4)) - self._first
        if index < 0:
            return
        self._heard[index] += 1
        if self._keep:
            self._kept[index, self._heard[index]] = data
        if self._heard[index] == 2:
            self._returned[index] = time.perf_counter()
            self._waiting -= 1
