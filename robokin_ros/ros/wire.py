"""Write serialised (CDR) messages directly, since message objects cost more than the kinematics.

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

# Sentinels are values that are put into the sample, to be found again in its bytes.
_SENTINEL_STAMP = 12345, 67890
_FIRST_SENTINEL = 9_000_001  # unlike any length or constant, and still exact as a float32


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

    # A twist or a pose is a stamp, constant bytes, and then its doubles. Joining these is faster.
    start = template.find(sentinels.tobytes())
    head = bytes(template[:HEADER_SIZE])
    middle = bytes(template[HEADER_SIZE + STAMP.size : start])

    def write_in_a_row(stamp: Stamp, values: ArrayLike) -> bytes:
        return head + STAMP.pack(*stamp) + middle + np.asarray(values, float).tobytes()

    is_row = is_stamped and count and start + 8 * count == len(template)
    write = write_in_a_row if is_row else write_anywhere
    # The trial has other values than the sample, to show if `build` does more than copy them.
    trial = (1, 2), trial_values.tolist()
    expected = build(*trial)
    return write if deserialize_message(write(*trial), type(expected)) == expected else by_rclpy
