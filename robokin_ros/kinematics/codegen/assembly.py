"""A tape as the instructions of `native.c`, each of which is a b + c d, a b - c d, or cos and sin.

One form of arithmetic needs no branch to choose it, and most of a rotation has just that form.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robokin_ros.kinematics.algebra import Scalar
from robokin_ros.kinematics.codegen.recording import Operand, Recorded, Tape


class Assembly(NamedTuple):
    """A tape in the form that the native runner takes: instructions on numbered registers."""

    sizes: tuple[int, ...]
    constants: list[float]
    instructions: NDArray[np.int32]
    outputs: NDArray[np.int32]
    registers: int


class _Step(NamedTuple):
    """One instruction before it has registers: the values that it writes and reads."""

    sign: int
    writes: tuple[int, ...]
    reads: tuple[Operand, ...]


def assemble(tape: Tape, outputs: Sequence[Scalar]) -> Assembly:
    signed: list[tuple[int, Operand]] = [
        (int(x.sign), x.index) if isinstance(x, Recorded) else (1, float(x) + 0.0) for x in outputs
    ]
    results = [operand for _, operand in signed]
    steps = _by_depth(_needed_steps(tape, results))
    reads = [*(x for step in steps for x in step.reads), *results]
    constants = list(dict.fromkeys(x for x in reads if isinstance(x, float)))
    inputs = [index for argument in tape.arguments for index in argument]
    of_value = {index: register for register, index in enumerate(inputs)}
    of_constant = {x: register for register, x in enumerate(constants, len(inputs))}
    given = count = len(inputs) + len(constants)

    def register_of(operand: Operand) -> int:
        return of_constant[operand] if isinstance(operand, float) else of_value[operand]

    # Reusing the registers of dead values keeps a batch's block in the processor's cache.
    last_read = {x: at for at, step in enumerate(steps) for x in step.reads if isinstance(x, int)}
    last_read.update({x: len(steps) for x in results if isinstance(x, int)})
    free: list[int] = []
    rows = []
    for at, (sign, writes, operands) in enumerate(steps):
        for index in writes:
            of_value[index], count = (free.pop(), count) if free else (count, count + 1)
        target, *sine = (of_value[index] for index in writes)
        rows.append([sign, target, *map(register_of, operands), *sine, 0, 0][:6])
        used = {x for x in (*writes, *operands) if isinstance(x, int)}
        free += (of_value[x] for x in used if last_read.get(x, at) == at and of_value[x] >= given)
    return Assembly(
        tuple(map(len, tape.arguments)),
        constants,
        np.array(rows, np.int32).reshape(-1, 6),
        np.array([(sign, register_of(x)) for sign, x in signed], np.int32).reshape(-1, 2),
        count,
    )


def _needed_steps(tape: Tape, results: Sequence[Operand]) -> list[_Step]:
    """A sum takes in the products that it adds, so most products need no step of their own."""

    def factors(operand: Operand) -> tuple[Operand, ...]:
        if isinstance(operand, int) and tape.operations[operand][0] == "*":
            return tape.operations[operand][1]
        return operand, 1.0

    needed = {x for x in results if isinstance(x, int)}
    steps = []
    for index, (operator, operands) in reversed(list(enumerate(tape.operations))):
        if operator == "cos" and not needed.isdisjoint((index, index + 1)):
            step = _Step(0, (index, index + 1), operands)  # `cos_sin` records the sine next
        elif index not in needed or operator in ("input", "cos", "sin"):
            continue
        elif operator == "*":
            step = _Step(1, (index,), (*operands, 0.0, 0.0))
        else:
            reads = *factors(operands[0]), *factors(operands[1])
            step = _Step(1 if operator == "+" else -1, (index,), reads)
        steps.append(step)
        needed.update(x for x in step.reads if isinstance(x, int))
    return steps[::-1]


def _by_depth(steps: list[_Step]) -> list[_Step]:
    """Neighbours then rarely wait for each other's results, so the processor overlaps them."""
    depths: dict[int, int] = {}
    for _, writes, reads in steps:
        depth = 1 + max((depths.get(x, 0) for x in reads if isinstance(x, int)), default=0)
        depths.update(dict.fromkeys(writes, depth))
    return sorted(steps, key=lambda step: depths[step.writes[0]])
