"""Scalars that record arithmetic on a tape. A robot's zeros and ones fold away meanwhile."""

from robokin_ros.kinematics.algebra import Scalar, exact_cos_sin

# An operand is a constant (float) or the index of an earlier operation (int).
Operand = int | float
_Operation = tuple[str, tuple[Operand, ...]]


class Recorded:
    """Plus or minus an operation's result. Carrying the sign makes negation free."""

    __slots__ = ("index", "sign", "tape")

    def __init__(self, tape: "Tape", index: int, sign: float) -> None:
        self.tape, self.index, self.sign = tape, index, sign

    def __neg__(self) -> "Recorded":
        return Recorded(self.tape, self.index, -self.sign)

    def __add__(self, other: Scalar) -> Scalar:
        if not isinstance(other, Recorded):
            if other == 0:
                return self
            return self.tape.record("+", (self.index, self.sign * other), self.sign)
        a, b = (self, other) if self.index <= other.index else (other, self)
        if a.sign == b.sign:
            return self.tape.record("+", (a.index, b.index), a.sign)
        return 0.0 if a.index == b.index else self.tape.record("-", (a.index, b.index), a.sign)

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: float) -> Scalar:
        return -self + other

    def __mul__(self, other: Scalar) -> Scalar:
        if isinstance(other, Recorded):
            operands = min(self.index, other.index), max(self.index, other.index)
            return self.tape.record("*", operands, self.sign * other.sign)
        if other == 0:
            return 0.0
        sign = self.sign if other > 0 else -self.sign
        if abs(other) == 1:
            return Recorded(self.tape, self.index, sign)
        return self.tape.record("*", (self.index, float(abs(other))), sign)

    __radd__ = __add__
    __rmul__ = __mul__


class Tape:
    """The algebra of `Recorded` scalars. An operation met twice is recorded once."""

    def __init__(self) -> None:
        self.operations: list[_Operation] = []
        self.arguments: list[list[int]] = []
        self._known: dict[tuple[object, ...], int] = {}

    def argument(self, size: int) -> list[Recorded]:
        """The entries of the function's next argument."""
        indices = range(len(self.operations), len(self.operations) + size)
        self.operations += [("input", ())] * size
        self.arguments.append(list(indices))
        return [Recorded(self, index, 1.0) for index in indices]

    def record(self, operator: str, operands: tuple[Operand, ...], sign: float) -> Recorded:
        key = (operator, operands, type(operands[-1]))  # index 2 is not the constant 2.0
        index = self._known.setdefault(key, len(self.operations))
        if index == len(self.operations):
            self.operations.append((operator, operands))
        return Recorded(self, index, sign)

    def constant(self, value: float) -> float:
        return float(value)

    def cos_sin(self, angle: Scalar) -> tuple[Scalar, Scalar]:
        if not isinstance(angle, Recorded):
            return exact_cos_sin(angle)
        operand = (angle.index,)
        return self.record("cos", operand, 1.0), self.record("sin", operand, angle.sign)
