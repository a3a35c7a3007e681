"""`robokin info`: list a robot's links, joints, limits and candidate tips."""

import math
from argparse import ArgumentParser, Namespace

from robokin_ros.cli.options import (
    add_robot,
    tree_from,
)
from robokin_ros.cli.tables import table
from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.robot import Robot
from robokin_ros.model.joint import Joint
from robokin_ros.model.tips import candidate_tips
from robokin_ros.model.tree import Tree

SUMMARY = "list a robot's tree, joints, limits and candidate tips"
EXAMPLE = "robokin info ur5e"

_MAX_INDENT = 30  # levels; without a cap, the text grows with the square of a chain's length


def add_arguments(parser: ArgumentParser) -> None:
    add_robot(parser)


def run(arguments: Namespace) -> None:
    print(_describe(tree_from(arguments)))


def _describe(tree: Tree) -> str:
    """The whole text that the command prints."""
    robot = Robot(tree)
    counts = f"{len(tree.links)} links, {len(robot.joint_names)} independent joints"
    lines = [f"{robot.name or 'unnamed robot'}: {counts}", "", tree.root]
    depth = {tree.root: 0}
    for joint in tree.descend(tree.root):
        depth[joint.child] = min(depth[joint.parent] + 1, _MAX_INDENT)
        lines.append(f"{'  ' * depth[joint.child]}{joint.child}  ({joint.name}, {joint.type})")
    if rows := [_joint_row(joint) for joint in tree.descend(tree.root) if joint.moves]:
        lines += ["", *table(["joint", "type", "lower", "upper", "speed", "mimics"], rows)]
    lines += ["", f"candidate tips: {listed(candidate_tips(tree), most=100)}"]
    try:
        chain = robot.chain()
        lines.append(f"default chain: {chain.base} to {chain.tip}")
    except RobokinError as error:
        lines.append(f"default chain: none ({str(error).partition(';')[0]})")
    return "\n".join(lines)


def _joint_row(joint: Joint) -> list[str]:
    """A moving joint's row in the table. A dash stands for an unknown limit or no mimic."""
    limits = joint.limits.lower, joint.limits.upper, joint.limits.velocity
    mimic = joint.mimic
    follows = f"{mimic.multiplier:g} * {mimic.joint} + {mimic.offset:g}" if mimic else "-"
    return [
        joint.name,
        joint.type,
        *(f"{x:.6g}" if math.isfinite(x) else "-" for x in limits),
        follows,
    ]
