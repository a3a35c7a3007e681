"""The things between which gaps are measured: convex solids, points, and the workspace's walls.

This module needs neither coal nor SciPy. Lengths are in metres.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array

# Metres. A wall's bounding sphere has this radius, so that it needs no special case. Within 10 m,
# its surface is less than 0.1 mm from the wall.
_WALL_RADIUS = 1e6


class Gap(NamedTuple):
    """The shortest way from one solid to another, in base axes."""

    length: float
    """Negative if the two overlap."""
    start: Array
    """The nearest point of the first solid."""
    direction: Array
    """A unit vector. The gap closes if the first solid moves this way."""


@dataclass(frozen=True, eq=False)
class Solid:
    """Something convex that is fixed to a link. This base class is a single point."""

    link: str
    centre: Array
    """In the link's frame."""
    radius: float = 0.0
    """Of the bounding sphere, which is about `centre` and contains the solid."""

    def gap_to(self, other: "Solid", pose: Array, other_pose: Array) -> Gap:
        """The gap to `other`, with the links at these (4, 4) poses. A point meets only walls."""
        if not isinstance(other, Wall):
            raise TypeError("a point has a gap only to a wall")
        point = pose[:3, :3] @ self.centre + pose[:3, 3]
        return Gap(other.side * (other.place - float(point[other.axis])), point, other.outward)


@dataclass(frozen=True, eq=False)
class Wall(Solid):
    """All that lies beyond one face of the workspace. It is fixed to the base."""

    axis: int = 0
    side: float = 1.0
    """1 for the upper bound of this axis, and -1 for the lower one."""
    place: float = 0.0
    """The face's coordinate."""

    @property
    def outward(self) -> Array:
        outward: Array = self.side * np.eye(3)[self.axis]
        return outward

    @property
    def label(self) -> str:
        return f"the wall at {'xyz'[self.axis]} = {self.place:g}"


def walls_of(base: str, lowest: Sequence[float], highest: Sequence[float]) -> list[Wall]:
    """The walls of a box with these corners. A face that is endlessly far away is no wall."""
    walls = []
    for side, corner in ((-1.0, lowest), (1.0, highest)):
        for axis, place in enumerate(corner):
            if side * place < _WALL_RADIUS:
                centre = np.zeros(3)
                centre[axis] = place + side * _WALL_RADIUS
                walls.append(Wall(base, centre, _WALL_RADIUS, axis, side, place))
    return walls
