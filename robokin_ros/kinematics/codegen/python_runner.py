"""Run a tape as straight-line Python, on floats for a state and on NumPy columns for a batch.

The source holds floats and generated names only, so no text of a robot file can reach it.
"""

import math
import struct
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from robokin_ros.kinematics.algebra import Scalar
from robokin_ros.kinematics.arguments import Array, blockwise
from robokin_ros.kinematics.codegen.recording import Operand, Recorded, Tape

_MAX_NESTING = 12  # Python's parser has a limit


class PythonRunner:
    """Runs a tape as generated Python, for one state or for a batch, without the native module."""

    def __init__(
        self, tape: Tape, outputs: Sequence[Scalar], shapes: tuple[tuple[int, ...], ...]
    ) -> None:
        code = compile(_Writer(tape, outputs).function(), "<chain>", "exec")

        def bound_to(library: Any) -> Any:
            names = {"__builtins__": {}, "cos": library.cos, "sin": library.sin}
            exec(code, names)
            return names["run"]

        self._on_floats, self._on_columns = bound_to(math), bound_to(np)
        self._pack = struct.Struct(f"{len(outputs)}d").pack
        self._size = len(outputs)
        self._parts = list(zip(shapes, accumulate(map(math.prod, shapes), initial=0)))

    def run(self, *arguments: Sequence[float]) -> Any:
        values = bytearray(self._pack(*self._on_floats(*arguments)))  # np.array is much slower
        if len(self._parts) == 1:
            return np.ndarray(self._parts[0][0], float, values)
        return tuple([np.ndarray(shape, float, values, 8 * start) for shape, start in self._parts])

    def try_run(self, *arguments: object) -> None:
        """There is no short way here."""

    def run_batch(self, *arguments: Array) -> Any:
        rows = blockwise(self._run_block, arguments, max(64, min(4096, 2**21 // (self._size + 1))))
        results = [
            rows[:, start : start + math.prod(shape)].reshape(len(rows), *shape)
            for shape, start in self._parts
        ]
        return results[0] if len(results) == 1 else tuple(results)

    def _run_block(self, *arguments: Array) -> Array:
        columns = self._on_columns(*(np.ascontiguousarray(a.T) for a in arguments))
        block = np.empty((len(columns), len(arguments[0])))
        for row, column in zip(block, columns):
            row[:] = column
        return block.T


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

    def _operand(self, operand: Operand) -> str:
        if isinstance(operand, float):
            return repr(float(operand))
        if operand not in self._names:
            return self._expression(operand)
        self._uses[operand] -= 1
        if not self._uses[operand]:
            self._free_names.append(self._names[operand])
        return self._names[operand]
