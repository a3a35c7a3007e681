"""A recorded function, run by the native module where that is installed and by Python otherwise."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from robokin_ros.kinematics.algebra import Scalar
from robokin_ros.kinematics.arguments import Values, as_batches, as_doubles
from robokin_ros.kinematics.codegen.assembly import assemble
from robokin_ros.kinematics.codegen.python_runner import PythonRunner
from robokin_ros.kinematics.codegen.recording import Tape
from robokin_ros.model.joint import LARGEST

try:
    native: Any = import_module("robokin_ros._native")
except ImportError:
    native = None


def runner_name() -> str:
    return "native" if native else "Python"


class Program:
    """Its result is a new array of the one shape, or a tuple of arrays for several shapes."""

    def __init__(self, tape: Tape, outputs: Sequence[Scalar], *shapes: tuple[int, ...]) -> None:
        if native:
            sizes, constants, instructions, results, registers = assemble(tape, outputs)
            runner = native.Runner(
                sizes, constants, instructions, results, shapes, registers, LARGEST
            )
        else:
            runner = PythonRunner(tape, outputs, shapes)
        self.run: Callable[..., Any] = runner.run
        """For one state, given as lists of floats that need no check."""
        self.try_run: Callable[..., Any] = runner.try_run
        """For whatever a user gave. None unless that is plainly one good state."""
        self._run_batch = runner.run_batch

    def __call__(self, *arguments: Values) -> Any:
        """For checked arguments."""
        if all(type(argument) is list for argument in arguments):
            return self.run(*arguments)
        return self._run_batch(*map(as_doubles, as_batches(arguments)))
