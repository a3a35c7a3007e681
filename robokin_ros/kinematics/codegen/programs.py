"""The programs of one chain: one for each result, recorded when it is first needed."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from robokin_ros.kinematics.algebra import (
    IDENTITY,
    Algebra,
    Matrix,
    Scalar,
    Vector,
    flattened,
    transposed,
)
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.codegen.dual import Dual, DualAlgebra, as_dual
from robokin_ros.kinematics.codegen.program import Program
from robokin_ros.kinematics.codegen.recording import Tape
from robokin_ros.kinematics.path import Path
from robokin_ros.kinematics.recurrence import Motion, propagate, reexpressed

_AT_REST = (0.0,) * 6
_INNERMOST_AXIS = {"rpy": 0, "zyz": 2}
"""Of the tool's axes, the one that each set of angles turns about first."""


class _Run:
    """One run of the recurrence over a path."""

    def __init__(
        self,
        path: Path,
        algebra: Algebra,
        q: Vector,
        qd: Vector = (),
        base_twist: Vector = _AT_REST,
    ) -> None:
        path.tree.require_values()
        self._path, self._algebra = path, algebra
        self._q, qd_by_name = dict(zip(path.joint_names, q)), dict(zip(path.joint_names, qd))
        self.motion: Motion = propagate(
            path.steps, self._q, qd_by_name, algebra, path.offset, base_twist
        )

    def twist(self, link: str | None) -> Vector:
        if link == self._path.tip:
            return self.motion.tool.own_twist()
        return reexpressed(self.from_base_axes(link), self.motion.tool.base_twist())

    def jacobian(self, link: str | None) -> list[Scalar]:
        return _jacobian_in(self.from_base_axes(link), self.motion, self._path)

    def link_twists(self, axes: str) -> list[Scalar]:
        links = self.motion.links
        return flattened(
            [link.own_twist() if axes == "link" else link.base_twist() for link in links]
        )

    def from_base_axes(self, link: str | None) -> Matrix:
        if link is None:
            return IDENTITY
        steps = self._path.steps_to_axes(link)
        return transposed(propagate(steps, self._q, {}, self._algebra).tool.R)


class Programs:
    """Each takes `q`, and `qd` where its result depends on it. A `link` names the axes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._joints, self._links = len(path.joint_names), len(path.link_names)
        self.jacobian = _ByKey(self._jacobian)
        self.jacobian_dot = _ByKey(self._jacobian_dot)
        self.twist = _ByKey(self._twist)
        self.link_twists = _ByKey(self._link_twists)
        self.carried_twist = _ByKey(self._carried_twist)
        """Also takes the base's twist."""
        self.acceleration = _ByKey(self._acceleration)
        """Also takes `qdd`."""
        self.innermost_axis = _ByKey(self._innermost_axis)
        self.analytic_jacobian = _ByKey(self._analytic_jacobian)
        """Also takes 1 / hypot(x, y) of the innermost axis, since a tape cannot divide."""

    @cached_property
    def pose(self) -> Program:
        tape, run = self._record(with_rates=False)
        return Program(tape, flattened(run.motion.tool.pose()), (4, 4))

    @cached_property
    def link_poses(self) -> Program:
        tape, run = self._record(with_rates=False)
        poses = [flattened(link.pose()) for link in run.motion.links]
        return Program(tape, flattened(poses), (self._links, 4, 4))

    @cached_property
    def both_twists(self) -> Program:
        """The tool's twist in base axes, and in its own."""
        tape, run = self._record(with_rates=True)
        return Program(tape, [*run.twist(None), *run.twist(self._path.tip)], (6,), (6,))

    @cached_property
    def both_link_twists(self) -> Program:
        """Every link's twist in its own axes, then in the base's, end to end."""
        tape, run = self._record(with_rates=True)
        return Program(tape, run.link_twists("link") + run.link_twists("base"), (12 * self._links,))

    @cached_property
    def scene(self) -> Program:
        """The links' origins and then the tool point, their twists in base axes, the Jacobian."""
        tape, run = self._record(with_rates=True)
        frames = [*run.motion.links, run.motion.tool]
        outputs = flattened([x.p for x in frames] + [x.base_twist() for x in frames])
        shapes = (len(frames), 3), (len(frames), 6), (6, self._joints)
        return Program(tape, outputs + run.jacobian(None), *shapes)

    @cached_property
    def query(self) -> Program:
        """`query_on_floats` for this path."""
        tape = Tape()
        arguments = [tape.argument(size) for size in (self._joints, 3, 9)]
        jacobian, R_tip_base = _query(self._path, tape, *arguments)
        return Program(tape, jacobian + R_tip_base, (6, self._joints), (9,))

    @cached_property
    def cycle(self) -> Program:
        """The pose, the Jacobian and the link twists."""
        tape, run = self._record(with_rates=True)
        outputs = flattened(run.motion.tool.pose()) + run.jacobian(None) + run.link_twists("link")
        return Program(tape, outputs, (4, 4), (6, self._joints), (self._links, 6))

    @cached_property
    def hessian(self) -> Program:
        self._path.tree.require_values()
        tape, entries = Tape(), []
        q = tape.argument(self._joints)
        for moving in range(self._joints):
            duals = [Dual(x, float(index == moving)) for index, x in enumerate(q)]
            entries += _rates(_Run(self._path, DualAlgebra(tape), duals).jacobian(None))
        return Program(tape, entries, (self._joints, 6, self._joints))

    def _carried_twist(self, link: str | None) -> Program:
        tape = Tape()
        arguments = [tape.argument(size) for size in (self._joints, self._joints, 6)]
        return Program(tape, _Run(self._path, tape, *arguments).twist(link), (6,))

    def _acceleration(self, link: str | None) -> Program:
        tape = Tape()
        q, qd, qdd = (tape.argument(self._joints) for _ in range(3))
        run = _Run(self._path, DualAlgebra(tape), list(map(Dual, q, qd)), list(map(Dual, qd, qdd)))
        R_axes_base = _Run(self._path, tape, q).from_base_axes(link)
        return Program(tape, reexpressed(R_axes_base, _rates(run.twist(None))), (6,))

    def _innermost_axis(self, angles: str) -> Program:
        tape, run = self._record(with_rates=False)
        return Program(tape, [row[_INNERMOST_AXIS[angles]] for row in run.motion.tool.R], (3,))

    def _analytic_jacobian(self, angles: str) -> Program:
        """Both sets turn about the base's z last, so w = outer z + middle n + inner u, with u the
        innermost axis and n the unit vector along z x u.
        """
        tape, run = self._record(with_rates=False)
        (inverse,), columns = tape.argument(1), []
        x, y, z = (row[_INNERMOST_AXIS[angles]] for row in run.motion.tool.R)
        for *linear, wx, wy, wz in run.motion.jacobian_columns(self._path.joint_names):
            inner, middle = (x * wx + y * wy) * inverse * inverse, (x * wy - y * wx) * inverse
            rates = [inner, middle, wz - z * inner]
            columns.append(linear + (rates if angles == "rpy" else rates[::-1]))
        return Program(tape, flattened(transposed(columns)), (6, self._joints))

    def _jacobian(self, link: str | None) -> Program:
        tape, run = self._record(with_rates=False)
        return Program(tape, run.jacobian(link), (6, self._joints))

    def _jacobian_dot(self, link: str | None) -> Program:
        tape = Tape()
        q = list(map(Dual, tape.argument(self._joints), tape.argument(self._joints)))
        entries = _Run(self._path, DualAlgebra(tape), q).jacobian(link)
        return Program(tape, _rates(entries), (6, self._joints))

    def _twist(self, link: str | None) -> Program:
        tape, run = self._record(with_rates=True)
        return Program(tape, run.twist(link), (6,))

    def _link_twists(self, axes: str) -> Program:
        tape, run = self._record(with_rates=True)
        return Program(tape, run.link_twists(axes), (self._links, 6))

    def _record(self, with_rates: bool) -> tuple[Tape, _Run]:
        tape = Tape()
        q = tape.argument(self._joints)
        return tape, _Run(self._path, tape, q, tape.argument(self._joints) if with_rates else ())


def query_on_floats(
    path: Path, q: Vector, offset: Vector, R_axes_base: Vector
) -> tuple[Array, Array]:
    """The Jacobian of the point at `offset` from the tool point, in other axes, and the rotation
    from base axes to the tip's. Rotations are flat, row by row. This records nothing.
    """
    jacobian, R_tip_base = _query(path, Tape(), q, offset, R_axes_base)
    return np.array(jacobian).reshape(6, -1), np.array(R_tip_base)


def _query(
    path: Path, algebra: Algebra, q: Vector, offset: Vector, R_axes_base: Vector
) -> tuple[list[Scalar], list[Scalar]]:
    motion = _Run(path, algebra, q).motion
    motion = replace(motion, tool=motion.tool.shifted(offset))
    R = R_axes_base[:3], R_axes_base[3:6], R_axes_base[6:]
    return _jacobian_in(R, motion, path), flattened(transposed(motion.tool.R))


def _jacobian_in(R_axes_base: Matrix, motion: Motion, path: Path) -> list[Scalar]:
    columns = motion.jacobian_columns(path.joint_names)
    return flattened(transposed([reexpressed(R_axes_base, column) for column in columns]))


class _ByKey(dict[Any, Program]):
    """A dictionary of programs that records each one when it is first asked for."""

    def __init__(self, make: Callable[[Any], Program]) -> None:
        self._make = make

    def __missing__(self, key: Any) -> Program:
        return self.setdefault(key, self._make(key))


def _rates(duals: Vector) -> list[Scalar]:
    return [as_dual(entry).rate for entry in duals]
