"""Read a DH table in CSV or in a workbook into the same mapping that a YAML DH file gives."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

from robokin_ros.errors import RobokinError, quoted, within
from robokin_ros.model.cells import plain
from robokin_ros.model.dh_spelling import ROW_KEYS, TABLE_KEYS, key_of, meaning
from robokin_ros.model.text import NumberedMapping
from robokin_ros.model.topology import MAX_LINKS
from robokin_ros.tables.reader import Start, Table, looks_like_a_unit, read_table
from robokin_ros.tables.text import Row
from robokin_ros.tables.units import Unit, unit_named, units_mentioned

_HEADER_SEARCH_SIZE = 100  # lines, and cells in a line; bounds the time spent on other CSV files
_DH_PARAMETERS = {"a", "alpha", "d", "theta"}
_COMMENT_COLUMN = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)
_SETTING = re.compile(r"(?:# ?)?([^:=]+?) ?([:=]) ?(.*)")
_RULE_OR_COMMENT = re.compile(r"[-:=\s]*|#.*")

Line = tuple[int, Row]
"""A line's number in the file, and its cells."""


def read_dh_table(path: Path, warnings: list[str]) -> dict[str, Any]:
    """The table's rows under `joints`, with its settings and its named values.

    A setting such as `convention: standard` or a value such as `l1 = 0.5` has a line of its own.
    """
    try:
        with within(str(path)), path.open("rb") as file:
            if not (table := read_table(file, _find_header)):
                raise RobokinError("no header was found; add a line such as type,theta,d,a,alpha")
            lines = _filled_lines(table)
    except OSError as error:
        raise RobokinError(f"{path}: cannot be read: {error.strerror}") from error
    warnings += [f"{path}: {warning}" for warning in table.warnings]
    decimals = _Decimals(table.delimiter, lines)
    settings = _Settings(table.delimiter, decimals)
    rows = []
    remarks = []
    for number, cells in lines:
        is_below_header = number >= table.first_line
        text = " ".join(filter(None, cells))
        with within(f"{path}:{number}"):
            if settings.take(cells, is_below_header):
                continue
            if is_below_header and not _RULE_OR_COMMENT.fullmatch(text):
                rows.append(_row(table.header, cells, table.delimiter, decimals))
                rows[-1].line = number
            else:
                remarks.append((number, text))
    result = settings.mapping() | {"joints": rows}
    warnings += [f"{path}: {warning}" for warning in settings.warnings]
    words = set(re.findall(r"[^\W\d_]+|\N{DEGREE SIGN}", f"{table.header} {result}"))
    units_used = set(map(unit_named, words))
    for number, text in remarks:
        if advice := _advice_for_remark(text, units_used):
            warnings.append(f"{path}:{number}: this line is ignored; {advice}")
    _take_convention_from_rows(result, table.header, path)
    return result


def _advice_for_remark(remark: str, used: set[Unit | None]) -> str:
    """What to write instead of a remark that seems meant to change the arm; empty for any other."""
    if re.match(r"(?i)(tool|base)\W+(xyz|rpy|-?\d*\.?\d+\W)", remark):
        return "write a tool as 'tool: {xyz: [0, 0, 0.1]}', and a base as a first row of type fixed"
    for unit in units_mentioned(remark):
        if unit.size != 1 and unit.is_angle_or_length and unit not in used:
            return f"if it gives the table's unit, add the line 'units: {unit.symbol}'"
    return ""


def _find_header(rows: list[Row]) -> Start | None:
    """The first row that names two DH parameters. Units may follow it."""
    for index, cells in enumerate(rows[:_HEADER_SEARCH_SIZE]):
        found = (key_of(cell, ROW_KEYS) for cell in cells[:_HEADER_SEARCH_SIZE])
        if len(_DH_PARAMETERS & {each[0] for each in found if each}) > 1:
            end = index + 1
            while end < len(rows) and all(map(looks_like_a_unit, rows[end])):
                end += 1
            return Start(index, end, range(index + 1, end))
    return None


def _filled_lines(table: Table) -> list[Line]:
    """The lines above and below the header that are not empty."""
    lines: list[Line] = []
    for number, cells in chain(enumerate(table.above, 1), enumerate(table.rows, table.first_line)):
        if any(map(str.strip, cells)):
            lines.append((number, [" ".join(cell.split()) for cell in cells]))
        if len(lines) > 2 * MAX_LINKS:  # leaves a line for a value beside each row
            raise RobokinError(f"the table has more rows than the limit of {MAX_LINKS:,} links")
    return lines


class _Settings:
    """Collects the lines of a table that give a setting or a named value.

    Such a line counts even if it starts with `#`, unless another line gives the same setting.
    """

    def __init__(self, delimiter: str, decimals: "_Decimals") -> None:
        self.warnings: list[str] = []
        self._delimiter = delimiter
        self._decimals = decimals
        # Each is keyed by a setting and, for a value, its name.
        self._stated: dict[tuple[str, str], Any] = {}
        self._commented: dict[tuple[str, str], Any] = {}

    def take(self, cells: Row, is_below_header: bool) -> bool:
        """Take a line. Returns False if it is no setting or value.

        Above the header, `name = value` counts only in a single cell, so that a title is skipped.
        """
        filled = list(filter(None, cells))
        match = _SETTING.fullmatch(" ".join(filled))
        key, sign, value = match.groups() if match else (filled[0], "", " ".join(filled[1:]))
        setting = meaning(key, TABLE_KEYS)
        is_comment = filled[0].startswith("#")
        found = self._commented if is_comment else self._stated
        is_remark = is_comment or (value and "{" not in value and not is_below_header)
        if setting in ("tool", "values") and (sign == ":" or "{" in value) and not is_remark:
            # The line is written as in a YAML file, so its commas did not separate cells.
            line = (" " if self._delimiter == " " else ",").join(filled)
            mapping = _mapping(key, line[len(key) :].lstrip(" ,:="))
            for name, cell in mapping.items() if setting == "values" else [("", mapping)]:
                self._set(found, (setting, name), cell)
        elif setting == "units":
            found.setdefault(("units", ""), []).append(value.strip("[]"))
        elif setting in ("convention", "name"):
            self._set(found, (setting, ""), value)
        elif (
            sign == "="
            and value
            and plain(key).isidentifier()
            and (is_below_header or len(filled) == 1)
        ):
            self._set(found, ("values", key), self._decimals.with_point(value))
        else:
            return False
        return True

    def mapping(self) -> dict[str, Any]:
        """The settings under their keys in a YAML file."""
        result: dict[str, Any] = {"values": {}}
        for (setting, name), value in (self._commented | self._stated).items():
            if name:
                result[setting][name] = value
            else:
                result[setting] = value
        return result

    def _set(self, found: dict[tuple[str, str], Any], key: tuple[str, str], value: Any) -> None:
        if found.get(key, value) != value and found is self._stated:
            self.warnings.append(
                f"{key[1] or key[0]} is given twice, and the last counts; keep one"
            )
        found[key] = value


def _mapping(key: str, text: str) -> dict[str, Any]:
    """The keys and values in a YAML text such as `{l1: 0.5, l2: 0.3}`."""
    from robokin_ros.model.yaml_reader import parse_yaml  # slow to import

    mapping = parse_yaml(text, key)
    if not isinstance(mapping, dict):
        example = "{xyz: [0, 0, 0.1]}" if meaning(key, TABLE_KEYS) == "tool" else "{l1: 0.5}"
        raise RobokinError(f"write {key} on one line, as in '{key}: {example}'")
    return mapping


def _take_convention_from_rows(result: dict[str, Any], header: Row, path: Path) -> None:
    """Move a column of conventions into the table's setting. Raises if there is no convention."""
    columns = [key for key in header if meaning(key, TABLE_KEYS) == "convention"]
    for row in result["joints"]:
        for value in filter(None, (row.pop(key, "") for key in columns)):
            if result.setdefault("convention", value).lower() != value.lower():
                raise RobokinError(f"{path}:{row.line}: the rows differ in their convention")
    if not any(meaning(key, TABLE_KEYS) == "convention" for key in result):
        raise RobokinError(
            f"{path}: the table does not say its convention; add a first line "
            "'convention: standard' or 'convention: modified' (Craig's)"
        )


class _Decimals:
    """A converter from the file's decimal separator to a decimal point.

    A spreadsheet that writes decimal commas separates its cells with semicolons.
    """

    def __init__(self, delimiter: str, lines: list[Line]) -> None:
        cells = (cell for _, cells in lines for cell in cells if "{" not in cell)
        self._has_commas = delimiter == ";" and any(re.search(r"\d,\d", cell) for cell in cells)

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


def _row(header: Row, cells: Row, delimiter: str, decimals: _Decimals) -> NumberedMapping:
    """A row's cells by column title, without empty cells, comments and untitled row numbers."""
    width = max(index for index, key in enumerate(header, start=1) if key)
    is_short = len(cells) < width and delimiter  # a workbook leaves out a row's last empty cells
    if is_short or any(cells[width:]):
        cause = f"this row has {len(cells)} cells, but the header has {width}"
        if len(cells) > width and delimiter == ",":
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
