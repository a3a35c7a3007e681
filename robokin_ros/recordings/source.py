"""What every kind of recording gives: joint states in blocks, so that memory use stays flat."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import Joint

Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]
Item = TypeVar("Item")

BLOCK = 16_384  # messages; enough to hide NumPy's overhead, and only a few megabytes


class Batch(NamedTuple):
    """The messages of a block that have the same joint names and array lengths."""

    names: tuple[str, ...]
    rows: Rows
    """The messages' indices in the block."""
    positions: Array
    """A row for each message, in rad or m. It has no columns if the messages have no positions."""
    velocities: Array
    """The same in rad/s or m/s."""


class Block(NamedTuple):
    """Consecutive joint states of a recording, grouped into batches."""

    times: Array
    """Seconds after the source's `origin`."""
    batches: list[Batch]


class Source(ExitStack):
    """A recording that yields its joint states in blocks. Leaving its context closes its files.

    `show_progress` is called with the share of the work that is done, from 0 to 1.
    """

    def __init__(self, show_progress: Callable[[float], None]) -> None:
        super().__init__()
        self.show_progress = show_progress
        self.origin = 0.0
        """Seconds. Times count from here, since a float of seconds since 1970 is too coarse."""
        self.is_stamped = True
        """False if the driver sent no stamps."""
        self.taken: dict[str, str] = {}
        """Which topics, columns and units are used, for the summary."""
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[Block]:
        raise NotImplementedError

    def warn(self, text: str) -> None:
        """Add a warning, unless it is there already."""
        if text not in self.warnings:
            self.warnings.append(text)


class Spool(Generic[Item]):
    """A list in a temporary file, so that a long recording is decoded once and read twice."""

    def __init__(self, owner: ExitStack) -> None:
        self._file = owner.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self._count = 0

    def append(self, item: Item) -> None:
        try:
            pickle.dump(item, self._file)
        except OSError as error:
            raise no_temporary_space(error) from error
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


def no_temporary_space(error: Exception) -> RobokinError:
    """The error for a temporary file that cannot be written."""
    return RobokinError(
        f"cannot write a temporary file: {error}; set TMPDIR to a folder with free space"
    )


def reporting_joints(path: Path) -> list[Joint]:
    """The joints whose states tell a chain's state: its own, and then those that mimic them."""
    own = set(path.joint_names)
    drives = path.tree.drives
    mimics = [name for name, drive in drives.items() if drive.driver in own and name not in own]
    return [*path.joints, *(path.tree.joints[name] for name in mimics)]
