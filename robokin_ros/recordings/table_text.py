"""A table's header and rows, however a program or a spreadsheet has saved them."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from robokin_ros.errors import RobokinError, one_line, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.text import NUMBER, encoding_of
from robokin_ros.recordings.table_times import is_date

Row = list[str]

_LOOKED_AT = 200  # lines
_NUMERIC = re.compile(rf"[+-]?{NUMBER}")
_NOTHING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_SPACES = None


class TableText:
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
        self.first_row = next(self._split(lines[first:]))
        self.header = _header(above, self.first_row, self._delimiter)

    def blocks(self, size: int, is_ragged: bool) -> Iterator[list[Row]]:
        """As wide as the header, unless rows are ragged. Empty ones stay, to count lines by."""
        reader, width = self._split(self._remembering()), len(self.header or self.first_row)
        try:
            rows = list(islice(reader, size))
            while rows:
                following = list(islice(reader, size))
                if not following and self._is_cut(rows):
                    self._warn("the table is cut off; its last line is left out")
                    rows.pop()
                if rows:
                    yield rows if is_ragged else self._evened(rows, width)
                self.line, rows = self.line + len(rows), following
        except csv.Error as error:
            raise RobokinError(f"after line {self.line}: {one_line(error)}") from error

    def numbers(self, cells: Sequence[str], title: str) -> Array:
        """Of a column of the latest block; NaN for an empty cell."""
        try:
            return np.array(cells, float)
        except ValueError:
            values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if (plain := _plain(cell)).lower() not in _NOTHING:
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

    def _is_cut(self, rows: list[Row]) -> bool:
        """A last line without its end may be whole, as people type them. Its length tells."""
        if self._last_line.endswith(("\n", "\r")) or len(rows) < 2 or not any(rows[-1]):
            return False
        *earlier, last = (row for row in rows[-50:] if row or row is rows[-1])
        if len(last) != len(earlier[-1] if earlier else last):
            return len(last) < len(earlier[-1])
        shortest = min((len(row[-1]) for row in earlier), default=0)
        return len(earlier) > 20 and len(last[-1]) < shortest - 3 * (shortest > 10)

    def _evened(self, rows: list[Row], width: int) -> list[Row]:
        for index, row in enumerate(rows):
            if row == self.header or (row and row[0].startswith("#")):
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
            most = max(counts)
            return delimiter, next(i for i, count in enumerate(counts) if count >= min(most, 2))
    raise RobokinError("this is neither a bag nor a table with rows of numbers")


def _numbers_in(row: Row) -> int:
    """Zero for a row that has no more numbers than other things, as a title."""
    cells = [plain for cell in row if (plain := _plain(cell)).lower() not in _NOTHING]
    count = sum(bool(_NUMERIC.fullmatch(cell)) or is_date(cell) for cell in cells)
    is_data = count and (cells[0][0].isdigit() or cells[0][0] in "+-." or 2 * count > len(cells))
    return count if is_data else 0


def _header(above: list[Row], first: Row, delimiter: str | None) -> Row:
    """Empty without one. A row of units below the titles joins them."""
    above = [row for row in above if 2 * sum(map(bool, row)) > min(len(first), 8) - 1]
    if not above:
        return []
    header, units = above[-1], r"[(\[]?(|s|ms|us|ns|m|mm|rad|deg|\N{DEGREE SIGN})(/s)?[)\]]?"
    if len(above) > 1 and all(re.fullmatch(units, cell.strip()) for cell in header):
        pairs = zip(above[-2], header)
        return [f"{title} ({unit.strip('()[] ')})" if unit else title for title, unit in pairs]
    if delimiter is _SPACES:  # a comment sign and units in brackets are no columns
        header = re.findall(r"\S+(?: [(\[]\S+[)\]])?", " ".join(header).removeprefix("# "))
        return header if len(header) == len(first) else []
    return header


def _plain(cell: str) -> str:
    return cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")
