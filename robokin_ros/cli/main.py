"""Parse the command line, and run one subcommand."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from robokin_ros.cli import reports
from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.chain import Chain
from robokin_ros.kinematics.robot import Robot
from robokin_ros.model.cells import Dimension, read_cell
from robokin_ros.model.files import parse_xacro_args, read_file
from robokin_ros.model.packages import bundled_robots

_EXAMPLES = {
    "demo": "robokin demo",
    "info": "robokin info ur5e",
    "jacobian": "robokin jacobian planar_rr --q 30 -45 --qd 10 0 --degrees",
    "derive": "robokin derive planar_rr --latex",
    "urdf": "robokin urdf articulated_rr -o arm.urdf",
    "show": "robokin show ur5e --q 0 -pi/3 1.4 -1.9 -1.6 0 --qd 0.5 0 -0.3 0 0.8 0 -o arm.png",
}
_NEGATIVE = re.compile(r"-([0-9.]|pi\b|inf\b)")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        raise RobokinError(f"{message} (see {self.prog} --help)")


def main(words: Sequence[str]) -> None:
    # argparse takes -1e-3 and -pi/2 for options, but not after a space.
    arguments = _parser().parse_args([f" {w}" if _NEGATIVE.match(w) else w for w in words])
    arguments.run(arguments)


def _parser() -> _Parser:
    examples = "examples:\n" + "\n".join(f"  {example}" for example in _EXAMPLES.values())
    parser = _Parser(
        prog="robokin", description="Velocity kinematics of robot arms.", epilog=examples
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[[argparse.Namespace], None], job: str) -> _Parser:
        sub = commands.add_parser(
            name, help=job, description=job, epilog=f"example:\n  {_EXAMPLES[name]}"
        )
        sub.set_defaults(run=run)
        return sub

    demo = command(
        "demo", _demo, "run a simulated UR5e and the node over DDS, on this machine only"
    )
    demo.add_argument("--seconds", default="10", help="how long (default: 10)")

    _add_robot(command("info", _info, "list a robot's tree, joints, limits and candidate tips"))

    jacobian = command("jacobian", _jacobian, "print the Jacobian and the link twists at a state")
    _add_state(jacobian)
    jacobian.add_argument("--expressed-in", metavar="LINK", help="whose axes (default: the base's)")
    jacobian.add_argument("--json", action="store_true", help="print JSON")

    derive = command("derive", _derive, "print the kinematics in closed form")
    _add_chain(derive)
    derive.add_argument("--latex", action="store_true", help="print a LaTeX document")

    urdf = command("urdf", _urdf, "write a robot's links and joints as URDF")
    _add_robot(urdf)
    urdf.add_argument(
        "-o", "--output", metavar="FILE", help="a new file (default: standard output)"
    )

    show = command("show", _show, "draw the arm and its velocities")
    _add_state(show)
    show.add_argument("-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf")
    return parser


def _add_robot(parser: _Parser) -> None:
    kinds = f"a URDF, xacro or DH file, a package:// address, or one of {listed(bundled_robots())}"
    parser.add_argument("robot", metavar="ROBOT", help=kinds)
    parser.add_argument(
        "--xacro-args",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME:=VALUE",
        help="arguments for a xacro file",
    )


def _add_chain(parser: _Parser) -> None:
    _add_robot(parser)
    parser.add_argument("--tip", metavar="LINK", help="default: tool0, or the only leaf that moves")
    parser.add_argument("--base", metavar="LINK", help="default: the root")
    parser.add_argument(
        "--offset",
        nargs=3,
        default=[0, 0, 0],
        metavar=("X", "Y", "Z"),
        help="the tool point, in tip axes",
    )


def _add_state(parser: _Parser) -> None:
    _add_chain(parser)
    parser.add_argument("--q", nargs="*", required=True, help="joint positions, from base to tip")
    parser.add_argument("--qd", nargs="*", help="joint rates")
    parser.add_argument(
        "--degrees",
        action="store_true",
        help="revolute joints' --q and --qd are in degrees; results stay in SI units",
    )


def _robot(arguments: argparse.Namespace) -> Robot:
    tree = read_file(arguments.robot, parse_xacro_args(arguments.xacro_args))
    for warning in tree.warnings:
        print(f"robokin: warning: {warning}", file=sys.stderr)
    return Robot(tree)


def _chain(arguments: argparse.Namespace) -> Chain:
    offset = [read_cell(word, "length") for word in arguments.offset]
    return _robot(arguments).chain(arguments.tip, arguments.base, offset)


def _state(chain: Chain, arguments: argparse.Namespace) -> tuple[list[float], list[float] | None]:
    def read(option: str, words: list[str]) -> list[float]:
        if len(words) != len(chain.joint_names):
            expected = f"{len(chain.joint_names)} values ({listed(chain.joint_names)})"
            raise RobokinError(f"{option} needs {expected}, not {len(words)}")
        numbers = []
        for word, joint in zip(words, chain._path.joints):
            dimension: Dimension = "length" if joint.type == "prismatic" else "angle"
            # `pi/2` and `1 rad` say what they are, with or without --degrees.
            is_bare = re.fullmatch(r"[-+\d\s./eE]+", word)
            unit = " deg" if arguments.degrees and dimension == "angle" and is_bare else ""
            try:
                numbers.append(read_cell(word.strip() + unit, dimension, is_rate=option == "--qd"))
            except RobokinError as error:
                raise RobokinError(f"{option} for {joint.name}: {error}") from None
        return numbers

    return read("--q", arguments.q), None if arguments.qd is None else read("--qd", arguments.qd)


def _demo(arguments: argparse.Namespace) -> None:
    from robokin_ros.launching.demo import run_demo

    seconds = read_cell(arguments.seconds)
    if seconds <= 0:
        raise RobokinError("--seconds must be above zero")
    run_demo(seconds)


def _info(arguments: argparse.Namespace) -> None:
    print(reports.describe(_robot(arguments)))


def _jacobian(arguments: argparse.Namespace) -> None:
    chain = _chain(arguments)
    results = reports.results_at(chain, *_state(chain, arguments), arguments.expressed_in)
    print(reports.as_json(results) if arguments.json else reports.as_tables(results))


def _derive(arguments: argparse.Namespace) -> None:
    def progress(stage: str) -> None:
        print(f"deriving: {stage}", file=sys.stderr, flush=True)

    chain = _chain(arguments)
    from robokin_ros.cli import derivation
    from robokin_ros.kinematics.symbolic.closed_forms import derive

    forms = derive(chain, progress)
    print(derivation.as_latex(forms) if arguments.latex else derivation.as_text(forms))


def _urdf(arguments: argparse.Namespace) -> None:
    text = _robot(arguments).to_urdf()
    if not arguments.output:
        print(text, end="")
        return
    try:
        # Never over a file: that could be the input, or a description with meshes and inertia.
        with open(arguments.output, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise RobokinError(f"cannot write {arguments.output}: {error.strerror}") from error


def _show(arguments: argparse.Namespace) -> None:
    chain = _chain(arguments)
    q, qd = _state(chain, arguments)
    from robokin_ros.cli.picture import save_picture

    save_picture(chain, q, qd, arguments.output)
