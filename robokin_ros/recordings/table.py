"""A table of joint positions, and perhaps velocities, over time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint
from robokin_ros.recordings.source import BLOCK, Batch, Block, Source
from robokin_ros.recordings.table_columns import ANGLES, LENGTHS, Column, Family, choose
from robokin_ros.recordings.table_messages import MessageRows
from robokin_ros.recordings.table_text import Row, TableText
from robokin_ros.recordings.table_times import Clock

_CELLS = 400_000  # in a block, at most
_BEYOND = 0.5  # rad or m, past what is usual and past a joint's limits
_LONGEST_SLIDE = 10.0


@dataclass
class TableOptions:
    """What the user says about a table's columns and units. What is left out is detected."""

    positions: Sequence[str] = ()
    velocities: Sequence[str] = ()
    time: str | None = None
    time_unit: str | None = None
    rate: float | None = None
    angle_unit: str | None = None


class Table(Source):
    """A text table, such as a CSV file, as a source of joint states."""

    def __init__(self, path: Path, joints: Sequence[Joint], options: TableOptions) -> None:
        super().__init__()
        self._path, self._joints, self._options = path, joints, options
        self._names = tuple(joint.name for joint in joints)

    def blocks(self) -> Iterator[Block]:
        try:
            with self._path.open("rb") as file:
                size = file.seek(0, 2)
                file.seek(0)
                self._text = TableText(
                    file, lambda text: self.warnings.append(f"{self._path}: {text}")
                )
                width = self._choose_columns()
                for rows in self._text.blocks(
                    min(BLOCK, _CELLS // width + 1), bool(self._messages)
                ):
                    self.progress = file.tell() / size
                    yield self._block(rows)
        except OSError as error:
            raise RobokinError(f"{self._path}: cannot be read: {error.strerror}") from error
        except RobokinError as error:
            raise RobokinError(f"{self._path}: {error}") from None

    def _choose_columns(self) -> int:
        options, count = self._options, len(self._names)
        titles = self._text.header or [f"column {i + 1}" for i in range(len(self._text.first_row))]
        columns = [Column.of(place, title.strip()) for place, title in enumerate(titles)]
        positions, time = options.positions, options.time
        if not self._text.header:
            time, first = (time, 1) if options.rate else (time or "1", 2)
            if not positions and len(columns) != first - 1 + count:
                raise RobokinError(
                    f"it has no header, and {len(columns)} columns for a time and {count} joints; "
                    "give their numbers with --time or --rate, --positions and --velocities"
                )
            positions = positions or [str(first + index) for index in range(count)]
        self._clock = Clock(columns, time, options.time_unit, options.rate)
        self._messages = None if positions else MessageRows.find(columns)
        if self._messages:
            self.taken["positions"] = f"by each row's names, in {options.angle_unit or 'rad'} and m"
            return len(columns)
        self._q, self._qd = choose(columns, self._names, positions, options.velocities)
        self._units = [
            self._unit(x, joint, None) for x, joint in zip(self._q.columns, self._joints)
        ]
        self._describe("positions", self._q, self._units)
        if self._qd:
            self._rate_units = list(map(self._unit, self._qd.columns, self._joints, self._units))
            self._describe("velocities", self._qd, [f"{unit}/s" for unit in self._rate_units])
        if self._q.is_target and not positions:
            self.warnings.append(f"{self._q.pattern} are a controller's targets, not measurements")
        return len(columns)

    def _unit(self, column: Column, joint: Joint, inherited: str | None) -> str:
        slides = joint.type == "prismatic"
        if column.unit and column.unit not in (LENGTHS if slides else ANGLES):
            raise RobokinError(
                f"{column.title!r} has a unit that the {joint.type} joint {joint.name} cannot"
            )
        return column.unit or inherited or ("m" if slides else self._options.angle_unit or "rad")

    def _describe(self, kind: str, family: Family, units: list[str]) -> None:
        titles = listed((column.title for column in family.columns), most=40)
        self.taken[kind] = f"{titles}, in {' and '.join(dict.fromkeys(units))}"

    def _block(self, rows: list[Row]) -> Block:
        def cells(column: Column) -> list[str]:
            place = column.place
            return [row[place] if place < len(row) else "" for row in rows]

        def numbers(column: Column) -> Array:
            return self._text.numbers(cells(column), column.title)

        def values(family: Family, units: list[str]) -> Array:
            sizes = [(ANGLES | LENGTHS)[unit] for unit in units]
            return np.asarray(np.column_stack(list(map(numbers, family.columns))) * sizes)

        times = self._clock.seconds(len(rows), cells, numbers)
        self.origin, self.taken["time"] = self._clock.origin, self._clock.description
        if self._messages:
            return Block(
                times, list(map(self._in_si, self._messages.batches(rows, self._text.numbers)))
            )
        q = values(self._q, self._units)
        for column, joint, positions in zip(self._q.columns, self._joints, q.T):
            if not column.unit:
                self._require_plausible(column.title, joint, positions)
        qd = values(self._qd, self._rate_units) if self._qd else q[:, :0]
        return Block(times, list(self._batches(q, qd)))

    def _batches(self, q: Array, qd: Array) -> Iterator[Batch]:
        """An empty cell is a joint that its row does not report."""
        has_positions = ~np.isnan(q).all(axis=1)
        for is_chosen, present in ((has_positions, q), (~has_positions, qd)):
            rows, is_there = np.flatnonzero(is_chosen), ~np.isnan(present[is_chosen])
            if not is_there.any():
                continue
            is_usual = is_there.all()
            patterns = is_there[:1] if is_usual else np.unique(is_there, axis=0)
            for pattern in filter(np.any, patterns):
                same = rows if is_usual else rows[(is_there == pattern).all(axis=1)]
                names = tuple(name for name, has in zip(self._names, pattern) if has)
                positions = q[same][:, pattern & (present is q)]
                yield Batch(names, same, positions, qd[same][:, pattern[: qd.shape[1]]])

    def _in_si(self, batch: Batch) -> Batch:
        """Of whole messages, which name no units."""
        joints, sizes = dict(zip(self._names, self._joints)), np.ones(len(batch.names))
        for index, name in enumerate(batch.names):
            if joint := joints.get(name):
                sizes[index] = (ANGLES | LENGTHS)[self._unit(Column.of(0, ""), joint, None)]
                self._require_plausible(name, joint, batch.positions[:, index : index + 1])
        q, qd = (values * sizes[: values.shape[1]] for values in batch[2:])
        return batch._replace(positions=q, velocities=qd)

    def _require_plausible(self, title: str, joint: Joint, positions: Array) -> None:
        """For positions whose column names no unit."""
        if joint.type == "prismatic":
            usual, advice = _LONGEST_SLIDE, "millimetres; add (mm) or (m) to its title"
        elif self._options.angle_unit:
            return
        else:
            usual, advice = 2 * np.pi, "degrees; say which with --degrees or --radians"
        ends = [abs(x) for x in (joint.limits.lower, joint.limits.upper) if np.isfinite(x)]
        is_large = np.isfinite(positions) & (abs(positions) > max([usual, *ends]) + _BEYOND)
        if is_large.any():
            raise RobokinError(
                f"{title!r} reaches {positions[is_large][0]:g}, which looks like {advice}"
            )
