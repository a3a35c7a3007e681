"""Denavit-Hartenberg tables, standard and modified."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.cells import PI_NAMES, UNITS, Dimension, read_cell
from robokin_ros.model.joint import Joint, Limits, NamedValue, Placement, Vector
from robokin_ros.model.tree import Link, Tree

Table = Mapping[str, Any]

_TABLE_KEYS = ("convention", "joints", "name", "tool", "values")
_ROW_KEYS = ("type", "name", "a", "alpha", "d", "theta", "lower", "upper", "velocity")
_MOST_FOR_AN_OFFSET = 6.3  # radians, where no unit is written
_MOST_FOR_A_LIMIT = 20.0


def read_dh(table: Table, source: str, name: str = "", warnings: Iterable[str] = ()) -> Tree:
    with _within(source):
        _require_keys(table, _TABLE_KEYS)
        modified = _choice(table, "convention", ("standard", "modified")) == "modified"
        name = _name(table, name)
        if not _is_list(table.get("joints")):
            raise RobokinError("joints must be a list, with one row for each joint")
        with _within("values"):
            values = _values(table.get("values") or {})
        with _within("tool"):
            tool = _tool(table.get("tool") or {}, values)
    links, joints = [Link("link0", source)], []
    for number, row in enumerate(table["joints"], start=1):
        line = f":{row.line}" if hasattr(row, "line") else ""  # known to rows from a file
        where = f"{source}{line}: row {number}"
        with _within(where):
            joints.append(replace(_joint(row, number, modified, values), where=where))
        links.append(Link(joints[-1].child, where))
    joints.append(Joint("tool0_joint", "fixed", links[-1].name, "tool0", tool, where=source))
    return Tree(name, [*links, Link("tool0", source)], joints, source, warnings)


def _joint(row: Table, number: int, modified: bool, values: Table) -> Joint:
    _require_keys(row, _ROW_KEYS)
    joint_type = _choice(row, "type", ("revolute", "prismatic"))
    a, d = (_constant(key, row.get(key, 0), "length", values) for key in ("a", "d"))
    alpha, theta = (_constant(key, row.get(key, 0), "angle", values) for key in ("alpha", "theta"))
    limits = _limits(row, "angle" if joint_type == "revolute" else "length", values)
    if joint_type == "revolute" and math.isinf(limits.lower):
        joint_type = "continuous"
    along_x = Placement((a, 0.0, 0.0), (alpha, 0.0, 0.0))
    along_z = Placement((0.0, 0.0, d), (0.0, 0.0, theta))
    # The joint's motion on z commutes with `along_z`, so it may stand on either side of it.
    origin, outboard = (along_x, along_z) if modified else (along_z, along_x)
    name = _name(row, f"joint{number}")
    parent, child = f"link{number - 1}", f"link{number}"
    return Joint(name, joint_type, parent, child, origin, (0.0, 0.0, 1.0), outboard, limits)


def _limits(row: Table, dimension: Dimension, values: Table) -> Limits:
    if ("lower" in row) != ("upper" in row):
        raise RobokinError("give both lower and upper, or neither")
    bounds = {"lower": -math.inf, "upper": math.inf, "velocity": math.inf}
    for key in ("lower", "upper", "velocity"):
        if key in row:
            with _within(key):
                bounds[key] = read_cell(row[key], dimension, values, is_rate=key == "velocity")
                if dimension == "angle":
                    _require_radians(row[key], values, bounds[key], _MOST_FOR_A_LIMIT)
    limits = Limits(bounds["lower"], bounds["upper"], bounds["velocity"])
    if not limits.lower < limits.upper:
        raise RobokinError("lower must be below upper")
    if not limits.velocity > 0:
        raise RobokinError("velocity must be above zero")
    return limits


def _tool(tool: Table, values: Table) -> Placement:
    _require_keys(tool, ("xyz", "rpy"))

    def vector(key: str, dimension: Dimension) -> Vector:
        cells = tool.get(key, (0, 0, 0))
        if not _is_list(cells) or len(cells) != 3:
            raise RobokinError(f"{key} must be a list of 3 numbers, not {quoted(cells)}")
        x, y, z = (_constant(key, cell, dimension, values) for cell in cells)
        return x, y, z

    return Placement(vector("xyz", "length"), vector("rpy", "angle"))


def _values(values: Table) -> Table:
    _require_keys(values, values)
    for name, cell in values.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise RobokinError(f"{quoted(name)} is not a name{_comma_hint(name)}")
        if name in PI_NAMES or name in UNITS or re.fullmatch(r"qd?\d+", name):
            raise RobokinError(f"the name {name!r} is taken by pi, a unit or a joint variable")
        with _within(name):
            read_cell(cell, is_rate=True)
    return values


def _constant(key: str, cell: object, dimension: Dimension, values: Table) -> float:
    with _within(key):
        if isinstance(cell, str) and re.search(r"\bq\d+\b", cell):
            raise RobokinError(
                f"{quoted(cell)}: give the offset alone; the joint adds its own value"
            )
        number = read_cell(cell, dimension, values)
        if dimension == "angle":
            _require_radians(cell, values, number, _MOST_FOR_AN_OFFSET)
    return number


def _require_radians(cell: object, values: Table, number: float, most: float) -> None:
    """A large angle without a unit is most likely in degrees."""
    written = str(values[number.name] if isinstance(number, NamedValue) else cell)
    if abs(number) > most and not re.search("pi|rad|deg|°", written):
        raise RobokinError(
            f"{number:g} is large for radians; write '{number:g} deg' or '{number:g} rad'"
        )


def _name(table: Table, default: str) -> str:
    name = table.get("name", default)
    if "name" in table and not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise RobokinError(f"name must be printable text, not {quoted(name)}")
    return str(name)


def _choice(table: Table, key: str, choices: Sequence[str]) -> str:
    value = table.get(key)
    if isinstance(value, str) and value.strip().lower() in choices:
        return value.strip().lower()
    found = f"not {quoted(value)}" if key in table else "but is missing"
    raise RobokinError(f"{key} must be {' or '.join(choices)}, {found}")


def _require_keys(table: object, known: Collection[str]) -> None:
    if not isinstance(table, Mapping):
        raise RobokinError(f"expected keys and values, not {quoted(table)}")
    for key in table:
        if key not in known:
            raise RobokinError(unknown("key", key, known) + _comma_hint(key))


def _comma_hint(key: object) -> str:
    """YAML reads `{a: 0,5}` as two keys."""
    return " (is that a decimal comma? write a point)" if str(key)[:1].isdigit() else ""


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except RobokinError as error:
        raise RobokinError(f"{place}: {error}") from None
