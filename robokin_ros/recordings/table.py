"""A table of joint positions, and perhaps velocities, over time.

Whatever its layout, each of its rows first becomes a row of numbers in SI units: the times, then
each joint's position, then each joint's velocity. A value that the row does not report is NaN.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.path import Path as ChainPath
from robokin_ros.recordings import echo, table_order
from robokin_ros.recordings.clock import TwoClockBlock, uses_stamps
from robokin_ros.recordings.source import BLOCK, Batch, Block, Source, Spool, reporting_joints
from robokin_ros.recordings.table_columns import Cells, JointColumns, column_named
from robokin_ros.recordings.table_dates import is_date
from robokin_ros.recordings.table_layout import LayoutChooser, TableOptions
from robokin_ros.recordings.table_names import NamedRows
from robokin_ros.recordings.table_rows import (
    RowBlock,
    RowReader,
    cells_of,
    find_start,
    is_word,
    lines_above,
    titles_of,
)
from robokin_ros.recordings.table_times import (
    TimeColumn,
    find_times,
    is_titled_as_time,
    require_time_first,
)
from robokin_ros.recordings.table_titles import Column, JointNames, words_in
from robokin_ros.recordings.table_units import Units
from robokin_ros.tables.reader import Table, read_table
from robokin_ros.tables.text import Lines
from robokin_ros.tables.units import Unit

_MOST_CELLS = 400_000  # in a block; bounds the memory for a wide table
_MOST_REPEATS = 0.8  # of the times; with more, as with whole seconds, no velocity can be estimated
_FEWEST_TO_JUDGE = 10  # rows; fewer could repeat a time by chance
_MOST_TITLES_SHOWN = 40  # in the summary


class TableRecording(Source):
    """A CSV file, a workbook or the output of `ros2 topic echo`, as a source of joint states."""

    def __init__(
        self,
        path: Path,
        chain_path: ChainPath,
        options: TableOptions,
        show_progress: Callable[[float], None],
    ) -> None:
        super().__init__(show_progress)
        self._path = path
        self._chain_path = chain_path
        self._options = options
        self._joints = {joint.name: joint for joint in reporting_joints(chain_path)}
        self._names = JointNames(self._joints)
        self._reports = np.zeros(len(self._joints), int)  # of each joint's position, so far
        self._row_count = 0
        self._units_used: dict[str, dict[str, None]] = {"positions": {}, "velocities": {}}

    def blocks(self) -> Iterator[Block]:
        try:
            for number, rows in enumerate(table_order.joined(self._timed_rows())):
                if number == 0:
                    self._require_fine_times(rows[:, 0])
                yield Block(rows[:, 0], list(self._batches(rows[:, 1:])))
            self._require_all_joints()
        except OSError as error:
            raise RobokinError(f"{self._path}: cannot be read: {error.strerror}") from error
        except RobokinError as error:
            raise RobokinError(f"{self._path}: {error}") from None
        self._describe()

    def _require_fine_times(self, times: Array) -> None:
        """Raise if most rows have the same time as the row before."""
        if len(times) > _FEWEST_TO_JUDGE and (np.diff(times) == 0).mean() > _MOST_REPEATS:
            raise RobokinError(
                f"the times ({self.taken['time']}) are too coarse for the rows; give --rate"
            )

    def _warn_of_file(self, text: str) -> None:
        self.warn(f"{self._path}: {text}")

    def _timed_rows(self) -> Iterator[Array]:
        """Blocks of rows of numbers with one time each, in the order of that time."""
        row_blocks = self._open()
        first = next(row_blocks)
        clocks = self._clocks(first)
        numbers = (self._numbers(block, clocks) for block in chain([first], row_blocks))
        blocks: Iterator[Array] = filter(len, numbers)
        if (start := next(blocks, None)) is None:
            return
        blocks = chain([start], blocks)
        positions = np.split(start[:, max(len(clocks), 1) :], 2, axis=1)[0]
        if table_order.needs_sorting(start[:, 0], positions):
            blocks = table_order.sorted_by_time(blocks)
        if len(clocks) == 2:
            yield from self._on_one_clock(blocks, *clocks)
            return
        self.origin = clocks[0].origin if clocks else 0.0
        self.taken["time"] = (
            clocks[0].description if clocks else f"rows at {self._options.rate:g} Hz"
        )
        yield from blocks

    def _open(self) -> Iterator[RowBlock]:
        """Open the file, choose its layout, and yield its rows."""
        file = self.enter_context(self._path.open("rb"))
        lines = Lines(file)
        table: Table | None
        if is_yaml := echo.is_echo_yaml(lines):
            table = echo.read_echo_yaml(lines, self._warn_of_file)
        elif not (table := read_table(file, partial(find_start, joints=self._names))):
            raise RobokinError("this is neither a bag nor a table with rows of numbers")
        for warning in table.warnings:
            self._warn_of_file(warning)
        self._choose_layout(table, is_yaml or echo.is_echo_csv(table, self._names))
        width = len(self._columns) if isinstance(self._layout, JointColumns) else None
        reader = RowReader(
            table, width, self._needs_first_column(table), self._names, self._warn_of_file
        )
        size = self._path.stat().st_size
        for block in reader.blocks(min(BLOCK, _MOST_CELLS // len(table.first_rows[0]) + 1)):
            self.show_progress(file.tell() / size)
            yield block

    def _choose_layout(self, table: Table, is_echo: bool) -> None:
        titles = list(echo.TITLES) if is_echo else titles_of(table)
        self._has_header = bool(titles)
        if not titles:
            width = max(place for place, cell in enumerate(table.first_rows[0], start=1) if cell)
            titles = [f"column {number}" for number in range(1, width + 1)]
        self._columns = [Column.of(place, title, self._names) for place, title in enumerate(titles)]
        options = self._options
        self._units = self._read_units(table)
        self._layout: JointColumns | NamedRows
        if is_echo:
            self._layout = echo.EchoRows(self._columns, self._names)
            return
        joints = self._chain_path.joints
        self._layout = LayoutChooser(
            table, self._columns, self._has_header, joints, self._names, options, self._units
        ).choose()
        self._units.take_titles(self._layout.positions.columns)
        if self._layout.positions.is_target and not options.positions:
            pattern = self._layout.positions.pattern
            self.warn(f"{pattern} are a controller's targets, not measurements")

    def _read_units(self, table: Table) -> Units:
        """The units that the user gives, and those in the lines above the rows or in a column."""
        units = Units(self._options.angle_unit, self._options.time_unit, self._warn_of_file)
        for row in lines_above(table, self._has_header):
            units.take_line(" ".join(row).strip())
        for column in self._columns:
            if words_in(column.words) & {"unit", "units"}:
                for cell in set(cells_of(column, table.first_rows)):
                    units.take_statement(cell)
        return units

    def _needs_first_column(self, table: Table) -> bool:
        """Whether the first column holds the times or positions, and not labels."""
        first = self._columns[0]
        if is_word(first_cell := table.first_rows[0][0]):
            return False
        if time := self._options.time:
            return column_named("--time", time, self._columns) == first
        is_time = not self._has_header or is_titled_as_time(first) or is_date(first_cell)
        return is_time or first in self._layout.positions.columns

    def _clocks(self, block: RowBlock) -> list[TimeColumn]:
        """The table's time columns. If it has two, the receive times come before the stamps.

        With `--rate` there are none.
        """
        options = self._options
        if options.rate:
            return []
        if options.time:
            column = column_named("--time", options.time, self._columns)
            return [TimeColumn(column, block, self._units)]
        stamps = None
        if self._has_header:
            stamps, received = find_times(self._columns, block, self._units)
        else:
            numeric = [x for x in self._columns if not is_word(block.cells(x)[0])]
            if isinstance(self._layout, JointColumns):
                require_time_first([numeric[0], *self._layout.positions.columns], block)
            received = TimeColumn(numeric[0], block, self._units)
        if options.clock and not (stamps if options.clock == "stamp" else received):
            kind = "header stamps" if options.clock == "stamp" else "receive times"
            raise RobokinError(f"the table has no {kind}; leave out --clock")
        return [clock for clock in (received, stamps) if clock]

    def _on_one_clock(
        self, blocks: Iterable[Array], received: TimeColumn, stamps: TimeColumn
    ) -> Iterator[Array]:
        """Keep one of each row's two times, chosen as for a bag."""
        spool = Spool[Array](self)
        for block in blocks:
            spool.append(block)
        both = (TwoClockBlock(x[:, 1], x[:, 0], list(self._batches(x[:, 2:]))) for x in spool)
        by_stamps = uses_stamps(both, self._options.clock, self)
        clock = stamps if by_stamps else received
        self.origin = clock.origin
        self.taken["time"] += f": {clock.description}"
        return (np.delete(block, 0 if by_stamps else 1, axis=1) for block in spool)

    def _numbers(self, block: RowBlock, clocks: list[TimeColumn]) -> Array:
        """The block's rows that report a joint, as numbers."""
        q, qd = values = np.full((2, len(block.rows), len(self._joints)), np.nan)
        places = {name: place for place, name in enumerate(self._joints)}

        def in_si(cells: Cells, unit: Unit, quantity: str) -> Array:
            self._units_used[quantity][unit.symbol] = None
            return block.parse(cells.texts, cells.column, cells.rows) * unit.size

        for name, positions, velocities in self._layout.readings(block):
            joint = self._joints[name]
            unit = self._units.of_positions(positions.column, joint)
            q[positions.rows, places[name]] = in_si(positions, unit, "positions")
            self._units.require_plausible(q[:, places[name]], positions.column, joint)
            if velocities:
                unit = self._units.of_velocities(velocities.column, joint, unit)
                qd[velocities.rows, places[name]] = in_si(velocities, unit, "velocities")
        times = [clock.seconds(block) for clock in clocks] or [self._times_at_rate(block, q)]
        self._reports += (~np.isnan(q)).sum(axis=0)
        return np.asarray(np.column_stack([*times, q, qd])[~np.isnan(values).all(axis=(0, 2))])

    def _times_at_rate(self, block: RowBlock, q: Array) -> Array:
        """`--rate` counts rows. Where rows name their joints, it counts each joint's own rows."""
        if isinstance(self._layout, JointColumns):
            counts = self._row_count + np.cumsum([bool(row) for row in block.rows])
            self._row_count = int(counts[-1])
        else:
            is_reported = ~np.isnan(q)
            counts = ((self._reports + np.cumsum(is_reported, axis=0)) * is_reported).max(axis=1)
        return np.asarray((counts - 1) / self._options.rate)

    def _batches(self, values: Array) -> Iterator[Batch]:
        """Group rows of positions and velocities by the joints that they report."""
        q, qd = np.split(values, 2, axis=1)
        has_positions = ~np.isnan(q).all(axis=1, keepdims=True)
        is_reported = np.where(has_positions, ~np.isnan(q), ~np.isnan(qd))
        shapes = np.hstack([is_reported, has_positions])
        for shape in shapes[:1] if (shapes == shapes[0]).all() else np.unique(shapes, axis=0):
            rows = np.flatnonzero((shapes == shape).all(axis=1))
            joints = shape[:-1]
            names = tuple(name for name, is_there in zip(self._joints, joints) if is_there)
            has_velocities = not np.isnan(qd[rows]).all()
            yield Batch(
                names, rows, q[rows][:, joints & shape[-1]], qd[rows][:, joints & has_velocities]
            )

    def _require_all_joints(self) -> None:
        drives = self._chain_path.tree.drives
        reported = {drives[x].driver for x, count in zip(self._joints, self._reports) if count}
        missing = [name for name in self._chain_path.joint_names if name not in reported]
        if missing and isinstance(self._layout, NamedRows):
            raise RobokinError(
                f"no row has a position of {listed(missing)}; the rows' other names are "
                f"{listed(self._layout.other_names, most=_MOST_TITLES_SHOWN)}. Check --robot and "
                "--tip, and any prefix of the names"
            )

    def _describe(self) -> None:
        """Say in the summary which columns and units were used. The positions come first."""
        layout = self._layout
        taken = {}
        for quantity, family in (
            ("positions", layout.positions),
            ("velocities", layout.velocities),
        ):
            if family and (units := self._units_used[quantity]):
                titles = listed((x.title for x in family.columns), most=_MOST_TITLES_SHOWN)
                by_names = ", matched by each row's names" if isinstance(layout, NamedRows) else ""
                taken[quantity] = f"{titles}, in {' and '.join(units)}{by_names}"
        self.taken = taken | self.taken
