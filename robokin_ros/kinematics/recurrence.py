"""Outward propagation of pose and velocity (Craig, Introduction to Robotics, chapter 5).

This is the only copy. Recording scalars turn it into a tape, dual numbers into time
derivatives, and trigonometric polynomials into closed forms.

`R_ab` takes b's axes to a's. Velocities are relative to the base, unless that is given one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robokin_ros.kinematics.algebra import (
    IDENTITY,
    ZERO,
    Algebra,
    Matrix,
    Scalar,
    Vector,
    composed,
    cross,
    minus,
    plus,
    rotated,
    rotation_about,
    scaled,
    transposed,
)
from robokin_ros.kinematics.path import Step
from robokin_ros.model.joint import Placement


class Frame(NamedTuple):
    """A moving frame: `R` and `p` place it in the base; `v` and `w` are in its own axes."""

    R: Matrix = IDENTITY
    p: Vector = ZERO
    v: Vector = ZERO
    w: Vector = ZERO

    def shifted(self, P: Vector) -> "Frame":
        """The frame at P, on the same body: v + w x P."""
        R, p, v, w = self
        return Frame(R, plus(p, rotated(R, P)), plus(v, cross(w, P)), w)

    def turned(self, R_old_new: Matrix) -> "Frame":
        """The same point of the same body, with other axes."""
        R, p, v, w = self
        R_new_old = transposed(R_old_new)
        return Frame(composed(R, R_old_new), p, rotated(R_new_old, v), rotated(R_new_old, w))

    def pose(self) -> Matrix:
        return [*([*row, x] for row, x in zip(self.R, self.p)), [0.0, 0.0, 0.0, 1.0]]

    def own_twist(self) -> Vector:
        return [*self.v, *self.w]

    def base_twist(self) -> Vector:
        return reexpressed(self.R, self.own_twist())


class _Axis(NamedTuple):
    """A joint's axis in the base: direction `z`, times the joint's rate per driver's rate."""

    driver: str
    slides: bool
    z: Vector
    point: Vector


@dataclass(frozen=True)
class Motion:
    """The result of one outward propagation: the pose and velocity of each link and the tool."""

    links: list[Frame]
    """From base to tip."""
    tool: Frame
    axes: list[_Axis]

    def jacobian_columns(self, joint_names: Sequence[str]) -> list[Vector]:
        """The tool's twist per unit rate of each joint, in base axes.

        Propagating each unit rate would cost n^2; (z x (p - o), z) and (z, 0) cost n.
        """
        columns = dict.fromkeys(joint_names, (ZERO, ZERO))
        for driver, slides, z, point in self.axes:
            v, w = (z, ZERO) if slides else (cross(z, minus(self.tool.p, point)), z)
            columns[driver] = plus(columns[driver][0], v), plus(columns[driver][1], w)
        return [[*v, *w] for v, w in columns.values()]


def propagate(
    steps: Sequence[Step],
    q: Mapping[str, Scalar],
    qd: Mapping[str, Scalar],
    algebra: Algebra,
    tool_offset: Sequence[float] = ZERO,
    base_twist: Vector = (*ZERO, *ZERO),
) -> Motion:
    """Carry pose and velocity from the base across each joint. A rate left out is zero."""
    frame = Frame(v=base_twist[:3], w=base_twist[3:])
    links, axes = [frame], []
    for step in steps:
        joint, (driver, multiplier, offset) = step.joint, step.drive
        first, last = joint.origin, joint.outboard
        if step.backwards:
            first, last, multiplier, offset = last, first, -multiplier, -offset
        frame = _placed(frame, first, step.backwards, algebra)
        if joint.moves:
            z = [algebra.constant(part) for part in joint.axis]
            position = multiplier * q[driver] + offset if driver else offset
            rate = multiplier * qd.get(driver, 0.0) if driver else 0.0
            slides = joint.type == "prismatic"
            if driver:
                axes.append(_Axis(driver, slides, scaled(multiplier, rotated(frame.R, z)), frame.p))
            if slides:
                frame = frame.shifted(scaled(position, z))
                frame = frame._replace(v=plus(frame.v, scaled(rate, z)))
            else:
                frame = frame.turned(rotation_about(z, *algebra.cos_sin(position)))
                frame = frame._replace(w=plus(frame.w, scaled(rate, z)))
        frame = _placed(frame, last, step.backwards, algebra)
        links.append(frame)
    return Motion(links, frame.shifted([algebra.constant(x) for x in tool_offset]), axes)


def reexpressed(R_ab: Matrix, twist_b: Vector) -> Vector:
    """A twist in other axes. The point stays the same."""
    return [*rotated(R_ab, twist_b[:3]), *rotated(R_ab, twist_b[3:])]


def _placed(frame: Frame, placement: Placement, backwards: bool, algebra: Algebra) -> Frame:
    P = [algebra.constant(x) for x in placement.xyz]
    R = IDENTITY
    for axis, angle in zip(IDENTITY, map(algebra.constant, placement.rpy)):
        if angle != 0:
            R = composed(rotation_about(axis, *algebra.cos_sin(angle)), R)
    if backwards:
        return frame.turned(transposed(R)).shifted(scaled(-1.0, P))
    return frame.shifted(P) if R is IDENTITY else frame.shifted(P).turned(R)
