"""A DH table's cells, with its named values, its units and each row's own variable."""

import re
from collections.abc import Collection, Mapping

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.cells import PI_NAMES, UNITS, Dimension, Sum, plain, read_sum, unit_named
from robokin_ros.model.dh_spelling import Entry, comma_hint
from robokin_ros.model.joint import LARGEST, NamedValue

_MOST_FOR_AN_OFFSET = 6.3  # radians, where no unit is written
_MOST_FOR_A_LIMIT = 20.0
_VARIABLES = {"angle": "q|theta|th|\u03b8|\u03d1", "length": "q|d"}
_MARK = re.compile(r"(?<=\w)(?:\^?\*(?= ?(?:[+-]|$))|\(t\))")  # of a variable, as in d3* or q1(t)


def is_marked(entry: Entry) -> bool:
    """As the cell of the joint's variable: by a star, by (t), or by the name q."""
    text = plain(str(entry.value))
    return bool(_MARK.search(text) or re.search(r"(?i)\bq_?\d*\b", text))


class Quantities:
    def __init__(self, values: object, units: object) -> None:
        if not isinstance(values, Mapping):
            raise RobokinError(f"values: expected keys and values, not {quoted(values)}")
        self._units = _units(units)
        self._values: dict[str, object] = {}
        for name, cell in values.items():
            self._add_value(plain(name) if isinstance(name, str) else name, cell)
        self.unvalued: list[str] = []
        """The names that were met and have no value."""
        self.has_bare_length = False
        self.key_unit = ""
        """One of length, other than the metre, that a key has named."""

    def constant(self, entry: Entry, dimension: Dimension) -> float:
        return self._number(self._sum(entry, dimension), entry, dimension, _MOST_FOR_AN_OFFSET)

    def limit(self, entry: Entry, dimension: Dimension, is_rate: bool) -> float:
        total = self._sum(entry, dimension, is_rate)
        for name in total.factors.keys() - self._values.keys():
            raise RobokinError(unknown("name", name, [*self._values, "pi"]))
        return float(self._number(total, entry, dimension, _MOST_FOR_A_LIMIT, is_rate))

    def variables(self, entry: Entry, dimension: Dimension, numbers: Collection[int]) -> list[str]:
        """The names in a cell that look like the variable of the joint with these numbers."""
        index = "|".join(map(str, numbers))
        form = re.compile(rf"(?:{_VARIABLES[dimension]})_?(?:{index}|i|)", re.IGNORECASE)
        return [name for name in self._sum(entry, dimension).factors if form.fullmatch(name)]

    def has_value(self, name: str) -> bool:
        return name in self._values

    def offset(
        self, entries: Collection[Entry], dimension: Dimension, variable: str | None
    ) -> tuple[float, float]:
        """Of a joint, from cells that add up and may hold its variable; and the variable's sign."""
        parts, sign = [], 1.0
        for entry in entries:
            total = self._sum(entry, dimension)
            if variable in total.factors:
                sign = total.factors.pop(variable)
                if abs(sign) != 1:
                    raise RobokinError(f"{quoted(entry.value)}: write {variable} without a factor")
            parts.append(self._number(total, entry, dimension, _MOST_FOR_AN_OFFSET))
        return NamedValue.sum_of(parts), sign

    def _sum(self, entry: Entry, dimension: Dimension, is_rate: bool = False) -> Sum:
        cell = _MARK.sub("", plain(entry.value)) if isinstance(entry.value, str) else entry.value
        unit = entry.unit or self._units.get(dimension)
        if unit and UNITS[unit][0] != dimension:
            unit = self._units.get(dimension)  # as a column of limits in degrees, for a slide
        if dimension == "length" and entry.unit == unit and unit not in (None, "m"):
            self.key_unit = str(unit)
        return read_sum(cell, dimension, self._values, unit=unit, is_rate=is_rate)

    def _number(
        self, total: Sum, entry: Entry, dimension: Dimension, most: float, is_rate: bool = False
    ) -> float:
        terms: dict[str, tuple[float, float | None]] = {}
        bare = [total.constant] if total.has_bare_number else []
        for name, factor in total.factors.items():
            if name not in self._values:
                if re.fullmatch(r"qd?_?\d+", name, re.IGNORECASE):
                    raise RobokinError(
                        f"{quoted(entry.value)}: {name} is not this joint's variable here. That of "
                        "row N is qN, in theta for a revolute joint and in d for a prismatic one"
                    )
                self.unvalued.append(name)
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
        elif abs(largest := max(bare, key=abs, default=0.0)) > most:  # most likely in degrees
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
        if name in PI_NAMES or name in UNITS or re.fullmatch(r"qd?\d+", name):
            raise RobokinError(f"values: {name!r} is taken by pi, a unit or a joint variable")
        try:
            for other in read_sum(cell, is_rate=True).factors:
                raise RobokinError(f"unknown name {other!r}; a value cannot use another")
        except RobokinError as error:
            raise RobokinError(f"values: {name}: {error}") from None
        self._values[name] = cell


def _units(given: object) -> dict[Dimension, str]:
    """From `mm`, `mm deg`, a list, or a mapping such as `{length: mm}`."""
    words = given.values() if isinstance(given, Mapping) else given
    words = words if isinstance(words, Collection) and not isinstance(words, str) else [words]
    units: dict[Dimension, str] = {}
    for word in re.findall(r"[^\s,;]+", " ".join(map(str, words))):
        if not (unit := unit_named(word)) or units.setdefault(UNITS[unit][0], unit) != unit:
            raise RobokinError(f"units must be as in [mm, deg], not {quoted(given)}")
    return units
