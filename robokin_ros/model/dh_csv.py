"""Parse a DH table in CSV into the same mapping that a YAML DH file gives."""

import csv
import io
import re
from itertools import zip_longest
from typing import Any

from robokin_ros.errors import RobokinError, one_line, quoted
from robokin_ros.model.cells import plain, unit_named
from robokin_ros.model.dh_spelling import ROW_KEYS, TABLE_KEYS, key_of, meaning
from robokin_ros.model.text import NumberedMapping

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_SIZE = 100  # lines, and cells in a line; bounds the time spent on other CSV files
_DH_PARAMETERS = {"a", "alpha", "d", "theta"}
_COMMENT_COLUMN = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)
_SETTING = re.compile(r"#? ?([^:=]+?) ?[:=] ?(.+)")

Line = tuple[int, list[str]]
"""A line's number in the file, and its cells."""


def parse_csv(text: str, source: str) -> dict[str, Any]:
    """The table's rows under `joints`, with its settings and its named values.

    A setting such as `convention: standard` or a value such as `l1 = 0.5` has a line of its own.
    The line below the header may give the columns' units.
    """
    delimiter, lines, header_index = _find_header(text, source)
    header = lines[header_index][1]
    table: dict[str, Any] = {"joints": [], "values": {}}
    decimals = _Decimals(delimiter, text)
    for index, (number, cells) in enumerate(lines):
        filled = list(filter(None, cells))
        try:
            if index == header_index + 1 and _are_units(filled):
                units = zip_longest(header, cells, fillvalue="")
                header = [f"{key} ({x.strip('()[]')})" if x else key for key, x in units]
            elif index != header_index and (setting := _setting(filled, index > header_index)):
                key, value = setting
                if meaning(key, TABLE_KEYS) in ("convention", "name", "units"):
                    table[key] = value
                else:
                    table["values"][key] = decimals.with_point(value)
            elif index > header_index and not re.fullmatch(r"[-:=\s]*|#.*", " ".join(filled)):
                table["joints"].append(_row(header, cells, decimals))
                table["joints"][-1].line = number
        except RobokinError as error:
            raise RobokinError(f"{source}:{number}: {error}") from None
    columns = [key for key in header if meaning(key, TABLE_KEYS) == "convention"]
    for row in table["joints"]:
        for value in filter(None, (row.pop(key, "") for key in columns)):
            if table.setdefault("convention", value).lower() != value.lower():
                raise RobokinError(f"{source}:{row.line}: the rows differ in their convention")
    if not any(meaning(key, TABLE_KEYS) == "convention" for key in table):
        raise RobokinError(
            f"{source}: the table does not say its convention; add a first line "
            "'convention: standard' or 'convention: modified' (Craig's)"
        )
    return table


def _find_header(text: str, source: str) -> tuple[str, list[Line], int]:
    """The delimiter, all lines, and the index of the first line that names two DH parameters."""
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            lines = [(reader.line_num, [" ".join(x.split()) for x in cells]) for cells in reader]
        except csv.Error as error:
            raise RobokinError(f"{source}:{reader.line_num}: {one_line(error)}") from error
        for at, (_, cells) in enumerate(lines[:_HEADER_SEARCH_SIZE]):
            found = (key_of(cell, ROW_KEYS) for cell in cells[:_HEADER_SEARCH_SIZE])
            if len(_DH_PARAMETERS & {each[0] for each in found if each}) > 1:
                return delimiter, lines, at
    raise RobokinError(f"{source}: no header was found; add a line such as type,theta,d,a,alpha")


def _are_units(filled: list[str]) -> bool:
    return bool(filled) and all(unit_named(cell.strip("()[]")) for cell in filled)


def _setting(filled: list[str], is_below_header: bool) -> tuple[str, str] | None:
    """The key and value on a line of non-empty cells, or None if the line is not a setting.

    Above the header, `name = value` counts only in a single cell, so that a title is skipped.
    """
    match = _SETTING.fullmatch(" ".join(filled))
    key, value = (match[1], match[2]) if match else ("".join(filled[:1]), " ".join(filled[1:]))
    if meaning(key, TABLE_KEYS) in ("convention", "name", "units"):
        return key, value
    is_value = match and "=" in match[0] and plain(key).isidentifier()
    return (key, value) if is_value and (is_below_header or len(filled) == 1) else None


class _Decimals:
    """A converter from the file's decimal separator to a decimal point.

    A spreadsheet that writes decimal commas separates its cells with semicolons.
    """

    def __init__(self, delimiter: str, text: str) -> None:
        self._has_commas = delimiter == ";" and bool(re.search(r"\d,\d", text))

    def with_point(self, cell: str) -> str:
        """The cell with decimal points. Raises if a number could be read in two ways."""
        mark = r"\." if self._has_commas else ","
        if re.search(rf"(?<![\d.,])[1-9]\d{{0,2}}{mark}\d{{3}}(?!\d)", cell):
            separator = "comma" if self._has_commas else "point"
            raise RobokinError(
                f"the separator in {quoted(cell)} could mark thousands or decimals; remove it, "
                f"or write a decimal {separator}"
            )
        if re.fullmatch(r"\([\d., ]+\)", cell):
            raise RobokinError(f"{quoted(cell)} could be negative; write it without brackets")
        return re.sub(r"(?<=\d),(?=\d)", ".", cell)


def _row(header: list[str], cells: list[str], decimals: _Decimals) -> NumberedMapping:
    """A row's cells by column title, without empty cells, comments and untitled row numbers."""
    width = max(index for index, key in enumerate(header, start=1) if key)
    if len(cells) < width or any(cells[width:]):
        cause = f"this row has {len(cells)} cells, but the header has {width}"
        if len(cells) > width:
            cause += "; a decimal comma needs semicolons between the cells"
        raise RobokinError(cause)
    row = NumberedMapping()
    for key, cell in zip(header, cells):
        if key in row:
            raise RobokinError(f"two columns are called {quoted(key)}")
        has_value = plain(cell) not in ("", "-") and not _COMMENT_COLUMN.fullmatch(key)
        if has_value and (key or not cell.isdigit()):
            row[key] = cell if meaning(key, ROW_KEYS) == "name" else decimals.with_point(cell)
    return row
