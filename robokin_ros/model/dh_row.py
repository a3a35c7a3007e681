"""Turn one row of a DH table into a joint."""

import math
import re

from robokin_ros.errors import RobokinError, quoted, within
from robokin_ros.model.dh_quantities import Quantities, is_marked
from robokin_ros.model.dh_spelling import (
    TYPES,
    Entry,
    choice,
    meaning,
)
from robokin_ros.model.joint import Joint, Limits, Placement
from robokin_ros.tables.units import Dimension

Entries = dict[str, Entry]

_DIMENSIONS: dict[str, Dimension] = {
    "theta": "angle",
    "d": "length",
    "a": "length",
    "alpha": "angle",
}
_MOVES_IN = {"revolute": "theta", "prismatic": "d"}


class DhRow:
    """The reader of one row of a DH table. It makes the row's joint and collects its warnings."""

    def __init__(self, entries: Entries, number: int, count: int, quantities: Quantities) -> None:
        """`number` counts all rows from 1, and `count` counts only the rows that move."""
        self._entries = entries
        self._number = number
        self._variable_numbers = (number, count)
        self._quantities = quantities
        self.warnings: list[str] = []
        self.has_two_variables = False
        """Whether the row has no type, and both theta and d look like its joint's variable."""
        # A first column may number the joints, name them, or give their type.
        if (label := entries.pop("joint", None)) and not re.fullmatch(
            r"[\d\s.-]+", str(label.value)
        ):
            entries.setdefault("type" if meaning(label.value, TYPES) else "name", label)

    def joint(self, modified: bool) -> Joint:
        """The row's joint, in the modified or else the standard convention."""
        entries = self._entries
        kind = self._type()
        moves_in = _MOVES_IN.get(kind)
        sign = 1.0
        cells = {}
        for key, dimension in _DIMENSIONS.items():
            with within(key):
                if key == moves_in:
                    cells[key], sign = self._offset(key)
                else:
                    cells[key] = self._quantities.constant(entries.get(key, Entry(0)), dimension)
        if "offset" in entries and not moves_in:
            raise RobokinError("a fixed row has no offset; write it in theta or d")
        if (
            not modified
            and self._number == 1
            and any(x.is_of_previous_link for x in entries.values())
        ):
            self.warnings.append(
                "subscripts i-1 belong to the modified convention, not the standard"
            )
        limits = self._limits(_DIMENSIONS[moves_in]) if moves_in else Limits()
        if kind == "revolute" and math.isinf(limits.lower):
            kind = "continuous"
        along_x = Placement((cells["a"], 0.0, 0.0), (cells["alpha"], 0.0, 0.0))
        along_z = Placement((0.0, 0.0, cells["d"]), (0.0, 0.0, cells["theta"]))
        # The joint's motion on z commutes with `along_z`, so it may come before or after it.
        origin, outboard = (along_x, along_z) if modified else (along_z, along_x)
        name = name_in(entries, f"joint{self._number}")
        parent, child = f"link{self._number - 1}", f"link{self._number}"
        return Joint(name, kind, parent, child, origin, (0.0, 0.0, sign), outboard, limits)

    def _variables(self, key: str) -> list[str]:
        """The names in the cell `key` that look like this row's joint variable."""
        entry = self._entries.get(key, Entry(0))
        return self._quantities.variables(entry, _DIMENSIONS[key], self._variable_numbers)

    def _type(self) -> str:
        """The joint type. Without a `type` entry, the cell that holds the variable decides."""
        if "type" not in self._entries:
            kinds = []
            for kind, key in _MOVES_IN.items():
                with within(key):
                    if not all(map(self._quantities.has_value, self._variables(key))):
                        kinds.append(kind)
            marked = [kind for kind in kinds if is_marked(self._entries[_MOVES_IN[kind]])]
            kinds = marked or kinds
            self.has_two_variables = len(kinds) > 1
            if kinds:
                return kinds[0]
            raise RobokinError(
                "type must be revolute, prismatic or fixed, but is missing, and no cell has the "
                f"joint's variable q{self._number}"
            )
        return choice(self._entries, "type", TYPES)

    def _offset(self, key: str) -> tuple[float, float]:
        """The constant part of the cell that holds the joint variable, and the variable's sign."""
        entries = self._entries
        variable = None
        if "offset" in entries and key == "theta" and "theta" in entries and "d" not in entries:
            raise RobokinError(
                "offset could mean d here; rename it to d, or add its value to theta"
            )
        for name in self._variables(key):
            if self._quantities.has_value(name):
                self.warnings.append(
                    f"the joint's variable is added to {key}, so the value of {name} is a fixed "
                    f"offset; if {name} is the variable itself, take it out of values"
                )
            else:
                variable = name
        given = [entries[each] for each in (key, "offset") if each in entries]
        given = [entry._replace(unit=entry.unit or given[0].unit) for entry in given]
        known = len(self._quantities.names_without_value)
        offset = self._quantities.offset(given, _DIMENSIONS[key], variable)
        names = self._quantities.names_without_value[known:]
        if key == "theta" and not variable and names:
            self.warnings.append(
                f"{names[0]} is taken as a constant offset; the joint's variable is q{self._number}"
            )
        return offset

    def _limits(self, dimension: Dimension) -> Limits:
        entries = self._entries
        if pair := entries.get("limits"):
            if not is_list(pair.value) or len(pair.value) != 2 or {"lower", "upper"} & set(entries):
                raise RobokinError(
                    "give either lower and upper, or (in YAML) limits: [lower, upper]"
                )
            entries["lower"], entries["upper"] = (pair._replace(value=x) for x in pair.value)
        if ("lower" in entries) != ("upper" in entries):
            raise RobokinError("give both lower and upper, or neither")
        bounds = {"lower": -math.inf, "upper": math.inf, "velocity": math.inf}
        for key in filter(entries.__contains__, bounds):
            with within(key):
                bounds[key] = self._quantities.limit(entries[key], dimension, key == "velocity")
        limits = Limits(bounds["lower"], bounds["upper"], bounds["velocity"])
        if not limits.lower < limits.upper:
            raise RobokinError("lower must be below upper")
        if not limits.velocity > 0:
            raise RobokinError("velocity must be above zero")
        return limits


def name_in(entries: Entries, default: str) -> str:
    """The entry `name`, or `default` if there is none."""
    name = entries["name"].value if "name" in entries else default
    if "name" in entries and not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise RobokinError(f"name must be printable text, not {quoted(name)}")
    return str(name)


def is_list(value: object) -> bool:
    """Whether a value is a list, a tuple or a one-dimensional array."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
