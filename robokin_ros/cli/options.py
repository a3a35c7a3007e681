"""The options that subcommands share, and what they come to."""

import math
import re
import sys
from argparse import ArgumentParser, Namespace

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.robot import Robot
from robokin_ros.model.cells import Dimension, read_cell
from robokin_ros.model.files import parse_xacro_args, read_file
from robokin_ros.model.joint import Joint
from robokin_ros.model.packages import bundled_robots
from robokin_ros.model.tree import Tree

_LARGE_ANGLE, _LARGE_RATE = 6.3, 20.0


def add_robot(parser: ArgumentParser, name: str = "robot") -> None:
    kinds = f"a URDF, xacro or DH file, a package:// address, or one of {listed(bundled_robots())}"
    parser.add_argument(name, metavar="ROBOT", help=kinds)
    parser.add_argument(
        "--xacro-args",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME:=VALUE",
        help="arguments for a xacro file",
    )


def add_chain(parser: ArgumentParser, robot: str = "robot") -> None:
    add_robot(parser, robot)
    parser.add_argument("--tip", metavar="LINK", help="default: tool0, or the only leaf that moves")
    parser.add_argument("--base", metavar="LINK", help="default: the root")
    parser.add_argument(
        "--offset",
        nargs=3,
        default=[0, 0, 0],
        metavar=("X", "Y", "Z"),
        help="the tool point, in tip axes",
    )


def add_state(parser: ArgumentParser) -> None:
    add_chain(parser)
    parser.add_argument("--q", nargs="*", required=True, help="joint positions, from base to tip")
    parser.add_argument("--qd", nargs="*", help="joint rates")
    parser.add_argument(
        "--degrees",
        action="store_true",
        help="revolute joints' --q and --qd are in degrees; results stay in SI units",
    )


def warn(text: str) -> None:
    print(f"robokin: warning: {text}", file=sys.stderr)


def tree_from(arguments: Namespace) -> Tree:
    tree = read_file(arguments.robot, parse_xacro_args(arguments.xacro_args))
    for warning in tree.warnings:
        warn(warning)
    return tree


def chain_from(arguments: Namespace) -> Chain:
    return chain_in(tree_from(arguments), arguments)


def chain_in(tree: Tree, arguments: Namespace) -> Chain:
    return Robot(tree).chain(arguments.tip, arguments.base, offset_from(arguments))


def offset_from(arguments: Namespace) -> list[float]:
    """The tool point of `--offset`, in metres."""
    return [read_cell(word, "length") for word in arguments.offset]


def state_from(chain: Chain, arguments: Namespace) -> tuple[list[float], list[float] | None]:
    def read(option: str, words: list[str]) -> list[float]:
        if len(words) != len(chain.joint_names):
            expected = f"{len(chain.joint_names)} values ({listed(chain.joint_names)})"
            raise RobokinError(f"{option} needs {expected}, not {len(words)}")
        numbers, large = [], []
        for word, joint in zip(words, core_of(chain).path.joints):
            dimension: Dimension = "length" if joint.type == "prismatic" else "angle"
            # `pi/2` and `1 rad` say what they are, with or without --degrees.
            is_bare = re.fullmatch(r"[-+\d\s./eE]+", word)
            unit = " deg" if arguments.degrees and dimension == "angle" and is_bare else ""
            try:
                numbers.append(read_cell(word.strip() + unit, dimension, is_rate=option == "--qd"))
            except RobokinError as error:
                raise RobokinError(f"{option} for {joint.name}: {error}") from None
            if (
                is_bare
                and not unit
                and dimension == "angle"
                and _is_large(numbers[-1], joint, option)
            ):
                large.append(word.strip())
        if large:
            warn(f"{option} {listed(large)} is taken as radians; for degrees, add --degrees")
        return numbers

    return read("--q", arguments.q), None if arguments.qd is None else read("--qd", arguments.qd)


def _is_large(number: float, joint: Joint, option: str) -> bool:
    """For radians, and for this joint."""
    limits = joint.limits
    if option == "--qd":
        return abs(number) > _LARGE_RATE and not abs(number) <= limits.velocity < math.inf
    return abs(number) > _LARGE_ANGLE and not -math.inf < limits.lower <= number <= limits.upper
