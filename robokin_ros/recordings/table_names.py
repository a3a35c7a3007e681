"""Tables whose rows name their own joints: in a list, in columns of names, or one to a row."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

from robokin_ros.errors import RobokinError, listed
from robokin_ros.recordings.table_columns import Cells, Reading, numbered_families
from robokin_ros.recordings.table_rows import RowBlock, cells_of, is_word
from robokin_ros.recordings.table_titles import Column, Family, JointNames, names_in
from robokin_ros.tables.text import Row

Message = tuple[Sequence[str], Sequence[str], Sequence[str]]
"""The cells of a row's joint names, of its positions, and of its velocities if it has them."""

_NAME_TITLE = re.compile(r"(.*[./_ ])?(joint|names?|jointnames?)[._\[ ]?\*?\]?")
_LIST_SYNTAX = re.compile(r"array\((?:'.',)?|np\.float\d+|dtype=\w+|[()\[\],;|]")
# A square bracket, a call such as array(, a tuple's ",)", or a round bracket without its partner.
# A number like (1.5) does not match, since spreadsheets write negative numbers that way.
_PART_OF_A_LIST = re.compile(r"[\[\]]|\w\(|,\)|^[^)]*\([^)]*$|^[^(]*\)$")
_MOST_NAMES_SHOWN = 24  # in a message; enough for two arms with their grippers


def name_columns(columns: Sequence[Column], rows: list[Row], joints: JointNames) -> list[Column]:
    """The columns in which the first rows name joints of the robot; empty if there are none."""

    def cells(column: Column) -> set[str]:
        return set(cells_of(column, rows))

    def mentions_a_joint(column: Column) -> bool:
        return any(is_word(cell) and joints.mentioned_in(cell) for cell in cells(column))

    for family in titled_name_families(columns, rows):
        # Several names in a row are joints' names, even if they are those of another robot.
        has_lists = any(cell.startswith(("[", "(")) for cell in cells(family.columns[0]))
        if has_lists or len(family.columns) > 1 or mentions_a_joint(family.columns[0]):
            return family.columns
    found = [column for column in columns if mentions_a_joint(column)]
    whole = [x.columns for x in _text_families(columns, rows) if set(found) <= set(x.columns)]
    return whole[0] if found and whole else found


def titled_name_families(columns: Sequence[Column], rows: list[Row]) -> list[Family]:
    """The families of text columns that have a title such as `name` or `joint_names`."""
    return [x for x in _text_families(columns, rows) if _NAME_TITLE.fullmatch(x.pattern)]


def _text_families(columns: Sequence[Column], rows: list[Row]) -> list[Family]:
    """The families in whose columns the first filled cell is text, or no cell is filled."""

    def holds_text(column: Column) -> bool:
        first = next(filter(None, cells_of(column, rows)), None)
        return first is None or is_word(first)

    return numbered_families([column for column in columns if holds_text(column)])


class NamedRows:
    """The layout of a table in which each row names the joints that its numbers belong to.

    The n-th name goes with the n-th position and the n-th velocity. Each of the three is either a
    family of columns, or a list in one column.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        names: Sequence[Column],
        positions: Family,
        velocities: Family | None,
        joints: JointNames,
    ) -> None:
        self.positions = positions
        self.velocities = velocities
        self.other_names: dict[str, None] = {}
        """Some names that rows have given, but that are no joints of the chain."""
        self._joints = joints
        self._width = len(columns)
        self._name_places = [column.place for column in names]
        self._position_places = [column.place for column in positions.columns]
        self._velocity_places = [x.place for x in velocities.columns] if velocities else []
        places = self._name_places + self._position_places + self._velocity_places
        self._is_in_ros_order = places == list(range(places[0], places[0] + len(places)))
        efforts = [column.place for column in columns if "effort" in column.words]
        self._has_efforts = bool(efforts)
        self._end = max(places + efforts) + 1
        self._resolved = lru_cache(maxsize=64)(self._resolve)

    def readings(self, block: RowBlock) -> Iterator[Reading]:
        # Rows with the same names are read together, since a loop over all cells would be slow.
        groups: dict[tuple[tuple[str | None, ...], bool, bool], list[tuple[int, Message]]]
        groups = defaultdict(list)
        for index, row in enumerate(block.rows):
            try:
                message = names, positions, velocities = self._message(row)
                joints = self._resolved(tuple(names))
                if not any(joints):
                    continue
                _require_one_for_each_name(names, positions)
            except RobokinError as error:
                raise RobokinError(f"line {block.first_line + index}: {error}") from None
            has_velocities = bool(self.velocities) and _fits(names, velocities)
            groups[joints, any(positions), has_velocities].append((index, message))
        for (joints, has_positions, has_velocities), members in groups.items():
            rows = [index for index, _ in members]
            for slot, joint in enumerate(joints):
                if not joint:
                    continue
                texts = [message[1][slot] if has_positions else "" for _, message in members]
                positions_read = Cells(_column(self.positions, slot), rows, texts)
                velocities_read = None
                if self.velocities and has_velocities:
                    texts = [message[2][slot] for _, message in members]
                    velocities_read = Cells(_column(self.velocities, slot), rows, texts)
                yield Reading(joint, positions_read, velocities_read)

    def _message(self, row: Row) -> Message:
        """Read a row by the header, unless it is a message of another size than the header's."""
        if not row:
            return (), (), ()
        padded = row if len(row) >= self._width else row + [""] * (self._width - len(row))
        names = [padded[place] for place in self._name_places]
        if len(names) == 1:
            names = names if self._joints.named(names[0]) else names_in(names[0])
        positions = _numbers(padded, self._position_places, len(names))
        if any(positions) and not any(names):
            raise _mismatch([], sum(map(bool, positions)))
        is_regular = (
            len(row) == self._width
            and len(positions) in (0, len(names))
            and not any(map(is_word, positions[:1]))
            and all(map(is_word, names[-1:]))
        )
        if self._is_in_ros_order and not is_regular:
            return self._packed_message(row)
        if any(row[self._width :]):
            raise RobokinError(f"it has {len(row)} cells, but the header has {self._width}")
        return names, positions, _numbers(padded, self._velocity_places, len(names))

    def _packed_message(self, row: Row) -> Message:
        """Read names, positions, velocities and efforts that simply follow each other.

        `rostopic echo -p` and bagpy write the first message's header above all the others.
        """
        end = self._end if len(row) == self._width else None  # a user may have added columns
        cells = [cell for cell in row[self._name_places[0] : end] if cell.strip()]
        count = next((i for i, cell in enumerate(cells) if not is_word(cell)), len(cells))
        names = [name for cell in cells[:count] for name in names_in(cell)]
        if not any(self._resolved(tuple(names))):
            return names, (), ()
        numbers = [x for cell in cells[count:] for x in _numbers([cell], [0], 1)]
        arrays, rest = divmod(len(numbers), len(names))
        if rest or arrays > 3:
            raise _mismatch(names, len(numbers))
        # Of two arrays, the second could be efforts, unless the table has none.
        has_velocities = arrays == 3 or (arrays == 2 and not self._has_efforts)
        size = len(names)
        return names, numbers[:size], numbers[size : 2 * size] if has_velocities else ()

    def _resolve(self, names: tuple[str, ...]) -> tuple[str | None, ...]:
        """The joint that each name stands for, or None."""
        joints = tuple(map(self._joints.named, names))
        known = list(filter(None, joints))
        if len(set(known)) < len(known):
            raise RobokinError(f"a joint is named twice: {listed(names)}")
        if len(self.other_names) < _MOST_NAMES_SHOWN:
            self.other_names |= {x: None for x, joint in zip(names, joints) if x and not joint}
        return joints


def _numbers(row: Row, places: Sequence[int], name_count: int) -> list[str]:
    """The cells at these places. A single cell may be a list, such as `array('d', [0.1, 0.2])`."""
    cells = [row[place] for place in places]
    is_list = len(cells) == 1 and (name_count > 1 or _PART_OF_A_LIST.search(cells[0]))
    return _LIST_SYNTAX.sub(" ", cells[0]).split() if is_list else cells


def _fits(names: Sequence[str], numbers: Sequence[str]) -> bool:
    return len(numbers) >= len(names) and not any(numbers[len(names) :])


def _require_one_for_each_name(names: Sequence[str], positions: Sequence[str]) -> None:
    if any(positions) and not _fits(names, positions):
        raise _mismatch(names, sum(map(bool, positions)))


def _mismatch(names: Sequence[str], count: int) -> RobokinError:
    return RobokinError(
        f"its {count} numbers cannot be matched to its joint names ({listed(names)}); give each "
        "row one position for each of its names"
    )


def _column(family: Family, slot: int) -> Column:
    """The column of a row's n-th number. A longer row than the header's has the last title."""
    return family.columns[min(slot, len(family.columns) - 1)]
