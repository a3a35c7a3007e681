"""Poses as users give them, and the displacement between two poses. Units are m and rad.

A pose is a (4, 4) transform, and a quaternion is (x, y, z, w). A displacement has a twist's layout:
a translation, and then a rotation vector.
"""

import math
from collections.abc import Sequence

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.algebra import cross, quaternion_of
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.model.joint import LARGEST, quaternion_rotation

_POSE_NAMES = ("x", "y", "z", "qx", "qy", "qz", "qw")

# How far a quaternion's length, or a matrix's scale along any axis, may be from 1. Numbers that
# are rounded to two decimals pass. Roll, pitch and yaw in a quaternion's place mostly fail.
_UNIT_TOLERANCE = 0.05


def pose_from(values: Sequence[float] | Array) -> Array:
    """The pose for a (4, 4) transform, or for a position followed by a quaternion.

    A slight error in the rotation is corrected. Raises `RobokinError` if the numbers are no pose.
    """
    if np.ndim(values) == 2:
        position, quaternion = _from_transform(np.asarray(values, float))
    else:
        position, quaternion = _from_quaternion(values)
    pose = np.eye(4)
    pose[:3, :3] = quaternion_rotation(*quaternion)
    pose[:3, 3] = position
    return pose


def displacement(start: Array, end: Array, free_axes: Sequence[Array] = ()) -> Array:
    """(6,): the translation and the shortest rotation from one pose to another, in base axes.

    `free_axes` are perpendicular unit vectors. The rotation may leave a turn about them undone.
    """
    quaternion = quaternion_of((end[:3, :3] @ start[:3, :3].T).tolist())
    vector, w = quaternion[:3], quaternion[3]
    if len(free_axes):
        # This is the swing-twist decomposition. The quaternion is a turn about the free axes times
        # a remaining swing, and only the swing is kept.
        free = vector @ np.transpose(free_axes) @ np.array(free_axes)
        if w or free.any():  # otherwise it is a half turn about an axis that is not free
            swing = w * (vector - free) - cross(free.tolist(), vector)
            vector, w = swing.tolist(), w * w + float(free @ free)
    sine = math.hypot(*vector)
    factor = 2 * math.atan2(sine, w) / sine if sine else 0.0
    return np.array([*(end[:3, 3] - start[:3, 3]).tolist(), *(factor * x for x in vector)])


def _from_quaternion(values: Sequence[float] | Array) -> tuple[list[float], list[float]]:
    numbers = list(checked("pose", values, _POSE_NAMES))
    length = math.hypot(*numbers[3:])
    if abs(length - 1) > _UNIT_TOLERANCE:
        raise RobokinError(
            f"its quaternion has the length {length:.3g}, not 1; send a unit quaternion, such as "
            "the orientation of the tool's current pose"
        )
    return numbers[:3], numbers[3:]


def _from_transform(matrix: Array) -> tuple[list[float], list[float]]:
    if not (abs(matrix) < LARGEST).all():
        raise RobokinError(f"its numbers must all be finite and below {LARGEST:g}")
    if math.dist(matrix[3], (0, 0, 0, 1)) > 1e-6:
        raise RobokinError("its last row is not (0, 0, 0, 1); is the matrix transposed?")
    rotation = matrix[:3, :3]
    scales = np.linalg.svd(rotation, compute_uv=False)
    if abs(scales - 1).max() > _UNIT_TOLERANCE or np.linalg.det(rotation) < 0:
        raise RobokinError(
            "its upper left 3 x 3 block is not a rotation; its columns must be the tool's x, y "
            "and z axes, as unit vectors"
        )
    return matrix[:3, 3].tolist(), quaternion_of(rotation.tolist())
