"""`robokin urdf`."""

from argparse import ArgumentParser, Namespace

from robokin_ros.cli.options import (
    add_robot,
    tree_from,
)
from robokin_ros.errors import RobokinError
from robokin_ros.model.urdf_writer import write_urdf

JOB = "write a robot's links and joints as URDF"
EXAMPLE = "robokin urdf articulated_rr -o arm.urdf"


def add_arguments(parser: ArgumentParser) -> None:
    add_robot(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a new file (default: standard output)"
    )


def run(arguments: Namespace) -> None:
    text = write_urdf(tree_from(arguments))
    if not arguments.output:
        print(text, end="")
        return
    try:
        # Never over a file: that could be the input, or a description with meshes and inertia.
        with open(arguments.output, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise RobokinError(f"cannot write {arguments.output}: {error.strerror}") from error
