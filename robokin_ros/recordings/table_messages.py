"""Tables whose rows are whole messages, names and all, as `rostopic echo -p` and bagpy write.

Their header is the first message's, and the rows of other publishers are shorter or longer.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.source import Batch
from robokin_ros.recordings.table_columns import Column
from robokin_ros.recordings.table_text import Row

_NAME = re.compile(r"(.*[./])?name[._\[]?0?\]?")
_ARRAYS = ("position", "velocity", "effort")


class MessageRows:
    """The layout of a table in which each row is a JointState with its own joint names."""

    def __init__(self, columns: Sequence[Column], start: int) -> None:
        self._start, self._width = start, len(columns)
        self._end = 1 + max(x.place for x in columns if any(kind in x.words for kind in _ARRAYS))
        self._arrays = [kind for kind in _ARRAYS if any(kind in x.words for x in columns[start:])]

    @classmethod
    def find(cls, columns: Sequence[Column]) -> "MessageRows | None":
        names = [column.place for column in columns if _NAME.fullmatch(column.words)]
        is_after = names and any(
            re.search(r"position[._\[]?0?\]?$", x.words) for x in columns[names[0] :]
        )
        return cls(columns, names[0]) if is_after else None

    def batches(
        self, rows: Sequence[Row], numbers: Callable[[Sequence[str], str], Array]
    ) -> list[Batch]:
        groups: dict[tuple[tuple[str, ...], int], tuple[list[int], list[str]]] = defaultdict(
            lambda: ([], [])
        )
        for index, row in enumerate(rows):
            end = self._end if len(row) == self._width else None  # a user may have added columns
            names, cells = _parts([cell for cell in row[self._start : end] if cell])
            if names:
                places, values = groups[names, len(cells)]
                places.append(index)
                values += cells
        batches = []
        for (names, count), (places, values) in groups.items():
            if count % len(names) or count > 3 * len(names):
                raise RobokinError(f"a row has {count} numbers for {len(names)} names")
            table = numbers(values, "position").reshape(len(places), -1, len(names))
            # Of two arrays, only the header can say that the second is no effort.
            has_velocities = table.shape[1] == 3 or self._arrays == ["position", "velocity"]
            parts = table[:, :1], table[:, 1 : 1 + has_velocities]
            positions, velocities = (part.reshape(len(places), -1) for part in parts)
            batches.append(Batch(names, np.array(places), positions, velocities))
        return batches


def _parts(cells: list[str]) -> tuple[tuple[str, ...], list[str]]:
    """The names and the numbers, each in cells of their own or as a list in one."""
    if cells and cells[0].startswith("["):
        names = re.findall(r"""['"]([^'"]*)['"]""", cells[0])
        lists = (re.findall(r"[^\s,()\[\]]+", x) if x[0] in "([" else [x] for x in cells[1:])
        return tuple(names), [number for numbers in lists for number in numbers]
    count = next(
        (i for i, x in enumerate(cells) if x[0] in "+-.0123456789" or x == "nan"), len(cells)
    )
    return tuple(cells[:count]), cells[count:]
