"""A scene as a serialised array of RViz markers.

Making the message objects takes milliseconds, so a chain's array always has one layout, and only
its numbers and its label are written anew.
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
_BLANK = "\x01"  # holds the place of a label's character


class MarkerWriter:
    def __init__(self, chain: Chain, frame: str) -> None:
        self._frame, self._kinds = frame, arrow_kinds(chain)
        any_pose = np.linspace(0.7, 1.1, len(chain.joint_names)).tolist()
        scene = make_scene(chain, any_pose, None, SceneSettings())
        self._bones = [a != b for a, b in pairwise(scene.skeleton.tolist())]
        self._count = len(_values(scene, 0.0))
        self._by_label_length: dict[int, Callable[[Stamp, Any], bytes]] = {}
        for label in (UNKNOWN_LABEL, speed_label(0, 0)):
            self._writer(len(label))

    def write(self, scene: Scene, lifetime: float) -> bytes:
        length = len(scene.label)
        data = self._writer(length)((0, 0), _values(scene, lifetime))
        before, _, after = data.rpartition(_BLANK.encode() * length)
        return before + scene.label.encode() + after

    def _writer(self, length: int) -> Callable[[Stamp, Any], bytes]:
        if length not in self._by_label_length:
            build = partial(self._message, _BLANK * length)
            self._by_label_length[length] = writer(build, self._count)
        return self._by_label_length[length]

    def _message(self, label: str, _: Stamp, values: Sequence[float]) -> MarkerArray:
        """From `_values`. The stamps are zero, so that RViz takes the latest transform and never
        waits for one.
        """
        take, markers = partial(_take, iter(values)), []
        seconds, nanoseconds = map(int, take(2))

        def add(group: str, number: int, kind: int, size: list[float], color: Any) -> Marker:
            (x, y, z), (r, g, b, a) = size, np.array(color, np.float32).tolist()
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
        text_position, ellipsoid_pose = point(take(3)), pose(take(7))
        ellipsoid_size, ellipsoid_color = take(3), take(4)

        points = [point(take(3)) for _ in range(len(self._bones) + 1)]
        add("skeleton", 0, Marker.SPHERE_LIST, [joint_width] * 3, SKELETON).points = points
        # A list of lines, since RViz twists a strip at its corners.
        if bones := [
            end for ends, kept in zip(pairwise(points), self._bones) if kept for end in ends
        ]:
            add("skeleton", 1, Marker.LINE_LIST, [width, 0.0, 0.0], SKELETON).points = bones
        for group, number, color in self._kinds:
            arrow = add(group, number, Marker.ARROW, take(3), color)
            arrow.points, arrow.action = [point(take(3)), point(take(3))], int(*take(1))
        add("ellipsoid", 0, Marker.SPHERE, ellipsoid_size, ellipsoid_color).pose = ellipsoid_pose
        # RViz 2 takes the width of a space from x.
        text = add("speed", 0, Marker.TEXT_VIEW_FACING, [width, 0.0, text_height], _WHITE)
        text.text, text.pose.position = label, text_position
        return MarkerArray(markers=markers)


def _values(scene: Scene, lifetime: float) -> Any:
    width, arrows, ellipsoid = scene.width, scene.arrows, scene.ellipsoid
    rows, center, radii = (
        part.tolist() for part in (ellipsoid.axes, ellipsoid.center, ellipsoid.radii)
    )
    head = [
        *divmod(round(lifetime * 1e9), 10**9),
        *(1.8 * width, width, 3.0 * width),
        *(center[0], center[1], center[2] - max(radii) - 5 * width),
        *pose_values([part for row, x in zip(rows, center) for part in (*row, x)]),
        *(2 * radius for radius in radii),
        *ellipsoid.color,
    ]
    # Shaft diameter, head diameter and head length; a short arrow shrinks as a whole.
    sizes = np.minimum(arrows.widths, arrows.lengths / 6)[:, None] * (1.0, 2.2, 3.0)
    actions = np.where(arrows.are_visible, Marker.ADD, Marker.DELETE)[:, None]
    ends = arrows.starts + arrows.vectors
    table = np.concatenate([sizes, arrows.starts, ends, actions], axis=1)
    return np.concatenate([head, scene.skeleton.ravel(), table.ravel()])


def _take(values: Iterator[float], count: int) -> list[float]:
    return list(islice(values, count))
