"""The options that subcommands share, and the robot, chain and joint state that they give."""

import math
import re
import sys
from argparse import ArgumentParser, Namespace

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.robot import Robot
from robokin_ros.model.cells import read_cell
from robokin_ros.model.files import parse_xacro_args, read_file
from robokin_ros.model.joint import Joint
from robokin_ros.model.packages import bundled_robots
from robokin_ros.model.tree import Tree
from robokin_ros.tables.units import Dimension

# A plain number above these was probably meant as degrees, and gets a warning.
_LARGE_ANGLE = 6.3  # rad; just over a full turn
_LARGE_RATE = 20.0  # rad/s; faster than the joints of nearly all arms


def add_robot(parser: ArgumentParser, name: str = "robot") -> None:
    """Add the robot and `--xacro-args`. With the name `--robot`, the robot is optional."""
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
    """Add the robot's options, and `--tip`, `--base` and `--offset`."""
    add_robot(parser, robot)
    parser.add_argument(
        "--tip",
        metavar="LINK",
        help="the link that carries the tool (default: tool0, or the only end link that moves)",
    )
    parser.add_argument(
        "--base",
        metavar="LINK",
        help="the link that velocities are relative to (default: the root link)",
    )
    parser.add_argument(
        "--offset",
        nargs=3,
        default=[0, 0, 0],
        metavar=("X", "Y", "Z"),
        help="the tool point in the tip link's axes, in metres (default: 0 0 0)",
    )


def add_state(parser: ArgumentParser) -> None:
    """Add the chain's options, and `--q`, `--qd` and `--degrees`."""
    add_chain(parser)
    parser.add_argument(
        "--q", nargs="*", required=True, help="joint positions from base to tip, in rad or m"
    )
    parser.add_argument(
        "--qd", nargs="*", help="joint velocities from base to tip, in rad/s or m/s"
    )
    parser.add_argument(
        "--degrees",
        action="store_true",
        help="read --q and --qd of revolute joints as degrees; results stay in SI units",
    )


def warn(text: str) -> None:
    """Print a warning on standard error."""
    print(f"robokin: warning: {text}", file=sys.stderr)


def tree_from(arguments: Namespace) -> Tree:
    """Load the robot, and print its warnings."""
    tree = read_file(arguments.robot, parse_xacro_args(arguments.xacro_args))
    for warning in tree.warnings:
        warn(warning)
    return tree


def chain_from(arguments: Namespace) -> Chain:
    """Load the robot, and return the chain that the options select."""
    return chain_in(tree_from(arguments), arguments)


def chain_in(tree: Tree, arguments: Namespace) -> Chain:
    """The chain that the options select in a robot that is already loaded."""
    return Robot(tree).chain(arguments.tip, arguments.base, offset_from(arguments))


def offset_from(arguments: Namespace) -> list[float]:
    """The tool point of `--offset`, in metres."""
    return [read_cell(word, "length") for word in arguments.offset]


def state_from(chain: Chain, arguments: Namespace) -> tuple[list[float], list[float] | None]:
    """The joint positions and velocities in SI units. The velocities are None without `--qd`."""

    def read(option: str, words: list[str]) -> list[float]:
        if len(words) != len(chain.joint_names):
            expected = f"{len(chain.joint_names)} values ({listed(chain.joint_names)})"
            raise RobokinError(f"{option} needs {expected}, not {len(words)}")
        numbers, large = [], []
        for word, joint in zip(words, core_of(chain).path.joints):
            dimension: Dimension = "length" if joint.type == "prismatic" else "angle"
            # --degrees applies only to plain numbers, not to `pi/2` or `1 rad`.
            is_plain_number = re.fullmatch(r"[-+\d\s./eE]+", word)
            unit = " deg" if arguments.degrees and dimension == "angle" and is_plain_number else ""
            try:
                numbers.append(read_cell(word.strip() + unit, dimension, is_rate=option == "--qd"))
            except RobokinError as error:
                raise RobokinError(f"{option} for {joint.name}: {error}") from None
            if (
                is_plain_number
                and not unit
                and dimension == "angle"
                and _looks_like_degrees(numbers[-1], joint, option)
            ):
                large.append(word.strip())
        if large:
            warn(f"{option} {listed(large)} is taken as radians; for degrees, add --degrees")
        return numbers

    return read("--q", arguments.q), None if arguments.qd is None else read("--qd", arguments.qd)


def _looks_like_degrees(number: float, joint: Joint, option: str) -> bool:
    """True if a value is too large for radians, and the joint's limits do not allow it."""
    limits = joint.limits
    if option == "--qd":
        return abs(number) > _LARGE_RATE and not abs(number) <= limits.velocity < math.inf
    return abs(number) > _LARGE_ANGLE and not -math.inf < limits.lower <= number <= limits.upper
