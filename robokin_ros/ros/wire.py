"""Serialised messages for the hot path, where message objects cost more than the kinematics.

Both directions learn their layout from rclpy's own serialiser, and fall back to it.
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

LITTLE_ENDIAN_CDR = b"\x00\x01"
HEADER_SIZE = 4  # bytes before the fields, from which alignment is counted
STAMP = struct.Struct("<iI")
_MARKER_STAMP = 12345, 67890
_FIRST_MARKER = 9_000_001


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
    is_stamped = STAMP.unpack_from(template, HEADER_SIZE) == _MARKER_STAMP
    fields, trial_values = [], markers.round()
    for kind in map(np.dtype, ("<f8", "<f4", "<i4")):
        view = np.frombuffer(
            template, kind, (len(template) - HEADER_SIZE) // kind.itemsize, HEADER_SIZE
        )
        known = markers.astype(kind)
        if (slots := np.flatnonzero(np.isin(view, known))).size:
            sources = np.searchsorted(known, view[slots])
            fields.append((view, slots, sources))
            trial_values[sources] = (markers[sources] * (7 if kind == "<i4" else -7)).astype(kind)

    def write_anywhere(stamp: Stamp, values: ArrayLike) -> bytes:
        if is_stamped:
            STAMP.pack_into(template, HEADER_SIZE, *stamp)
        values = np.asarray(values)
        for view, slots, sources in fields:
            view[slots] = values[sources]
        return bytes(template)

    # A twist or a pose is its stamp, a constant, and its doubles; that needs no indexing.
    start = template.find(markers.tobytes())
    head, middle = bytes(template[:HEADER_SIZE]), bytes(template[HEADER_SIZE + STAMP.size : start])

    def write_in_a_row(stamp: Stamp, values: ArrayLike) -> bytes:
        return head + STAMP.pack(*stamp) + middle + np.asarray(values, float).tobytes()

    is_row = is_stamped and count and start + 8 * count == len(template)
    write = write_in_a_row if is_row else write_anywhere
    trial = (1, 2), trial_values.tolist()
    expected = build(*trial)
    return write if deserialize_message(write(*trial), type(expected)) == expected else by_rclpy
