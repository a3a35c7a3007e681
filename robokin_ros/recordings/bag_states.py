"""Decode serialised joint states into arrays.

A driver's messages differ only in their numbers. So rosbags decodes one message of each layout,
and NumPy reads the numbers of all the others from the same places.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robokin_ros.recordings.bag_files import unpacked
from robokin_ros.recordings.source import Batch, Flags, Rows
from robokin_ros.states.joint_history import NANOSECONDS

Stamps = NDArray[np.int64]
Bytes = NDArray[np.uint8]

_STAMP = range(4, 12)  # its bytes, after ROS 1's sequence number or the four of CDR's header


class _Layout:
    """Where the numbers are in all messages that have the texts and array lengths of `state`."""

    def __init__(self, data: bytes, state: Any, is_ros1: bool) -> None:
        self._names = tuple(state.name)
        self._byte_order = "<" if is_ros1 or data[1] else ">"
        fixed = [] if is_ros1 else [0, 1]  # the indices of the bytes that define the layout
        end = _STAMP.stop

        def take(size: int, alignment: int) -> range:
            """The bytes of the next field. CDR pads before a field, and ROS 1 does not."""
            nonlocal end
            start = end if is_ros1 or not size else end + -(end - _STAMP.start) % alignment
            end = start + size
            return range(start, end)

        def take_length() -> None:
            fixed.extend(take(4, 4))

        def take_text(text: str) -> None:
            take_length()
            fixed.extend(take(len(text.encode()) + (0 if is_ros1 else 1), 1))  # CDR adds a zero

        take_text(state.header.frame_id)
        take_length()
        for name in self._names:
            take_text(name)
        self._arrays = []
        for array in (state.position, state.velocity):
            take_length()
            self._arrays.append(take(8 * len(array), 8))
        self._fixed = np.array(fixed)
        self._expected = np.frombuffer(data, np.uint8)[fixed]

    def fits(self, messages: Bytes) -> Flags:
        """Which of the messages, one in each row, have this layout."""
        return np.asarray((messages[:, self._fixed] == self._expected).all(axis=1))

    def read(self, messages: Bytes, rows: Rows) -> tuple[Batch, Stamps]:
        def numbers(place: range, kind: str) -> Any:
            return messages[:, place.start : place.stop].copy().view(self._byte_order + kind)

        seconds, nanoseconds = numbers(_STAMP, "u4").astype(np.int64).T
        positions, velocities = (numbers(place, "f8").astype(float) for place in self._arrays)
        return Batch(self._names, rows, positions, velocities), seconds * NANOSECONDS + nanoseconds


def batches_of(
    messages: Sequence[bytes], decode: Callable[[bytes], Any], is_ros1: bool
) -> Iterator[tuple[Batch, Stamps]]:
    """The messages in batches, with their stamps. `decode` gives None for one to leave out."""
    messages = [unpacked(message, is_ros1) for message in messages]
    sizes = np.fromiter(map(len, messages), int, len(messages))
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        joined = b"".join([messages[row] for row in rows.tolist()])
        table = np.frombuffer(joined, np.uint8).reshape(len(rows), size)
        while len(rows):
            first = messages[rows[0]]
            fits = np.arange(len(rows)) == 0
            if (state := decode(first)) is not None:
                layout = _Layout(first, state, is_ros1)
                fits |= layout.fits(table)
                yield layout.read(table[fits], rows[fits])
            table = table[~fits]
            rows = rows[~fits]
