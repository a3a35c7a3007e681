"""Read the sheets of an Excel workbook as rows of text, like those of a CSV file."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any, BinaryIO

import openpyxl

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.tables.text import Row


class Workbook:
    """An `.xlsx` file, read row by row so that memory stays flat."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._formulas = self._load(data_only=False)
        self.sheets: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def rows(self, sheet: str) -> Iterator[Row]:
        """A sheet's rows. A formula gives the result that was saved with it.

        openpyxl gives either formulas or results, and shows a missing result as an empty cell. So
        the formulas are read, and the results only for the rows that have a formula.
        """
        results: Iterator[tuple[Any, ...]] | None = None
        results_read = 0
        with _reading():
            for number, cells in enumerate(_cells(self._formulas, sheet), start=1):
                if any(cell.data_type == "f" for cell in cells):
                    results = results or _cells(self._results, sheet)
                    formulas = cells
                    cells = next(islice(results, number - results_read - 1, None))
                    results_read = number
                    _require_results(formulas, cells)
                yield [_as_text(cell.value) for cell in cells]

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def _load(self, data_only: bool) -> Any:
        with _reading(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
            return openpyxl.load_workbook(self._file, read_only=True, data_only=data_only)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except RobokinError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise RobokinError(
            f"this workbook cannot be read ({one_line(error)}); save the table as CSV"
        ) from error


def _cells(workbook: Any, name: str) -> Iterator[tuple[Any, ...]]:
    sheet = workbook[name]
    sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
    yield from sheet.iter_rows()


def _require_results(formulas: tuple[Any, ...], results: tuple[Any, ...]) -> None:
    for formula, result in zip(formulas, results):
        is_empty_text = result.data_type == "str"
        if formula.data_type == "f" and result.value is None and not is_empty_text:
            raise RobokinError(
                f"the formula in cell {formula.coordinate} has no saved result; open the workbook "
                "in a spreadsheet program, and save it again"
            )


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
