"""Read the links and joints of a URDF description. Meshes, inertia and transmissions are skipped.

A description that ROS loads also loads here. What ROS ignores gets a warning if the author
probably meant it to count.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from robokin_ros.errors import quoted
from robokin_ros.model.location import printable
from robokin_ros.model.topology import Link, require_link_count
from robokin_ros.model.tree import Tree, UrdfSource
from robokin_ros.model.urdf_joint import XACRO_ADVICE, has_xacro_expression, read_joint
from robokin_ros.model.xml_reader import Element, parse_xml

_OTHER_FORMATS = {"sdf": "an SDF", "gazebo": "an SDF", "mujoco": "an MJCF"}
_XACRO_DEFINITIONS = {"xacro:arg", "xacro:macro", "xacro:property"}


def read_urdf(
    text: str, source: str, warnings: Iterable[str] = (), file: Path | None = None
) -> Tree:
    """The tree of a URDF text. Messages call the text `source`; `warnings` are earlier ones."""
    link_count = 0

    def count_links(element: Element) -> None:
        nonlocal link_count
        if element.tag == "link":
            link_count += 1
            require_link_count(link_count, element.where)

    warnings = list(warnings)
    robot = _robot_element(parse_xml(text, source, warnings, count_links), warnings)
    links = _links(robot)
    _check_for_xacro(robot, bool(links), warnings)
    version = _version(robot)
    joints = [read_joint(x, version, warnings) for x in robot.children if x.tag == "joint"]
    name = robot.attributes.get("name", "")
    tree = Tree(name, links, joints, robot.where, map(printable, warnings))
    tree.urdf = UrdfSource(text, source, version, file.absolute() if file else None)
    return tree


def _robot_element(top_level: Sequence[Element], warnings: list[str]) -> Element:
    """The first <robot>. ROS ignores every other top-level element."""
    robot = next((element for element in top_level if element.tag == "robot"), None)
    if robot is None:
        root = top_level[0]
        if root.tag in _OTHER_FORMATS:
            raise root.where.error(f"this is {_OTHER_FORMATS[root.tag]} file, not URDF")
        raise root.where.error(f"not URDF: the root element is {quoted(root.tag)}, not 'robot'")
    for element in top_level:
        if element is not robot and element.tag in ("robot", "link", "joint"):
            warnings.append(
                f"{element.where}: this <{element.tag}> is outside the first <robot>, so it is "
                "ignored"
            )
    return robot


def _links(robot: Element) -> list[Link]:
    """The robot's links. No joint can refer to a link without a name, so it must be alone."""
    elements = [element for element in robot.children if element.tag == "link"]
    for element in elements:
        if len(elements) > 1 and not element.attributes.get("name"):
            raise element.where.error("<link> has no name")
    return [Link(element.attributes.get("name", ""), element.where) for element in elements]


def _check_for_xacro(robot: Element, has_links: bool, warnings: list[str]) -> None:
    """Warn of xacro that was never expanded. Without any links, raise instead.

    Makers' expanded files often keep definitions that nothing uses, so those get no warning.
    """
    for element in robot.children:
        name = element.attributes.get("name", "")
        if element.tag in ("link", "joint") and has_xacro_expression(name):
            warnings.append(f"{element.where}: the name {quoted(name)} is {XACRO_ADVICE}")
        elif element.tag.startswith("xacro:"):
            if not has_links:
                cause = f"the robot has no links, and <{element.tag}> is {XACRO_ADVICE}"
                raise element.where.error(cause)
            if element.tag not in _XACRO_DEFINITIONS:
                warnings.append(f"{element.where}: <{element.tag}> is ignored as {XACRO_ADVICE}")


def _version(robot: Element) -> tuple[int, int]:
    """The URDF version as (major, minor). A missing or unreadable version counts as 1.0."""
    match = re.fullmatch(r"\s*(\d{1,9})\.(\d{1,9})\s*", robot.attributes.get("version", ""))
    return (int(match[1]), int(match[2])) if match else (1, 0)
