"""`robokin urdf`: write a robot's links and joints as URDF."""

from argparse import ArgumentParser, Namespace

from robokin_ros.cli.options import (
    add_robot,
    tree_from,
)
from robokin_ros.errors import RobokinError
from robokin_ros.model.urdf_writer import write_urdf

SUMMARY = "write a robot's links and joints as URDF"
EXAMPLE = "robokin urdf articulated_rr -o arm.urdf"


def add_arguments(parser: ArgumentParser) -> None:
    add_robot(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the file to write, which must not exist yet (default: standard output)",
    )


def run(arguments: Namespace) -> None:
    text = write_urdf(tree_from(arguments))
    if not arguments.output:
        print(text, end="")
        return
    try:
        # Never overwrite a file: it could be the input, or a description with meshes.
        with open(arguments.output, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise RobokinError(f"cannot write {arguments.output}: {error.strerror}") from error
