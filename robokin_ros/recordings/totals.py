"""Add up the figures of a recording's summary, and check that they agree with each other."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robokin_ros.errors import listed
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.recordings.merging import States
from robokin_ros.recordings.path_length import PathLength
from robokin_ros.recordings.source import Flags
from robokin_ros.states.joint_history import absurd_speed

COLUMNS = (
    *("time", "x", "y", "z", "qx", "qy", "qz", "qw", "vx", "vy", "vz", "wx", "wy", "wz"),
    *("speed", "angular_speed", "singularity_margin"),
)

_DEAD_BAND = 2.0  # times the resolution at the tool; noise then rarely leaves the dead band
_LEVER_SAMPLES = 16  # poses in a block at which the joints' levers are measured; they vary slowly

# Coarse positions get a warning if they make the peak speed or the path this uncertain.
_MOST_UNCERTAIN = 0.1  # of the figure
_SHORTEST_MOTION = 2.0  # dead bands; on a shorter path the arm may be at rest, which is no problem
_SHORTEST_HIDDEN_MOTION = 0.005  # m; unless the dead band could hide a motion that is this long

# The path and the integrated speed disagree only if they differ by more than both tolerances.
_RELATIVE_TOLERANCE = 0.25  # of the longer one; a driver's low-pass filter loses less
_SPEED_TOLERANCE = 0.005  # m/s on average; more than the noise of the velocities at rest


class Motion(NamedTuple):
    """The tool's motion in one block of a recording, with a row for each joint state."""

    table: Array
    """Its columns are `COLUMNS`. The twist is NaN where a velocity is unknown."""
    is_broken: Flags
    """Whether a gap or a jump comes before the row."""

    def column(self, name: str) -> Array:
        return self.table[:, COLUMNS.index(name)]


@dataclass
class _Extreme:
    """The largest value so far and its time, or the smallest if `sign` is -1."""

    sign: int = 1
    value: float | None = None
    time: float | None = None

    def update(self, values: Array, times: Array) -> bool:
        """Take more values. Returns whether one of them is the new extreme."""
        if np.isnan(values).all():
            return False
        index = np.nanargmax(self.sign * values)
        if self.value is not None and self.sign * values[index] <= self.sign * self.value:
            return False
        self.value = float(values[index])
        self.time = float(times[index])
        return True


@dataclass
class _Events:
    """The number of rows at which something has happened, and the time of the first."""

    count: int = 0
    first_time: float = math.nan

    def update(self, happens: Flags, times: Array) -> None:
        if happens.any() and not self.count:
            self.first_time = float(times[happens][0])
        self.count += int(happens.sum())


class Totals:
    """The counts, sums and extremes of a recording. Times are seconds on the recording's clock."""

    def __init__(self, chain: Chain) -> None:
        self.states = 0
        self.start = math.nan
        self._chain = chain
        self._duration = 0.0
        self._gap_time = 0.0
        self._last_time = math.nan  # after the source's origin, where it is precise

        self._path = PathLength()
        self._is_path_broken = False  # since the last position that the path has got
        self._dead_band = 0.0  # m; the widest so far
        self._integrated_speed = 0.0  # m
        self._last_speed = math.nan
        self._peak_uncertainty = 0.0  # m/s

        self._speed = _Extreme()
        self._angular_speed = _Extreme()
        self._margin = _Extreme(sign=-1)
        self._longest_gap = _Extreme()

        self._gaps = _Events()
        self._steps_back = _Events()
        self._jumps = _Events()
        self._unknown_velocities = _Events()
        self._too_fast = _Events()
        self._fast_joints: dict[str, None] = {}

    def add(self, states: States, motion: Motion) -> None:
        times = motion.column("time")
        speeds = motion.column("speed")
        if not self.states:
            self.start = float(times[0])
            self._last_time = float(states.times[0])
        self.states += len(times)
        intervals = self._add_times(states, times)

        mean_speeds = (speeds + np.r_[self._last_speed, speeds[:-1]]) / 2
        self._integrated_speed += float(np.nansum((mean_speeds * intervals)[~motion.is_broken]))
        self._last_speed = float(speeds[-1])
        levers = self._levers(states.q)
        self._add_path(states, motion, levers)

        if self._speed.update(speeds, times):
            self._peak_uncertainty = float(np.linalg.norm(levers * states.uncertainty))
        self._angular_speed.update(motion.column("angular_speed"), times)
        self._margin.update(motion.column("singularity_margin"), times)
        self._jumps.update(states.follows_jump, times)
        self._unknown_velocities.update(np.isnan(speeds), times)
        self._add_absurd_speeds(states, times)

    def figures(self) -> dict[str, Any]:
        """The summary's numbers, under their keys in `--json`."""
        covered = self._duration - self._gap_time
        intervals = self.states - 1 - self._gaps.count - self._steps_back.count
        return {
            "states": self.states,
            "start": self.start,
            "duration": self._duration,
            "rate": intervals / covered if covered > 0 else None,
            "path_length": self._path.metres,
            "peak_speed": self._speed.value,
            "peak_speed_time": self._speed.time,
            "peak_angular_speed": self._angular_speed.value,
            "peak_angular_speed_time": self._angular_speed.time,
            "least_singularity_margin": self._margin.value,
            "least_singularity_margin_time": self._margin.time,
            "gaps": self._gaps.count,
            "longest_gap": self._longest_gap.value,
            "longest_gap_time": self._longest_gap.time,
        }

    def warnings(self) -> list[str]:
        """A sentence for each reason not to trust the figures."""
        warnings = []
        if count := self._jumps.count:
            first = self._jumps.first_time - self.start
            warnings.append(f"positions jumped: {_how_often(count)}, first at {first:.3f} s")
        if count := self._steps_back.count:
            warnings.append(f"the time goes back: {_how_often(count)}")
        if count := self._unknown_velocities.count:
            warnings.append(f"no velocity: {count} states have no neighbour to estimate it from")
        if self._too_fast.count:
            warnings.append(
                f"velocities far above their limits: {listed(self._fast_joints)}; check the "
                "recording's times or stamps, its units, and the description's speed limits "
                f"(first at {self._too_fast.first_time - self.start:.1f} s)"
            )
        path = self._path.metres
        integral = self._integrated_speed
        tolerance = max(
            _RELATIVE_TOLERANCE * max(path, integral),
            _SPEED_TOLERANCE * (self._duration - self._gap_time) + self._dead_band,
        )
        if abs(path - integral) > tolerance:
            warnings.append(
                f"the speeds do not fit the path: the positions give {path:.3g} m, but the speeds "
                f"add up to {integral:.3g} m; check the times, and the velocities and their units"
            )
        return warnings + self._coarseness_warnings()

    def _coarseness_warnings(self) -> list[str]:
        path = self._path.metres
        if path <= _SHORTEST_MOTION * self._dead_band and self._dead_band < _SHORTEST_HIDDEN_MOTION:
            return []
        errors = []
        if self._peak_uncertainty > _MOST_UNCERTAIN * (self._speed.value or 0.0):
            errors.append(f"the peak speed may be off by {self._peak_uncertainty:.2g} m/s")
        if self._dead_band > _MOST_UNCERTAIN * path:
            errors.append(f"the path leaves out motions of under {self._dead_band:.2g} m")
        if not errors:
            return []
        return [f"the positions are too coarse or noisy for this motion: {', and '.join(errors)}"]

    def _add_times(self, states: States, times: Array) -> Array:
        """Count the time and the gaps. Returns the seconds before each row.

        Two drivers' times may be slightly out of order. Those small negative intervals are kept,
        so that the sum stays right. A true step back counts as no time.
        """
        intervals = np.diff(states.times, prepend=self._last_time)
        self._last_time = float(states.times[-1])
        is_back = states.follows_gap & (intervals < 0)
        is_gap = states.follows_gap & (intervals > 0)
        intervals[is_back] = 0.0
        self._duration += float(intervals.sum())
        self._gap_time += float(intervals[is_gap].sum())
        self._gaps.update(is_gap, times)
        self._steps_back.update(is_back, times)
        self._longest_gap.update(np.where(is_gap, intervals, np.nan), times - intervals)
        return intervals

    def _levers(self, q: Array) -> Array:
        """For each joint, the most metres that the tool moves for one of its radians or metres."""
        jacobians = self._chain.jacobian(q[:: len(q) // _LEVER_SAMPLES + 1])
        return np.asarray(np.linalg.norm(jacobians[:, :3], axis=1).max(axis=0))

    def _add_path(self, states: States, motion: Motion, levers: Array) -> None:
        """Joints that are reported in turn would make a staircase, so each round counts once."""
        rows = np.flatnonzero(states.ends_round)
        breaks_so_far = np.cumsum(motion.is_broken) + self._is_path_broken
        breaks_at_rows = np.r_[0, breaks_so_far[rows]]
        self._is_path_broken = bool(breaks_so_far[-1] > breaks_at_rows[-1])
        dead_band = _DEAD_BAND * float(np.linalg.norm(levers * states.resolution))
        self._dead_band = max(self._dead_band, dead_band)
        points = np.column_stack([motion.column(axis)[rows] for axis in "xyz"])
        self._path.add(points, np.diff(breaks_at_rows) > 0, dead_band)

    def _add_absurd_speeds(self, states: States, times: Array) -> None:
        joints = core_of(self._chain).path.joints
        limits = np.where(
            states.is_estimated,
            [absurd_speed(joint, is_estimated=True) for joint in joints],
            [absurd_speed(joint, is_estimated=False) for joint in joints],
        )
        is_too_fast = abs(states.qd) > limits
        self._too_fast.update(np.asarray(is_too_fast.any(axis=1)), times)
        names = (joints[index].name for index in np.flatnonzero(is_too_fast.any(axis=0)))
        self._fast_joints.update(dict.fromkeys(names))


def _how_often(count: int) -> str:
    return "once" if count == 1 else f"{count} times"
