"""Serialised messages for the hot path, where message objects cost more than the kinematics.

Both directions learn their layout from rclpy's own serialiser, and fall back to it.
"""

import struct
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState

from robokin_ros.states.layout import JointSample

Stamp = tuple[int, int]
"""Seconds and nanoseconds."""
Build = Callable[[Stamp, Sequence[float]], Any]

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEADER = 4  # bytes before the fields, from which alignment is counted
_STAMP = struct.Struct("<iI")
_MARKER_STAMP = 12345, 67890
_FIRST_MARKER = 9_000_001


class JointStateReader:
    def __init__(self) -> None:
        self._layouts: deque[_Layout] = deque(maxlen=8)  # one for each publisher, as a rule

    def read(self, data: bytes) -> tuple[Stamp, JointSample]:
        for layout in self._layouts:
            if result := layout.read(data):
                return result
        message = deserialize_message(data, JointState)
        sample = JointSample(
            tuple(message.name), message.position, message.velocity, message.effort
        )
        self._layouts.appendleft(_Layout(message.header.frame_id, sample))
        return (message.header.stamp.sec, message.header.stamp.nanosec), sample


class _Layout:
    """Reads the joint states that have one message's texts and array lengths."""

    def __init__(self, frame_id: str, sample: JointSample) -> None:
        self._names = sample.names
        # One format picks out every length and text, to be compared; the other the numbers.
        shape, numbers = ["<2s10x"], ["<4xiI"]
        expected: list[int | bytes] = [_LITTLE_ENDIAN_CDR]
        size = _HEADER + _STAMP.size

        def add(code: str, width: int, alignment: int, value: int | bytes | None = None) -> None:
            nonlocal size
            padding = -(size - _HEADER) % alignment
            size += padding + width
            read, skip = f"{padding}x{code}", f"{padding + width}x"
            shape.append(skip if value is None else read)
            numbers.append(read if value is None else skip)
            if value is not None:
                expected.append(value)

        def add_text(text: str) -> None:
            encoded = text.encode() + b"\0"
            add("I", 4, 4, len(encoded))
            add(f"{len(encoded)}s", len(encoded), 1, encoded)

        add_text(frame_id)
        add("I", 4, 4, len(sample.names))
        for name in sample.names:
            add_text(name)
        for count in map(len, sample[1:]):
            add("I", 4, 4, count)
            if count:
                add(f"{count}d", 8 * count, 8)
        self._size, self._expected = size, tuple(expected)
        self._shape = struct.Struct("".join(shape)).unpack_from
        self._numbers = struct.Struct("".join(numbers)).unpack_from
        self._velocities = 2 + len(sample.positions)
        self._efforts = self._velocities + len(sample.velocities)

    def read(self, data: bytes) -> tuple[Stamp, JointSample] | None:
        if len(data) < self._size or self._shape(data) != self._expected:
            return None
        numbers, a, b = self._numbers(data), self._velocities, self._efforts
        return numbers[:2], JointSample(self._names, numbers[2:a], numbers[a:b], numbers[b:])


def writer(build: Build, count: int) -> Callable[[Stamp, ArrayLike], bytes]:
    """Serialises as `build` would, for messages that differ only in stamp and `count` numbers.

    It writes those into the bytes of a serialised sample, wherever it found marker values.
    """

    def by_rclpy(stamp: Stamp, values: ArrayLike) -> bytes:
        return bytes(serialize_message(build(stamp, np.asarray(values, float).tolist())))

    # Each marker is distinct as any kind of number, and its first byte is never zero. Otherwise
    # the end of a text, with the stale bytes that pad it, could pass for one.
    markers = _FIRST_MARKER + 2 * np.arange(count) + 1 / 3
    template = bytearray(by_rclpy(_MARKER_STAMP, markers))
    is_stamped = _STAMP.unpack_from(template, _HEADER) == _MARKER_STAMP
    fields, trial_values = [], markers.round()
    for kind in map(np.dtype, ("<f8", "<f4", "<i4")):
        view = np.frombuffer(template, kind, (len(template) - _HEADER) // kind.itemsize, _HEADER)
        known = markers.astype(kind)
        if (slots := np.flatnonzero(np.isin(view, known))).size:
            sources = np.searchsorted(known, view[slots])
            fields.append((view, slots, sources))
            trial_values[sources] = (markers[sources] * (7 if kind == "<i4" else -7)).astype(kind)

    def write_anywhere(stamp: Stamp, values: ArrayLike) -> bytes:
        if is_stamped:
            _STAMP.pack_into(template, _HEADER, *stamp)
        values = np.asarray(values)
        for view, slots, sources in fields:
            view[slots] = values[sources]
        return bytes(template)

    # A twist or a pose is its stamp, a constant, and its doubles; that needs no indexing.
    start = template.find(markers.tobytes())
    head, middle = bytes(template[:_HEADER]), bytes(template[_HEADER + _STAMP.size : start])

    def write_in_a_row(stamp: Stamp, values: ArrayLike) -> bytes:
        return head + _STAMP.pack(*stamp) + middle + np.asarray(values, float).tobytes()

    is_row = is_stamped and count and start + 8 * count == len(template)
    write = write_in_a_row if is_row else write_anywhere
    trial = (1, 2), trial_values.tolist()
    expected = build(*trial)
    return write if deserialize_message(write(*trial), type(expected)) == expected else by_rclpy
