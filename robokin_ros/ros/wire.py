"""Write and read serialised (CDR) messages, since message objects cost more than the kinematics.

A writer learns where the numbers go from a sample that rclpy serialises. If a trial shows that this
does not work for a message, the writer uses rclpy's serialiser every time.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rclpy.serialization import deserialize_message, serialize_message

Stamp = tuple[int, int]
"""Seconds and nanoseconds."""
Build = Callable[[Stamp, Sequence[float]], Any]
"""Makes a message object from a stamp and a flat list of numbers."""

LITTLE_ENDIAN_CDR = b"\x00\x01"  # the first two bytes of a message in this encoding
HEADER_SIZE = 4  # bytes before the fields, from which alignment is counted
STAMP = struct.Struct("<iI")  # `builtin_interfaces/Time`, the first field of a stamped message
_STAMP_AND_LENGTH = struct.Struct("<4xiII")  # of a message that begins with a `std_msgs/Header`

# Sentinels are values that are put into the sample, to be found again in its bytes.
_SENTINEL_STAMP = 12345, 67890
_FIRST_SENTINEL = 9_000_001  # unlike any length or constant, and still exact as a float32


class StampedReader:
    """Reads messages that are a header and then `count` doubles, such as a `TwistStamped`.

    `values_of` gives those numbers for a message object of the type `kind`. It is used for any
    message that is not plain little-endian CDR.
    """

    def __init__(self, kind: type, count: int, values_of: Callable[[Any], Sequence[float]]) -> None:
        self._kind = kind
        self._doubles = struct.Struct(f"<{count}d")
        self._values_of = values_of

    def read(self, data: bytes) -> tuple[Stamp, str, Sequence[float]]:
        """The stamp, the `frame_id` and the numbers. rclpy raises an error for malformed bytes."""
        if data.startswith(LITTLE_ENDIAN_CDR) and len(data) > _STAMP_AND_LENGTH.size:
            seconds, nanoseconds, length = _STAMP_AND_LENGTH.unpack_from(data)
            end = _STAMP_AND_LENGTH.size + length  # of the text, with its closing zero
            start = end + -(end - HEADER_SIZE) % 8
            if start + self._doubles.size <= len(data):
                frame = data[_STAMP_AND_LENGTH.size : end - 1].decode(errors="replace")
                return (seconds, nanoseconds), frame, self._doubles.unpack_from(data, start)
        message = deserialize_message(data, self._kind)
        header = message.header
        return (header.stamp.sec, header.stamp.nanosec), header.frame_id, self._values_of(message)


def writer(build: Build, count: int) -> Callable[[Stamp, ArrayLike], bytes]:
    """A fast function from a stamp and `count` numbers to the bytes of `build(stamp, numbers)`.

    The messages of `build` must differ in nothing but the stamp and these numbers.
    """

    def by_rclpy(stamp: Stamp, values: ArrayLike) -> bytes:
        return bytes(serialize_message(build(stamp, np.asarray(values, float).tolist())))

    # The sentinels differ from each other as float64, float32 and int32 alike. Their first byte is
    # never zero, or the end of a text with its uninitialised padding could be mistaken for one.
    sentinels = _FIRST_SENTINEL + 2 * np.arange(count) + 1 / 3
    template = bytearray(by_rclpy(_SENTINEL_STAMP, sentinels))
    is_stamped = STAMP.unpack_from(template, HEADER_SIZE) == _SENTINEL_STAMP
    fields = []  # for each type of number: a view of the template, slots in it, and their values
    trial_values = sentinels.round()
    for kind in map(np.dtype, ("<f8", "<f4", "<i4")):
        view = np.frombuffer(
            template, kind, (len(template) - HEADER_SIZE) // kind.itemsize, HEADER_SIZE
        )
        known = sentinels.astype(kind)
        if (slots := np.flatnonzero(np.isin(view, known))).size:
            sources = np.searchsorted(known, view[slots])
            fields.append((view, slots, sources))
            trial_values[sources] = (sentinels[sources] * (7 if kind == "<i4" else -7)).astype(kind)

    def write_anywhere(stamp: Stamp, values: ArrayLike) -> bytes:
        if is_stamped:
            STAMP.pack_into(template, HEADER_SIZE, *stamp)
        values = np.asarray(values)
        for view, slots, sources in fields:
            view[slots] = values[sources]
        return bytes(template)

    # A twist, a pose or an array ends with its doubles. Joining its parts is faster.
    start = template.find(sentinels.tobytes())
    head = bytes(template[:HEADER_SIZE])
    middle = bytes(template[HEADER_SIZE + (STAMP.size if is_stamped else 0) : start])

    def write_in_a_row(stamp: Stamp, values: ArrayLike) -> bytes:
        first = head + STAMP.pack(*stamp) if is_stamped else head
        return first + middle + np.asarray(values, float).tobytes()

    is_row = count and start >= 0 and start + 8 * count == len(template)
    write = write_in_a_row if is_row else write_anywhere
    # The trial has other values than the sample, to show if `build` does more than copy them.
    trial = (1, 2), trial_values.tolist()
    expected = build(*trial)
    return write if deserialize_message(write(*trial), type(expected)) == expected else by_rclpy
