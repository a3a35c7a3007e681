"""A recording's motion of the tool, block by block, and what it all comes to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.algebra import quaternion_multiples
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.recordings.fitting import HALF_WINDOW, Flags
from robokin_ros.recordings.merging import Merger, States
from robokin_ros.recordings.replay import Replay
from robokin_ros.recordings.source import Block, Source

COLUMNS = (
    *("time", "x", "y", "z", "qx", "qy", "qz", "qw", "vx", "vy", "vz", "wx", "wy", "wz"),
    *("speed", "angular_speed", "singularity_margin"),
)
_MARGIN_SPACING = 0.01  # rad or m of the joints' travel


class Motion(NamedTuple):
    """The tool's motion in one block of a recording, with a row for each joint state."""

    table: Array
    """With `COLUMNS`. The twist is NaN where a velocity is unknown."""
    is_broken: Flags
    """A gap or a jump lies before the row."""


@dataclass
class _Extreme:
    """The largest value so far and its time, or the smallest if `sign` is -1."""

    sign: int
    value: float | None = None
    time: float | None = None

    def update(self, values: Array, times: Array) -> None:
        if not np.isnan(values).all():
            index = np.nanargmax(self.sign * values)
            if self.value is None or self.sign * values[index] > self.sign * self.value:
                self.value, self.time = float(values[index]), float(times[index])


class Analysis:
    """Turns a recording into the tool's motion, block by block, and keeps its summary."""

    def __init__(self, source: Source, chain: Chain, axes: str | None, fits_all: bool) -> None:
        """With `fits_all`, recorded velocities are not used."""
        if not chain.joint_names:
            raise RobokinError(f"no joint moves between {chain.base!r} and {chain.tip!r}")
        chain.jacobian(np.zeros(len(chain.joint_names)), axes)  # wrong axes fail at once
        self._source, self._chain, self._axes, self._fits_all = source, chain, axes, fits_all
        self._merger, self._replay = Merger(core_of(chain).path), Replay(chain)
        self._speed, self._turning, self._margin = _Extreme(1), _Extreme(1), _Extreme(-1)
        self._longest_gap = _Extreme(1)
        self._start = self._last_time = self._last_speed = math.nan
        self._states = self._gaps = self._unknown = self._steps_back = self._leap_count = 0
        self._duration = self._path_length = self._gap_time = 0.0
        self._leaps: list[float] = []

    def motions(self) -> Iterator[Motion]:
        for states in self._merger.states(self._blocks()):
            if len(states.times):
                motion = Motion(self._table(states), states.follows_gap | states.follows_leap)
                self._count(states, motion)
                yield motion
        self._replay.check()
        if not self._states:
            obstacle = self._replay.tracker.why_unusable(self._replay.now)
            causes = [str(obstacle or ""), self._merger.first_fault, *self._source.warnings]
            raise RobokinError(
                f"the recording has no whole state of {listed(self._chain.joint_names)}: "
                + ("; ".join(filter(None, causes)) or "it is empty")
            )

    def summary(self) -> dict[str, Any]:
        """The keys are those of `--json`. Call it after `motions` has ended."""
        chain, covered = self._chain, self._duration - self._gap_time
        intervals = self._states - 1 - self._gaps - self._steps_back
        return {
            "base_link": chain.base,
            "tip_link": chain.tip,
            "expressed_in": self._axes or chain.base,
            "joint_names": chain.joint_names,
            "taken": self._taken(),
            "states": self._states,
            "start": self._start,
            "duration": self._duration,
            "rate": intervals / covered if covered > 0 else None,
            "path_length": self._path_length,
            "peak_speed": self._speed.value,
            "peak_speed_time": self._speed.time,
            "peak_angular_speed": self._turning.value,
            "peak_angular_speed_time": self._turning.time,
            "least_singularity_margin": self._margin.value,
            "least_singularity_margin_time": self._margin.time,
            "gaps": self._gaps,
            "longest_gap": self._longest_gap.value,
            "longest_gap_time": self._longest_gap.time,
            "doubts": self._doubts(),
            "warnings": self._source.warnings,
        }

    def _blocks(self) -> Iterator[Block]:
        for times, batches in self._source.blocks():
            if self._fits_all:
                batches = [x._replace(velocities=x.velocities[:, :0]) for x in batches]
            yield Block(times, batches)
            self._replay.take(Block(times, batches), self._source.is_stamped)

    def _table(self, states: States) -> Array:
        chain, is_known = self._chain, ~np.isnan(states.qd).any(axis=1)
        poses = chain.pose(states.q)
        twists = chain.twist(states.q, np.nan_to_num(states.qd), self._axes)
        twists[~is_known] = np.nan
        speeds = np.linalg.norm(twists.reshape(-1, 2, 3), axis=2)
        times = self._source.origin + states.times
        parts = [
            times,
            poses[:, :3, 3],
            _quaternions(poses),
            twists,
            speeds,
            self._margins(states.q),
        ]
        return np.column_stack(parts)

    def _margins(self, q: Array) -> Array:
        """Exact at short distances and near a singularity, and interpolated between."""

        def exact(rows: Any) -> Array:
            return np.array(
                core_of(self._chain).conditioning.margins(self._chain.jacobian(q[rows]))
            )

        travel = np.r_[0.0, np.cumsum(abs(np.diff(q, axis=0)).max(axis=1))]
        is_knot = np.diff(travel // _MARGIN_SPACING, prepend=-1) > 0
        is_knot[:-1] |= np.diff(travel) > _MARGIN_SPACING
        is_knot[-1] = True
        margins = np.array(np.interp(travel, travel[is_knot], exact(is_knot)))
        if (is_near := (margins < NEAR_SINGULAR) & ~is_knot).any():
            margins[is_near] = exact(is_near)
        return np.asarray(margins)

    def _count(self, states: States, motion: Motion) -> None:
        times, speeds, turning, margins = motion.table[:, [0, -3, -2, -1]].T
        if not self._states:
            self._start, self._last_time = float(times[0]), float(states.times[0])
        # Two drivers' stamps may interleave out of order, which is no time gone by.
        steps = np.diff(states.times, prepend=self._last_time)
        is_back = states.follows_gap & (steps < 0)
        is_gap, steps = states.follows_gap & (steps > 0), np.where(is_back, 0.0, steps)
        means = (speeds + np.r_[self._last_speed, speeds[:-1]]) / 2
        self._path_length += float(np.nansum((means * steps)[~motion.is_broken]))
        self._duration += float(steps.sum())
        self._gap_time += float(steps[is_gap].sum())
        self._states += len(times)
        self._gaps += int(is_gap.sum())
        self._steps_back += int(is_back.sum())
        self._unknown += int(np.isnan(speeds).sum())
        self._leap_count += int(states.follows_leap.sum())
        self._leaps = self._leaps or times[states.follows_leap][:1].tolist()
        self._last_time, self._last_speed = float(states.times[-1]), float(speeds[-1])
        self._longest_gap.update(np.where(is_gap, steps, np.nan), times - steps)
        for extreme, values in (
            (self._speed, speeds),
            (self._turning, turning),
            (self._margin, margins),
        ):
            extreme.update(values, times)

    def _taken(self) -> dict[str, str]:
        taken, fitted, names = (
            dict(self._source.taken),
            self._merger.fitted,
            self._chain.joint_names,
        )
        fit = f"a centred fit over {2000 * HALF_WINDOW:.0f} ms of the positions"
        given = taken.get("velocities", "as recorded")
        if len(fitted) == len(names) and "velocities" not in taken:
            taken["velocities"] = fit
        else:
            some = listed(name for name in names if name in fitted)
            taken["velocities"] = (
                given + f"; where absent or falsely zero, for {some}, {fit}" * bool(fitted)
            )
        return taken

    def _doubts(self) -> list[str]:
        merger = self._merger
        doubts = [
            f"{finding} (from {self._source.origin + time - self._start:.1f} s)".replace(
                "set velocity_source: difference", "pass --velocities none"
            )
            for time, finding in self._replay.doubts.values()
        ]
        if self._leaps:
            first = f"first at {self._leaps[0] - self._start:.3f} s"
            doubts.append(f"positions jumped: {self._leap_count} times, {first}")
        if merger.dropped:
            doubts.append(f"joint states dropped: {merger.dropped}; {merger.first_fault}")
        if merger.has_coarse_times:
            doubts.append(
                "times repeat while joints move, so the fit is wrong; for a table give --rate"
            )
        if self._steps_back:
            doubts.append(f"the time goes back: {self._steps_back} times")
        if self._unknown:
            doubts.append(f"no velocity: {self._unknown} states stand alone between gaps or jumps")
        return doubts


def _quaternions(poses: Array) -> Array:
    """xyzw, with w >= 0."""
    rows: Array = np.array(quaternion_multiples(list(poses[:, :3, :3].transpose(1, 2, 0))))
    best = rows[np.einsum("iin->in", rows).argmax(axis=0), :, np.arange(len(poses))]
    return np.asarray(best / np.copysign(np.linalg.norm(best, axis=1), best[:, 3])[:, None])
