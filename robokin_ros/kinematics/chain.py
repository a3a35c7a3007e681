"""The kinematics between two links."""

import math
import random
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.kinematics import singularity
from robokin_ros.kinematics.arguments import Array, Values, VectorLike, blockwise, checked
from robokin_ros.kinematics.codegen.program import Program
from robokin_ros.kinematics.codegen.programs import Programs
from robokin_ros.kinematics.path import Path

TWIST_NAMES = ("vx", "vy", "vz", "wx", "wy", "wz")
WRENCH_NAMES = ("fx", "fy", "fz", "tx", "ty", "tz")
PLANAR_ROWS = [0, 1, 5]
_OUT_OF_PLANE_ROWS = [2, 3, 4]
_LEAST_TILT = 1e-6  # radians from the angles' own singularity
_GIMBAL_LOCKS = {"rpy": "the pitch is a quarter turn", "zyz": "the tool's z is along the base's"}


class Kinematics(NamedTuple):
    """What the `Chain` methods of the same names give with their defaults."""

    pose: Array
    jacobian: Array
    link_twists: Array


class Core:
    """What the rest of this package needs of a chain. `core_of` is the way in; it is not public."""

    def __init__(self, path: Path) -> None:
        self.path, self.programs = path, Programs(path)

    @cached_property
    def conditioning(self) -> singularity.Conditioning:
        return singularity.Conditioning(self.path, self.programs.jacobian[None])

    @cached_property
    def reach(self) -> float:
        """About how far the tool gets from the base, in metres. It sets the scale of pictures."""
        draw, ranges = random.Random(0).uniform, []
        for joint in self.path.joints:
            most = 0.5 if joint.type == "prismatic" else math.pi
            lower, upper = joint.limits.lower, joint.limits.upper
            ranges.append((lower, upper) if upper - lower < 100 * most else (-most, most))
        poses = (self.programs.pose.run([draw(*ends) for ends in ranges]) for _ in range(200))
        reach = max(math.hypot(*pose[:3, 3]) for pose in poses)
        return reach if reach > 1e-3 else 0.2


class Chain:
    """The motion of a tool point relative to a base link. `Robot.chain` makes one.

    `q` and `qd` are in `joint_names` order, or mappings by joint name. With shape (N, n), every
    result gains a leading N. `expressed_in` names the link whose axes to use, by default the
    base; it never moves the point. Units are SI, and a twist is (vx, vy, vz, wx, wy, wz).
    """

    def __init__(self, path: Path) -> None:
        self._core = Core(path)
        self._path, self._programs = path, self._core.programs
        self._block_size = max(64, min(4096, 2**17 // len(path.link_names)))

    def __repr__(self) -> str:
        return f"<Chain from {self.base!r} to {self.tip!r}, {len(self.joint_names)} joints>"

    def __reduce__(self) -> tuple[type["Chain"], tuple[Path]]:
        return Chain, (self._path,)  # programs cannot be pickled

    @property
    def base(self) -> str:
        return self._path.base

    @property
    def tip(self) -> str:
        return self._path.tip

    @property
    def offset(self) -> tuple[float, float, float]:
        """The tool point, from the tip's origin, in tip axes."""
        return self._path.offset

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The independent joints, from base to tip: the Jacobian's columns."""
        return self._path.joint_names

    @property
    def link_names(self) -> tuple[str, ...]:
        """From base to tip, both included."""
        return self._path.link_names

    @property
    def position_limits(self) -> Array:
        """(n, 2): each joint's lower and upper limit, infinite where unknown."""
        bounds = [(joint.limits.lower, joint.limits.upper) for joint in self._path.joints]
        return np.array(bounds).reshape(-1, 2)

    @property
    def velocity_limits(self) -> Array:
        """(n,): each joint's top speed, infinite where unknown."""
        return np.array([joint.limits.velocity for joint in self._path.joints])

    def pose(self, q: VectorLike) -> Array:
        """(4, 4): the tip's axes and the tool point, in the base."""
        return self._run(self._programs.pose, q)

    def link_poses(self, q: VectorLike) -> Array:
        """(links, 4, 4): each link's frame in the base."""
        return self._run(self._programs.link_poses, q)

    def jacobian(self, q: VectorLike, expressed_in: str | None = None) -> Array:
        """(6, n): the J of twist = J qd."""
        programs = self._programs.jacobian
        program = programs[None] if expressed_in is None else self._in_axes(programs, expressed_in)
        result: Array | None = program.try_run(q)  # a Python call is a tenth of this method's time
        return self._run(program, q) if result is None else result

    def planar_jacobian(self, q: VectorLike, expressed_in: str | None = None) -> Array:
        """(3, n): the rows vx, vy and wz. An error where the other rows are not zero."""
        jacobian = self._in_axes(self._programs.jacobian, expressed_in)

        def planar(q: Values) -> Array:
            J: Array = jacobian(q)
            if abs(J[..., _OUT_OF_PLANE_ROWS, :]).max(initial=0.0) > 1e-5:
                axes = expressed_in or self.base
                raise RobokinError(f"the chain does not keep to the xy plane of {axes!r}")
            return J[..., PLANAR_ROWS, :]

        return self._apply(planar, q)

    def jacobian_dot(self, q: VectorLike, qd: VectorLike, expressed_in: str | None = None) -> Array:
        """(6, n): the time derivative of `jacobian(q, expressed_in)`."""
        return self._run_with(self._in_axes(self._programs.jacobian_dot, expressed_in), q, qd)

    def hessian(self, q: VectorLike) -> Array:
        """(n, 6, n): entry i is the derivative of `jacobian(q)` by q[i]."""
        return self._run(self._programs.hessian, q)

    def analytic_jacobian(self, q: VectorLike, angles: Literal["rpy", "zyz"] = "rpy") -> Array:
        """(6, n): the rates of the tool's position and of its angles, for each joint's rate.

        `rpy` are URDF's, with the pitch within a quarter turn of zero. `zyz` are (a, b, c) of
        Rz(a) Ry(b) Rz(c), with b from 0 to pi.
        """
        if angles not in ("rpy", "zyz"):
            raise RobokinError(f"angles must be 'rpy' or 'zyz', not {quoted(angles)}")
        axis = self._run(self._programs.innermost_axis[angles], q)
        program = self._programs.analytic_jacobian[angles]
        if axis.ndim == 1 and (tilt := math.hypot(*axis.tolist()[:2])) > _LEAST_TILT:
            result: Array | None = program.try_run(q, (1 / tilt,))
            if result is not None:
                return result
        tilts = np.hypot(axis[..., :1], axis[..., 1:2])
        if (tilts <= _LEAST_TILT).any():
            row = f" in row {np.argmax(tilts <= _LEAST_TILT)}" * (axis.ndim == 2)
            raise RobokinError(
                f"the {angles} angles are singular{row}: {_GIMBAL_LOCKS[angles]}, so their rates "
                "are unbounded; use the other angles, or jacobian"
            )
        inverses = 1 / tilts if axis.ndim == 2 else (1 / tilts).tolist()
        analytic: Array = program(checked("q", q, self.joint_names), inverses)
        return analytic

    def twist(
        self,
        q: VectorLike,
        qd: VectorLike,
        expressed_in: str | None = None,
        base_twist: VectorLike | None = None,
    ) -> Array:
        """(6,): the tool point's velocity relative to the base.

        With `base_twist`, that of the base's origin in its own axes, it is relative to whatever
        the base moves in.
        """
        if base_twist is None:
            return self._run_with(self._in_axes(self._programs.twist, expressed_in), q, qd)
        program = self._in_axes(self._programs.carried_twist, expressed_in)
        return self._run_with_more(program, q, qd, base_twist, "base_twist", TWIST_NAMES)

    def acceleration(
        self, q: VectorLike, qd: VectorLike, qdd: VectorLike, expressed_in: str | None = None
    ) -> Array:
        """(6,): the time derivative of `twist(q, qd)`, then turned into the axes asked for."""
        program = self._in_axes(self._programs.acceleration, expressed_in)
        return self._run_with_more(program, q, qd, qdd, "qdd", self._path.joint_names)

    def link_twists(
        self, q: VectorLike, qd: VectorLike, axes: Literal["link", "base"] = "link"
    ) -> Array:
        """(links, 6): the velocity of each link's origin, in its own axes or the base's."""
        if axes not in ("link", "base"):
            raise RobokinError(f"axes must be 'link' or 'base', not {quoted(axes)}")
        return self._run_with(self._programs.link_twists[axes], q, qd)

    def evaluate(self, q: VectorLike, qd: VectorLike) -> Kinematics:
        """The pose, the Jacobian and the link twists in one pass, which is faster than three."""
        parts = self._run_with(self._programs.cycle, q, qd)
        return tuple.__new__(Kinematics, parts)  # a third of the time of Kinematics(*parts)

    def joint_torques(
        self, q: VectorLike, wrench: VectorLike, expressed_in: str | None = None
    ) -> Array:
        """(n,): J^T wrench, with which the tool exerts (fx, fy, fz, tx, ty, tz) at its point."""
        jacobian = self._in_axes(self._programs.jacobian, expressed_in)

        def torques(q: Values, wrench: Values) -> Any:
            return (np.asarray(wrench)[..., None, :] @ jacobian(q))[..., 0, :]

        return self._apply(torques, q, checked("wrench", wrench, WRENCH_NAMES))

    def joint_velocities(
        self, q: VectorLike, twist: VectorLike, expressed_in: str | None = None
    ) -> Array:
        """(n,): the rates of least norm that come nearest to a twist; damped near a singularity."""
        jacobian = self._in_axes(self._programs.jacobian, expressed_in)

        def rates(q: Values, twist: Values) -> Array:
            return self._core.conditioning.solve(jacobian(q), twist)

        return self._apply(rates, q, checked("twist", twist, TWIST_NAMES))

    def singular_values(self, q: VectorLike) -> Array:
        """(min(6, n),): the Jacobian's, largest first. They are the same in any axes."""
        return self._apply(self._singular_values, q)

    def manipulability(self, q: VectorLike) -> float | Array:
        """The product of the singular values; 0 for a chain without joints."""
        return self._apply(lambda q: singularity.manipulability(self._singular_values(q)), q)

    def singularity_margin(self, q: VectorLike) -> float | Array:
        """How far the arm is from a singularity, from 0 at one up to 1. Below 0.02 is near.

        It is the figure that the diagnostics give, and does not depend on the arm's size.
        """

        def margin(q: Values) -> float | Array:
            jacobian, conditioning = self._programs.jacobian[None](q), self._core.conditioning
            if jacobian.ndim == 2:
                return conditioning.margin(jacobian)
            return np.array(conditioning.margins(jacobian), float)

        return self._apply(margin, q)

    def manipulability_gradient(self, q: VectorLike) -> Array:
        """(n,): the derivative of `manipulability` by each joint. At a singularity, where that has
        a crease, it is the derivative on one side.
        """

        def gradient(q: Values) -> Array:
            programs = self._programs
            return singularity.manipulability_gradient(
                programs.jacobian[None](q), programs.hessian(q)
            )

        return self._apply(gradient, q)

    def _singular_values(self, q: Values) -> Array:
        return singularity.singular_values(self._programs.jacobian[None](q))

    def _in_axes(self, programs: dict[str | None, Program], link: str | None) -> Program:
        if link is not None:
            self._path.tree.require_link(link)
        return programs[link]

    def _run(self, program: Program, q: VectorLike) -> Array:
        result: Array | None = program.try_run(q)
        if result is None:
            result = program(checked("q", q, self._path.joint_names))
        return result

    def _run_with(self, program: Program, q: VectorLike, qd: VectorLike) -> Array:
        result: Array | None = program.try_run(q, qd)
        if result is None:
            names = self._path.joint_names
            result = program(checked("q", q, names), checked("qd", qd, names))
        return result

    def _run_with_more(
        self,
        program: Program,
        q: VectorLike,
        qd: VectorLike,
        more: VectorLike,
        what: str,
        parts: Sequence[str],
    ) -> Array:
        result: Array | None = program.try_run(q, qd, more)
        if result is None:
            names = self._path.joint_names
            result = program(
                checked("q", q, names), checked("qd", qd, names), checked(what, more, parts)
            )
        return result

    def _apply(self, function: Callable[..., Any], q: VectorLike, *more: Values) -> Array:
        """A function of programs' results, for one state or over a batch in blocks."""
        arguments = checked("q", q, self._path.joint_names), *more
        is_one_state = all(type(argument) is list for argument in arguments)
        return (
            function(*arguments)
            if is_one_state
            else blockwise(function, arguments, self._block_size)
        )


def core_of(chain: Chain) -> Core:
    return chain._core
