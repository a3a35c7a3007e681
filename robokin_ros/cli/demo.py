"""`robokin demo`."""

from argparse import ArgumentParser, Namespace

from robokin_ros.errors import RobokinError
from robokin_ros.model.cells import read_cell

JOB = "run a simulated UR5e and the node over DDS, on this machine only"
EXAMPLE = "robokin demo"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--seconds", default="10", help="how long (default: 10)")


def run(arguments: Namespace) -> None:
    from robokin_ros.launching.demo import run_demo

    seconds = read_cell(arguments.seconds)
    if seconds <= 0:
        raise RobokinError("--seconds must be above zero")
    run_demo(seconds)
