"""Decide how a table's numbers map to joints. Joint names always win over the columns' order.

The names may be in the header, or in the rows. Only a table that has no names is read in the
chain's order. A table that has names which cannot be matched to its numbers is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from robokin_ros.errors import RobokinError, listed
from robokin_ros.model.joint import Joint
from robokin_ros.recordings import table_columns as by_columns
from robokin_ros.recordings.table_columns import JointColumns
from robokin_ros.recordings.table_names import NamedRows, name_columns, titled_name_families
from robokin_ros.recordings.table_rows import lines_above
from robokin_ros.recordings.table_titles import (
    POSITION_WORDS,
    VELOCITY_WORDS,
    Column,
    Family,
    JointNames,
)
from robokin_ros.recordings.table_units import Units
from robokin_ros.tables.reader import Table

_MOST_TITLES_SHOWN = 20  # in a message; enough to show a time and three families of six


@dataclass
class TableOptions:
    """What the user says about a table's columns and units. What is left out is detected."""

    positions: Sequence[str] = ()
    velocities: Sequence[str] = ()
    time: str | None = None
    time_unit: str | None = None
    rate: float | None = None
    angle_unit: str | None = None
    clock: str | None = None


@dataclass
class LayoutChooser:
    """Chooses the layout of one table. Without a header, `columns` have made-up titles."""

    table: Table
    columns: list[Column]
    has_header: bool
    joints: Sequence[Joint]
    """The chain's joints, from base to tip."""
    names: JointNames
    """The names of the chain's joints, and of the joints that mimic them."""
    options: TableOptions
    units: Units

    def choose(self) -> JointColumns | NamedRows:
        chain = [joint.name for joint in self.joints]
        families = by_columns.joint_families(self.columns, chain) if self.has_header else []
        has_named_columns = any(x.is_named and x.quantity == "positions" for x in families)
        if not has_named_columns and (names := self._name_columns(families)):
            return self._named_rows(names)
        options = self.options
        if options.positions:
            positions = by_columns.given_family(
                "--positions", options.positions, self.columns, chain
            )
        else:
            positions = self._find_positions(families)
        velocities = None
        if not options.velocities:
            if velocities := by_columns.best_velocities(families, positions):
                by_columns.require_unique_titles(velocities, self.columns)
        elif list(options.velocities) != ["none"]:
            velocities = by_columns.given_family(
                "--velocities", options.velocities, self.columns, chain
            )
        return JointColumns(chain, positions, velocities)

    def _name_columns(self, families: list[Family]) -> list[Column]:
        """The columns in which the rows name their joints; empty if they do not."""
        rows = self.table.first_rows
        names = name_columns(self.columns, rows, self.names)
        given = self.options.positions
        has_joint_columns = len(set(given)) > 1 or bool(by_columns.family_called(given, families))
        has_joint_columns |= any(family.quantity == "positions" for family in families)
        if has_joint_columns and len(names) == 1 and len(self.joints) > 1:
            # One name in a row cannot label several columns. It is a remark, as in "moving elbow".
            # But a column that names each joint just once is a legend, which is refused later.
            cells = [row[names[0].place] for row in rows if names[0].place < len(row)]
            is_legend = not given and sum(map(bool, cells)) == len(self.joints) < len(cells)
            return names if is_legend or any(map(self._lists_names, set(cells))) else []
        if names or given or has_joint_columns:
            return names
        # The first rows may all be about other joints.
        return next((x.columns for x in titled_name_families(self.columns, rows)), [])

    def _lists_names(self, cell: str) -> bool:
        return cell.startswith(("[", "(")) or len(self.names.mentioned_in(cell)) > 1

    def _find_positions(self, families: list[Family]) -> Family:
        chain = [joint.name for joint in self.joints]
        if self.has_header:
            positions = by_columns.best_positions(families)
        else:
            positions = Family("", self._untimed(self.columns), False)
        if not (positions and positions.is_named):
            self._require_chain_order(chain)
        if not positions:
            for column in self.columns:
                if column.joint or any(column in family.columns for family in families):
                    self.units.require_known(column, self._joint_of(column))
            raise RobokinError(
                f"no columns hold the positions of {listed(chain)}; the table has "
                f"{self._titles()}. Give --positions a column's title or number for each of those "
                "joints, in that order"
            )
        if len(positions.columns) != len(chain):
            raise RobokinError(
                f"it has no header, and {len(self.columns)} columns for a time and {len(chain)} "
                "joints; give their numbers with --time or --rate, --positions and --velocities"
            )
        by_columns.require_unique_titles(positions, self.columns)
        return positions

    def _require_chain_order(self, chain: list[str]) -> None:
        """Raise if lines above the table list the joints in another order than the chain's."""
        lines = lines_above(self.table, self.has_header)
        mentions = (name for row in lines for x in row for name in self.names.mentioned_in(x))
        order = list(dict.fromkeys(mentions))
        in_chain = [name for name in order if name in chain]
        if len(order) >= len(chain) > 1 and not order[: len(chain)] == in_chain == chain:
            raise RobokinError(
                f"the lines above the table name the joints {listed(order)}, but not their "
                "columns; use those names as the columns' titles, or give --positions a column "
                f"for each of {listed(chain)}, in that order"
            )

    def _named_rows(self, names: list[Column]) -> NamedRows:
        others = [column for column in self.columns if column not in names]
        families = by_columns.numbered_families(others) if self.has_header else []
        for column, cell in zip(self.columns, self.table.first_rows[0]):
            if column in others and cell.strip().lower() in POSITION_WORDS | VELOCITY_WORDS:
                raise RobokinError(
                    f"the column {column.title!r} says which quantity each row holds; keep only "
                    "the rows of positions, and remove that column"
                )
        options = self.options
        positions: Family | None
        if options.positions:
            positions = self._family_with("--positions", options.positions, families)
        elif self.has_header:
            positions = by_columns.best_positions(families)
        else:
            first_row = self.table.first_rows[0]
            positions = Family("", [x for x in self._untimed(others) if first_row[x.place]], False)
            name_count = max(len(names), len(self.names.mentioned_in(first_row[names[0].place])))
            positions = positions if len(positions.columns) in (1, name_count) else None
        if not positions:
            raise RobokinError(
                f"the rows name their joints in {listed(x.title for x in names)}, but it is not "
                f"clear which numbers are the positions; the table has {self._titles()}. Name the "
                "columns of positions with --positions"
            )
        velocities = None
        if options.velocities and list(options.velocities) != ["none"]:
            velocities = self._family_with("--velocities", options.velocities, families)
        elif not options.velocities:
            velocities = by_columns.best_velocities(families, positions)
        for family in filter(None, (positions, velocities)):
            by_columns.require_unique_titles(family, self.columns)
        return NamedRows(self.columns, names, positions, velocities, self.names)

    def _family_with(self, option: str, words: Sequence[str], families: list[Family]) -> Family:
        """The columns that an option names, in the file's order, since the rows' names decide."""
        if family := by_columns.family_called(words, families):
            return family
        chosen = {by_columns.column_named(option, word, self.columns) for word in words}
        whole = (family for family in families if chosen <= set(family.columns))
        return next(whole, Family("", sorted(chosen), False))

    def _untimed(self, columns: list[Column]) -> list[Column]:
        """Columns without a header, apart from the time. By default that is the first of them."""
        if self.options.rate:
            return columns
        if not self.options.time:
            return columns[1:]
        time = by_columns.column_named("--time", self.options.time, self.columns)
        return [column for column in columns if column != time]

    def _joint_of(self, column: Column) -> Joint:
        return next((x for x in self.joints if x.name == column.joint), self.joints[0])

    def _titles(self) -> str:
        return listed((column.title for column in self.columns), most=_MOST_TITLES_SHOWN)
