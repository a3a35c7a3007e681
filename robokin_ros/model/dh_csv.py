"""A DH table as a spreadsheet saves it, turned into the mapping that a DH file holds."""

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
_ESSENTIAL = {"a", "alpha", "d", "theta"}
_REMARKS = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)
_SETTING = re.compile(r"#? ?([^:=]+?) ?[:=] ?(.+)")

Line = tuple[int, list[str]]


def parse_csv(text: str, source: str) -> dict[str, Any]:
    """Lines such as `convention: standard` stand outside the table, and so do `l1 = 0.5`."""
    delimiter, lines, at = _find_header(text, source)
    header, table = lines[at][1], dict[str, Any](joints=[], values={})
    decimals = _Decimals(delimiter, text)
    for index, (number, cells) in enumerate(lines):
        filled = list(filter(None, cells))
        try:
            if index == at + 1 and filled and all(unit_named(x.strip("()[]")) for x in filled):
                units = zip_longest(header, cells, fillvalue="")
                header = [f"{key} ({x.strip('()[]')})" if x else key for key, x in units]
            elif index != at and (setting := _setting(filled, is_below=index > at)):
                key, value = setting
                if meaning(key, TABLE_KEYS) in ("convention", "name", "units"):
                    table[key] = value
                else:
                    table["values"][key] = decimals.pointed(value)
            elif index > at and not re.fullmatch(r"[-:=\s]*|#.*", " ".join(filled)):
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
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            lines = [(reader.line_num, [" ".join(x.split()) for x in cells]) for cells in reader]
        except csv.Error as error:
            raise RobokinError(f"{source}:{reader.line_num}: {one_line(error)}") from error
        for at, (_, cells) in enumerate(lines[:100]):
            found = (key_of(cell, ROW_KEYS) for cell in cells[:100])
            if len(_ESSENTIAL & {each[0] for each in found if each}) > 1:
                return delimiter, lines, at
    raise RobokinError(f"{source}: no header of a DH table, such as type,theta,d,a,alpha")


def _setting(filled: list[str], is_below: bool) -> tuple[str, str] | None:
    """Above the table, a title is none."""
    match = _SETTING.fullmatch(" ".join(filled))
    key, value = (match[1], match[2]) if match else ("".join(filled[:1]), " ".join(filled[1:]))
    if meaning(key, TABLE_KEYS) in ("convention", "name", "units"):
        return key, value
    is_value = match and "=" in match[0] and plain(key).isidentifier()
    return (key, value) if is_value and (is_below or len(filled) == 1) else None


class _Decimals:
    """Spreadsheets that write decimal commas part their cells with semicolons."""

    def __init__(self, delimiter: str, text: str) -> None:
        self._has_commas = delimiter == ";" and bool(re.search(r"\d,\d", text))

    def pointed(self, cell: str) -> str:
        mark = r"\." if self._has_commas else ","
        if re.search(rf"(?<![\d.,])[1-9]\d{{0,2}}{mark}\d{{3}}(?!\d)", cell):
            raise RobokinError(f"{quoted(cell)} could have thousands or decimals; write it plainly")
        if re.fullmatch(r"\([\d., ]+\)", cell):
            raise RobokinError(f"{quoted(cell)} could be negative; write it without brackets")
        return re.sub(r"(?<=\d),(?=\d)", ".", cell)


def _row(header: list[str], cells: list[str], decimals: _Decimals) -> NumberedMapping:
    named = max(index for index, key in enumerate(header, start=1) if key)
    if len(cells) < named or any(cells[named:]):
        hint = "; a decimal comma needs semicolons between the cells" * (len(cells) > named)
        raise RobokinError(f"{len(cells)} cells under a header of {named}{hint}")
    row = NumberedMapping()
    for key, cell in zip(header, cells):
        if key in row:
            raise RobokinError(f"two columns are called {quoted(key)}")
        is_said = plain(cell) not in ("", "-") and not _REMARKS.fullmatch(key)
        if is_said and (key or not cell.isdigit()):
            row[key] = cell if meaning(key, ROW_KEYS) == "name" else decimals.pointed(cell)
    return row
