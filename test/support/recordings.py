"""A UR5e's motion with a known twist, recorded in bags, and `robokin analyze` on them."""

import json
from typing import NamedTuple

import numpy as np
import pytest

from robokin_ros.cli.main import main

from support.references import Pinocchio
from support.robots import UR5E_FILE, UR_JOINTS, UR_Q

EPOCH = 1_700_000_000
PACES = np.array([0.9, 1.3, 1.7, 2.1, 1.1, 0.7])


def motion(times):
    phases = np.outer(times, PACES)
    return UR_Q + 0.3 * np.sin(phases), 0.3 * PACES * np.cos(phases)


def true_twists(times):
    reference = Pinocchio(UR5E_FILE.read_text())
    return np.array(
        [reference.at(UR_JOINTS, q).jacobian("tool0") @ qd for q, qd in zip(*motion(times))]
    )


class Result(NamedTuple):
    summary: dict
    table: np.ndarray

    @property
    def twists(self):
        return self.table[:, 8:14]


def analyze(capsys, output, path, *options, robot="ur5e"):
    words = [
        "analyze",
        path,
        "--json",
        "-o",
        output,
        *options,
        *(["--robot", robot] if robot else []),
    ]
    main(list(map(str, words)))
    table = np.loadtxt(output, delimiter=",", skiprows=1, ndmin=2)
    return Result(json.loads(capsys.readouterr().out), table)


def states(times, names=UR_JOINTS, topic="/joint_states", has_velocities=True):
    """(topic, time, names, positions, velocities) of each message."""
    order = [UR_JOINTS.index(name) for name in names]
    return [
        (topic, time, list(names), q[order], qd[order] if has_velocities else [])
        for time, q, qd in zip(times, *motion(times))
    ]


def write_bag(path, kind, messages, compression=None, stamp_at=None):
    """`kind` is ros1, mcap or sqlite3. A message of three parts is a text.

    `stamp_at` gives a stamp in seconds from a message's time and names. By default the stamps are
    right, though the bag's own clock is 204 s ahead of them.
    """
    pytest.importorskip("rosbags")
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_JAZZY)
    types, connections = store.types, {}
    if kind == "ros1":
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin[kind.upper()]
        writer, serialize = (
            rosbag2.Writer(path, version=9, storage_plugin=plugin),
            store.serialize_cdr,
        )
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    with writer:
        for topic, time, *content in sorted(messages, key=lambda message: message[1]):
            nanoseconds = EPOCH * 10**9 + round(time * 1e9)
            if len(content) == 1:
                message = types["std_msgs/msg/String"](*content)
            else:
                stamped = round(stamp_at(time, content[0]) * 1e9) if stamp_at else nanoseconds
                stamp = types["builtin_interfaces/msg/Time"](*divmod(stamped, 10**9))
                header = types["std_msgs/msg/Header"](*[7] * (kind == "ros1"), stamp, "base")
                arrays = (np.array(values, float) for values in (*content[1:], []))
                message = types["sensor_msgs/msg/JointState"](header, content[0], *arrays)
            name = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            writer.write(connections[topic], nanoseconds + 204 * 10**9, serialize(message, name))
    return path
