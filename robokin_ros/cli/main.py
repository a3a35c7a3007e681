"""Parse the command line, and run one subcommand.

Each subcommand is a module with a one-line `SUMMARY`, an `EXAMPLE`, and the functions
`add_arguments(parser)` and `run(arguments)`.
"""

import argparse
import re
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from robokin_ros.cli import analyze, demo, derive, info, jacobian, show, urdf
from robokin_ros.cli.options import warn
from robokin_ros.errors import RobokinError, RobokinWarning
from robokin_ros.kinematics.codegen.program import runner_name

_SUBCOMMANDS = (demo, info, jacobian, analyze, derive, urdf, show)
_NEGATIVE_NUMBER = re.compile(r"-([0-9.]|pi\b|inf\b)")


class _Parser(argparse.ArgumentParser):
    """An argument parser that raises `RobokinError`, so that a usage error is one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        raise RobokinError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    """The `--version` option. It prints the version, and whether the native runner is in use."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import PackageNotFoundError, version  # slow to import

        try:
            number = version("robokin_ros")
        except PackageNotFoundError:
            number = "(not installed)"
        print(f"robokin {number}, with the {runner_name()} runner")
        parser.exit()


def main(words: Sequence[str]) -> None:
    # argparse mistakes -1e-3 and -pi/2 for options. A leading space prevents that.
    """Run the command with these arguments, which do not include the program's name."""
    arguments = _parser().parse_args([f" {w}" if _NEGATIVE_NUMBER.match(w) else w for w in words])
    with warnings.catch_warnings():
        warnings.simplefilter("always", RobokinWarning)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        arguments.run(arguments)


def _parser() -> _Parser:
    examples = "examples:\n" + "\n".join(f"  {module.EXAMPLE}" for module in _SUBCOMMANDS)
    parser = _Parser(
        prog="robokin", description="Velocity kinematics of robot arms.", epilog=examples
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="print the version, and which runner is in use"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _SUBCOMMANDS:
        name, example = module.__name__.rpartition(".")[2], f"example:\n  {module.EXAMPLE}"
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, epilog=example
        )
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser
