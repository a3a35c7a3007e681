"""Serialised joint states as arrays. rosbags reads one of each layout, and NumPy the rest."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robokin_ros.recordings.source import Batch, Rows

Stamps = NDArray[np.int64]


class _Layout:
    """Where the messages that have one's texts and array lengths keep their numbers."""

    def __init__(self, data: bytes, state: Any, is_ros1: bool) -> None:
        self.names, self._order = tuple(state.name), "<" if is_ros1 or data[1] else ">"
        fixed, end = (
            [] if is_ros1 else [0, 1],
            12,
        )  # after a sequence number or CDR's header, the stamp

        def take(size: int, alignment: int) -> range:
            nonlocal end
            start = end if is_ros1 or not size else end + -(end - 4) % alignment
            end = start + size
            return range(start, end)

        def take_text(text: str) -> None:
            fixed.extend([*take(4, 4), *take(len(text.encode()) + (not is_ros1), 1)])

        take_text(state.header.frame_id)
        fixed.extend(take(4, 4))
        for name in self.names:
            take_text(name)
        self._arrays = []
        for array in (state.position, state.velocity):
            fixed.extend(take(4, 4))
            self._arrays.append(take(8 * len(array), 8))
        self._fixed, self._expected = np.array(fixed), np.frombuffer(data, np.uint8)[fixed]

    def fits(self, table: NDArray[np.uint8]) -> NDArray[np.bool_]:
        return np.asarray((table[:, self._fixed] == self._expected).all(axis=1))

    def read(self, table: NDArray[np.uint8], rows: Rows) -> tuple[Batch, Stamps]:
        def numbers(place: range, kind: str) -> Any:
            return table[:, place.start : place.stop].copy().view(self._order + kind)

        seconds, nanoseconds = numbers(range(4, 12), "u4").astype(np.int64).T
        positions, velocities = (numbers(place, "f8").astype(float) for place in self._arrays)
        return Batch(self.names, rows, positions, velocities), seconds * 10**9 + nanoseconds


def batches_of(
    messages: Sequence[bytes], decode: Callable[[bytes], Any], is_ros1: bool
) -> Iterator[tuple[Batch, Stamps]]:
    """A message that `decode` gives None for is in no batch."""
    sizes = np.fromiter(map(len, messages), int, len(messages))
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        joined = b"".join([messages[row] for row in rows.tolist()])
        table = np.frombuffer(joined, np.uint8).reshape(len(rows), size)
        while len(rows):
            fits = np.arange(len(rows)) == 0
            if (state := decode(first := messages[rows[0]])) is not None:
                layout = _Layout(first, state, is_ros1)
                fits |= layout.fits(table)
                yield layout.read(table[fits], rows[fits])
            table, rows = table[~fits], rows[~fits]
