"""Write a robot's links and joints as URDF."""

import math
from collections.abc import Iterable
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from robokin_ros.model.joint import Joint, Placement
from robokin_ros.model.tree import Tree

_NO_LIMIT = 1e300  # radians or metres, written for an infinite limit because ROS refuses `inf`
_ROUNDING_ERROR = 1e-15  # in SI units; a smaller number, such as sin(pi), is written as 0


def write_urdf(tree: Tree) -> str:
    """The robot as URDF text, without visuals, collision shapes or inertia."""
    tree.require_values()
    for joint in tree.joints.values():
        joint.require_usable()
    joints = [part for joint in tree.joints.values() for part in _split(joint, tree)]
    robot = Element("robot", name=tree.name or "robot")
    # Only version 1.2 can lock a joint, but older releases of ROS refuse that version.
    has_placeholders = all(joint.limits.velocity for joint in joints if joint.moves)
    if not has_placeholders:
        robot.set("version", "1.2")
    for link in [tree.root, *(joint.child for joint in joints)]:
        SubElement(robot, "link", name=link)
    robot.extend([_element(joint, tree, has_placeholders) for joint in joints])
    ElementTree.indent(robot)
    # Character references keep non-ASCII names intact in any encoding of the saved file.
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(robot, "us-ascii").decode()}\n'


def write_joint(joint: Joint, tree: Tree) -> str:
    """One <joint> of a tree that was read from URDF, as text in URDF 1.0."""
    return ElementTree.tostring(_element(joint, tree, has_placeholders=True), "unicode")


def _split(joint: Joint, tree: Tree) -> list[Joint]:
    """The one or two URDF joints that are equivalent to `joint`.

    In URDF a link's frame lies on its joint's axis. A DH frame off that axis therefore needs an
    extra link on the axis, and a fixed joint from there.
    """
    if joint.outboard == Placement():
        return [joint]
    if joint.type in ("prismatic", "fixed") or not np.cross(joint.axis, joint.outboard.xyz).any():
        return [_merged(joint)]
    axis_link = f"{joint.child}_axis"
    fixed_name = f"{joint.name}_outboard"
    while fixed_name in tree.joints:
        fixed_name += "_"
    return [
        replace(joint, child=axis_link),
        Joint(fixed_name, "fixed", axis_link, joint.child, joint.outboard),
    ]


def _merged(joint: Joint) -> Joint:
    """The same joint, with `outboard` moved before the motion."""
    inner, outer = joint.origin.rotation(), joint.outboard.rotation()
    xyz = joint.origin.xyz + inner @ joint.outboard.xyz
    origin = Placement.from_matrix(tuple(xyz.tolist()), (inner @ outer).tolist())
    return replace(joint, origin=origin, axis=tuple((joint.axis @ outer).tolist()))


def _element(joint: Joint, tree: Tree, has_placeholders: bool) -> Element:
    element = Element("joint", name=joint.name, type=joint.type)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    SubElement(element, "origin", xyz=_words(joint.origin.xyz), rpy=_words(joint.origin.rpy))
    if not joint.moves:
        return element
    SubElement(element, "axis", xyz=_words(joint.axis))
    _add_limits(element, joint, has_placeholders)
    if (mimic := joint.mimic) and mimic.joint in tree.joints:
        multiplier, offset = _words([mimic.multiplier]), _words([mimic.offset])
        SubElement(element, "mimic", joint=mimic.joint, multiplier=multiplier, offset=offset)
    return element


def _add_limits(element: Element, joint: Joint, has_placeholders: bool) -> None:
    def bounds(lower: float, upper: float) -> tuple[str, str]:
        return _words([max(lower, -_NO_LIMIT)]), _words([min(upper, _NO_LIMIT)])

    limits = joint.limits
    # Before version 1.2 urdfdom requires these two attributes. Zero means unknown.
    limit = SubElement(
        element, "limit", {"effort": "0", "velocity": "0"} if has_placeholders else {}
    )
    for key, value in (("velocity", limits.velocity), ("acceleration", limits.acceleration)):
        if math.isfinite(value):
            limit.set(key, _words([value]))
    demands_range = not has_placeholders and joint.type != "continuous"
    if demands_range or math.isfinite(limits.lower) or math.isfinite(limits.upper):
        limit.attrib.update(zip(("lower", "upper"), bounds(limits.lower, limits.upper)))
    if limits.soft_range:
        soft = dict(zip(("soft_lower_limit", "soft_upper_limit"), bounds(*limits.soft_range)))
        SubElement(element, "safety_controller", soft, k_velocity="0")


def _words(numbers: Iterable[float]) -> str:
    """The numbers in full precision, separated by spaces."""
    return " ".join(
        repr(x + 0.0).removesuffix(".0") if abs(x) > _ROUNDING_ERROR else "0" for x in numbers
    )
