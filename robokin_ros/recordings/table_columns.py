"""Tables with a column for each joint: choose the columns of positions and of velocities."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.recordings.table_rows import RowBlock
from robokin_ros.recordings.table_titles import (
    POSITION_WORDS,
    RATE,
    Column,
    Family,
    Quantity,
    words_in,
)


class Cells(NamedTuple):
    """Some cells of one column, with the indices of their rows in the block."""

    column: Column
    rows: Sequence[int]
    texts: Sequence[str]


class Reading(NamedTuple):
    """The cells of a block that hold one joint's positions, and perhaps its velocities."""

    joint: str
    positions: Cells
    velocities: Cells | None


class JointColumns(NamedTuple):
    """The layout of a table in which each joint has its own column."""

    joints: Sequence[str]
    positions: Family
    velocities: Family | None

    def readings(self, block: RowBlock) -> Iterator[Reading]:
        def cells(family: Family, index: int) -> Cells:
            column = family.columns[index]
            return Cells(column, range(len(block.rows)), block.cells(column))

        for index, joint in enumerate(self.joints):
            velocities = cells(self.velocities, index) if self.velocities else None
            yield Reading(joint, cells(self.positions, index), velocities)


def joint_families(columns: Sequence[Column], joints: Sequence[str]) -> list[Family]:
    """The families that have a column for each joint, by its name or by a number from 0 or 1."""
    named: dict[str, dict[str, Column]] = defaultdict(dict)
    for column in columns:
        if column.joint:
            named[column.pattern].setdefault(column.joint, column)
    found = [
        Family(pattern, [by_name[name] for name in joints], True)
        for pattern, by_name in named.items()
        if by_name.keys() >= set(joints)
    ]
    taken = {column.words for family in found for column in family.columns}
    for family in numbered_families(columns):
        numbers = [column.numbered()[1] for column in family.columns]
        counts_joints = any(numbers == list(range(x, x + len(joints))) for x in (0, 1))
        # A message's arrays are in the order of its names, which need not be the chain's.
        is_message = "joint_states" in family.pattern or family.pattern.startswith("field.")
        is_taken = any(column.words in taken for column in family.columns)
        if counts_joints and not is_message and not is_taken:
            found.append(family)
    return found


def numbered_families(columns: Sequence[Column]) -> list[Family]:
    """The columns, grouped by their titles apart from a number, and sorted by that number."""
    groups: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in columns:
        pattern, number = column.numbered()
        groups[pattern].setdefault(number or 0, column)
    return [Family(x, [group[n] for n in sorted(group)], False) for x, group in groups.items()]


def best_positions(families: Sequence[Family]) -> Family | None:
    """The family of positions. Measurements come before a controller's targets."""
    candidates = [family for family in families if family.quantity == "positions"]
    return _best("positions", [x for x in candidates if not x.is_target] or candidates)


def best_velocities(families: Sequence[Family], positions: Family) -> Family | None:
    """The family of velocities that belongs to these positions."""
    candidates = [
        family
        for family in families
        if family.quantity == "velocities"
        and (family.qualifiers, family.is_named) == (positions.qualifiers, positions.is_named)
    ]
    return _best("velocities", candidates) if positions.pattern else None


def family_called(words: Sequence[str], families: Sequence[Family]) -> Family | None:
    """The family that an option names by the one text that its titles share."""
    for family in families if len(words) == 1 else ():
        if words[0].lower().strip("*_ ") == family.pattern.removesuffix(RATE).strip("*_ "):
            return family
    return None


def given_family(
    option: str, words: Sequence[str], columns: Sequence[Column], joints: Sequence[str]
) -> Family:
    """The columns that an option names, in the chain's order. Joint names in their titles win."""
    families = joint_families(columns, joints)
    if family := family_called(words, families):
        return family
    chosen = [column_named(option, x, columns) for x in words] if len(words) == len(joints) else []
    if len(set(chosen)) != len(joints):
        patterns = f", or one of {listed(family.pattern for family in families)}"
        raise RobokinError(
            f"{option} needs a column for each of {listed(joints)}{patterns if families else ''}"
        )
    for family in families:
        if set(family.columns) == set(chosen):
            return family if family.is_named else family._replace(columns=chosen)
    by_name = {column.joint: column for column in chosen if column.joint in joints}
    others = (column for column in chosen if column not in by_name.values())
    return Family("", [by_name.get(joint) or next(others) for joint in joints], False)


def column_named(option: str, word: str, columns: Sequence[Column]) -> Column:
    """The column that an option names by its title, or by its number from 1."""
    for column in columns:
        if word.strip().lower() in (column.title.lower(), column.words):
            return column
    if word.isdecimal() and 0 < int(word) <= len(columns):
        return columns[int(word) - 1]
    raise RobokinError(f"{option}: {unknown('column', word, [column.title for column in columns])}")


def require_unique_titles(family: Family, columns: Sequence[Column]) -> None:
    """Raise if another column has the title of one that was chosen by its title."""
    for chosen in family.columns:
        for other in columns:
            if other.title == chosen.title and other.place != chosen.place:
                raise RobokinError(
                    f"columns {chosen.place + 1} and {other.place + 1} are both called "
                    f"{chosen.title!r}; rename one"
                )


def _best(quantity: Quantity, candidates: list[Family]) -> Family | None:
    """The one candidate. Among those about the same arm, the most explicit titles win."""
    if all(family.qualifiers == candidates[0].qualifiers for family in candidates):
        explicit = [x for x in candidates if words_in(x.pattern) & POSITION_WORDS]
        candidates = [x for x in candidates if x.is_named] or candidates
        candidates = [x for x in candidates if x in explicit] or candidates
    if len(candidates) > 1:
        patterns = listed(family.pattern for family in candidates)
        raise RobokinError(
            f"the {quantity} could be any of {patterns}; choose one with --{quantity}"
        )
    return candidates[0] if candidates else None
