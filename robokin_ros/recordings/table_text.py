"""A table's header and rows, however a program or a spreadsheet has saved them."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from robokin_ros.errors import RobokinError, one_line, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.text import NUMBER, encoding_of
from robokin_ros.recordings.table_columns import is_unit
from robokin_ros.recordings.table_times import is_date

Row = list[str]

_LOOKED_AT = 200  # lines
_NUMERIC = re.compile(rf"[+-]?{NUMBER}")
_WORD = re.compile(r"[^\W\d]\w*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*([.,]\d+)?")
_NOTHING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_SPACES = None


class TableText:
    """Splits a text file into a header and rows, after detecting its encoding and delimiter."""

    def __init__(self, file: BinaryIO, warn: Callable[[str], None]) -> None:
        start = file.read(1 << 16)
        file.seek(0)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
            raise RobokinError("this is a workbook or an archive; save the table as CSV")
        self._text = io.TextIOWrapper(file, _encoding(start), errors="replace", newline="")
        self._warn, self._last_line = warn, "\n"
        lines = list(islice(self._text, _LOOKED_AT))
        try:
            self._delimiter, first = _layout(lines)
            above = [row for row in self._split(lines[:first]) if any(map(str.strip, row))]
        except csv.Error as error:
            raise RobokinError(f"this is no table: {one_line(error)}") from error
        self._lines, self.line = chain(lines[first:], self._text), first
        """How many lines the rows so far come after."""
        self.first_row, *others = self._split(lines[first:])
        self.header = _header(above, self.first_row, self._delimiter)
        while not self.header and not self.first_row[-1]:
            self.first_row.pop()
        self._grouping = _grouping([self.first_row, *others])

    def blocks(self, size: int, is_ragged: bool) -> Iterator[list[Row]]:
        """As wide as the header, unless rows are ragged. Empty ones stay, to count lines by."""
        reader, width = self._split(self._remembering()), len(self.header or self.first_row)
        try:
            rows = list(islice(reader, size))
            while rows:
                following = list(islice(reader, size))
                if not following and self._is_cut(rows, is_ragged):
                    self._warn("the table is cut off; its last line is left out")
                    rows.pop()
                if rows:
                    yield rows if is_ragged else self._evened(rows, width)
                self.line, rows = self.line + len(rows), following
        except csv.Error as error:
            raise RobokinError(f"after line {self.line}: {one_line(error)}") from error

    def numbers(self, cells: Sequence[str], title: str) -> Array:
        """Of a column of the latest block; NaN for an empty cell."""
        if self._grouping != ".":
            with suppress(ValueError):
                return np.array(cells, float)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if (plain := _plain(cell, self._grouping)).lower() not in _NOTHING:
                try:
                    values[index] = float(plain)
                except ValueError:
                    where = f"line {self.line + index + 1}, column {title!r}"
                    raise RobokinError(f"{where}: {quoted(cell)} is not a number") from None
        return values

    def _remembering(self) -> Iterator[str]:
        for line in self._lines:
            self._last_line = line
            yield line

    def _split(self, lines: Iterator[str] | list[str]) -> Iterator[Row]:
        return _split(lines, self._delimiter)

    def _is_cut(self, rows: list[Row], is_ragged: bool) -> bool:
        """A last line without its end may be whole, as people type them. Its length tells."""
        if self._last_line.endswith(("\n", "\r")) or len(rows) < 2 or not any(rows[-1]):
            return False
        if is_ragged:  # only programs write such tables, and they end their lines
            return True
        *earlier, last = (row for row in rows[-50:] if row or row is rows[-1])
        if len(last) != len(earlier[-1] if earlier else last):
            return len(last) < len(earlier[-1])
        shortest = min((len(row[-1]) for row in earlier), default=0)
        return len(earlier) > 20 and len(last[-1]) < shortest - 3 * (shortest > 10)

    def _evened(self, rows: list[Row], width: int) -> list[Row]:
        for index, row in enumerate(rows):
            is_remark = row and row[0][:1].isalpha() and not _numbers_in(row) and not any(row[1:])
            if is_remark or row == self.header or (row and row[0].startswith("#")):
                rows[index] = [""] * width
            elif len(row) != width:
                if any(map(str.strip, row[width:])) or (self._delimiter is _SPACES and row):
                    hint = "; decimal commas need semicolons between the cells" * (
                        self._delimiter == ","
                    )
                    where = f"line {self.line + index + 1}"
                    raise RobokinError(f"{where} has {len(row)} cells, not {width}{hint}")
                rows[index] = row[:width] + [""] * (width - len(row))
        return rows


def _encoding(start: bytes) -> str:
    if (encoding := encoding_of(start)) == "utf-8":
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
        except UnicodeError:
            return "cp1252"
    return encoding


def _split(lines: Iterator[str] | list[str], delimiter: str | None) -> Iterator[Row]:
    if delimiter is _SPACES:
        return (line.split() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _layout(lines: list[str]) -> tuple[str | None, int]:
    """The delimiter, and the first line of numbers. Commas come late: they may be decimal."""
    for delimiter in (";", "\t", "|", ",", _SPACES):
        counts = [_numbers_in(next(_split([line], delimiter), [])) for line in lines]
        filled = [count for count, line in zip(counts, lines) if re.search(r"\w", line)]
        if max(filled[-3:], default=0) > 1 or (delimiter == "," and counts.count(1) > 20):
            starts = [i for i, count in enumerate(counts) if count >= min(max(counts), 2)]
            # Numbers in a title are followed by the header, which has words and no numbers.
            titles = [
                i for i, x in enumerate(lines[:20]) if not counts[i] and len(_WORD.findall(x)) > 3
            ]
            after_header = [i for i in starts if titles and i > titles[-1] > starts[0]]
            is_titled = after_header and starts.index(after_header[0]) < 5
            return delimiter, after_header[0] if is_titled else starts[0]
    raise RobokinError("this is neither a bag nor a table with rows of numbers")


def _numbers_in(row: Row) -> int:
    """Zero for a row that has no more numbers than other things, as a title."""
    cells = [plain for cell in row if (plain := _plain(cell)).lower() not in _NOTHING]
    count = sum(bool(_NUMERIC.fullmatch(cell)) or is_date(cell) for cell in cells)
    is_data = count and (cells[0][0].isdigit() or cells[0][0] in "+-." or 2 * count > len(cells))
    return count if is_data else 0


def _header(above: list[Row], first: Row, delimiter: str | None) -> Row:
    """Empty without one. A row of units below the titles joins them."""
    if not above:
        return []
    header = above[-1]
    units = [cell.strip("()[]- ") for cell in header]
    if len(above) > 1 and all(map(is_unit, filter(None, units))):
        return [f"{title} ({unit})" if unit else title for title, unit in zip(above[-2], units)]
    if delimiter is not _SPACES and 2 * sum(map(bool, header)) >= min(len(first), 8):
        return header
    # It may be a comment, have other delimiters than the rows, or have units after spaces.
    text = " ".join(header).lstrip("#%/ ")
    words = re.findall(r"[^\s,;]+(?: [(\[]\S+[)\]]| in \w+)?", text)
    if len(words) == len(first):
        return words
    if 4 * len(words) >= 3 * len(first):
        raise RobokinError(
            f"the line above the rows has {len(words)} titles for {len(first)} columns; "
            "give each column one, or take the line out"
        )
    return []


def _grouping(rows: list[Row]) -> str:
    """The sign that can only part thousands, since the other is plainly the decimal one."""
    cells = (cell.strip() for row in rows for cell in row)
    plain = (cell for cell in cells if not _GROUPED.fullmatch(cell))
    marks = {match[1] for cell in plain if (match := re.fullmatch(r"[+-]?\d+([.,])\d+", cell))}
    return {".": ",", ",": "."}[marks.pop()] if len(marks) == 1 else ""


def _plain(cell: str, grouping: str = "") -> str:
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if (
        grouping
        and grouping in cell
        and (match := _GROUPED.fullmatch(cell))
        and match[1] == grouping
    ):
        cell = cell.replace(grouping, "")
    return cell.replace(",", ".")
