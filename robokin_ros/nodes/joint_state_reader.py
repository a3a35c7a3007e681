"""Read serialised joint states directly, since message objects cost more than the kinematics.

rclpy reads the first message of each driver. Later ones have the same texts and array lengths, so
their numbers are at known offsets.
"""

import struct
from collections import deque

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from robokin_ros.ros.wire import HEADER_SIZE, LITTLE_ENDIAN_CDR, STAMP, Stamp
from robokin_ros.states.layout import JointSample

_KEPT_LAYOUTS = 8  # one for each publisher; a message of a forgotten layout is only read slowly


class JointStateReader:
    """Reads serialised `sensor_msgs/JointState` messages, from any number of publishers."""

    def __init__(self) -> None:
        self._layouts: deque[_ByteLayout] = deque(maxlen=_KEPT_LAYOUTS)

    def read(self, data: bytes) -> tuple[Stamp, JointSample]:
        """The message's stamp and arrays. rclpy raises an error if the bytes are malformed."""
        for layout in self._layouts:
            if result := layout.read(data):
                return result
        message = deserialize_message(data, JointState)
        sample = JointSample(
            tuple(message.name), message.position, message.velocity, message.effort
        )
        self._layouts.appendleft(_ByteLayout(message.header.frame_id, sample))
        return (message.header.stamp.sec, message.header.stamp.nanosec), sample


class _ByteLayout:
    """The byte offsets in all joint states that have one message's texts and array lengths."""

    def __init__(self, frame_id: str, sample: JointSample) -> None:
        self._names = sample.names
        # Two `struct` formats are built. `shape` reads the encoding, lengths and texts, which must
        # equal `expected`. `numbers` reads the stamp and the arrays.
        shape = ["<2s10x"]
        numbers = ["<4xiI"]
        expected: list[int | bytes] = [LITTLE_ENDIAN_CDR]
        size = HEADER_SIZE + STAMP.size

        def add(code: str, width: int, alignment: int, value: int | bytes | None = None) -> None:
            """Append a field: a constant one if `value` is given, and otherwise numbers."""
            nonlocal size
            padding = -(size - HEADER_SIZE) % alignment
            size += padding + width
            read = f"{padding}x{code}"
            skip = f"{padding + width}x"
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
        self._size = size
        self._expected = tuple(expected)
        self._shape = struct.Struct("".join(shape)).unpack_from
        self._numbers = struct.Struct("".join(numbers)).unpack_from
        self._first_velocity = 2 + len(sample.positions)  # the stamp is two numbers
        self._first_effort = self._first_velocity + len(sample.velocities)

    def read(self, data: bytes) -> tuple[Stamp, JointSample] | None:
        """The message's stamp and arrays, or None if it has another layout."""
        if len(data) < self._size or self._shape(data) != self._expected:
            return None
        numbers = self._numbers(data)
        a = self._first_velocity
        b = self._first_effort
        return numbers[:2], JointSample(self._names, numbers[2:a], numbers[a:b], numbers[b:])
