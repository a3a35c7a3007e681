"""Find where a log's rows start, and read them in blocks of cells and numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.table_dates import is_date
from robokin_ros.recordings.table_titles import Column, JointNames
from robokin_ros.tables.reader import Start, Table, looks_like_a_unit
from robokin_ros.tables.text import NUMBER, Row

_SIGNED_NUMBER = re.compile(rf"[+-]?{NUMBER}")
_LIST_OF_NUMBERS = re.compile(r"(array\((.{3}, *)?)?[(\[] *(np\.float\d+\()?[+-]?\.?\d")
_WITH_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*([.,]\d+)?")
_NO_VALUE = ("", "nan", ".nan", "na", "n/a", "#n/a", "null", "none", "-")
_WIDE_TABLE = 8  # columns; a line with half as many titles is a header, however wide the rows are
_ROWS_COMPARED = 50  # before the last row, to tell whether that one is cut off
_FEWEST_COMPARED = 20  # rows; among fewer, a short last number can be chance
_LONG_NUMBER = 10  # characters; a number printed in full is often a few digits shorter by chance


def find_start(rows: list[Row], joints: JointNames) -> Start | None:
    """Where the header and the rows of numbers start; None if the rows are not mostly numbers."""
    filled = [index for index, row in enumerate(rows) if _filled(row)]
    counts = {index: _count_numbers(rows[index], joints) for index in filled}
    # A title often has one number, so rows with only one count if there are no others.
    least = min(max(counts.values(), default=0), 2)
    data = [index for index in filled if counts[index] >= max(least, 1)]
    if not data or 3 * len(data) < len([index for index in filled if index >= data[0]]):
        return None

    # Settings with numbers may come above the header. They have another shape than the rows below.
    first = data[0]
    for position, index in enumerate(data[1 : (len(data) + 1) // 2 + 1], start=1):
        before = filled[filled.index(index) - 1]
        follows_titles = not counts[before] and len(_filled(rows[before])) > 1
        has_new_shape = all(_shape(rows[x]) != _shape(rows[index]) for x in data[:position])
        is_footer = is_word(rows[index][0]) and not is_word(rows[first][0])
        if follows_titles and has_new_shape and not is_footer:
            first = index
    above = [index for index in filled if index < first]
    if len(above) > 1 and _are_units(rows[above[-1]], rows[above[-2]]):
        return Start(above[-2], first, above[-1:])
    # A remark, or the title of pandas' index, may come between the header and the rows.
    as_wide = [
        index for index in above[-3:] if len(_filled(rows[index])) >= len(rows[first]) - 1 > 1
    ]
    return Start((as_wide or above)[-1] if above else None, first)


def is_word(cell: str) -> bool:
    """Whether a cell is text, and not a number, a date, a list of numbers or empty."""
    start = cell.lstrip(" \t[('\"")[:1]
    if not (start.isalpha() or start in ("_", "/", "#")):
        return False
    is_value = cell.strip("[]() ").lower() in (*_NO_VALUE, "inf")
    return not (is_value or cell.startswith(("array(", "np.")) or _LIST_OF_NUMBERS.match(cell))


def titles_of(table: Table) -> Row:
    """A table's column titles; empty if the line above its rows is no header."""
    header = table.header
    width = len(table.first_rows[0])
    if table.delimiter != " " and 2 * len(_filled(header)) >= min(width, _WIDE_TABLE):
        return header
    # The header may be a comment, have other delimiters than the rows, or have units after spaces.
    text = " ".join(header).lstrip("#%/ ")
    words = re.findall(r"[^\s,;]+(?: [(\[]\S+[)\]]| in \w+)?", text)
    if len(words) == width:
        return words
    if 4 * len(words) >= 3 * width:  # too many words for a mere remark
        raise RobokinError(
            f"the line above the rows has {len(words)} titles for {width} columns; "
            "give each column one title without spaces, or take the line out"
        )
    return []


def lines_above(table: Table, has_header: bool) -> list[Row]:
    """The lines of text above a table's rows. The last is one of them if it is no header."""
    return table.above if has_header else [*table.above, table.header]


def cells_of(column: Column, rows: list[Row]) -> list[str]:
    """A column's cell in each row; empty in a row that is too short."""
    place = column.place
    return [row[place] if place < len(row) else "" for row in rows]


class RowBlock:
    """Consecutive rows of a table. A row that holds no data is empty."""

    def __init__(self, rows: list[Row], first_line: int, thousands: str) -> None:
        self.rows = rows
        self.first_line = first_line
        self._thousands = thousands

    def cells(self, column: Column) -> list[str]:
        return cells_of(column, self.rows)

    def numbers(self, column: Column) -> Array:
        """A column's values, with NaN for an empty cell."""
        return self.parse(self.cells(column), column, range(len(self.rows)))

    def parse(self, cells: Sequence[str], column: Column, rows: Sequence[int]) -> Array:
        """The values of some cells. Their column and their rows only serve an error message."""
        if self._thousands != ".":
            with suppress(ValueError):
                return np.array(cells, float)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if cell and (plain := _plain(cell, self._thousands)).lower() not in _NO_VALUE:
                try:
                    values[index] = float(plain)
                except ValueError:
                    where = f"line {self.first_line + rows[index]}, column {column.title!r}"
                    raise RobokinError(f"{where}: {quoted(cell)} is not a number") from None
        return values


class RowReader:
    """Reads a table's rows in blocks, without its remarks, its footer and a last line that is cut.

    `width` is the number of cells that each row must have, or None if rows may differ. With
    `needs_first_column`, a row that has a word there is a footer, such as a row of averages.
    """

    def __init__(
        self,
        table: Table,
        width: int | None,
        needs_first_column: bool,
        joints: JointNames,
        warn: Callable[[str], None],
    ) -> None:
        self._table = table
        self._width = width
        self._joints = joints
        self._warn = warn
        self._header_names = self._names_in(table.header)
        self._needs_first_column = needs_first_column
        self._footer = ""  # the error to raise if more rows follow what looked like a footer

    def blocks(self, size: int) -> Iterator[RowBlock]:
        thousands = _thousands_separator(self._table.first_rows)
        line = self._table.first_line
        rows = list(islice(self._table.rows, size))
        while rows:
            following = list(islice(self._table.rows, size))
            if not following and self._is_cut_off(rows):
                self._warn("the table is cut off; its last line is left out")
                rows.pop()
            yield RowBlock(
                [self._data(row, x) for x, row in enumerate(rows, line)], line, thousands
            )
            line += len(rows)
            rows = following

    def _data(self, row: Row, line: int) -> Row:
        """The row if it holds data, and else an empty row."""
        if len(row) == self._width and row[0][:1].isdigit() and not self._footer:
            return row  # the usual case, which must be quick
        if not any(row) or row[0].startswith("#"):
            return []
        if is_word(row[0]) or is_word(next(filter(None, row))):
            if not any(map(_is_number, row)):
                if len(names := self._names_in(row)) > 1 and self._header_names not in ([], names):
                    raise RobokinError(
                        f"line {line} is a header with other joint columns than the first header; "
                        "split the file there"
                    )
                return []
            if is_word(row[0]) and self._needs_first_column:
                self._footer = self._footer or f"line {line}: {quoted(row[0])} is not a number"
                return []
        if self._footer:
            raise RobokinError(self._footer)
        if self._width and len(row) != self._width:
            self._require_width(row, self._width, line)
        return row

    def _require_width(self, row: Row, width: int, line: int) -> None:
        """A short row has empty cells at its end. Between spaces, any cell could be missing."""
        delimiter = self._table.delimiter
        if any(map(str.strip, row[width:])) or delimiter == " ":
            is_long = delimiter == "," and len(row) > width
            hint = "; decimal commas need semicolons between the cells" if is_long else ""
            raise RobokinError(f"line {line} has {len(row)} cells, not {width}{hint}")

    def _is_cut_off(self, rows: list[Row]) -> bool:
        """A last line without a line end is cut off if it is shorter than the lines before it."""
        lines = self._table.lines
        *earlier, last = rows[-_ROWS_COMPARED:]
        earlier = [row for row in earlier if row]
        if not lines or lines.has_ended_its_line or not earlier or not any(last):
            return False
        if is_word(last[0]) and self._needs_first_column:
            return False
        alike = [row for row in earlier if len(row) == len(last)]
        if not alike:
            return len(last) < max(map(len, earlier))
        shortest = min(len(row[-1]) for row in alike)
        allowance = 3 if shortest > _LONG_NUMBER else 0
        return len(alike) > _FEWEST_COMPARED and len(last[-1]) < shortest - allowance

    def _names_in(self, row: Row) -> list[str]:
        matches = (self._joints.search(cell.lower()) for cell in row)
        return [match[0] for match in matches if match]


def _filled(row: Row) -> Row:
    return [cell for cell in row if cell.strip()]


def _shape(row: Row) -> tuple[int, bool]:
    return len(_filled(row)), is_word(row[0])


def _is_number(cell: str) -> bool:
    return bool(_SIGNED_NUMBER.fullmatch(_plain(cell)) or _LIST_OF_NUMBERS.match(cell))


def _count_numbers(row: Row, joints: JointNames) -> int:
    """How many numbers and dates a row has; 0 for a row that is mostly other text, like a title.

    Joints' names beside a number count as one more.
    """
    cells = [cell for cell in row if cell.strip().lower() not in _NO_VALUE]
    count = sum(_is_number(cell) or is_date(cell) for cell in cells)
    if not count or cells[0].startswith("#"):
        return 0
    if any(map(joints.mentioned_in, cells)):
        return count + 1
    is_data = _is_number(cells[0]) or is_date(cells[0]) or 2 * count > len(cells)
    return count if is_data else 0


def _are_units(row: Row, row_above: Row) -> bool:
    """Whether a row gives the units of the titles above it. Unlike titles, units repeat."""
    cells = Counter(_filled(row))
    units = sum(count for cell, count in cells.items() if count > 1 or looks_like_a_unit(cell))
    return 2 * units >= cells.total() and len(_filled(row_above)) >= max(cells.total() - 1, 2)


def _thousands_separator(rows: list[Row]) -> str:
    """The point if the rows plainly have decimal commas, and the reverse; otherwise empty."""
    cells = (cell.strip() for row in rows for cell in row)
    unambiguous = (cell for cell in cells if not _WITH_THOUSANDS.fullmatch(cell))
    marks = {match[1] for x in unambiguous if (match := re.fullmatch(r"[+-]?\d+([.,])\d+", x))}
    return {".": ",", ",": "."}[marks.pop()] if len(marks) == 1 else ""


def _plain(cell: str, thousands: str = "") -> str:
    """A number as Python writes it: with a decimal point, and without thousands separators."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if thousands and (match := _WITH_THOUSANDS.fullmatch(cell)) and match[1] == thousands:
        cell = cell.replace(thousands, "")
    return cell.replace(",", ".")
