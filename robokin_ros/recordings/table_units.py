"""Decide the unit of a table's positions and velocities. An unknown unit is never taken as SI."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint
from robokin_ros.recordings.table_titles import RATE, Column, unknown_words, words_in
from robokin_ros.tables.units import UNITS, Dimension, Unit, bracketed, symbols, unit_named

# Units whose size depends on the machine, so that no flag can stand for them.
_MACHINE_UNIT = re.compile(
    r"(?<![a-z])(?:counts?|cnts?|ticks?|steps?|pulses?|incs?|increments?|lsb|percent|pct)(?![a-z])"
    r"|(?<=.)%"
)
_LAST_WORD = re.compile(r"(?<=[*\d_ ./])[^\W\d_]{3,}$")  # where a title has its unit

# A position without a unit is refused beyond these, and beyond the joint's limits.
_LARGEST = {"angle": 2 * np.pi, "length": 10.0}  # rad and m
_MARGIN = 0.5  # rad or m; more than a calibration error, unlike a wrong unit


class Units:
    """Finds the units of a table's columns.

    A column's title decides. Next comes `angle_unit`, which is the user's flag. Then come the
    `statements` in which the file gives its units elsewhere, such as `deg, mm`. Last comes SI.
    """

    def __init__(
        self, angle_unit: str | None, statements: Iterable[str], warn: Callable[[str], None]
    ) -> None:
        self._has_flag = bool(angle_unit)
        self._warn = warn
        self._defaults: dict[Dimension, Unit] = {}
        for statement in statements:
            self._take_statement(statement)
        if angle_unit:
            self._defaults["angle"] = UNITS[angle_unit]

    def of_positions(self, column: Column, joint: Joint) -> Unit:
        dimension = _dimension(joint)
        if unit := self._in_title(column, joint):
            if unit.is_rate:
                raise RobokinError(
                    f"{column.title!r} holds velocities; name the positions with --positions"
                )
            return unit
        if dimension in self._defaults:
            return self._defaults[dimension]
        unit = UNITS["m" if dimension == "length" else "rad"]
        if (match := _LAST_WORD.search(column.pattern)) and unknown_words(match[0]):
            self._warn(
                f"the titles end in {match[0]!r}, which is no known unit, so SI units are assumed; "
                "to confirm or correct this, add the unit to each title, as in (rad)"
            )
        return unit

    def of_velocities(self, column: Column, joint: Joint, of_positions: Unit) -> Unit:
        """Without a unit of their own, velocities are in that of the positions per second."""
        try:
            unit = self._in_title(column, joint) or of_positions
        except RobokinError as error:
            raise RobokinError(f"{error}; or pass --velocities none") from None
        return unit if unit.is_rate else unit.per(UNITS["s"])

    def require_plausible(self, positions: Array, column: Column, joint: Joint) -> None:
        """Raise if positions that are only assumed to be SI look like degrees or millimetres."""
        dimension = _dimension(joint)
        if column.unit or dimension in self._defaults:
            return
        ends = [abs(x) for x in (joint.limits.lower, joint.limits.upper) if np.isfinite(x)]
        largest = max([_LARGEST[dimension], *ends]) + _MARGIN
        if (is_large := np.isfinite(positions) & (abs(positions) > largest)).any():
            advice = "degrees; say which with --degrees or --radians"
            if dimension == "length":
                advice = "millimetres; add a first line 'units: mm', or 'units: m'"
            raise RobokinError(
                f"{joint.name} reaches {positions[is_large][0]:g} in {column.title!r}, which looks "
                f"like {advice}"
            )

    def require_known(self, column: Column, joint: Joint) -> None:
        """Raise if a title has a unit that is not known. The user's flag can stand for an angle."""
        if column.unit:
            return
        dimension = _dimension(joint)
        unknown = _MACHINE_UNIT.findall(column.pattern.removesuffix(RATE).rpartition("/")[2])
        if not (self._has_flag and dimension == "angle"):
            unknown += [text for text in bracketed(column.pattern) if unknown_words(text)]
        if unknown:
            raise RobokinError(
                f"unknown unit {quoted(unknown[-1])} in {column.title!r}; give the numbers in one "
                f"of {symbols(dimension)}, and write that unit in the title"
            )

    def _in_title(self, column: Column, joint: Joint) -> Unit | None:
        self.require_known(column, joint)
        if column.unit and column.unit.dimension != _dimension(joint):
            raise RobokinError(
                f"{column.title!r} has a unit that the {joint.type} joint {joint.name} cannot "
                "have; check the title, and that --robot is the robot of this table"
            )
        return column.unit

    def _take_statement(self, statement: str) -> None:
        units = [unit for word in re.split(r"[\s,;=:]+", statement) if (unit := unit_named(word))]
        if not units and words_in(statement.lower()) - {"si"}:
            raise RobokinError(
                f"unknown unit {quoted(statement)}; give the numbers in {symbols('angle')}, "
                f"{symbols('length')}, and name that unit"
            )
        for unit in units:
            if not unit.is_rate and self._defaults.setdefault(unit.dimension, unit) != unit:
                raise RobokinError(
                    f"the table has both {self._defaults[unit.dimension].symbol} and "
                    f"{unit.symbol}; convert its numbers to one of them"
                )


def _dimension(joint: Joint) -> Dimension:
    return "length" if joint.type == "prismatic" else "angle"
