"""A chain's kinematics as SymPy matrices, from the recurrence that gives its numbers."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import sympy

from robokin_ros.errors import RobokinError, RobokinWarning, quoted
from robokin_ros.kinematics.algebra import Matrix, Scalar, Vector, cross
from robokin_ros.kinematics.chain import PLANAR_ROWS, Chain, core_of
from robokin_ros.kinematics.codegen.recording import Tape
from robokin_ros.kinematics.path import Path
from robokin_ros.kinematics.recurrence import propagate
from robokin_ros.kinematics.symbolic.trig_polynomial import TrigAlgebra, TrigPolynomial, Wave

MAX_JOINTS = 30


@dataclass(frozen=True)
class ClosedForms:
    """SymPy matrices in the symbols `q`, `qd` and `values`. Twists are 6 x 1."""

    joint_names: tuple[str, ...]
    link_names: tuple[str, ...]
    q: tuple[sympy.Symbol, ...]
    qd: tuple[sympy.Symbol, ...]
    values: dict[sympy.Symbol, float]
    """A DH table's named values. A name without a value is a symbol too, but is not here."""
    link_transforms: tuple[sympy.Matrix, ...]
    """Each link's frame in the link before it; the identity for the base."""
    link_twists: tuple[sympy.Matrix, ...]
    """Each link's velocity in its own axes."""
    pose: sympy.Matrix
    """Its columns are the normal, sliding and approach vectors and the position."""
    twist_tool: sympy.Matrix
    twist_base: sympy.Matrix
    jacobian_tool: sympy.Matrix
    jacobian_base: sympy.Matrix
    planar_jacobian: sympy.Matrix | None
    """The rows vx, vy and wz in base axes, where the other rows are zero."""
    angle_rounding: float
    """The most that an angle moved, in radians, to become a multiple of 15 degrees."""


def derive(chain: Chain, progress: Callable[[str], None] | None = None) -> ClosedForms:
    """The closed forms of a chain. `progress` is told the name of each stage as it starts."""
    if not isinstance(chain, Chain):
        raise RobokinError(f"derive needs a chain, such as robot.chain(), not {quoted(chain)}")
    path, report = core_of(chain).path, progress or (lambda _: None)
    if len(path.joints) > MAX_JOINTS:
        raise RobokinError(f"closed forms are limited to chains of {MAX_JOINTS} joints")
    positions = [f"q{number}" for number in range(1, len(path.joints) + 1)]
    rates = [f"qd{number}" for number in range(1, len(path.joints) + 1)]
    q = dict(zip(path.joint_names, map(TrigPolynomial.symbol, positions)))
    qd = dict(zip(path.joint_names, map(TrigPolynomial.symbol, rates)))
    algebra = TrigAlgebra(_parallel_groups(path, positions))

    def jacobian_of(twist: Vector) -> Matrix:
        return [[TrigPolynomial.of(x).coefficient_of(rate) for rate in rates] for x in twist]

    def twist_of(jacobian: sympy.Matrix) -> sympy.Matrix:
        return jacobian * sympy.Matrix(len(rates), 1, sympy.symbols(rates))

    report("link transforms")
    alone = [propagate([step], q, {}, algebra).tool.pose() for step in path.steps]
    report("outward propagation")
    motion = propagate(path.steps, q, qd, algebra, path.offset)
    report("Jacobian in base axes")
    jacobian_base = _matrix(motion.jacobian_columns(path.joint_names), columns=6).T
    report("Jacobian in tool axes")
    jacobian_tool = _matrix(jacobian_of(motion.tool.own_twist()), len(rates))
    link_twists = []
    for name, link in zip(path.link_names, motion.links):
        report(f"velocity of {name}")
        link_twists.append(twist_of(_matrix(jacobian_of(link.own_twist()), len(rates))))
    for angle in sorted(algebra.near_misses):
        exact = sympy.Rational(round(angle * 12 / math.pi), 12) * sympy.pi
        hint = f"the angle {angle} may mean {exact}; write that or {float(exact):.6f} instead"
        warnings.warn(hint, RobokinWarning, stacklevel=2)
    is_planar = not any(jacobian_base[2:5, :])
    return ClosedForms(
        joint_names=path.joint_names,
        link_names=path.link_names,
        q=tuple(sympy.symbols(positions)),
        qd=tuple(sympy.symbols(rates)),
        values={sympy.Symbol(name): algebra.values[name] for name in sorted(algebra.values)},
        link_transforms=(sympy.eye(4), *(_matrix(pose, 4) for pose in alone)),
        link_twists=tuple(link_twists),
        pose=_matrix(motion.tool.pose(), 4),
        twist_tool=twist_of(jacobian_tool),
        twist_base=twist_of(jacobian_base),
        jacobian_tool=jacobian_tool,
        jacobian_base=jacobian_base,
        planar_jacobian=jacobian_base[PLANAR_ROWS, :] if is_planar and rates else None,
        angle_rounding=algebra.largest_rounding,
    )


def _parallel_groups(path: Path, symbols: Sequence[str]) -> dict[str, str]:
    """Each revolute joint's symbol, mapped to the first in its run of parallel axes."""
    symbol_of = dict(zip(path.joint_names, symbols))
    # On floats, a tape records nothing and just computes.
    axes = propagate(path.steps, dict.fromkeys(symbol_of, 1.0), {}, Tape()).axes
    groups: dict[str, str] = {}
    previous = None
    for axis in (axis for axis in axes if not axis.slides):
        symbol = group = symbol_of[axis.driver]
        if previous and math.hypot(*cross(previous.z, axis.z)) < 1e-4:
            group = groups[symbol_of[previous.driver]]
        groups.setdefault(symbol, group)
        previous = axis
    return groups


def _matrix(rows: Matrix, columns: int) -> sympy.Matrix:
    return sympy.Matrix(len(rows), columns, [_expression(x) for row in rows for x in row])


def _expression(scalar: Scalar) -> sympy.Expr:
    terms = (
        sympy.Mul(_number(value), *map(sympy.Symbol, term.symbols), *map(_function, term.waves))
        for term, value in TrigPolynomial.of(scalar).terms.items()
    )
    return sympy.Add(*terms)


@lru_cache(maxsize=1024)
def _function(wave: Wave) -> sympy.Expr:
    angle = sympy.Add(*(_number(multiple) * sympy.Symbol(name) for name, multiple in wave.angle))
    return sympy.cos(angle) if wave.function == "cos" else sympy.sin(angle)


@lru_cache(maxsize=1024)
def _number(value: float) -> sympy.Expr:
    """Exact where it is a short decimal, a simple fraction or such a multiple of a root."""
    if math.isclose(value, round(value, 8), rel_tol=1e-13):
        return sympy.Rational(f"{value:.8f}")
    for root in (1, 2, 3, 6):
        fraction = Fraction(value / math.sqrt(root)).limit_denominator(64)
        if math.isclose(value, fraction * math.sqrt(root), rel_tol=1e-13):
            return sympy.Rational(fraction.numerator, fraction.denominator) * sympy.sqrt(root)
    return sympy.Float(value)
