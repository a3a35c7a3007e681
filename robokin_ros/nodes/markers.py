"""A scene as RViz markers."""

from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Vector3
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robokin_ros.nodes.messages import point, pose, pose_values
from robokin_ros.scene import SKELETON, Color, Scene

_WHITE: Color = (1.0, 1.0, 1.0, 1.0)


def marker_array(scene: Scene, frame: str, lifetime: float) -> MarkerArray:
    """The stamps are zero, so that RViz takes the latest transform and never waits for one."""
    markers = []
    duration = Duration(seconds=lifetime).to_msg()

    def add(group: str, number: int, kind: int, size: list[float], color: Color) -> Marker:
        (x, y, z), (r, g, b, a) = size, color
        marker = Marker(
            ns=group,
            id=number,
            type=kind,
            scale=Vector3(x=x, y=y, z=z),
            color=ColorRGBA(r=r, g=g, b=b, a=a),
            lifetime=duration,
        )
        marker.header.frame_id = frame
        markers.append(marker)
        return marker

    width, points = scene.width, scene.skeleton.tolist()
    add("skeleton", 0, Marker.SPHERE_LIST, [1.8 * width] * 3, SKELETON).points = list(
        map(point, points)
    )
    # A list of lines, since RViz twists a strip at its corners.
    bones = [point(end) for ends in pairwise(points) if ends[0] != ends[1] for end in ends]
    if bones:
        add("skeleton", 1, Marker.LINE_LIST, [width, 0.0, 0.0], SKELETON).points = bones

    for arrow in scene.arrows:
        # Shaft diameter, head diameter and head length; a short arrow shrinks as a whole.
        shaft = min(arrow.width, float(np.linalg.norm(arrow.vector)) / 6)
        marker = add(
            arrow.group, arrow.number, Marker.ARROW, [shaft, 2.2 * shaft, 3 * shaft], arrow.color
        )
        if arrow.is_visible:
            marker.points = [
                point(end.tolist()) for end in (arrow.start, arrow.start + arrow.vector)
            ]
        else:
            marker.action = Marker.DELETE

    ellipsoid = scene.ellipsoid
    marker = add("ellipsoid", 0, Marker.SPHERE, (2 * ellipsoid.radii).tolist(), ellipsoid.color)
    marker.pose = pose(
        pose_values(np.column_stack([ellipsoid.axes, ellipsoid.center]).ravel().tolist())
    )

    # RViz 2 takes the width of a space from x.
    marker = add("speed", 0, Marker.TEXT_VIEW_FACING, [width, 0.0, 2.6 * width], _WHITE)
    marker.text = scene.label
    below = float(np.linalg.norm(ellipsoid.axes[2] * ellipsoid.radii)) + 4 * width
    marker.pose.position = point(np.add(ellipsoid.center, [0.0, 0.0, -below]).tolist())
    return MarkerArray(markers=markers)
