"""Serialise a scene as an array of RViz markers.

Making the message objects takes milliseconds. So a chain's array always has the same layout, and
only its numbers and its label are written for each scene.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robokin_ros.kinematics.chain import Chain
from robokin_ros.nodes.messages import point, pose, pose_values
from robokin_ros.ros.wire import Stamp, writer
from robokin_ros.scene import (
    SKELETON,
    UNKNOWN_LABEL,
    Scene,
    SceneSettings,
    arrow_kinds,
    make_scene,
    speed_label,
)

_WHITE = (1.0, 1.0, 1.0, 1.0)
_BLANK = "\x01"  # stands for each character of the label in the serialised sample

# Sizes, chosen by eye, as multiples of the skeleton's width.
_JOINT_DIAMETER = 1.8
_TEXT_HEIGHT = 3.0
_TEXT_DROP = 5  # below the ellipsoid, so that the two do not overlap

_ARROW_SHAPE = (1.0, 2.2, 3.0)  # shaft diameter, head diameter and head length, in arrow widths
_SHORTEST_FULL_ARROW = 6  # arrow widths; a shorter arrow shrinks, so its head is at most half of it


class MarkerWriter:
    """Turns one chain's scenes into serialised `MarkerArray` messages in the given frame."""

    def __init__(self, chain: Chain, frame: str) -> None:
        self._frame = frame
        self._kinds = arrow_kinds(chain)
        # Origins that coincide at an arbitrary pose always do, and need no line between them.
        any_pose = np.linspace(0.7, 1.1, len(chain.joint_names)).tolist()
        scene = make_scene(chain, any_pose, None, SceneSettings())
        self._has_line = [a != b for a, b in pairwise(scene.skeleton.tolist())]
        self._count = len(_values(scene, 0.0))
        self._by_label_length: dict[int, Callable[[Stamp, Any], bytes]] = {}
        # The usual labels get their writers now, so that no joint state waits for that.
        for label in (UNKNOWN_LABEL, speed_label(0, 0)):
            self._writer(len(label))

    def write(self, scene: Scene, lifetime: float) -> bytes:
        """The serialised markers, which RViz shows for `lifetime` seconds."""
        length = len(scene.label)
        data = self._writer(length)((0, 0), _values(scene, lifetime))
        before, _, after = data.rpartition(_BLANK.encode() * length)
        return before + scene.label.encode() + after

    def _writer(self, length: int) -> Callable[[Stamp, Any], bytes]:
        """The writer for labels of this length, on which the message's layout depends."""
        if length not in self._by_label_length:
            build = partial(self._message, _BLANK * length)
            self._by_label_length[length] = writer(build, self._count)
        return self._by_label_length[length]

    def _message(self, label: str, _: Stamp, values: Sequence[float]) -> MarkerArray:
        """The message object for the numbers that `_values` gives.

        The stamps are zero, so that RViz uses the latest transform and never waits for one.
        """
        take = partial(_take, iter(values))
        markers = []
        seconds, nanoseconds = map(int, take(2))

        def add(group: str, number: int, kind: int, size: list[float], color: Any) -> Marker:
            x, y, z = size
            r, g, b, a = np.array(color, np.float32).tolist()
            marker = Marker(
                ns=group,
                id=number,
                type=kind,
                scale=Vector3(x=x, y=y, z=z),
                color=ColorRGBA(r=r, g=g, b=b, a=a),
                lifetime=Duration(sec=seconds, nanosec=nanoseconds),
            )
            marker.header.frame_id = self._frame
            markers.append(marker)
            return marker

        joint_width, width, text_height = take(3)
        text_position = point(take(3))
        ellipsoid_pose = pose(take(7))
        ellipsoid_size = take(3)
        ellipsoid_color = take(4)

        points = [point(take(3)) for _ in range(len(self._has_line) + 1)]
        add("skeleton", 0, Marker.SPHERE_LIST, [joint_width] * 3, SKELETON).points = points
        # A list of lines, since RViz twists a strip at its corners.
        if line_ends := [
            end for ends, kept in zip(pairwise(points), self._has_line) if kept for end in ends
        ]:
            add("skeleton", 1, Marker.LINE_LIST, [width, 0.0, 0.0], SKELETON).points = line_ends
        for group, number, color in self._kinds:
            arrow = add(group, number, Marker.ARROW, take(3), color)
            arrow.points = [point(take(3)), point(take(3))]
            arrow.action = int(*take(1))
        add("ellipsoid", 0, Marker.SPHERE, ellipsoid_size, ellipsoid_color).pose = ellipsoid_pose
        # RViz 2 takes the width of a space from x.
        text = add("speed", 0, Marker.TEXT_VIEW_FACING, [width, 0.0, text_height], _WHITE)
        text.text = label
        text.pose.position = text_position
        return MarkerArray(markers=markers)


def _values(scene: Scene, lifetime: float) -> Any:
    """All of a scene's numbers in one array, in the order in which `MarkerWriter` takes them."""
    width = scene.width
    arrows = scene.arrows
    ellipsoid = scene.ellipsoid
    rows = ellipsoid.axes.tolist()
    center = ellipsoid.center.tolist()
    radii = ellipsoid.radii.tolist()
    head = [
        *divmod(round(lifetime * 1e9), 10**9),
        *(_JOINT_DIAMETER * width, width, _TEXT_HEIGHT * width),
        *(center[0], center[1], center[2] - max(radii) - _TEXT_DROP * width),
        *pose_values([part for row, x in zip(rows, center) for part in (*row, x)]),
        *(2 * radius for radius in radii),
        *ellipsoid.color,
    ]
    sizes = np.minimum(arrows.widths, arrows.lengths / _SHORTEST_FULL_ARROW)[:, None] * _ARROW_SHAPE
    actions = np.where(arrows.are_visible, Marker.ADD, Marker.DELETE)[:, None]
    ends = arrows.starts + arrows.vectors
    table = np.concatenate([sizes, arrows.starts, ends, actions], axis=1)
    return np.concatenate([head, scene.skeleton.ravel(), table.ravel()])


def _take(values: Iterator[float], count: int) -> list[float]:
    return list(islice(values, count))
