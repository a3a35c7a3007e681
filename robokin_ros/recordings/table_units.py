"""Decide the unit of a table's positions and velocities. An unknown unit is never taken as SI."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint
from robokin_ros.recordings.table_titles import RATE, Column, unknown_words
from robokin_ros.tables.units import (
    UNITS,
    Dimension,
    Unit,
    bracketed,
    symbols,
    unit_named,
    units_mentioned,
)

# Units whose size depends on the machine, so that no flag can stand for them.
_MACHINE_UNIT = re.compile(
    r"(?<![a-z])(counts?|cnts?|ticks?|steps?|pulses?|incs?|increments?|lsb|percent|pct|%)[\W\d_]*$"
)
_STATEMENT = re.compile(r"[^:=]*\bunits?\b\W*(\D*)", re.IGNORECASE)  # as in "angle unit: deg"
_FILLERS = {"", "si", "and", "or", "in", "are", "for"}
_LAST_WORD = re.compile(r"(?<=[*\d_ ./])[^\W\d_]{3,}$")  # where a title has its unit

# A position without a unit is refused beyond these, and beyond the joint's limits.
_LARGEST = {"angle": 2 * np.pi, "length": 10.0}  # rad and m
_MARGIN = 0.5  # rad or m; more than a calibration error, unlike a wrong unit


class Units:
    """Finds the units of a table's columns.

    A column's title decides. Next comes the user's flag. Then comes what the table states in a
    line such as `units: deg mm`, or in a column of units. Last comes SI.
    """

    def __init__(
        self, angle_flag: str | None, time_flag: str | None, warn: Callable[[str], None]
    ) -> None:
        self.time_flag = UNITS[time_flag] if time_flag else None
        self._angle_flag = UNITS[angle_flag] if angle_flag else None
        self._warn = warn
        self._stated: dict[Unit, None] = {}
        self._unknown: list[str] = []  # the other words of those statements
        self._mentioned: list[Unit] = []  # in remarks, which may be about something else

    def take_line(self, line: str) -> None:
        """Take a line of text from above the rows."""
        if match := _STATEMENT.fullmatch(line):
            self.take_statement(match[1])
        else:
            self._mentioned += units_mentioned(line)

    def take_statement(self, statement: str) -> None:
        """Take a text that gives units, such as `s, deg, deg/s`."""
        for word in re.findall(r"[^\s,;:=.]+", statement.lower().replace(" in ", " ")):
            if unit := unit_named(word):
                self._stated[unit] = None
            elif word not in _FILLERS and not re.search(r"\d", word):
                self._unknown.append(word)

    def take_titles(self, columns: Iterable[Column]) -> None:
        """Take the columns of positions. A unit in only one title may be meant for all."""
        self._mentioned += [column.unit for column in columns if column.unit]

    def stated(self, dimension: Dimension, is_rate: bool = False) -> Unit | None:
        """The unit of this kind that the table states. Raises if it states two."""
        units = [x for x in self._stated if (x.dimension, x.is_rate) == (dimension, is_rate)]
        if len(units) > 1:
            raise RobokinError(
                f"the table gives both {units[0].symbol} and {units[1].symbol}; write each "
                "column's unit in its title"
            )
        return units[0] if units else None

    def warn_of_remarks(self, assumed: Unit) -> None:
        """Warn if a remark mentions another unit than the one that is assumed."""
        for unit in self._mentioned:
            if unit.dimension == assumed.dimension and not unit.is_rate and unit != assumed:
                self._warn(
                    f"the table mentions {unit.symbol}, but its columns that have no unit "
                    f"are read as {assumed.symbol}; to confirm or correct this, add a first "
                    f"line 'units: {assumed.symbol}' or 'units: {unit.symbol}'"
                )

    def of_positions(self, column: Column, joint: Joint) -> Unit:
        dimension = _dimension(joint)
        if unit := self._in_title(column, joint):
            if unit.is_rate:
                raise RobokinError(
                    f"{column.title!r} holds velocities; name the positions with --positions"
                )
            return unit
        if unit := self._default(dimension):
            return unit
        if self._unknown:
            raise _unknown_unit(quoted(self._unknown[0]), dimension)
        unit = UNITS["m" if dimension == "length" else "rad"]
        self.warn_of_remarks(unit)
        if (match := _LAST_WORD.search(column.pattern)) and unknown_words(match[0]):
            self._warn(
                f"the titles end in {match[0]!r}, which is no known unit, so SI units are assumed; "
                "to confirm or correct this, add the unit to each title, as in (rad)"
            )
        return unit

    def of_velocities(self, column: Column, joint: Joint, of_positions: Unit) -> Unit:
        """Without a unit of their own, velocities are in that of the positions per second."""
        try:
            unit = (
                self._in_title(column, joint)
                or self.stated(_dimension(joint), True)
                or of_positions
            )
        except RobokinError as error:
            raise RobokinError(f"{error}; or pass --velocities none") from None
        return unit if unit.is_rate else unit.per(UNITS["s"])

    def require_plausible(self, positions: Array, column: Column, joint: Joint) -> None:
        """Raise if positions that are only assumed to be SI look like degrees or millimetres."""
        dimension = _dimension(joint)
        if column.unit or self._default(dimension):
            return
        ends = [abs(x) for x in (joint.limits.lower, joint.limits.upper) if np.isfinite(x)]
        largest = max([_LARGEST[dimension], *ends]) + _MARGIN
        if (is_large := np.isfinite(positions) & (abs(positions) > largest)).any():
            advice = (
                "degrees; pass --degrees, or --radians if they are radians. If they are an "
                "encoder's counts, convert them first"
            )
            if dimension == "length":
                advice = "millimetres; add a first line 'units: mm', or 'units: m'"
            reached = max(positions[is_large], key=abs)
            raise RobokinError(
                f"{joint.name} reaches {reached:g} in {column.title!r}, which looks like {advice}"
            )

    def require_known(self, column: Column, joint: Joint) -> None:
        """Raise if a title has a unit that is not known. The user's flag can stand for an angle."""
        if column.unit:
            if any(map(unit_named, bracketed(column.pattern))):
                raise RobokinError(f"{column.title!r} has two units; keep the right one")
            return
        dimension = _dimension(joint)
        unknown = _MACHINE_UNIT.findall(column.pattern.removesuffix(RATE))
        if not (self._angle_flag and dimension == "angle"):
            unknown += [text for text in bracketed(column.pattern) if unknown_words(text)]
        if unknown:
            raise _unknown_unit(f"{quoted(unknown[-1])} in {column.title!r}", dimension)

    def _in_title(self, column: Column, joint: Joint) -> Unit | None:
        self.require_known(column, joint)
        if column.unit and column.unit.dimension != _dimension(joint):
            raise RobokinError(
                f"{column.title!r} has a unit that the {joint.type} joint {joint.name} cannot "
                "have; check the title, and that --robot is the robot of this table"
            )
        return column.unit

    def _default(self, dimension: Dimension) -> Unit | None:
        """The unit that the user or the table gives for the columns that have none."""
        return (self._angle_flag if dimension == "angle" else None) or self.stated(dimension)


def _unknown_unit(which: str, dimension: Dimension) -> RobokinError:
    return RobokinError(
        f"unknown unit {which}. If it is no unit, remove it. Otherwise convert the numbers, and "
        f"write one of these units in its place: {symbols(dimension)}"
    )


def _dimension(joint: Joint) -> Dimension:
    return "length" if joint.type == "prismatic" else "angle"
