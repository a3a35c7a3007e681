"""Compute the tool's motion from a recording, block by block."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.algebra import quaternion_multiples
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.recordings.merging import Merger, States
from robokin_ros.recordings.replay import Replay
from robokin_ros.recordings.source import Block, Flags, Source
from robokin_ros.recordings.totals import Motion, Totals

# Rad or m of the joints' travel between exact singularity margins. An SVD for every row would take
# most of the time, and the margin is nearly linear over this distance.
_MARGIN_SPACING = 0.01


class Analysis:
    """Turns a recording into the tool's motion, and keeps its summary.

    `axes` is the link whose axes the twists are in, or None for the base. With
    `ignores_velocities`, all velocities are estimated from the positions.
    """

    def __init__(
        self, source: Source, chain: Chain, axes: str | None, ignores_velocities: bool
    ) -> None:
        chain.jacobian(np.zeros(len(chain.joint_names)), axes)  # so that wrong axes fail at once
        self._source = source
        self._chain = chain
        self._axes = axes
        self._ignores_velocities = ignores_velocities
        self._merger = Merger(core_of(chain).path)
        self._replay = Replay(chain)
        self._totals = Totals(chain)

    def motions(self) -> Iterator[Motion]:
        """The tool's motion in each block. Raises if the recording has no whole state."""
        for states in self._merger.states(self._blocks()):
            if len(states.times):
                motion = Motion(self._table(states), states.follows_gap | states.follows_jump)
                self._totals.add(states, motion)
                yield motion
        self._replay.check()
        if not self._totals.states:
            obstacle = str(self._replay.why_unusable() or "")
            causes = filter(None, [obstacle, self._merger.first_fault, *self._source.warnings])
            raise RobokinError(
                f"the recording has no whole state of {listed(self._chain.joint_names)}: "
                + ("; ".join(causes) or "it is empty")
            )

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints. Call this after `motions` has ended."""
        chain = self._chain
        return {
            "base_link": chain.base,
            "tip_link": chain.tip,
            "expressed_in": self._axes or chain.base,
            "joint_names": chain.joint_names,
            "taken": self._source.taken | {"velocities": self._velocity_source()},
            **self._totals.figures(),
            "doubts": self._data_warnings(),
            "warnings": self._source.warnings,
        }

    def _blocks(self) -> Iterator[Block]:
        for times, batches in self._source.blocks():
            if self._ignores_velocities:
                batches = [batch._replace(velocities=batch.velocities[:, :0]) for batch in batches]
            yield Block(times, batches)
            self._replay.take(Block(times, batches), self._source.is_stamped)

    def _table(self, states: States) -> Array:
        """A row with `COLUMNS` for each state."""
        poses = self._chain.pose(states.q)
        twists = self._chain.twist(states.q, np.nan_to_num(states.qd), self._axes)
        twists[np.isnan(states.qd).any(axis=1)] = np.nan
        speeds = np.linalg.norm(twists.reshape(-1, 2, 3), axis=2)
        times = self._source.origin + states.times
        margins = self._margins(states.q)
        return np.column_stack(
            [times, poses[:, :3, 3], _quaternions(poses), twists, speeds, margins]
        )

    def _margins(self, q: Array) -> Array:
        """The singularity margins: exact at short spacings and near a singularity."""

        def exact(rows: Flags) -> Array:
            jacobians = self._chain.jacobian(q[rows])
            return np.array(core_of(self._chain).conditioning.margins(jacobians))

        travel = np.r_[0.0, np.cumsum(abs(np.diff(q, axis=0)).max(axis=1))]
        is_exact = np.diff(travel // _MARGIN_SPACING, prepend=-1) > 0
        is_exact[:-1] |= np.diff(travel) > _MARGIN_SPACING
        is_exact[-1] = True
        margins = np.array(np.interp(travel, travel[is_exact], exact(is_exact)))
        if (is_near := (margins < NEAR_SINGULAR) & ~is_exact).any():
            margins[is_near] = exact(is_near)
        return np.asarray(margins)

    def _velocity_source(self) -> str:
        """Where the velocities came from, in words."""
        columns = self._source.taken.get("velocities")
        half_windows = self._merger.half_windows
        if not half_windows:
            return columns or "as recorded"
        widths = sorted({round(2000 * seconds) for seconds in half_windows.values()})
        width = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
        fit = f"a centred fit over {width} ms of the positions"
        names = self._chain.joint_names
        if len(half_windows) == len(names) and not columns:
            return fit
        fitted = listed(name for name in names if name in half_windows)
        return f"{columns or 'as recorded'}; where absent or falsely zero, for {fitted}, {fit}"

    def _data_warnings(self) -> list[str]:
        """The warnings about the joint states themselves."""
        merger = self._merger
        warnings = [
            f"{finding} (first at {self._source.origin + time - self._totals.start:.1f} s)"
            for time, finding in self._replay.findings.values()
        ]
        if merger.dropped:
            warnings.append(f"joint states dropped: {merger.dropped}; {merger.first_fault}")
        if merger.has_coarse_times:
            warnings.append(
                "times repeat while joints move, so the estimated velocities are wrong; for a "
                "table, give --rate; for a bag, choose the other times with --clock"
            )
        return warnings + self._totals.warnings()


def _quaternions(poses: Array) -> Array:
    """The poses' rotations as x, y, z and w, with w not negative."""
    rows: Array = np.array(quaternion_multiples(list(poses[:, :3, :3].transpose(1, 2, 0))))
    best = rows[np.einsum("iin->in", rows).argmax(axis=0), :, np.arange(len(poses))]
    return np.asarray(best / np.copysign(np.linalg.norm(best, axis=1), best[:, 3])[:, None])
