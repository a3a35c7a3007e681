"""A table's times: seconds or their fractions, a ROS stamp, a date, or only a rate."""

import calendar
import re
from collections.abc import Callable, Sequence

import numpy as np

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.table_columns import TIMES, Column, column_named

_PLAIN = re.compile(
    r"[%_]*(t|(elapsed|ros|sim|unix|date)?[ _]?(time[ _]?(stamp)?|stamp)|elapsed|secs?|seconds)"
    r"( ?[(\[].*)?"
)
_STAMP = re.compile(r".*header[./_]stamp")
_NANOSECONDS = re.compile(r"(.*[./_]|)(?:nsecs?|nanosec)")
_DATE = re.compile(
    r"(?:(?P<day>(?P<year>[12]\d{3})[-/.](?P<month>\d\d?)[-/.](?P<date>\d\d?)"
    r"|\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d+ days?)[T/_ ]+)?"
    r"(?:(?P<hours>\d\d?):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_EPOCH = 5e8, 5e9  # seconds, from 1985 on
_SHORTEST_STEP = 1e-5  # seconds
_LEAST_NANOSECOND_STEP = 5e5

Cells = Callable[[Column], Sequence[str]]
Numbers = Callable[[Column], Array]


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


class Clock:
    """It settles on its columns and their unit by the first block of rows."""

    def __init__(
        self, columns: Sequence[Column], name: str | None, unit: str | None, rate: float | None
    ) -> None:
        self._columns, self._unit, self._rate = columns, unit, rate
        self._chosen = [column_named("--time", name, columns)] if name else []
        self._scale: float | None = None  # None for dates
        self._first: float | None = None
        self._rows, self._day, self._midnight = 0, "", 0.0
        self.origin, self.description = 0.0, ""

    def seconds(self, count: int, cells: Cells, numbers: Numbers) -> Array:
        """After `origin`; NaN where a row has no time."""
        if self._rate:
            self._rows, self.description = self._rows + count, f"rows at {self._rate:g} Hz"
            return np.arange(self._rows - count, self._rows) / self._rate
        if self._first is None:
            self._settle(cells, numbers)
        first, *fraction = self._chosen
        values = numbers(first) if self._scale else np.array(list(map(self._dated, cells(first))))
        if self._first is None:
            self._first = float(np.floor(values[np.isfinite(values)][0]))
            self.origin = self._first * (self._scale or 1.0)
        times = (values - self._first) * (self._scale or 1.0)
        times += numbers(fraction[0]) * 1e-9 if fraction else 0.0
        if not self._rows and count > 10 and (np.diff(times) == 0).mean() > 0.8:
            raise RobokinError(
                f"the times in {first.title!r} are too coarse for the rows; give --rate"
            )
        self._rows += count
        return times

    def _settle(self, cells: Cells, numbers: Numbers) -> None:
        self._chosen = self._chosen or self._stamp(numbers) or [self._plain(cells)]
        column = self._chosen[0]
        if not (filled := next((x for x in cells(column) if re.search(r"\d", x)), "")):
            raise RobokinError(
                f"the column {column.title!r} has no times; name the time with --time"
            )
        self.description = " and ".join(each.title for each in self._chosen)
        if not is_date(filled):
            unit = self._unit or (column.unit in TIMES and column.unit) or _unit_of(column, numbers)
            self._scale, self.description = TIMES[unit], f"{self.description}, in {unit}"

    def _stamp(self, numbers: Numbers) -> list[Column]:
        """A header's, or any seconds with their nanoseconds, unless it stands still."""
        by_title = {column.title.lower(): column for column in self._columns}
        stamps = [
            [by_title[whole]._replace(unit="s"), column]
            for title, column in by_title.items()
            if (match := _NANOSECONDS.fullmatch(title))
            for whole in (f"{match[1]}sec", f"{match[1]}secs")
            if whole in by_title
        ] or [[column] for column in self._columns if _STAMP.match(column.words)]
        if len(stamps) > 1:
            stamps = [stamp for stamp in stamps if "joint_states" in stamp[0].words]
        if len(stamps) != 1:
            return []
        values = sum(map(numbers, stamps[0]), np.zeros(1))
        return stamps[0] if len(np.unique(values[np.isfinite(values)])) > 1 else []

    def _plain(self, cells: Cells) -> Column:
        candidates = [x for x in self._columns if _PLAIN.fullmatch(x.words)]
        dates = [x for x in self._columns if is_date(cells(x)[0])]
        if len(candidates := candidates or dates) == 1:
            return candidates[0]
        if candidates:
            titles = listed(column.title for column in candidates)
            raise RobokinError(f"the time could be any of {titles}; choose one with --time")
        raise RobokinError("no column holds the time; name one with --time, or give --rate")

    def _dated(self, cell: str) -> float:
        """Day and month can change places, so such dates count from their first midnight."""
        if not cell.strip():
            return np.nan
        if not (match := _DATE.fullmatch(cell.strip())):
            raise RobokinError(f"{quoted(cell)} is no date or time of day")
        if (day := match["day"] or "") != self._day:
            if match["year"]:
                date = int(match["year"]), min(max(int(match["month"]), 1), 12), int(match["date"])
                self._midnight = calendar.timegm((*date, 0, 0, 0))
            elif self._day:
                self._midnight += 86400
            self._day = day
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].upper() == "PM")
        zone = match["zone"] or "+0"
        minutes = 60 * (hours - int(zone)) + int(match["minutes"])
        minutes -= int(zone[0] + (match["zone_minutes"] or "0"))
        return self._midnight + 60 * minutes + float(match["seconds"].replace(",", "."))


def _unit_of(column: Column, numbers: Numbers) -> str:
    ask = f"say their unit with --time-unit ({', '.join(TIMES)})"
    values = numbers(column)
    values = values[np.isfinite(values)]
    if column.unit or not len(values) or re.search(r"[(\[].*[)\]]|[_ ](min|h)$", column.words):
        raise RobokinError(f"the times in {column.title!r} cannot be read; {ask}")
    steps = np.diff(values)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    for unit, scale in TIMES.items():
        if _EPOCH[0] < values[0] * scale < _EPOCH[1] and (
            not step or _SHORTEST_STEP < step * scale < 60
        ):
            return unit
    if 0 < step < _SHORTEST_STEP:
        raise RobokinError(
            f"the times in {column.title!r} step by {step:.2g}; for a spreadsheet's days give "
            "--rate, and for seconds --time-unit s"
        )
    if step < 1:
        return "s"
    is_ros = column.words in ("%time", "field.header.stamp")
    if is_ros or (step >= _LEAST_NANOSECOND_STEP and not (values % 1).any()):
        return "ns"
    raise RobokinError(f"the times in {column.title!r} step by {step:g}; {ask}")
