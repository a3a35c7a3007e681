"""Vectors and rotations over any scalars that add, subtract and multiply."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

Scalar = Any
Vector = Sequence[Scalar]
Matrix = Sequence[Vector]

ZERO: Vector = (0.0, 0.0, 0.0)
IDENTITY: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


class Algebra(Protocol):
    """What the recurrence needs of a kind of scalar, beyond arithmetic with floats."""

    def constant(self, value: float) -> Scalar:
        """A number from the robot's description."""

    def cos_sin(self, angle: Scalar) -> tuple[Scalar, Scalar]: ...


def exact_cos_sin(angle: float) -> tuple[float, float]:
    """With true zeros at right angles, where floats give 6e-17, so that terms fold away."""
    c, s = math.cos(angle), math.sin(angle)
    return (c if abs(c) > 1e-15 else 0.0), (s if abs(s) > 1e-15 else 0.0)


def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scaled(factor: Scalar, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def rotated(R: Matrix, a: Vector) -> Vector:
    return [row[0] * a[0] + row[1] * a[1] + row[2] * a[2] for row in R]


def transposed(R: Matrix) -> Matrix:
    return list(zip(*R))


def flattened(rows: Matrix) -> list[Scalar]:
    return [entry for row in rows for entry in row]


def composed(R_ab: Matrix, R_bc: Matrix) -> Matrix:
    R_cb = transposed(R_bc)
    return [rotated(R_cb, row) for row in R_ab]


def rotation_about(axis: Vector, c: Scalar, s: Scalar) -> Matrix:
    """Rodrigues' formula, arranged so that a coordinate axis leaves only c, s, 0 and 1."""
    x, y, z = axis
    skew = ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))
    return [
        [
            axis[i] * axis[j] + (IDENTITY[i][j] - axis[i] * axis[j]) * c + skew[i][j] * s
            for j in range(3)
        ]
        for i in range(3)
    ]


def quaternion_multiples(R: Matrix) -> Matrix:
    """Row i is 4 q[i] q, for the xyzw quaternion q. That with the largest q[i] is the best."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = R
    return (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )


def quaternion_of(R: Matrix) -> list[float]:
    """The xyzw unit quaternion, with w >= 0, of a rotation of floats."""
    rows = quaternion_multiples(R)
    row = rows[max(range(4), key=lambda i: rows[i][i])]
    length = math.copysign(math.hypot(*row), row[3])
    return [part / length for part in row]
