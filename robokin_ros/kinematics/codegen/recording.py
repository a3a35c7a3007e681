"""Scalars that record arithmetic, and the straight-line source that a recording becomes.

A robot's zeros and ones fold away while recording. The source holds floats and generated names
only, so no text of a robot file can reach it.
"""

from collections.abc import Sequence

from robokin_ros.kinematics.algebra import Scalar, exact_cos_sin

# An operand is a constant (float) or the index of an earlier operation (int).
_Operand = int | float
_Operation = tuple[str, tuple[_Operand, ...]]

_MAX_NESTING = 12  # Python's parser has a limit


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

    def record(self, operator: str, operands: tuple[_Operand, ...], sign: float) -> Recorded:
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

    def source(self, outputs: Sequence[Scalar]) -> str:
        """`def run(a0, ...)`, which returns the outputs as a tuple and calls `cos` and `sin`."""
        return _Writer(self, outputs).function()


class _Writer:
    """Drops what no output needs, nests what is used once, and reuses the names of dead values.

    Reusing names frees a batch's arrays early, which keeps them in the processor's cache.
    """

    def __init__(self, tape: Tape, outputs: Sequence[Scalar]) -> None:
        self._tape, self._outputs = tape, outputs
        self._uses = [0] * len(tape.operations)
        self._names: dict[int, str] = {}
        self._free_names: list[str] = []
        for output in outputs:
            if isinstance(output, Recorded):
                self._uses[output.index] += 1
        for index in reversed(range(len(tape.operations))):
            if self._uses[index]:
                for operand in self._inputs_of(index):
                    self._uses[operand] += 1

    def function(self) -> str:
        arguments = self._tape.arguments
        lines = [f"def run({', '.join(f'a{number}' for number in range(len(arguments)))}):"]
        for number, indices in enumerate(arguments):
            lines.append(f"[{', '.join(map(self._new_name, indices))}] = a{number}")
        nesting = [0] * len(self._uses)
        for index, uses in enumerate(self._uses):
            if uses and index not in self._names:
                depth = 1 + max(nesting[operand] for operand in self._inputs_of(index))
                if uses == 1 and depth < _MAX_NESTING:
                    nesting[index] = depth
                else:
                    expression = self._expression(index)
                    lines.append(f"{self._new_name(index)} = {expression}")
        lines.append(f"return ({''.join(f'{self._output(x)}, ' for x in self._outputs)})")
        return "\n    ".join(lines)

    def _inputs_of(self, index: int) -> list[int]:
        return [operand for operand in self._tape.operations[index][1] if isinstance(operand, int)]

    def _new_name(self, index: int) -> str:
        self._names[index] = self._free_names.pop() if self._free_names else f"x{index}"
        return self._names[index]

    def _output(self, output: Scalar) -> str:
        if not isinstance(output, Recorded):
            return repr(float(output) + 0.0)
        return ("-" if output.sign < 0 else "") + self._operand(output.index)

    def _expression(self, index: int) -> str:
        operator, operands = self._tape.operations[index]
        words = [self._operand(operand) for operand in operands]
        return f"{operator}({words[0]})" if len(words) == 1 else f"({operator.join(words)})"

    def _operand(self, operand: _Operand) -> str:
        if isinstance(operand, float):
            return repr(float(operand))
        if operand not in self._names:
            return self._expression(operand)
        self._uses[operand] -= 1
        if not self._uses[operand]:
            self._free_names.append(self._names[operand])
        return self._names[operand]
