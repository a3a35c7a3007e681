"""Find the gaps that a motion brings near their margins, while measuring as few as possible.

Two lower bounds rule most pairs of solids out. The first is the gap between the two solids'
bounding spheres. The second comes from the pair's last measurement. With dq as the joints' travel
since then, and with t as the sum of |dq| over the joints between the two solids,

    gap >= measured gap + gradient . dq - t * (diameter + lever * t).

`diameter` is that of the smaller solid, whose nearest point can change as it turns. `lever` is the
fastest that a joint moves that point, and covers the curve of its path.

Each bound's result is reused until the joints have moved far enough to change it.

Lengths are in metres, and joint positions in rad or m.
"""

import math
from collections.abc import Sequence
from operator import add, sub
from typing import NamedTuple

import numpy as np

from robokin_ros.collision.kinematics import SolidKinematics
from robokin_ros.collision.pairs import ShapePair
from robokin_ros.kinematics.arguments import Array, Indices

_SPHERE_SLACK = 0.04  # m; spheres within this extra distance count as near, so a result lasts
_ACCEPTED_ERROR = 0.0002  # m; a gap that is known this well is not measured again
_SHORTEST_LEVER = 0.001  # m; so that a point on a joint's axis causes no division by zero


class NearGap(NamedTuple):
    """The gap between one solid of each shape of a pair."""

    pair: ShapePair
    length: float
    gradient: list[float]
    """The change of the length for one unit of each joint."""


class _Scope(NamedTuple):
    """The arguments of `near` for which a bound was checked, and how far they may change."""

    q: Sequence[float]
    travel: Sequence[float]
    reach: float
    """The check holds while the changes of `q` and `travel` add up to less, in rad or m."""

    def covers(self, q: Sequence[float], travel: Sequence[float]) -> bool:
        changes = map(sub, (*q, *travel), (*self.q, *self.travel))
        return bool(sum(map(abs, changes)) < self.reach)


class GapTracker:
    """Remembers the last measurement of each pair of solids, which is one row of its arrays."""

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

        # The last measurements. Each starts as if made at far-off joint positions, so it is stale.
        self._lengths = np.zeros(len(self._pairs))
        self._levers = np.ones(len(self._pairs))
        self._gradients = np.zeros(self._turning.shape)
        self._measured_at = np.full(self._turning.shape, 1e15)

        self._sphere_reach = _SPHERE_SLACK / (2 * kinematics.longest_lever)
        self._sphere_rows: Indices = np.arange(0)  # the pairs whose spheres are near
        self._sphere_scope = _Scope((), (), 0.0)
        self._clear_scope = _Scope((), (), 0.0)  # where none of those pairs is near its margin

    def near(self, q: list[float], travel: list[float]) -> list[NearGap]:
        """The gaps at `q` that would be within their margins after the joints' `travel`."""
        if not self._sphere_scope.covers(q, travel):
            self._find_near_spheres(q, travel)
        if not len(self._sphere_rows) or self._clear_scope.covers(q, travel):
            return []
        rows, to_come = self._sphere_rows, np.array(travel)
        gradients, turning = self._gradients.take(rows, 0), self._turning.take(rows, 0)
        levers, diameters = self._levers.take(rows), self._diameters.take(rows)
        moved = np.array(q) - self._measured_at.take(rows, 0)
        lengths = self._lengths.take(rows) + (gradients * moved).sum(axis=1)
        turned = (turning * abs(moved)).sum(axis=1)
        # The gradient is out of date too, which matters over the travel to come.
        errors = turned * (diameters + levers * (turned + 2 * turning.dot(abs(to_come))))
        spare = (
            lengths - errors + np.minimum(gradients.dot(to_come), 0.0) - self._margins.take(rows)
        )
        near = (spare < 0).nonzero()[0].tolist()
        if not near:
            self._clear_scope = _Scope(q, travel, float((spare / (2 * levers + diameters)).min()))
            return []
        links = self._kinematics.links(q)
        return [
            self._measure(row, q, *links)
            if errors[index] > _ACCEPTED_ERROR
            else NearGap(self._pairs[row], float(lengths[index]), gradients[index].tolist())
            for index, row in zip(near, rows[near].tolist())
        ]

    def _find_near_spheres(self, q: list[float], travel: list[float]) -> None:
        kinematics, firsts, seconds = self._kinematics, self._firsts, self._seconds
        start = kinematics.centres(q)
        half_way = (kinematics.centres(list(map(add, q, travel))) - start) / 2
        # Each of these enlarged spheres contains a solid during the whole travel.
        centres = start + half_way
        radii = kinematics.radii + np.sqrt((half_way * half_way).sum(axis=1))
        between = centres.take(firsts, 0) - centres.take(seconds, 0)
        limits = radii.take(firsts) + radii.take(seconds) + self._margins + _SPHERE_SLACK
        self._sphere_rows = (np.einsum("ij,ij->i", between, between) < limits * limits).nonzero()[0]
        self._sphere_scope = _Scope(q, travel, self._sphere_reach)
        self._clear_scope = _Scope((), (), 0.0)

    def _measure(self, row: int, q: list[float], poses: Array, jacobians: Array) -> NearGap:
        """Measure one pair of solids. `poses` and `jacobians` are the links' at `q`."""
        first, second = self._firsts[row], self._seconds[row]
        length, point, direction = self._kinematics.gap(first, second, poses)
        links = self._kinematics.link_indices
        x, y, z = point.tolist()
        # v + w x p: the second solid's velocity relative to the first, at the nearest point.
        at_point = np.array([[1, 0, 0, 0, z, -y], [0, 1, 0, -z, 0, x], [0, 0, 1, y, -x, 0]])
        velocities = at_point.dot(jacobians[links[second]] - jacobians[links[first]])
        gradient = direction.dot(velocities).tolist()
        if not math.isfinite(length + sum(gradient)):
            raise ArithmeticError("a distance between two links is not finite")
        self._lengths[row] = length
        self._gradients[row] = gradient
        self._levers[row] = max(_SHORTEST_LEVER, *map(math.hypot, *velocities.tolist()))
        self._measured_at[row] = q
        return NearGap(self._pairs[row], length, gradient)


def _turning(pair: ShapePair, joint_names: Sequence[str]) -> list[float]:
    """How far the joints between the two links move for one unit of each independent joint."""
    turning = dict.fromkeys(joint_names, 0.0)
    for step in pair.path.steps:
        if step.drive.driver:
            turning[step.drive.driver] += abs(step.drive.multiplier)
    return list(turning.values())
