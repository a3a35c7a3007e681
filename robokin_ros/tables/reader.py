"""Open a text file or a workbook as a table: a header with units, and then rows of cells.

The reader knows encodings, delimiters and sheets, but not what a table is about. So the caller
gives it a function that finds the start of the table in the first rows. The reader tries each
delimiter, or each sheet, until that function succeeds.
"""

import zipfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import BinaryIO, NamedTuple

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.tables.formats import WORKBOOK_SUFFIXES, ZIP_SIGNATURE, unread_format
from robokin_ros.tables.text import DELIMITERS, Lines, Row, split
from robokin_ros.tables.units import split_bracketed_unit, unit_named

_SAMPLE_ROWS = 200  # in which the table must start; far more than any title or remarks take
_SAMPLE_CHARACTERS = 1_000_000  # the sample ends early if its rows are huge, to bound the time
_SIGNATURE_SIZE = 8  # bytes; enough to tell the formats apart


class Start(NamedTuple):
    """Where a table starts, as indices of rows."""

    header: int | None
    first_row: int
    units: Sequence[int] = ()
    """The rows that give the columns' units."""


Locator = Callable[[list[Row]], Start | None]


class Table:
    """A table in an open file. Cells are text, also those of a workbook."""

    def __init__(self, sample: list[Row], start: Start, rows: Iterable[Row]) -> None:
        self.above = [
            [] if index == start.header or index in start.units else row
            for index, row in enumerate(sample[: start.first_row])
        ]
        """The rows before the first row of the table, with the header and its units left empty."""
        self.header: Row = []
        """The columns' titles, or nothing. A row of units is joined to them, as in `a (mm)`."""
        if start.header is not None:
            self.header = [" ".join(title.split()) for title in sample[start.header]]
            for units in (sample[index] for index in start.units):
                self.header = list(map(_with_unit, zip_longest(self.header, units, fillvalue="")))
        self.first_rows = sample[start.first_row :]
        """The first of `rows`, to look at before reading them."""
        self.first_line = start.first_row + 1
        """The number of the first row's line in the file."""
        self.rows = islice(rows, start.first_row, None)
        """The rows below the header. Empty ones stay, so that lines can be counted."""
        self.delimiter = ""
        """Empty for a workbook."""
        self.lines: Lines | None = None
        """None for a workbook."""
        self.warnings: list[str] = []


def read_table(file: BinaryIO, locate: Locator) -> Table | None:
    """The table in a file that stays open while its rows are read; None if `locate` finds none."""
    path = Path(file.name)
    file.seek(0)
    start = file.read(_SIGNATURE_SIZE)
    if start.startswith(ZIP_SIGNATURE) and _is_workbook(file, path):
        return _read_workbook(file, locate)
    if found := unread_format(path, start):
        raise RobokinError(f"this is {found.name}, which cannot be read; {found.advice}")
    return _read_text(Lines(file), locate)


def _read_text(lines: Lines, locate: Locator) -> Table | None:
    """The table in a text file; None if `locate` finds none."""
    sample_lines = [line for (line,) in _sample([line] for line in lines)]
    tables = []
    for delimiter in DELIMITERS:
        with suppress(RobokinError):  # under a wrong delimiter, a quote may never end
            sample = list(split(sample_lines, delimiter))
            if start := locate(sample):
                tables.append(Table(sample, start, split(lines, delimiter)))
                tables[-1].delimiter = delimiter
                tables[-1].lines = lines
                if _header_fits(tables[-1]):
                    return tables[-1]
    return tables[0] if tables else None


def looks_like_a_unit(cell: str) -> bool:
    """Whether a cell is a unit, a word in brackets, a dash or empty."""
    cell = cell.strip()
    is_bracketed = cell[:1] + cell[-1:] in ("()", "[]") and not cell[1:2].isdigit()
    return is_bracketed or not _bare(cell) or bool(unit_named(cell))


def _read_workbook(file: BinaryIO, locate: Locator) -> Table | None:
    """The table on the first sheet that has one."""
    from robokin_ros.tables.workbook import Workbook  # slow to import

    workbook = Workbook(file)
    tables = {}
    for sheet in workbook.sheets:
        sample = _sample(workbook.rows(sheet))
        if start := locate(sample):
            tables[sheet] = Table(sample, start, workbook.rows(sheet))
    if not tables:
        return None
    first, *others = tables
    if others:
        tables[first].warnings.append(
            f"the sheet {quoted(first)} is read, and not {listed(others)}; to read another sheet, "
            "move it to the front"
        )
    return tables[first]


def _is_workbook(file: BinaryIO, path: Path) -> bool:
    with suppress(zipfile.BadZipFile):
        return "xl/workbook.xml" in zipfile.ZipFile(file).namelist()
    return path.suffix.lower() in WORKBOOK_SUFFIXES


def _sample(rows: Iterable[Row]) -> list[Row]:
    sample = []
    characters = 0
    for row in islice(rows, _SAMPLE_ROWS):
        sample.append(row)
        characters += sum(map(len, row))
        if characters > _SAMPLE_CHARACTERS:
            break
    return sample


def _header_fits(table: Table) -> bool:
    """Whether the header has as many cells as a row, which shows that the delimiter is right."""
    return any(len(row) == len(table.header) > 1 for row in table.first_rows)


def _with_unit(title_and_unit: tuple[str, str]) -> str:
    title, unit = title_and_unit[0], _bare(title_and_unit[1])
    if (own := split_bracketed_unit(title)[1]) and own == unit_named(unit):
        return title
    return f"{title} ({unit})" if title and unit else title or unit


def _bare(cell: str) -> str:
    """A cell of a row of units without its brackets. A dash stands for no unit."""
    return cell.strip("()[] -:=\u2013\u2014")
