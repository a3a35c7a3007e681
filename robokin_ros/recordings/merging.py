"""Blocks of messages in, whole states of a chain out: the tracker's merging, on arrays.

A tracker that took every message would take longer than all the rest of an analysis together.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import LARGEST
from robokin_ros.recordings import fitting
from robokin_ros.recordings.fitting import Flags
from robokin_ros.recordings.source import Batch, Block
from robokin_ros.states.joint_history import JITTER
from robokin_ros.states.layout import JointSample, Layout
from robokin_ros.states.settings import TrackerSettings

_MARGIN = 2_048  # rows on each side of those being merged, which their fits may reach into
GAP_PERIODS, _SHORTEST_GAP = 5, 0.05
_MOST_UNTIMED = 0.1  # of the steps, that have the time of the one before


class States(NamedTuple):
    """Whole states of the chain, one in each row: times in s, positions and velocities in SI."""

    times: Array
    q: Array
    qd: Array
    """NaN where unknown."""
    follows_gap: Flags
    """A pause, or a step back in time, lies before the row."""
    follows_leap: Flags


class Merger:
    """Merges partial joint states into whole ones, as the node's tracker does, but on arrays."""

    def __init__(self, path: Path) -> None:
        self._path, self._reported = path, set[str]()
        self._count = len(path.joints)
        self._gaps = np.zeros(self._count)  # seconds; each joint's, once its rate is known
        self.dropped, self.first_fault = 0, ""
        self.has_coarse_times = False
        self.fitted: set[str] = set()

    @property
    def timeout(self) -> float:
        """The node's, or more for a slow recording."""
        return max(TrackerSettings.state_timeout, float(self._gaps.max()))

    def states(self, blocks: Iterable[Block]) -> Iterator[States]:
        rows, done = np.zeros((0, 1 + 2 * self._count)), 0
        for block in blocks:
            rows = np.vstack([rows, self._rows_of(block)])
            if (end := len(rows) - _MARGIN) > done + _MARGIN:
                yield self._merged(rows, done, end)
                rows, done = rows[end - _MARGIN :], _MARGIN
        if len(rows) > done:
            yield self._merged(rows, done, len(rows))

    def _rows_of(self, block: Block) -> Array:
        """A time, positions and velocities for each message of the chain's; NaN for none."""
        path, rows = self._path, np.full((len(block.times), 1 + 2 * self._count), np.nan)
        self._reported.update(path.tree.joints.keys() & {x for b in block.batches for x in b.names})
        for batch in block.batches:
            self._fill(rows, batch)
        is_kept = ~np.isnan(rows).all(axis=1)
        self._drop(int((is_kept & ~np.isfinite(block.times)).sum()), "a row has no time")
        rows[:, 0] = block.times
        return np.asarray(rows[is_kept & np.isfinite(block.times)])

    def _fill(self, rows: Array, batch: Batch) -> None:
        names, (positions, velocities) = self._path.joint_names, batch[2:]
        sample = JointSample(batch.names, positions[0], velocities[0])
        layout = Layout(sample, self._path.tree, names, self._reported)
        if not layout.own or layout.fault:
            self._drop(len(batch.rows) * bool(layout.own), layout.fault)
            return
        places, columns = zip(*((place, names.index(name)) for place, name in layout.own))
        drives = [
            layout.stand_ins[x][1][1:] if x in layout.stand_ins else (1, 0) for _, x in layout.own
        ]
        multipliers, offsets = np.transpose(drives)
        values = np.full((len(batch.rows), 2, len(places)), np.nan)
        if layout.has_velocities:
            values[:, 1] = velocities[:, places] / multipliers
        if positions.size:
            values[:, 0] = (positions[:, places] - offsets) / multipliers
            is_bad = ~(abs(values[:, 0]) < LARGEST).all(axis=1)
            self._drop(int(is_bad.sum()), "a position is not finite")
            values[is_bad] = np.nan
        values[~(abs(values) < LARGEST)] = np.nan
        targets = 1 + np.r_[columns, np.add(columns, self._count)]
        rows[batch.rows[:, None], targets] = values.reshape(len(values), -1)

    def _drop(self, count: int, cause: str) -> None:
        self.dropped += count
        self.first_fault = self.first_fault or cause * bool(count)

    def _merged(self, rows: Array, start: int, end: int) -> States:
        times, (q, qd) = rows[:, 0], np.split(rows[:, 1:].T.copy(), 2)
        samples = [np.flatnonzero(~np.isnan(positions)) for positions in q]
        steps = [
            fitting.steps_of(x[at], joint) for x, at, joint in zip(q, samples, self._path.joints)
        ]
        follows_gap, follows_leap = np.zeros((2, len(rows)), bool)
        pauses = [self._pauses(index, times[at]) for index, at in enumerate(samples)]
        for at, its_steps, its_pauses, joint in zip(samples, steps, pauses, self._path.joints):
            follows_gap[at] |= its_pauses
            follows_leap[at] |= fitting.leaps(times[at], its_steps, joint) & ~its_pauses

        is_whole = np.ones(len(rows), bool)
        for index, at in enumerate(samples):
            if not len(at):
                is_whole[:] = False
                continue
            # As in the node, a leap breaks every joint of its message.
            breaks = pauses[index] | follows_leap[at]
            apart = self._latest(np.where(np.isnan(q[index]), qd[index], np.nan), times)
            reported = np.where(np.isnan(qd[index]), apart, qd[index])[at]
            is_wanted = np.isnan(reported) | fitting.false_zeros(reported, steps[index], breaks)
            if is_wanted.any():
                self.fitted.add(self._path.joint_names[index])
                is_untimed = (np.diff(times[at]) == 0) & (steps[index][1:] != 0)
                self.has_coarse_times |= bool(is_untimed.sum() > _MOST_UNTIMED * len(at))
                fit = fitting.centred_velocities(times[at], steps[index], breaks)
                reported[is_wanted] = np.nan_to_num(fit[is_wanted], nan=np.inf)
            qd[index, at] = reported
            q[index], qd[index] = self._latest(q[index], times), self._latest(qd[index], times)
            is_whole &= ~np.isnan(q[index])
        qd[np.isinf(qd)] = np.nan

        # What lay before a row that is left out lies before the next whole one.
        whole = np.flatnonzero(is_whole)
        is_ours = (start <= whole) & (whole < end)
        flags = [
            np.diff(np.cumsum(x)[whole], prepend=0)[is_ours] > 0
            for x in (follows_gap, follows_leap)
        ]
        whole = whole[is_ours]
        return States(times[whole], q.T[whole], qd.T[whole], *flags)

    def _pauses(self, index: int, times: Array) -> Flags:
        intervals = np.diff(times, prepend=times[:1])
        if not self._gaps[index] and (intervals > 0).any():
            usual = np.sort(intervals[intervals > 0])[((intervals > 0).sum() - 1) * 3 // 4]
            self._gaps[index] = max(GAP_PERIODS * usual, _SHORTEST_GAP)
        return np.asarray((intervals > self._gaps[index]) | (intervals < -JITTER))

    def _latest(self, values: Array, times: Array) -> Array:
        """Each row's own value, or the last before it while that is fresh."""
        if not (is_absent := np.isnan(values)).any():
            return values
        latest = np.maximum.accumulate(np.where(is_absent, 0, np.arange(len(values))))
        return np.where(abs(times - times[latest]) <= self.timeout, values[latest], np.nan)
