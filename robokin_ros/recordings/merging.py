"""Merge blocks of messages into whole states of a chain, as the node's tracker does, on arrays.

Giving each message to the tracker would take longer than all the rest of an analysis.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import LARGEST
from robokin_ros.recordings.clock import MOST_STALLS
from robokin_ros.recordings.fitting import Positions
from robokin_ros.recordings.source import BLOCK, Batch, Block, Flags, Rows
from robokin_ros.recordings.steps import false_zeros, jumps, steps_of
from robokin_ros.states.joint_history import JITTER
from robokin_ros.states.layout import JointSample, Layout
from robokin_ros.states.settings import TrackerSettings

_OVERLAP = 2_048  # rows on each side of those being merged; holds the widest fit up to 8 kHz
GAP_PERIODS = 5  # usual intervals; a longer pause is a gap, and not just a few lost messages
_SHORTEST_GAP = 0.05  # s; a busy computer delays a fast driver by this much


class States(NamedTuple):
    """Whole states of the chain, one in each row: times in s, positions and velocities in SI."""

    times: Array
    q: Array
    qd: Array
    """NaN where unknown."""
    is_estimated: Flags
    """For each entry of `qd`, whether it comes from the positions."""
    follows_gap: Flags
    """Whether a pause, or a step back in time, comes before the row."""
    follows_jump: Flags
    ends_round: Flags
    """Whether the row has a new position of the joint that is reported least often."""
    resolution: Array
    """For each joint, the size of its positions' steps or noise in these rows, in rad or m."""
    uncertainty: Array
    """For each joint, how far its estimated peak speed may be off because of that resolution."""


class _Track(NamedTuple):
    """One joint's reported positions within some rows."""

    rows: Rows
    steps: Array
    follows_gap: Flags


class Merger:
    """Merges partial joint states into whole ones, and estimates the velocities that they lack."""

    def __init__(self, path: Path) -> None:
        self.dropped = 0
        """The number of messages that were dropped as malformed."""
        self.first_fault = ""
        """Why the first of them was dropped."""
        self.has_coarse_times = False
        """Whether velocities were estimated although times repeat while the joint moves."""
        self.half_windows: dict[str, float] = {}
        """For each joint that has estimated velocities, its widest fit's seconds to each side."""
        self._path = path
        self._count = len(path.joints)
        self._reported: set[str] = set()
        self._gaps = np.zeros(self._count)  # s; each joint's shortest gap, once its rate is known

    def states(self, blocks: Iterable[Block]) -> Iterator[States]:
        rows = np.zeros((0, 1 + 2 * self._count))
        done = 0  # the rows at the start that are only kept for the fits
        for block in blocks:
            rows = np.vstack([rows, self._rows_of(block)])
            if len(rows) - done >= BLOCK:
                end = len(rows) - _OVERLAP
                yield self._merged(rows, done, end)
                rows = rows[end - _OVERLAP :]
                done = _OVERLAP
        if len(rows) > done:
            yield self._merged(rows, done, len(rows))

    def _rows_of(self, block: Block) -> Array:
        """A row for each message about the chain: its time, positions and velocities, or NaN."""
        rows = np.full((len(block.times), 1 + 2 * self._count), np.nan)
        names = {name for batch in block.batches for name in batch.names}
        self._reported.update(self._path.tree.joints.keys() & names)
        for batch in block.batches:
            self._fill(rows, _without_repeats(batch, block.times))
        has_values = ~np.isnan(rows).all(axis=1)
        has_time = np.isfinite(block.times)
        self._drop(int((has_values & ~has_time).sum()), "a row has no time")
        rows[:, 0] = block.times
        return np.asarray(rows[has_values & has_time])

    def _fill(self, rows: Array, batch: Batch) -> None:
        """Write a batch's positions and velocities into its rows, in the chain's order."""
        names = self._path.joint_names
        sample = JointSample(batch.names, batch.positions[0], batch.velocities[0])
        layout = Layout(sample, self._path.tree, names, self._reported)
        if not layout.own:
            return
        if layout.fault:
            self._drop(len(batch.rows), layout.fault)
            return
        places = [place for place, _ in layout.own]
        columns = np.array([names.index(name) for _, name in layout.own])
        drives = {name: drive for name, (_, drive) in layout.stand_ins.items()}
        multipliers = [drives[x].multiplier if x in drives else 1.0 for _, x in layout.own]
        offsets = [drives[x].offset if x in drives else 0.0 for _, x in layout.own]
        values = np.full((len(batch.rows), 2, len(places)), np.nan)
        if layout.has_velocities:
            values[:, 1] = batch.velocities[:, places] / multipliers
        if batch.positions.size:
            values[:, 0] = (batch.positions[:, places] - offsets) / multipliers
            is_bad = ~(abs(values[:, 0]) < LARGEST).all(axis=1)
            self._drop(int(is_bad.sum()), "a position is not finite")
            values[is_bad] = np.nan
        values[~(abs(values) < LARGEST)] = np.nan
        targets = 1 + np.r_[columns, columns + self._count]
        rows[batch.rows[:, None], targets] = values.reshape(len(values), -1)

    def _drop(self, count: int, cause: str) -> None:
        self.dropped += count
        if count and not self.first_fault:
            self.first_fault = cause

    def _merged(self, rows: Array, start: int, end: int) -> States:
        """The whole states among the rows from `start` to `end`."""
        times = rows[:, 0]
        q, qd = np.split(rows[:, 1:].T.copy(), 2)  # each has a row for each joint
        tracks = [self._track(index, times, positions) for index, positions in enumerate(q)]
        follows_gap, follows_jump, ends_round = np.zeros((3, len(rows)), bool)
        for track, joint in zip(tracks, self._path.joints):
            is_jump = jumps(times[track.rows], track.steps, joint)
            follows_gap[track.rows] |= track.follows_gap
            follows_jump[track.rows] |= is_jump & ~track.follows_gap
        ends_round[min((track.rows for track in tracks), key=len)] = True

        is_estimated = np.zeros(q.shape, bool)
        resolution, uncertainty = np.zeros((2, self._count))
        for index, (at, steps, its_gaps) in enumerate(tracks):
            if not len(at):
                continue
            breaks = its_gaps | follows_jump[at]  # as in the node, a jump breaks its whole message
            positions = Positions(times[at], steps, breaks)
            resolution[index] = positions.resolution
            sent_apart = self._latest(np.where(np.isnan(q[index]), qd[index], np.nan), times)
            velocities = np.where(np.isnan(qd[index]), sent_apart, qd[index])[at]
            needs_fit = np.isnan(velocities) | false_zeros(velocities, steps, breaks)
            if needs_fit.any():
                fit = positions.fit()
                # Infinity marks "unknown", so that `_latest` does not fill it with an older value.
                velocities[needs_fit] = np.nan_to_num(fit.velocities[needs_fit], nan=np.inf)
                is_estimated[index, at] = needs_fit
                uncertainty[index] = fit.uncertainty
                self._note_fit(index, fit.half_window, times[at], steps)
            qd[index, at] = velocities
            q[index] = self._latest(q[index], times)
            qd[index] = self._latest(qd[index], times)
        qd[np.isinf(qd)] = np.nan

        whole = np.flatnonzero(~np.isnan(q).any(axis=0))
        is_wanted = (start <= whole) & (whole < end)
        kept = whole[is_wanted]

        def carried(flags: Flags) -> Flags:
            """Move the flag of a row that is not whole to the next whole one."""
            return np.asarray(np.diff(np.cumsum(flags)[whole], prepend=0)[is_wanted] > 0)

        return States(
            times[kept],
            q.T[kept],
            qd.T[kept],
            is_estimated.T[kept],
            carried(follows_gap),
            carried(follows_jump),
            carried(ends_round),
            resolution,
            uncertainty,
        )

    def _track(self, index: int, times: Array, positions: Array) -> _Track:
        rows = np.flatnonzero(~np.isnan(positions))
        intervals = np.diff(times[rows], prepend=times[rows[:1]])
        if not self._gaps[index] and len(advances := np.sort(intervals[intervals > 0])):
            # The upper quartile, since messages that come in bursts make the median too short.
            usual = advances[(len(advances) - 1) * 3 // 4]
            self._gaps[index] = max(GAP_PERIODS * usual, _SHORTEST_GAP)
        follows_gap = (intervals > self._gaps[index]) | (intervals < -JITTER)
        return _Track(rows, steps_of(positions[rows], self._path.joints[index]), follows_gap)

    def _note_fit(self, index: int, half_window: float, times: Array, steps: Array) -> None:
        name = self._path.joint_names[index]
        self.half_windows[name] = max(half_window, self.half_windows.get(name, 0.0))
        stalls = (np.diff(times) == 0) & (steps[1:] != 0)
        self.has_coarse_times |= bool(stalls.sum() > MOST_STALLS * len(times))

    def _latest(self, values: Array, times: Array) -> Array:
        """Each row's own value, or else the last one before it, unless that is stale."""
        if not (is_absent := np.isnan(values)).any():
            return values
        timeout = max(TrackerSettings.state_timeout, float(self._gaps.max()))
        latest = np.maximum.accumulate(np.where(is_absent, 0, np.arange(len(values))))
        return np.where(abs(times - times[latest]) <= timeout, values[latest], np.nan)


def _without_repeats(batch: Batch, times: Array) -> Batch:
    """Leave out a message with the time and positions of the last, as a paused simulation sends."""
    is_repeat = np.diff(times[batch.rows], prepend=np.nan) == 0
    if not is_repeat.any():
        return batch
    is_repeat[1:] &= (np.diff(batch.positions, axis=0) == 0).all(axis=1)
    return Batch(batch.names, *(values[~is_repeat] for values in batch[1:]))
