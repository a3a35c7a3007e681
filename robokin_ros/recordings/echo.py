"""Read what `ros2 topic echo` prints for joint states, as YAML or with `--csv`.

Both become rows in the form of `--csv`: the stamp's seconds and nanoseconds, the frame, and then
the names, positions, velocities and efforts. An empty array takes one empty cell.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import yaml

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.recordings.table_names import Message, NamedRows
from robokin_ros.recordings.table_rows import is_word
from robokin_ros.recordings.table_titles import Column, Family, JointNames
from robokin_ros.tables.reader import Start, Table
from robokin_ros.tables.text import Lines, Row

TITLES = ("header.stamp.sec", "header.stamp.nanosec", "frame_id", "name", "position", "velocity")

_NAMES_AT = TITLES.index("name")
_LONGEST_MESSAGE = 50_000  # lines; over ten times those of the longest chain, to bound the memory
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # these keep every number as text


def is_echo_csv(table: Table, joints: JointNames) -> bool:
    """Whether a table has no header, and its first row starts as those of `--csv` do."""
    row = table.first_rows[0]
    return (
        sum(map(bool, table.header)) <= 2  # a warning, which may have a comma
        and len(row) > _NAMES_AT + 1
        and row[0].isdigit()
        and row[1].isdigit()
        and (not row[2] or (is_word(row[2]) and not joints.mentioned_in(row[2])))
        and is_word(row[_NAMES_AT])
    )


def is_echo_yaml(lines: Lines) -> bool:
    """Whether a text file has a message's `header` near its start, as `echo` prints it."""
    return bool(re.search(r"^header:[\s{]*(seq:.*\s+)?stamp:", lines.start, re.MULTILINE))


def read_echo_yaml(lines: Lines, warn: Callable[[str], None]) -> Table:
    """The messages as a table. Its line numbers count messages."""
    first_rows = list(islice(_rows(lines, warn), 1))
    if not first_rows:
        raise RobokinError("it has no whole message; record for longer")
    return Table(first_rows, Start(None, 0), _rows(lines, warn))


class EchoRows(NamedRows):
    """The layout of the rows of `ros2 topic echo --csv`."""

    def __init__(self, columns: list[Column], joints: JointNames) -> None:
        names, positions, velocities = columns[_NAMES_AT:]
        families = (Family(x.words, [x], False) for x in (positions, velocities))
        super().__init__(columns, [names], next(families), next(families), joints)

    def _message(self, row: Row) -> Message:
        cells = row[_NAMES_AT:]
        count = next((i for i, cell in enumerate(cells) if not is_word(cell)), len(cells))
        names = cells[:count]
        if not any(self._resolved(tuple(names))):
            return names, (), ()
        arrays = []
        end = count
        for _ in ("positions", "velocities", "efforts"):
            start = end
            is_empty = not any(cells[start : start + 1])
            end += 1 if is_empty else count
            arrays.append([] if is_empty else list(filter(None, cells[start:end])))
        if any(cells[end:]) or any(len(array) not in (0, count) for array in arrays):
            raise RobokinError(
                f"its numbers cannot be matched to its {count} joint names, since an array has "
                "another length; record with `ros2 topic echo --full-length`, without --csv"
            )
        return names, arrays[0], arrays[1]


def _rows(lines: Lines, warn: Callable[[str], None]) -> Iterator[Row]:
    """A row for each message. Text between the messages, such as a warning, is skipped."""
    message: list[str] = []
    for number, line in enumerate(lines, start=1):
        if line.startswith("header:") or (message and not line.startswith("---")):
            message.append(line)
        elif message:
            yield _row("".join(message), number - len(message))
            message = []
        if len(message) > _LONGEST_MESSAGE:
            raise RobokinError(f"line {number}: the message does not end with a line '---'")
    if any(line.startswith("effort:") for line in message):  # all that is needed comes before it
        yield _row("".join(message).partition("\neffort:")[0], number - len(message) + 1)
    elif message:
        warn("the file is cut off; its last message is left out")


def _row(text: str, line: int) -> Row:
    try:
        message: Any = yaml.load(text, _LOADER)
        stamp = message["header"]["stamp"]
        seconds = [stamp[key] for key in stamp if key in ("sec", "secs")]
        nanoseconds = [stamp[key] for key in stamp if key in ("nanosec", "nsecs")]
        names, positions, velocities = (message[key] for key in ("name", "position", "velocity"))
        row = [*seconds, *nanoseconds, "", *names]
        row += positions if len(positions) == len(names) else [""]
        row += velocities if len(velocities) == len(names) else [""]
        if len(positions) not in (0, len(names)):
            raise ValueError(f"{len(names)} names, but {len(positions)} positions")
        if not (seconds and nanoseconds and all(isinstance(cell, str) for cell in row)):
            raise ValueError("a field is missing or nested")
    except (yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise RobokinError(
            f"line {line}: this is no sensor_msgs/JointState message ({one_line(error)})"
        ) from error
    return row
