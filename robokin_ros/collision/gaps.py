"""Find the gaps that a motion brings near their margins, while measuring as few as possible.

Two lower bounds rule most pairs of solids out. The first is the gap between the balls that contain
the two solids. The second comes from the pair's last measurement. With dq as the joints' travel
since then, and with t as the sum of |dq| over the joints between the two solids,

    gap >= measured gap + gradient . dq - t * (diameter + lever * t).

`diameter` is that of the smaller solid, whose nearest point can change as it turns. `lever` is the
fastest that a joint moves that point, and covers the curve of its path.

Lengths are in metres, and joint positions in rad or m.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.collision.kinematics import SolidKinematics
from robokin_ros.collision.pairs import ShapePair
from robokin_ros.kinematics.arguments import Array, Indices

_BALL_SLACK = 0.003  # m; for the curve of a ball's path within one look ahead
_FRESH = 0.0002  # m; a gap that is known this well is not measured again

_CROSS = np.array([np.cross(np.eye(3), p).T.ravel() for p in np.eye(3)])
"""`p @ _CROSS` is the flat matrix that takes w to w x p."""


class NearGap(NamedTuple):
    """The gap between one solid of each shape of a pair."""

    pair: ShapePair
    length: float
    gradient: list[float]
    """The change of the length for one unit of each joint."""


class GapTracker:
    """Remembers the last measurement of each pair of solids."""

    def __init__(self, kinematics: SolidKinematics, pairs: Sequence[ShapePair]) -> None:
        self._kinematics = kinematics
        counts = [len(pair.firsts) for pair in pairs]
        self._pairs = [pair for pair, count in zip(pairs, counts) for _ in range(count)]
        self._firsts = np.concatenate([pair.firsts for pair in pairs])
        self._seconds = np.concatenate([pair.seconds for pair in pairs])
        self._margins = np.repeat([pair.margin for pair in pairs], counts)
        self._turning = np.repeat([_turning(x, kinematics.joint_names) for x in pairs], counts, 0)
        radii = kinematics.radii
        self._diameters = 2 * np.minimum(radii[self._firsts], radii[self._seconds])

        # The last measurements. Each starts as a contact that was seen very far from here.
        self._lengths = np.zeros(len(self._pairs))
        self._levers = np.ones(len(self._pairs))
        self._gradients = np.zeros(self._turning.shape)
        self._measured_at = np.full(self._turning.shape, 1e15)

    def near(self, q: Array, travel: Array) -> list[NearGap]:
        """The gaps at `q` that would be within their margins after the joints' `travel`."""
        rows = self._rows_with_near_balls(q, travel)
        if not len(rows):
            return []
        gradients, turning = self._gradients.take(rows, 0), self._turning.take(rows, 0)
        moved = q - self._measured_at.take(rows, 0)
        lengths = self._lengths.take(rows) + np.einsum("ij,ij->i", gradients, moved)
        turned = np.einsum("ij,ij->i", turning, abs(moved))
        # The gradient is out of date too, which matters over the travel to come.
        curve = self._levers.take(rows) * (turned + 2 * (turning @ abs(travel)))
        errors = turned * (self._diameters.take(rows) + curve)
        lowest = lengths - errors + np.minimum(gradients @ travel, 0.0)
        (near,) = (lowest < self._margins.take(rows)).nonzero()
        if not len(near):
            return []
        stale = near[errors[near] > _FRESH]
        if len(stale):
            lengths[stale], gradients[stale] = self._measure(rows[stale], q)
        pairs = [self._pairs[row] for row in rows[near].tolist()]
        return list(map(NearGap, pairs, lengths[near].tolist(), gradients[near].tolist()))

    def _rows_with_near_balls(self, q: Array, travel: Array) -> Indices:
        kinematics, firsts, seconds = self._kinematics, self._firsts, self._seconds
        start = kinematics.centres(q.tolist())
        half_way = (kinematics.centres((q + travel).tolist()) - start) / 2
        # Each of these larger balls contains a solid during the whole travel.
        centres = start + half_way
        radii = kinematics.radii + np.sqrt(np.einsum("ij,ij->i", half_way, half_way))
        between = centres.take(firsts, 0) - centres.take(seconds, 0)
        limits = radii.take(firsts) + radii.take(seconds) + self._margins + _BALL_SLACK
        rows: Indices = (np.einsum("ij,ij->i", between, between) < limits * limits).nonzero()[0]
        return rows

    def _measure(self, rows: Indices, q: Array) -> tuple[Array, Array]:
        """Measure these pairs of solids. Returns their gaps' lengths and gradients."""
        kinematics, firsts, seconds = self._kinematics, self._firsts[rows], self._seconds[rows]
        poses, jacobians = kinematics.links(q.tolist())
        gaps = [kinematics.gap(a, b, poses) for a, b in zip(firsts.tolist(), seconds.tolist())]
        lengths, points, directions = map(np.array, zip(*gaps))
        links = kinematics.link_indices
        relative = jacobians[links[seconds]] - jacobians[links[firsts]]
        # v + w x p: the second solid's velocity relative to the first, at the nearest point.
        velocities = relative[:, :3] + (points @ _CROSS).reshape(-1, 3, 3) @ relative[:, 3:]
        gradients = np.einsum("ij,ijk->ik", directions, velocities)
        if not np.isfinite(lengths.sum() + gradients.sum()):
            raise ArithmeticError("a distance between two links is not finite")
        self._lengths[rows] = lengths
        self._gradients[rows] = gradients
        self._levers[rows] = np.sqrt(np.einsum("ijk,ijk->ik", velocities, velocities).max(axis=1))
        self._measured_at[rows] = q
        return lengths, gradients


def _turning(pair: ShapePair, joint_names: Sequence[str]) -> list[float]:
    """How far the joints between the two links move for one unit of each independent joint."""
    turning = dict.fromkeys(joint_names, 0.0)
    for step in pair.path.steps:
        if step.drive.driver:
            turning[step.drive.driver] += abs(step.drive.multiplier)
    return list(turning.values())
