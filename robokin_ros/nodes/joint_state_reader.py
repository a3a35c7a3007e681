"""Read serialised joint states without making message objects."""

import struct
from collections import deque

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from robokin_ros.ros.wire import HEADER_SIZE, LITTLE_ENDIAN_CDR, STAMP, Stamp
from robokin_ros.states.layout import JointSample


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
        expected: list[int | bytes] = [LITTLE_ENDIAN_CDR]
        size = HEADER_SIZE + STAMP.size

        def add(code: str, width: int, alignment: int, value: int | bytes | None = None) -> None:
            nonlocal size
            padding = -(size - HEADER_SIZE) % alignment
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
