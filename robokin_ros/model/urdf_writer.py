"""A tree's links and joints as URDF."""

import math
from collections.abc import Iterable
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from transforms3d.euler import euler2mat

from robokin_ros.model.joint import Joint, Placement
from robokin_ros.model.tree import Tree


def write_urdf(tree: Tree) -> str:
    joints = [part for joint in tree.joints.values() for part in _split(joint, tree)]
    robot = Element("robot", name=tree.name or "robot")
    for link in [tree.root, *(joint.child for joint in joints)]:
        SubElement(robot, "link", name=link)
    robot.extend([_element(joint, tree) for joint in joints])
    ElementTree.indent(robot)
    # Character references keep names whole, whichever encoding the text is saved in.
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(robot, "us-ascii").decode()}\n'


def _split(joint: Joint, tree: Tree) -> list[Joint]:
    """A URDF link's frame lies on its joint's axis, so one beyond it needs a link between."""
    if joint.outboard == Placement():
        return [joint]
    if joint.type == "prismatic" or not np.cross(joint.axis, joint.outboard.xyz).any():
        return [_merged(joint)]
    between, fixing = f"{joint.child}_axis", f"{joint.name}_outboard"
    while fixing in tree.joints:
        fixing += "_"
    return [
        replace(joint, child=between),
        Joint(fixing, "fixed", between, joint.child, joint.outboard),
    ]


def _merged(joint: Joint) -> Joint:
    """The same joint, with `outboard` moved before the motion."""
    inner, outer = (euler2mat(*part.rpy) for part in (joint.origin, joint.outboard))
    xyz = joint.origin.xyz + inner @ joint.outboard.xyz
    origin = Placement.from_matrix(tuple(xyz.tolist()), (inner @ outer).tolist())
    return replace(joint, origin=origin, axis=tuple((joint.axis @ outer).tolist()))


def _element(joint: Joint, tree: Tree) -> Element:
    element = Element("joint", name=joint.name, type=joint.type)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    SubElement(element, "origin", xyz=_words(joint.origin.xyz), rpy=_words(joint.origin.rpy))
    if not joint.moves:
        return element
    SubElement(element, "axis", xyz=_words(joint.axis))
    # urdfdom demands these two attributes; zero stands for unknown.
    limit = SubElement(element, "limit", effort="0", velocity="0")
    if math.isfinite(joint.limits.velocity):
        limit.set("velocity", _words([joint.limits.velocity]))
    if math.isfinite(joint.limits.lower) or math.isfinite(joint.limits.upper):
        limit.set("lower", _words([max(joint.limits.lower, -1e300)]))
        limit.set("upper", _words([min(joint.limits.upper, 1e300)]))
    if (mimic := joint.mimic) and mimic.joint in tree.joints:
        multiplier, offset = _words([mimic.multiplier]), _words([mimic.offset])
        SubElement(element, "mimic", joint=mimic.joint, multiplier=multiplier, offset=offset)
    return element


def _words(numbers: Iterable[float]) -> str:
    """In full precision, but for the rounding dust of sin(pi)."""
    return " ".join(repr(x + 0.0).removesuffix(".0") if abs(x) > 1e-15 else "0" for x in numbers)
