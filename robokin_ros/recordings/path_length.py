"""Measure the length of the tool's path from its positions, without adding up their noise."""

import math

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.source import Flags


class PathLength:
    """The length in metres of a polyline through the tool's positions, given in blocks.

    A position becomes a corner of the polyline only if it is beyond a dead band around the last
    corner. So an arm at rest, whose positions scatter within the dead band, travels no distance.
    """

    def __init__(self) -> None:
        self._length = 0.0  # up to the last corner
        self._corner: list[float] | None = None
        self._last = [0.0, 0.0, 0.0]  # the latest position

    @property
    def metres(self) -> float:
        return self._length + (math.dist(self._corner, self._last) if self._corner else 0.0)

    def add(self, points: Array, follows_break: Flags, dead_band: float) -> None:
        """Take the next positions, in metres. The way across a break is not counted."""
        pieces = np.split(points, np.flatnonzero(follows_break))
        for index, piece in enumerate(pieces):
            if index:
                self._length = self.metres
                self._corner = None
            if len(piece):
                self._extend(piece, dead_band)

    def _extend(self, points: Array, dead_band: float) -> None:
        corner = self._corner or points[0].tolist()
        self._last = points[-1].tolist()
        chords = np.linalg.norm(np.diff(points, axis=0, prepend=[corner]), axis=1)
        if chords.min() >= dead_band:  # the usual case, which needs no slow loop
            self._length += float(chords.sum())
            self._corner = self._last
            return
        for point in points[chords > 0].tolist():
            if (distance := math.dist(corner, point)) >= dead_band:
                self._length += distance
                corner = point
        self._corner = corner
