"""Scalars for closed forms, which stay in the textbook's simplest form as they are combined.

SymPy's `simplify` takes minutes to find that form in a six-joint arm. Here the angles of joints
with parallel axes make a group, and a product within a group is at once rewritten as a sum. So
c1 c2 - s1 s2 becomes c12, s1^2 + c1^2 becomes 1, and equal expressions have equal terms.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.algebra import Scalar, exact_cos_sin
from robokin_ros.model.joint import NamedValue

Angle = tuple[tuple[str, float], ...]
"""A sum of multiples of symbols."""

ANGLE_TOLERANCE = 1e-5
"""An angle this near to a multiple of 15 degrees is taken to be it."""

_NEGLIGIBLE = 1e-9  # in a description: makers' files hold lengths such as 2e-11
_ROUNDING = 1e-13  # in a sum
_MAX_TERMS = 2_000


class Wave(NamedTuple):
    """The cosine or the sine of a sum of joint angles."""

    group: str
    function: str
    """`cos` or `sin`."""
    angle: Angle


class Term(NamedTuple):
    """A product of symbols and waves, without its coefficient."""

    symbols: tuple[str, ...] = ()
    waves: tuple[Wave, ...] = ()
    """At most one for each group."""


class TrigPolynomial:
    """A sum of terms with numeric coefficients. Its arithmetic keeps it simplified."""

    def __init__(self, terms: Iterable[tuple[Term, float]]) -> None:
        sums: dict[Term, float] = defaultdict(float)
        for term, coefficient in terms:
            sums[term] += coefficient
        self.terms = {term: value for term, value in sums.items() if abs(value) > _ROUNDING}
        _require_readable(len(self.terms))

    @classmethod
    def of(cls, scalar: Scalar) -> "TrigPolynomial":
        return scalar if isinstance(scalar, cls) else cls([(Term(), scalar)])

    @classmethod
    def symbol(cls, name: str) -> "TrigPolynomial":
        return cls([(Term((name,)), 1.0)])

    def coefficient_of(self, name: str) -> "TrigPolynomial":
        """For a symbol in which the polynomial is linear."""
        return TrigPolynomial(
            (Term(tuple(other for other in term.symbols if other != name), term.waves), value)
            for term, value in self.terms.items()
            if name in term.symbols
        )

    def __neg__(self) -> "TrigPolynomial":
        return self * -1.0

    def __add__(self, other: Scalar) -> "TrigPolynomial":
        return TrigPolynomial([*self.terms.items(), *TrigPolynomial.of(other).terms.items()])

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __mul__(self, other: Scalar) -> "TrigPolynomial":
        if not isinstance(other, TrigPolynomial):
            return TrigPolynomial((term, value * other) for term, value in self.terms.items())
        _require_readable(len(self.terms) * len(other.terms) // 20)  # most products merge
        return TrigPolynomial(
            (Term(tuple(sorted(a.symbols + b.symbols)), waves), x * y * weight)
            for a, x in self.terms.items()
            for b, y in other.terms.items()
            for waves, weight in _product(a.waves, b.waves)
        )

    __radd__ = __add__
    __rmul__ = __mul__


def _require_readable(terms: int) -> None:
    if terms > _MAX_TERMS:
        raise RobokinError(
            "the closed forms of this chain run to thousands of terms; derive a shorter chain, "
            "or write the right angles of its description in full (1.5708, not 1.57)"
        )


class TrigAlgebra:
    """`groups` maps joint symbols to their group. It shapes the result but cannot falsify it."""

    def __init__(self, groups: Mapping[str, str]) -> None:
        self._groups = groups
        self.values: dict[str, float] = {}
        """The named values that were met."""
        self.largest_rounding = 0.0
        self.near_misses: set[float] = set()
        """Angles that look like a multiple of 15 degrees, written with too few digits."""

    def constant(self, value: float) -> Scalar:
        if isinstance(value, NamedValue):
            total = TrigPolynomial.of(value.constant)
            for name, (factor, number) in value.terms.items():
                total += TrigPolynomial.symbol(name) * factor
                if number is not None:
                    self.values[name] = number
            return total
        return value if abs(value) > _NEGLIGIBLE else 0.0

    def cos_sin(self, angle: Scalar) -> tuple[Scalar, Scalar]:
        """Of a constant plus multiples of symbols, by the addition theorems."""
        terms = dict(TrigPolynomial.of(angle).terms)
        c: Scalar
        s: Scalar
        c, s = exact_cos_sin(self._rounded(terms.pop(Term(), 0.0)))
        for term, multiple in terms.items():
            (name,) = term.symbols
            group = self._groups.get(name, name)
            cos, sin = (
                TrigPolynomial(
                    (Term((), waves), x) for waves, x in _wave(group, f, {name: multiple})
                )
                for f in ("cos", "sin")
            )
            c, s = c * cos - s * sin, s * cos + c * sin
        return c, s

    def _rounded(self, angle: float) -> float:
        error = math.remainder(angle, math.pi / 12)
        if abs(error) > ANGLE_TOLERANCE:
            digits = next((n for n in (2, 3, 4) if round(angle, n) == angle), None)
            if digits and abs(error) < min(10**-digits, 0.005) and abs(angle) > 0.1:
                self.near_misses.add(abs(angle))
            return angle
        self.largest_rounding = max(self.largest_rounding, abs(error))
        return angle - error


_Sum = list[tuple[tuple[Wave, ...], float]]


def _wave(group: str, function: str, multiples: Mapping[str, float]) -> _Sum:
    """cos or sin of an angle, in its one form: the first multiple is positive."""
    angle = sorted((name, round(x, 12)) for name, x in multiples.items() if abs(x) > _NEGLIGIBLE)
    if not angle:
        return [((), 1.0)] if function == "cos" else []
    sign = math.copysign(1.0, angle[0][1])
    wave = Wave(group, function, tuple((name, sign * x) for name, x in angle))
    return [((wave,), sign if function == "sin" else 1.0)]


# f(a) g(b) = (x h(a + b) + y h(a - b)) / 2, as (f, g): (h, x, y)
_PRODUCT_TO_SUM = {
    ("cos", "cos"): ("cos", 1, 1),
    ("sin", "sin"): ("cos", -1, 1),
    ("sin", "cos"): ("sin", 1, 1),
    ("cos", "sin"): ("sin", 1, -1),
}


@lru_cache(maxsize=4096)
def _within_group(a: Wave, b: Wave) -> _Sum:
    function, of_sum, of_difference = _PRODUCT_TO_SUM[a.function, b.function]
    result = []
    for sign, weight in ((1, of_sum), (-1, of_difference)):
        multiples = defaultdict(float, a.angle)
        for name, multiple in b.angle:
            multiples[name] += sign * multiple
        result += [(waves, x * weight / 2) for waves, x in _wave(a.group, function, multiples)]
    return result


def _product(first: tuple[Wave, ...], second: tuple[Wave, ...]) -> _Sum:
    unpaired = {wave.group: wave for wave in first}
    result: _Sum = [((), 1.0)]
    for wave in second:
        partner = unpaired.pop(wave.group, None)
        factor = _within_group(partner, wave) if partner else [((wave,), 1.0)]
        result = [(a + b, x * y) for a, x in result for b, y in factor]
    return [(tuple(sorted((*waves, *unpaired.values()))), x) for waves, x in result]
