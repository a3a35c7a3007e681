"""Turn a DH table's cells into numbers, using the table's named values and units."""

import re
from collections.abc import Collection, Mapping

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.cells import PI_NAMES, RESERVED_UNITS, Sum, plain, read_sum
from robokin_ros.model.dh_spelling import Entry, comma_hint
from robokin_ros.model.joint import LARGEST, NamedValue
from robokin_ros.tables.units import Dimension, Unit, unit_named

_MAX_BARE_ANGLE = 6.3
"""Radians, just over one turn. A larger angle without a unit is most likely in degrees."""
_MAX_BARE_LIMIT = 20.0
"""The same for a limit, in rad or rad/s. A joint's range may span about three turns each way."""
_VARIABLES = {"angle": "q|theta|th|\u03b8|\u03d1", "length": "q|d"}
# Books mark the joint variable with a star or with (t), as in d3* or q1(t).
_VARIABLE_MARK = re.compile(r"(?<=\w)(?:\^?\*(?= ?(?:[+-]|$))|\(t\))")


def is_marked(entry: Entry) -> bool:
    """True if a star, (t) or the name q marks the cell as holding the joint variable."""
    text = plain(str(entry.value))
    return bool(_VARIABLE_MARK.search(text) or re.search(r"(?i)\bq_?\d*\b", text))


class Quantities:
    """The reader of one DH table's cells. It holds the table's `values` and `units`.

    It also records the missing values and the length units that it meets, for later messages.
    """

    def __init__(self, values: object, units: object) -> None:
        if not isinstance(values, Mapping):
            raise RobokinError(f"values: expected keys and values, not {quoted(values)}")
        self._units = _units(units)
        self._values: dict[str, object] = {}
        for name, cell in values.items():
            self._add_value(plain(name) if isinstance(name, str) else name, cell)
        self.names_without_value: list[str] = []
        """The names that the cells read so far use, but that `values` lacks."""
        self.has_bare_length = False
        """True once a length without any unit has been read as metres."""
        self.key_unit = ""
        """A length unit other than the metre that a key has named, as in `a (mm)`."""

    def constant(self, entry: Entry, dimension: Dimension) -> float:
        """The value of a cell without the joint variable, in SI units."""
        total = self._sum(entry, dimension)
        if entry.unit and entry.unit.dimension != dimension and total.has_bare_number:
            raise RobokinError(
                f"its key has the unit {entry.unit.symbol}, which is no unit of {dimension}"
            )
        return self._number(total, entry, dimension, _MAX_BARE_ANGLE)

    def limit(self, entry: Entry, dimension: Dimension, is_rate: bool) -> float:
        """The value of a position or speed limit in SI units. Each name in it needs a value."""
        total = self._sum(entry, dimension, is_rate)
        for name in total.factors.keys() - self._values.keys():
            raise RobokinError(unknown("name", name, [*self._values, "pi"]))
        return float(self._number(total, entry, dimension, _MAX_BARE_LIMIT, is_rate))

    def variables(self, entry: Entry, dimension: Dimension, numbers: Collection[int]) -> list[str]:
        """The names in a cell that look like the variable of a joint numbered in `numbers`."""
        index = "|".join(map(str, numbers))
        form = re.compile(rf"(?:{_VARIABLES[dimension]})_?(?:{index}|i|)", re.IGNORECASE)
        return [name for name in self._sum(entry, dimension).factors if form.fullmatch(name)]

    def has_names(self, entry: Entry, dimension: Dimension) -> bool:
        """True if a cell uses any name other than `pi`."""
        return bool(self._sum(entry, dimension).factors)

    def has_value(self, name: str) -> bool:
        """True if the table's `values` has this name."""
        return name in self._values

    def offset(
        self, entries: Collection[Entry], dimension: Dimension, variable: str | None
    ) -> tuple[float, float]:
        """A joint's offset (the sum of the cells without `variable`) and the variable's sign."""
        parts = []
        sign = 1.0
        for entry in entries:
            total = self._sum(entry, dimension)
            if variable in total.factors:
                sign = total.factors.pop(variable)
                if abs(sign) != 1:
                    raise RobokinError(f"{quoted(entry.value)}: write {variable} without a factor")
            parts.append(self._number(total, entry, dimension, _MAX_BARE_ANGLE))
        return NamedValue.sum_of(parts), sign

    def _sum(self, entry: Entry, dimension: Dimension, is_rate: bool = False) -> Sum:
        """Parse a cell. Bare numbers are in the unit of the key, or else in the table's unit."""
        cell = entry.value
        if isinstance(cell, str):
            cell = _VARIABLE_MARK.sub("", plain(cell))
        unit = entry.unit or self._units.get(dimension)
        if unit and unit.dimension != dimension:
            # A column of limits may be titled in degrees although this joint is prismatic.
            unit = self._units.get(dimension)
        if dimension == "length" and unit and unit == entry.unit and unit.size != 1:
            self.key_unit = unit.symbol
        return read_sum(cell, dimension, self._values, unit=unit, is_rate=is_rate)

    def _number(
        self, total: Sum, entry: Entry, dimension: Dimension, max_bare: float, is_rate: bool = False
    ) -> float:
        """A parsed cell with its names' values put in. A bare angle above `max_bare` is refused."""
        terms: dict[str, tuple[float, float | None]] = {}
        bare = [total.constant] if total.has_bare_number else []
        for name, factor in total.factors.items():
            if name not in self._values:
                if re.fullmatch(r"qd?_?\d+", name, re.IGNORECASE):
                    raise RobokinError(
                        f"{quoted(entry.value)}: {name} is not this joint's variable; in row N, "
                        "write qN in theta for a revolute joint, or in d for a prismatic joint"
                    )
                self.names_without_value.append(name)
                terms[name] = factor, None
                continue
            if name in total.names_with_unit:
                value = read_sum(self._values[name], dimension, is_rate=is_rate)
                if value.has_unit:
                    cell = quoted(entry.value)
                    raise RobokinError(
                        f"{cell} has a unit, and so has the value of {name}; keep one"
                    )
            else:
                value = self._sum(Entry(self._values[name], entry.unit), dimension, is_rate)
                bare += [factor * value.constant] * value.has_bare_number
            terms[name] = factor, value.constant
        if dimension == "length":
            self.has_bare_length |= any(bare)
        elif abs(largest := max(bare, key=abs, default=0.0)) > max_bare:
            raise RobokinError(
                f"{largest:g} is large for radians; write '{largest:g} deg' or '{largest:g} rad'"
            )
        number = NamedValue.of(total.constant, terms) if terms else total.constant
        if not abs(number) < LARGEST:
            raise RobokinError(f"{quoted(entry.value)} is not a finite number below {LARGEST:g}")
        return number

    def _add_value(self, name: object, cell: object) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            raise RobokinError(f"values: {quoted(name)} is not a name{comma_hint(name)}")
        if name in PI_NAMES or name in RESERVED_UNITS or re.fullmatch(r"qd?\d+", name):
            raise RobokinError(
                f"values: {name!r} is reserved for pi, a unit or a joint variable; rename it"
            )
        try:
            for other in read_sum(cell, is_rate=True).factors:
                raise RobokinError(f"unknown name {other!r}; a value cannot use other names")
        except RobokinError as error:
            raise RobokinError(f"values: {name}: {error}") from None
        self._values[name] = cell


def _units(given: object) -> dict[Dimension, Unit]:
    """The unit of each dimension, from `mm`, `mm deg`, a list or a mapping like `{length: mm}`."""
    words = given.values() if isinstance(given, Mapping) else given
    words = words if isinstance(words, Collection) and not isinstance(words, str) else [words]
    units: dict[Dimension, Unit] = {}
    for word in re.findall(r"[^\s,;]+", " ".join(map(str, words)).replace(" and ", " ")):
        unit = unit_named(plain(word))
        if not (unit and unit.is_angle_or_length) or units.setdefault(unit.dimension, unit) != unit:
            raise RobokinError(
                "units must be at most one length unit and one angle unit, as in 'units: mm deg', "
                f"not {quoted(given)}"
            )
    return units
