"""The hot path's own reading and writing of bytes, against rclpy's serialiser."""

import struct
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped, Wrench, WrenchStamped
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from robokin_ros.kinematics.chain import core_of
from robokin_ros.nodes import joint_state_reader, markers, messages
from robokin_ros.ros import wire
from robokin_ros.scene import SceneSettings, make_scene

from support import robots
from support.references import assert_close

texts = st.text("ab_/ä腕", max_size=6)
stamps = st.tuples(st.integers(-(2**31), 2**31 - 1), st.integers(0, 2**32 - 1))
arrays = st.lists(st.floats(), max_size=3)


def serialised(stamp, frame, names, positions, velocities, efforts):
    message = JointState(name=names, position=positions, velocity=velocities, effort=efforts)
    message.header.stamp.sec, message.header.stamp.nanosec = stamp
    message.header.frame_id = frame
    return serialize_message(message)


def assert_reads(reader, stamp, frame, names, *numbers):
    read_stamp, sample = reader.read(serialised(stamp, frame, names, *numbers))
    assert (read_stamp, sample.names) == (stamp, tuple(names))
    for actual, expected in zip(sample[1:], numbers):
        np.testing.assert_array_equal(np.array(actual), np.array(expected))


@given(
    st.lists(
        st.tuples(stamps, texts, st.lists(texts, max_size=3), arrays, arrays, arrays), max_size=6
    )
)
def test_any_stream_of_joint_states_reads_as_it_was_sent(stream):
    reader = joint_state_reader.JointStateReader()
    for stamp, frame, names, *numbers in stream:
        assert_reads(reader, stamp, frame, names, *numbers)
        assert_reads(reader, stamp, frame, names[::-1], *numbers[::-1])
        # The second message of a layout must not need rclpy.
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr(joint_state_reader, "deserialize_message")
            assert_reads(reader, (7, 8), frame, names, *([-x for x in array] for array in numbers))


def test_big_endian_messages_are_left_to_rclpy():
    reader = joint_state_reader.JointStateReader()
    assert_reads(reader, (1, 2), "", [], [], [], [])
    big_endian = bytes.fromhex("00000000 00000003 00000004 00000001 00000000") + bytes(16)
    assert reader.read(big_endian)[0] == (3, 4)


@given(stamps, texts, st.integers(0, 8), st.integers(0, 2**32))
def test_written_bytes_are_the_messages_that_rclpy_would_send(stamp, frame, joints, seed):
    chain = robots.chain_of(robots.serial(joints), f"l{joints}")
    builds = [
        (partial(messages.twist_message, frame), 6),
        (partial(messages.pose_message, frame), 7),
        (
            partial(messages.jacobian_message, core_of(chain).path, frame),
            6 * joints + min(6, joints) + 2,
        ),
        (partial(messages.link_twists_message, chain, frame), 12 * (joints + 1)),
    ]
    for build, count in builds:
        values = np.random.default_rng(seed).normal(size=count).tolist()
        expected = build(stamp, values)
        assert (
            deserialize_message(wire.writer(build, count)(stamp, values), type(expected))
            == expected
        )


@pytest.mark.parametrize("frame", ["", "a", "____", "left/base_link"])
def test_markers_are_written_without_rclpy_as_it_would(frame, monkeypatch):
    chain = robots.chain_of(robots.GANTRY)
    scene = make_scene(chain, [0.3, -0.2, 1.0], [0.1, 0.0, -0.7], SceneSettings())
    writer = markers.MarkerWriter(chain, frame)
    expected = writer._message(scene.label, (0, 0), markers._values(scene, 1.25).tolist())
    monkeypatch.delattr(wire, "serialize_message")
    assert deserialize_message(writer.write(scene, 1.25), type(expected)) == expected


@pytest.mark.parametrize("change", [lambda x: 2 * x, abs])
def test_a_message_of_another_layout_is_left_to_rclpy(change):
    def build(stamp, values):
        message = WrenchStamped(header=Header(), wrench=Wrench())
        message.header.stamp.sec, message.header.stamp.nanosec = stamp
        message.wrench.force.x = change(values[0])
        return message

    written = deserialize_message(wire.writer(build, 1)((3, 4), [-5.0]), WrenchStamped)
    assert written == build((3, 4), [-5.0])


angles = st.one_of(st.floats(-4, 4), st.sampled_from([0, np.pi, np.pi / 2, -np.pi / 2]))


@given(angles, angles, angles)
def test_quaternions_match_transforms3d(roll, pitch, yaw):
    rotation = euler2mat(roll, pitch, yaw)
    *position, x, y, z, w = messages.pose_values(
        np.column_stack([rotation, [1, 2, 3]]).ravel().tolist()
    )
    assert (position, w >= 0) == ([1, 2, 3], True)
    assert_close(np.linalg.norm([x, y, z, w]), 1, 1e-14)
    assert_close(quat2mat([w, x, y, z]), rotation, 1e-14)


@given(stamps, texts, st.lists(st.floats(allow_nan=False), min_size=6, max_size=6))
def test_a_stamped_twist_is_read_as_rclpy_reads_it(stamp, frame, values):
    reader = wire.StampedReader(TwistStamped, 6, None)  # the fallback must not be needed
    data = serialize_message(messages.twist_message(frame, stamp, values))
    assert reader.read(data) == (stamp, frame, tuple(values))


def test_a_big_endian_twist_is_left_to_rclpy():
    reader = wire.StampedReader(TwistStamped, 6, lambda x: messages.twist_values(x.twist))
    data = b"\0\0\0\0" + struct.pack(">iII4s6d", 1, 2, 4, b"arm", *range(6))
    assert reader.read(data) == ((1, 2), "arm", [0, 1, 2, 3, 4, 5])
