"""Dual numbers: run on them, the recurrence gives its own time derivative."""

from dataclasses import dataclass

from robokin_ros.kinematics.algebra import Algebra, Scalar


@dataclass(slots=True)
class Dual:
    """A dual number: a value and its time derivative. Its arithmetic applies the chain rule."""

    value: Scalar
    rate: Scalar

    def __neg__(self) -> "Dual":
        return Dual(-self.value, -self.rate)

    def __add__(self, other: Scalar) -> "Dual":
        other = as_dual(other)
        return Dual(self.value + other.value, self.rate + other.rate)

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __mul__(self, other: Scalar) -> "Dual":
        other = as_dual(other)
        return Dual(self.value * other.value, self.rate * other.value + self.value * other.rate)

    __radd__ = __add__
    __rmul__ = __mul__


def as_dual(scalar: Scalar) -> Dual:
    return scalar if isinstance(scalar, Dual) else Dual(scalar, 0.0)


@dataclass(frozen=True)
class DualAlgebra:
    """The constants and trigonometry of `inner`, extended to dual numbers."""

    inner: Algebra

    def constant(self, value: float) -> Scalar:
        return self.inner.constant(value)

    def cos_sin(self, angle: Scalar) -> tuple[Scalar, Scalar]:
        if not isinstance(angle, Dual):
            return self.inner.cos_sin(angle)
        c, s = self.inner.cos_sin(angle.value)
        return Dual(c, -s * angle.rate), Dual(s, c * angle.rate)
