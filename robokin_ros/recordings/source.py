"""What every kind of recording gives: blocks of joint states, so that memory stays flat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robokin_ros.kinematics.arguments import Array

Rows = NDArray[np.intp]

BLOCK = 16_384  # messages


class Batch(NamedTuple):
    """The messages of a block that have the same names and array lengths."""

    names: tuple[str, ...]
    rows: Rows
    """Their places in the block."""
    positions: Array
    velocities: Array


class Block(NamedTuple):
    """Consecutive joint states of a recording, grouped into batches that name the same joints."""

    times: Array
    """Seconds after the source's `origin`."""
    batches: list[Batch]


class Source:
    """A recording that yields its joint states in blocks, so that memory use stays flat."""

    def __init__(self) -> None:
        self.origin = 0.0
        """Seconds. Times count from here, since a float of the epoch's has lost its last digits."""
        self.is_stamped = True
        self.taken: dict[str, str] = {}
        """What was read, for the summary."""
        self.warnings: list[str] = []
        self.progress = 0.0
        """The share that has been read."""

    def blocks(self) -> Iterator[Block]:
        raise NotImplementedError
