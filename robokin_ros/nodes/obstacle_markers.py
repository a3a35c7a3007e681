"""RViz markers for the servo's obstacles: the workspace's box, and the narrowest gaps."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from builtin_interfaces.msg import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robokin_ros.collision.pairs import ShapePair
from robokin_ros.collision.solids import Gap
from robokin_ros.nodes.messages import point
from robokin_ros.servo.obstacles import Obstacles

MARKER_PERIOD = 0.2  # s; each array takes a millisecond or two from the control loop
_LIFETIME = Duration(sec=1)  # so that the markers disappear with the joint states

# Sizes, chosen by eye, as multiples of the arm's reach.
_LINE_WIDTH = 0.004
_DOT_DIAMETER = 0.015
_TEXT_HEIGHT = 0.035
_FARTHEST_WALL = 1.2  # the box is cut off here, since a far or missing wall would be off screen

_BOX = ColorRGBA(r=0.4, g=0.8, b=1.0, a=0.8)
_CLEAR = ColorRGBA(r=1.0, g=0.9, b=0.2, a=1.0)
_AT_MARGIN = ColorRGBA(r=1.0, g=0.2, b=0.2, a=1.0)
_NEAR_MARGIN = 1.2  # of the margin; the arm nears it ever more slowly, and seems at rest by then


def obstacle_markers(
    obstacles: Obstacles, q: Sequence[float] | None, frame: str, reach: float
) -> MarkerArray:
    """The markers in the base's `frame`. Without the chain's positions `q`, only the box."""
    markers = []
    if edges := _box_edges(obstacles, _FARTHEST_WALL * reach):
        markers.append(_marker("workspace", Marker.LINE_LIST, _LINE_WIDTH * reach, _BOX, edges))
    if q is not None:
        for group, to_walls in (("nearest_pair", False), ("nearest_wall", True)):
            if found := obstacles.model.narrowest(obstacles.positions(q), to_walls):
                markers += _gap_markers(group, *found, reach)
    for number, marker in enumerate(markers):
        marker.id = number
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)


def _box_edges(obstacles: Obstacles, farthest: float) -> list[list[float]]:
    """The two ends of each edge of the faces that are walls within reach."""
    box = np.array(obstacles.box)
    drawn = box.clip(-farthest, farthest)
    ends = []
    for along, sides in product(range(3), product(range(2), repeat=2)):
        across = [axis for axis in range(3) if axis != along]
        if (box[sides, across] == drawn[sides, across]).any():
            for side in range(2):
                end = drawn[side].copy()
                end[across] = drawn[sides, across]
                ends.append(end.tolist())
    return ends


def _gap_markers(group: str, pair: ShapePair, gap: Gap, reach: float) -> list[Marker]:
    """A line between the nearest points, a dot on each, and a label."""
    color = _AT_MARGIN if gap.length < _NEAR_MARGIN * pair.margin else _CLEAR
    ends = [gap.start.tolist(), (gap.start + gap.length * gap.direction).tolist()]
    line = _marker(group, Marker.LINE_LIST, _LINE_WIDTH * reach, color, ends)
    dots = _marker(group, Marker.SPHERE_LIST, _DOT_DIAMETER * reach, color, ends)
    dots.scale.y = dots.scale.z = dots.scale.x
    # RViz 2 takes the width of a space from x.
    label = _marker(group, Marker.TEXT_VIEW_FACING, 3 * _LINE_WIDTH * reach, color, [])
    label.scale.z = _TEXT_HEIGHT * reach
    label.text = f"{pair.label}: {1000 * gap.length:.0f} mm"
    x, y, z = ends[0]
    label.pose.position = point([x, y, z + 2 * label.scale.z])
    return [line, dots, label]


def _marker(
    group: str, kind: int, size: float, color: ColorRGBA, points: list[list[float]]
) -> Marker:
    marker = Marker(ns=group, type=kind, color=color, lifetime=_LIFETIME)
    marker.points = list(map(point, points))
    marker.scale.x = size
    return marker
