"""Build a robot from a Denavit-Hartenberg table. Each row is one joint, with the transform

    standard:  Rz(theta) Tz(d) Tx(a) Rx(alpha)
    modified:  Rx(alpha) Tx(a) Rz(theta) Tz(d)

The joint variable adds to theta for a revolute joint, and to d for a prismatic joint.
"""

import math
import random
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.model.cells import Dimension
from robokin_ros.model.dh_quantities import Quantities, is_marked
from robokin_ros.model.dh_spelling import (
    CONVENTIONS,
    ROW_KEYS,
    TABLE_KEYS,
    TYPES,
    Entry,
    choice,
    entries_of,
    meaning,
)
from robokin_ros.model.joint import Joint, Limits, Placement, Vector
from robokin_ros.model.location import Location
from robokin_ros.model.topology import Link
from robokin_ros.model.tree import Tree

Table = Mapping[str, Any]
Entries = dict[str, Entry]

_LARGEST_LIKELY_REACH = 20.0
"""Metres. If lengths without a unit give a longer reach, they are most likely millimetres."""
_REACH_SAMPLES = 4  # poses; a few suffice, since millimetres make the reach 1000 times too long
_MAX_NAMES_SHOWN = 12  # names in one message, to keep it readable
_DIMENSIONS: dict[str, Dimension] = {
    "theta": "angle",
    "d": "length",
    "a": "length",
    "alpha": "angle",
}
_MOVES_IN = {"revolute": "theta", "prismatic": "d"}


def read_dh(table: Table, source: str, name: str = "", warnings: Iterable[str] = ()) -> Tree:
    """The tree of a DH table. Messages call the table `source`; `name` is the default name."""
    warnings = list(warnings)
    first_row_without_value = ""
    with _within(source):
        entries = entries_of(table, TABLE_KEYS)
        modified = choice(entries, "convention", CONVENTIONS) == "modified"
        name = _name(entries, name)
        if not _is_list(rows := _value(entries, "joints")):
            raise RobokinError("joints must be a list, with one row for each joint")
        quantities = Quantities(_value(entries, "values") or {}, _value(entries, "units") or ())
    whole_table = Location(source)
    links = [Link("link0", whole_table)]
    joints: list[Joint] = []
    moving = 0
    for number, row in enumerate(rows, start=1):
        line = f":{row.line}" if hasattr(row, "line") else ""  # only rows from a file have one
        where = f"{source}{line}: row {number}"
        with _within(where):
            reader = _Row(row, number, moving + 1, quantities)
            joints.append(replace(reader.joint(modified), where=Location(where)))
        moving += joints[-1].moves
        links.append(Link(joints[-1].child, joints[-1].where))
        warnings += [f"{where}: {text}" for text in reader.warnings]
        if quantities.names_without_value and not first_row_without_value:
            first_row_without_value = where
    with _within(source), _within("tool"):
        tool = _tool(_value(entries, "tool") or {}, quantities)
    joints.append(Joint("tool0_joint", "fixed", links[-1].name, "tool0", tool, where=whole_table))
    tree = Tree(name, [*links, Link("tool0", whole_table)], joints, whole_table, warnings)
    if names := list(dict.fromkeys(quantities.names_without_value)):
        example = ", ".join(f"{name}: ..." for name in names[:_MAX_NAMES_SHOWN])
        tree.lacks_values = (
            f"{first_row_without_value or source}: unknown name {names[0]!r}; numeric results "
            f"need its value, so add 'values: {{{example}}}' in YAML, or a line "
            f"'{names[0]} = ...' for each name in CSV"
        )
    elif quantities.has_bare_length and (reach := _reach(joints)) > _LARGEST_LIKELY_REACH:
        tree.warnings.append(
            f"{source}: the arm reaches {reach:.0f} m, so its lengths look like millimetres; "
            "add the line 'units: mm', or 'units: m' if they really are metres"
        )
    elif quantities.has_bare_length and quantities.key_unit:
        tree.warnings.append(
            f"{source}: some keys give their lengths in {quantities.key_unit}, but other lengths "
            "have no unit and are taken as metres; give each length a unit, or add a line such as "
            "'units: mm'"
        )
    return tree


class _Row:
    """The reader of one row of a DH table. It makes the row's joint and collects its warnings."""

    def __init__(self, row: object, number: int, count: int, quantities: Quantities) -> None:
        """`number` counts all rows from 1, and `count` counts only the rows that move."""
        self._entries = entries = entries_of(row, ROW_KEYS)
        self._number = number
        self._variable_numbers = (number, count)
        self._quantities = quantities
        self.warnings: list[str] = []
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
            with _within(key):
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
        name = _name(entries, f"joint{self._number}")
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
                with _within(key):
                    if not all(map(self._quantities.has_value, self._variables(key))):
                        kinds.append(kind)
            marked = [kind for kind in kinds if is_marked(self._entries[_MOVES_IN[kind]])]
            if len(kinds := marked or kinds) > 1:
                self.warnings.append(
                    "the joint is taken as revolute, with a constant d; if it slides, give the "
                    "row the type P"
                )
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
            if (
                not _is_list(pair.value)
                or len(pair.value) != 2
                or {"lower", "upper"} & set(entries)
            ):
                raise RobokinError(
                    "give either lower and upper, or (in YAML) limits: [lower, upper]"
                )
            entries["lower"], entries["upper"] = (pair._replace(value=x) for x in pair.value)
        if ("lower" in entries) != ("upper" in entries):
            raise RobokinError("give both lower and upper, or neither")
        bounds = {"lower": -math.inf, "upper": math.inf, "velocity": math.inf}
        for key in filter(entries.__contains__, bounds):
            with _within(key):
                bounds[key] = self._quantities.limit(entries[key], dimension, key == "velocity")
        limits = Limits(bounds["lower"], bounds["upper"], bounds["velocity"])
        if not limits.lower < limits.upper:
            raise RobokinError("lower must be below upper")
        if not limits.velocity > 0:
            raise RobokinError("velocity must be above zero")
        return limits


def _tool(tool: object, quantities: Quantities) -> Placement:
    """The pose of `tool0` in the last link's frame, from the table's `tool` entry."""
    entries = entries_of(tool, {"xyz": (), "rpy": ()})

    def vector(key: str, dimension: Dimension) -> Vector:
        entry = entries.get(key, Entry((0, 0, 0)))
        if not _is_list(entry.value) or len(entry.value) != 3:
            raise RobokinError(f"{key} must be a list of 3 numbers, not {quoted(entry.value)}")
        with _within(key):
            x, y, z = (quantities.constant(entry._replace(value=x), dimension) for x in entry.value)
        return x, y, z

    return Placement(vector("xyz", "length"), vector("rpy", "angle"))


def _reach(joints: Sequence[Joint]) -> float:
    """The largest distance in metres from the base to the tool, over a few seeded poses.

    One long cell proves nothing, because a calibrated table may have two that cancel.
    """
    draw = random.Random(0).uniform
    reach = 0.0
    for _ in range(_REACH_SAMPLES):
        point = np.zeros(3)
        for joint in reversed(joints):
            motion, limits = Placement(), joint.limits
            if joint.type == "prismatic" and math.isfinite(limits.lower):
                motion = Placement((0.0, 0.0, max(limits.lower, limits.upper, key=abs)))
            elif joint.moves and joint.type != "prismatic":
                motion = Placement(rpy=(0.0, 0.0, draw(-3, 3)))
            for part in (joint.outboard, motion, joint.origin):
                point = part.xyz + part.rotation() @ point
        reach = max(reach, math.hypot(*point))
    return reach


def _value(entries: Entries, key: str) -> Any:
    return entries[key].value if key in entries else None


def _name(entries: Entries, default: str) -> str:
    name = entries["name"].value if "name" in entries else default
    if "name" in entries and not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise RobokinError(f"name must be printable text, not {quoted(name)}")
    return str(name)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `RobokinError` raised in the block."""
    try:
        yield
    except RobokinError as error:
        raise RobokinError(f"{place}: {error}") from None
