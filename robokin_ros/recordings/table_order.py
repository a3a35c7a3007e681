"""Bring a table's rows into the order of time, and join the rows that make up one state.

The rows come in blocks of numbers. Each row starts with its time, and has NaN for each value
that it does not report.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.source import BLOCK, Rows, no_temporary_space


def needs_sorting(times: Array, positions: Array) -> bool:
    """Whether a table's first rows run backwards, or list one joint's rows after another's.

    Other tables are not sorted, since that would mix two runs between which a clock was reset.
    """
    steps = np.diff(times)
    is_reported = ~np.isnan(positions)
    changes = int(np.diff(is_reported, axis=0).any(axis=1).sum())
    joint_count = positions.shape[1]
    is_by_joint = changes < joint_count > 1 and is_reported.sum(axis=1).max() == 1
    return bool(is_by_joint or (steps < 0).sum() > (steps > 0).sum())


def sorted_by_time(blocks: Iterable[Array]) -> Iterator[Array]:
    """The same rows, sorted. A temporary database sorts them on disk, so memory stays flat."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("CREATE TABLE states (time REAL, numbers BLOB)")
            for block in blocks:
                rows = zip(block[:, 0].tolist(), map(np.ndarray.tobytes, block))
                database.executemany("INSERT INTO states VALUES (?, ?)", rows)
            cursor = database.execute("SELECT numbers FROM states ORDER BY time, rowid")
            while found := cursor.fetchmany(BLOCK):
                yield np.frombuffer(b"".join(row for (row,) in found)).reshape(len(found), -1)
    except sqlite3.OperationalError as error:
        raise no_temporary_space(error) from error


def joined(blocks: Iterable[Array]) -> Iterator[Array]:
    """Join consecutive rows that have the same time and report different values."""
    waiting = None  # the rows of the latest time, which the next block may continue
    for block in blocks:
        rows = block if waiting is None else np.vstack([waiting, block])
        last_start = _starts(rows)[-1] or (len(rows) if len(rows) > BLOCK else 0)
        waiting = rows[last_start:]
        if last_start:
            yield _joined(rows[:last_start])
    if waiting is not None and len(waiting):
        yield _joined(waiting)


def _starts(rows: Array) -> Rows:
    """The indices of the rows that have a new time."""
    return np.flatnonzero(np.diff(rows[:, 0], prepend=np.nan) != 0)


def _joined(rows: Array) -> Array:
    starts = _starts(rows)
    if len(starts) == len(rows):
        return rows
    reports = np.add.reduceat(~np.isnan(rows[:, 1:]), starts, dtype=int)
    cannot_join = np.repeat(reports.max(axis=1) > 1, np.diff(starts, append=len(rows)))
    return np.asarray(np.fmax.reduceat(rows, np.union1d(starts, np.flatnonzero(cannot_join))))
