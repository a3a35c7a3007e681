"""Find a table's time columns, and read them as seconds."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.table_dates import DateReader, is_date
from robokin_ros.recordings.table_rows import RowBlock
from robokin_ros.recordings.table_titles import Column, unknown_words
from robokin_ros.recordings.table_units import Units
from robokin_ros.tables.units import UNITS, Unit, bracketed, split_unit, symbols, unit_named

_TIME_TITLE = re.compile(
    r"[%_]*(t|(elapsed|ros|sim|unix|date)?[ _]?(time[ _]?(stamp)?|stamp)|elapsed|secs?|seconds)"
    r"( ?[(\[].*)?"
)
_STAMP_TITLE = re.compile(r".*header[./_]stamp")
_NANOSECONDS_TITLE = re.compile(r"(.*[./_]|)(?:nsecs?|nanosec)")
_ROSTOPIC_TITLES = ("%time", "field.header.stamp")  # these columns are in nanoseconds

_SINCE_1970 = 5e8, 5e9  # s; the years from 1985 to 2128, so only one unit can fit
_SHORTEST_STEP = 1e-5  # s; no arm is logged faster
_LONGEST_STEP = 60.0  # s; nor more slowly
_LEAST_NANOSECOND_STEP = 5e5  # that of 2 kHz; in microseconds, it would be a log of only 2 Hz
_LEAST_UNEVENNESS = 1e-3  # of a step; a column that is more even than this is a clock


class TimeColumn:
    """A column of times. A stamp may have its nanoseconds in a second column, `fraction`.

    `units` has the unit that the user or the table gives. Otherwise it is taken from the size of
    the times in the first block of rows.
    """

    def __init__(
        self, column: Column, block: RowBlock, units: Units, fraction: Column | None = None
    ) -> None:
        first_cell = next((cell for cell in block.cells(column) if re.search(r"\d", cell)), "")
        if not first_cell:
            raise RobokinError(
                f"the column {column.title!r} has no times; name the time with --time"
            )
        self.description = f"{column.title} and {fraction.title}" if fraction else column.title
        self.origin = 0.0
        """Seconds. It is set by the first call of `seconds`."""
        self._column = column
        self._fraction = fraction
        self._dates = DateReader() if is_date(first_cell) else None
        self._first = math.nan  # the origin, in the column's unit
        self._scale = 1.0
        if not self._dates:
            found = UNITS["s"] if fraction else units.time_flag or _unit_of(column, block, units)
            self._scale = found.size
            self.description += f", in {found.symbol}"

    def seconds(self, block: RowBlock) -> Array:
        """Each row's time after `origin`, or NaN if it has none."""
        if self._dates:
            values = np.array([self._dates.seconds(cell) for cell in block.cells(self._column)])
        else:
            values = block.numbers(self._column)
        if math.isnan(self._first) and np.isfinite(values).any():
            self._first = float(np.floor(values[np.isfinite(values)][0]))
            self.origin = self._first * self._scale
        times = (values - self._first) * self._scale
        if self._fraction:
            times += block.numbers(self._fraction) * UNITS["ns"].size
        return np.asarray(times)


def find_times(
    columns: Sequence[Column], block: RowBlock, units: Units
) -> tuple[TimeColumn | None, TimeColumn | None]:
    """A table's header stamps, and its plain column of times. It has at least one of the two."""
    stamps = None
    with suppress(RobokinError):  # a column of stamps may be empty
        stamps = _stamps(columns, block, units)
    if not stamps:
        return None, TimeColumn(_plain_times(columns, block), block, units)
    # The stamp's own columns are no candidates for the receive times.
    others = [column for column in columns if "stamp" not in column.words.replace("timestamp", "")]
    others = [x for x in others if not re.fullmatch("secs?", x.words)]
    with suppress(RobokinError):  # the stamps can do without receive times
        return stamps, TimeColumn(_plain_times(others, block), block, units)
    return stamps, None


def is_titled_as_time(column: Column) -> bool:
    """Whether a column's title is that of a time or of a stamp."""
    words, unit = _split(column)
    return bool(unit or _TIME_TITLE.fullmatch(words) or _STAMP_TITLE.match(words))


def require_time_first(columns: Sequence[Column], block: RowBlock) -> None:
    """Raise unless the first column of a table without a header looks like its time."""
    first, *others = columns
    if any(map(is_date, block.cells(first)[:1])):
        return
    own = _unevenness(block.numbers(first))
    if own < _LEAST_UNEVENNESS:
        return
    best = min(others, key=lambda column: _unevenness(block.numbers(column)))
    if _unevenness(block.numbers(best)) < own / 2:
        raise RobokinError(
            f"it has no header, and column {best.place + 1} looks more like the time than column "
            f"{first.place + 1}; say which is the time, as in --time {best.place + 1}"
        )
    if own == math.inf:
        raise RobokinError(
            f"it has no header, and column {first.place + 1} does not rise like a time; give the "
            "time's column number with --time, or give --rate and --positions"
        )


def _unevenness(values: Array) -> float:
    """How much a column's steps vary, relative to their size; infinite if they run both ways."""
    steps = np.diff(values[np.isfinite(values)])
    steps = steps[steps != 0]
    if len(values) < 3:
        return 0.0
    if not len(steps) or abs(np.sign(steps).mean()) < 0.9:  # a clock may be reset now and then
        return math.inf
    usual = np.median(steps)
    variation = float(np.median(abs(steps - usual)) / abs(usual))
    # A coarse encoder's steps are even too, but unlike a clock it stands still in most rows.
    mostly_stands_still = len(steps) < len(values) / 2
    return variation + 1.0 if mostly_stands_still else variation


def _stamps(columns: Sequence[Column], block: RowBlock, units: Units) -> TimeColumn | None:
    """The joint states' stamps: seconds with their nanoseconds, or one column for both."""
    by_title = {column.title.lower(): column for column in columns}
    stamps: list[tuple[Column, Column | None]] = [
        (by_title[whole], fraction)
        for title, fraction in by_title.items()
        if (match := _NANOSECONDS_TITLE.fullmatch(title))
        for whole in (f"{match[1]}sec", f"{match[1]}secs")
        if whole in by_title
    ]
    stamps = stamps or [(column, None) for column in columns if _STAMP_TITLE.match(column.words)]
    if len(stamps) > 1:
        stamps = [stamp for stamp in stamps if "joint_states" in stamp[0].words]
    return TimeColumn(stamps[0][0], block, units, stamps[0][1]) if len(stamps) == 1 else None


def _plain_times(columns: Sequence[Column], block: RowBlock) -> Column:
    """The one column that is titled as a time, or else has a unit of time, or else holds dates."""
    candidates = (
        [column for column in columns if _TIME_TITLE.fullmatch(_split(column)[0])]
        or [column for column in columns if not column.joint and _split(column)[1]]
        or [column for column in columns if is_date(block.cells(column)[0])]
    )
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        titles = listed(column.title for column in candidates)
        raise RobokinError(f"the time could be any of {titles}; choose one with --time")
    raise RobokinError("no column holds the time; name one with --time, or give --rate")


def _split(column: Column) -> tuple[str, Unit | None]:
    """A title without its unit of time, and that unit."""
    words, unit = split_unit(column.title.lower().lstrip("#- "), ["time"])
    unit = unit or unit_named(words)
    return (words, unit) if unit and unit.dimension == "time" else (column.words, None)


def _unit_of(column: Column, block: RowBlock, units: Units) -> Unit:
    """The unit in the title, or else the only one that suits the size of the times."""
    ask = f"say their unit with --time-unit ({symbols('time')})"
    if unit := _split(column)[1]:
        return unit
    if column.unit or any(map(unknown_words, bracketed(column.words))):
        raise RobokinError(
            f"{quoted(column.title)} has no known unit of time; take the unit out of the title "
            f"and convert the times to seconds, or {ask}"
        )
    if unit := units.stated("time"):
        return unit
    values = block.numbers(column)
    values = values[np.isfinite(values)]
    steps = abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    for unit in (UNITS[symbol] for symbol in ("s", "ms", "us", "ns")):
        suits_steps = not step or _SHORTEST_STEP < step * unit.size < _LONGEST_STEP
        if suits_steps and _SINCE_1970[0] < values[0] * unit.size < _SINCE_1970[1]:
            return unit
    if 0 < step < _SHORTEST_STEP:
        raise RobokinError(
            f"the times in {column.title!r} step by {step:.2g}; for a spreadsheet's days give "
            "--rate, and for seconds --time-unit s"
        )
    if step < 1:
        units.warn_of_remarks(UNITS["s"])
        return UNITS["s"]
    are_whole = not (values % 1).any()
    if column.words in _ROSTOPIC_TITLES or (step >= _LEAST_NANOSECOND_STEP and are_whole):
        return UNITS["ns"]
    raise RobokinError(f"the times in {column.title!r} step by {step:g}; {ask}")
