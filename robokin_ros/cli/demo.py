"""`robokin demo`: simulate an arm, and print the twists that the kinematics node publishes."""

from argparse import ArgumentParser, Namespace

from robokin_ros.cli.options import add_chain, offset_from, warn
from robokin_ros.errors import RobokinError
from robokin_ros.model.cells import read_cell

SUMMARY = "simulate an arm (by default a UR5e) on this machine, and print its tool's twist"
EXAMPLE = "robokin demo"


def add_arguments(parser: ArgumentParser) -> None:
    add_chain(parser, "--robot")
    parser.add_argument("--seconds", default="10", help="how long to print twists (default: 10)")


def run(arguments: Namespace) -> None:
    from robokin_ros.launching.demo_robot import DemoRobot, OptionNames

    seconds = read_cell(arguments.seconds)
    if seconds <= 0:
        raise RobokinError("--seconds must be above zero")
    robot = DemoRobot(
        OptionNames("--robot", "--xacro-args", "--tip"),
        arguments.robot or "",
        arguments.xacro_args,
        arguments.base or "",
        arguments.tip or "",
        offset_from(arguments),
    )
    if robot.warning:
        warn(robot.warning)
    from robokin_ros.launching.demo import run_demo  # needs ROS, so the robot is checked first

    run_demo(robot, seconds)
