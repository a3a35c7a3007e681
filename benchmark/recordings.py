"""`robokin analyze` against a plain script, on bags of a UR5e at 500 Hz."""

import re
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from report import compare, state
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from robokin_ros import Robot
from robokin_ros.model.packages import bundled_robots

RATE, HOUR = 500, 3600
POLL_PERIOD = 0.02  # s between looks at a command's memory; far less than any command takes
URDF = bundled_robots()["ur5e"]
OURS = Path(sys.executable).with_name("robokin"), "analyze", "--robot", URDF
PEER = sys.executable, Path(__file__).with_name("plain_analysis.py"), URDF


def against_a_script():
    """robokin analyze, from an MCAP bag of ten minutes to a table: medians of three turns"""
    with tempfile.TemporaryDirectory() as folder:
        bag, ours, theirs = _bag(Path(folder, "bag"), 600), f"{folder}/a.csv", f"{folder}/b.csv"
        commands = (*OURS, bag, "-o", ours), (*PEER, bag, theirs)
        seconds = np.median([[_run(command)[0] for command in commands] for _ in range(3)], axis=0)
        tables = [
            np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(1, 15))
            for file in (ours, theirs)
        ]
        np.testing.assert_allclose(*tables, rtol=0, atol=1e-9)
        compare("time", "s", *seconds, "target: at most 0.5")


def long_recordings():
    """robokin analyze with table and plot, on one hour and on ten; this needs 12 GB of disk"""
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            bag = _bag(Path(folder, "bag"), hours * HOUR)
            seconds, megabytes = _run(
                (*OURS, bag, "-o", f"{folder}/a.csv", "--plot", f"{folder}/a.png")
            )
        state(f"{hours} h", f"{seconds:.0f} s, {megabytes:.0f} MB  target: linear, under 500 MB")


def _run(command):
    """Run a command. Returns the seconds that it took, and its peak memory in megabytes.

    The peak comes from /proc, because a child's `ru_maxrss` starts at the peak of its parent.
    """
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    kilobytes = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        if peak := re.search(r"VmHWM:\s*(\d+)", status):  # absent once the command has ended
            kilobytes = int(peak[1])
        time.sleep(POLL_PERIOD)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - start, kilobytes / 1000


def _bag(path, seconds):
    """A motion that repeats each minute, with velocities and efforts as a driver sends them."""
    store, names = get_typestore(Stores.ROS2_JAZZY), sorted(Robot.from_file(URDF).joint_names)
    types, paces = store.types, 2 * np.pi / 60 * np.arange(5, 11)
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    kind, minute = "sensor_msgs/msg/JointState", []
    for phases in np.outer(np.arange(60 * RATE) / RATE, paces):
        q, qd = (
            [1.4, -1.2, 0.1, -0.9, 1.1, 0.3] + 0.6 * np.sin(phases),
            0.6 * paces * np.cos(phases),
        )
        minute.append(bytes(store.serialize_cdr(types[kind](header, names, q, qd, qd), kind)))
    with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/joint_states", kind, typestore=store)
        for number in range(seconds * RATE):
            stamp, data = (
                1_700_000_000 * 10**9 + number * 10**9 // RATE,
                minute[number % len(minute)],
            )
            writer.write(
                connection, stamp, data[:4] + struct.pack("<iI", *divmod(stamp, 10**9)) + data[12:]
            )
    return path
