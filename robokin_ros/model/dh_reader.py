"""Build a robot from a Denavit-Hartenberg table. Each row is one joint, with the transform

    standard:  Rz(theta) Tz(d) Tx(a) Rx(alpha)
    modified:  Rx(alpha) Tx(a) Rz(theta) Tz(d)

The joint variable adds to theta for a revolute joint, and to d for a prismatic joint.
"""

import math
import random
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError, quoted, within
from robokin_ros.model.dh_quantities import Quantities
from robokin_ros.model.dh_row import DhRow, Entries, is_list, name_in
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
from robokin_ros.model.joint import Joint, Placement, Vector
from robokin_ros.model.location import Location
from robokin_ros.model.topology import Link, require_link_count
from robokin_ros.model.tree import Tree
from robokin_ros.tables.units import Dimension

Table = Mapping[str, Any]


_LARGEST_LIKELY_REACH = 20.0
"""Metres. If lengths without a unit give a longer reach, they are most likely millimetres."""
_REACH_SAMPLES = 4  # poses; a few suffice, since millimetres make the reach 1000 times too long
_MAX_NAMES_SHOWN = 12  # names in one message, to keep it readable
# A label that numbers a row, such as 2, 2.0, Joint 2, q2, or 2-3 for the step between two frames.
_ROW_NUMBER = re.compile(r"(?i)(?:joint|link|axis|[ajlq])?[ _]?(\d{1,9})(?: ?->? ?\d+)?(?:\.0*)?")


def read_dh(table: Table, source: str, name: str = "", warnings: Iterable[str] = ()) -> Tree:
    """The tree of a DH table. Messages call the table `source`; `name` is the default name."""
    warnings = list(warnings)
    first_row_without_value = ""
    with within(source):
        entries = entries_of(table, TABLE_KEYS)
        modified = choice(entries, "convention", CONVENTIONS) == "modified"
        name = name_in(entries, name)
        if not is_list(rows := _value(entries, "joints")):
            raise RobokinError("joints must be a list, with one row for each joint")
        quantities = Quantities(_value(entries, "values") or {}, _value(entries, "units") or ())
    whole_table = Location(source)
    require_link_count(len(rows), whole_table)
    places, rows = _in_order(rows, source, warnings)
    if _is_data_sheet(rows, quantities):
        rows = [row | {"type": Entry("revolute")} for row in rows]
        warnings.append(
            f"{source}: no row gives its joint's type, so all joints are taken as revolute; to "
            "confirm or correct this, give each row a type, R or P"
        )
    links = [Link("link0", whole_table)]
    joints: list[Joint] = []
    moving = 0
    ambiguous_rows = 0
    for number, (where, row) in enumerate(zip(places, rows), start=1):
        with within(where):
            reader = DhRow(row, number, moving + 1, quantities)
            joints.append(replace(reader.joint(modified), where=Location(where)))
        moving += joints[-1].moves
        ambiguous_rows += reader.has_two_variables
        links.append(Link(joints[-1].child, joints[-1].where))
        warnings += [f"{where}: {text}" for text in reader.warnings]
        if quantities.names_without_value and not first_row_without_value:
            first_row_without_value = where
    # Books write a constant theta as a number, but often give a constant d a name. Only a table
    # that has names for both in every row does not show which of them vary.
    if ambiguous_rows == moving > 0:
        warnings.append(
            f"{source}: each joint is taken as revolute, with a constant d; to confirm or correct "
            "this, give each row a type, R or P"
        )
    with within(source), within("tool"):
        tool = _tool(_value(entries, "tool") or {}, quantities)
    joints.append(Joint("tool0_joint", "fixed", links[-1].name, "tool0", tool, where=whole_table))
    tree = Tree(name, [*links, Link("tool0", whole_table)], joints, whole_table, warnings)
    if names := list(dict.fromkeys(quantities.names_without_value)):
        example = ", ".join(f"{name}: ..." for name in names[:_MAX_NAMES_SHOWN])
        addition = f"the line 'values: {{{example}}}'"
        if _value(entries, "values"):
            addition += ", merged with the values that the table has"
        tree.lacks_values = (
            f"{first_row_without_value or source}: unknown name {names[0]!r}; numeric results "
            f"need its value, so add {addition}"
        )
    elif quantities.has_bare_length and (problem := _unit_problem(joints, quantities, entries)):
        tree.warnings.append(f"{source}: {problem}")
    return tree


def _unit_problem(joints: Sequence[Joint], quantities: Quantities, entries: Entries) -> str:
    """Why the lengths that have no unit may not be metres; empty if nothing suggests it."""
    add = "add {} to its units" if "units" in entries else "add the line 'units: {}'"
    if (reach := _reach(joints)) > _LARGEST_LIKELY_REACH:
        return (
            f"the arm reaches {reach:.0f} m, so its lengths look like millimetres; "
            f"{add.format('mm')}. If they are in another unit, such as m or cm, name that instead"
        )
    if unit := quantities.key_unit:
        return (
            f"some keys give their lengths in {unit}, but other lengths have no unit and are "
            f"taken as metres; give each length a unit, or {add.format(unit)}"
        )
    return ""


def _in_order(
    rows: Sequence[object], source: str, warnings: list[str]
) -> tuple[list[str], list[Entries]]:
    """Each row's place for messages, and its entries, sorted by the rows' own numbers if any."""
    places = []
    entries = []
    for number, row in enumerate(rows, start=1):
        line = f":{row.line}" if hasattr(row, "line") else ""  # only rows from a file have one
        places.append(f"{source}{line}: row {number}")
        with within(places[-1]):
            entries.append(entries_of(row, ROW_KEYS))
    labels = [_ROW_NUMBER.fullmatch(str(_value(row, "joint"))) for row in entries]
    numbers = [int(label[1]) for label in labels if label]
    # A fixed row, such as the tool's, may have any number.
    of_joints = [
        int(label[1])
        for label, row in zip(labels, entries)
        if label and meaning(_value(row, "type"), TYPES) != "fixed"
    ]
    if of_joints == sorted(of_joints):
        return places, entries
    if len(set(numbers)) < len(entries):
        warnings.append(
            f"{source}: the rows' numbers are out of order, but some are missing or repeated, so "
            "the rows are taken in the file's order; give each row a number of its own"
        )
        return places, entries
    order = sorted(range(len(numbers)), key=numbers.__getitem__)
    return [places[index] for index in order], [entries[index] for index in order]


def _is_data_sheet(rows: Sequence[Entries], quantities: Quantities) -> bool:
    """Whether no row shows its type, and each has a constant theta, as in a maker's data sheet."""
    with suppress(RobokinError):  # reading the row reports a bad cell, with its place
        return bool(rows) and not any(
            "type" in row
            or meaning(_value(row, "joint"), TYPES)
            or "theta" not in row
            or quantities.has_names(row["theta"], "angle")
            or quantities.has_names(row.get("d", Entry(0)), "length")
            for row in rows
        )
    return False


def _tool(tool: object, quantities: Quantities) -> Placement:
    """The pose of `tool0` in the last link's frame, from the table's `tool` entry."""
    entries = entries_of(tool, {"xyz": (), "rpy": ()})

    def vector(key: str, dimension: Dimension) -> Vector:
        entry = entries.get(key, Entry((0, 0, 0)))
        if not is_list(entry.value) or len(entry.value) != 3:
            raise RobokinError(f"{key} must be a list of 3 numbers, not {quoted(entry.value)}")
        with within(key):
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
