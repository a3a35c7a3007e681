"""URDF's links and joints. Meshes, inertia and transmissions are not read."""

import math
import re
from collections.abc import Iterable

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.model.joint import (
    LARGEST,
    MOVING_TYPES,
    ZERO,
    Joint,
    Limits,
    Mimic,
    Placement,
    quaternion_rotation,
)
from robokin_ros.model.text import NUMBER, number_hint
from robokin_ros.model.tree import Link, Tree, require_link_count
from robokin_ros.model.xml_reader import Element, parse_xml

_FINITE = re.compile(rf"[+-]?{NUMBER}")
_BOUND = re.compile(rf"[+-]?(?:{NUMBER}|inf|infinity)", re.IGNORECASE)
_OTHER_FORMATS = {"sdf": "an SDF", "gazebo": "an SDF", "mujoco": "an MJCF"}
_XACRO_DEFINITIONS = {"arg", "macro", "property"}
_XACRO_STATEMENTS = {"call", "if", "include", "insert_block", "unless"}
_XACRO_ADVICE = "unexpanded xacro; run xacro on it, or give it as a file that ends in .xacro"
_KNOWN_ATTRIBUTES = {
    "origin": {"xyz", "rpy", "quat_xyzw"},
    "mimic": {"joint", "multiplier", "offset"},
}
_ESSENTIAL_BOUNDS = ("lower", "upper", "velocity")
_BOUNDS = {
    "limit": (*_ESSENTIAL_BOUNDS, "acceleration", "deceleration"),
    "safety_controller": ("soft_lower_limit", "soft_upper_limit"),
}


def read_urdf(text: str, source: str, warnings: Iterable[str] = ()) -> Tree:
    link_elements: list[Element] = []

    def count_links(element: Element) -> None:
        if element.tag == "link":
            link_elements.append(element)
            require_link_count(len(link_elements), element.where)

    robot = parse_xml(text, source, count_links)
    if robot.tag in _OTHER_FORMATS:
        raise robot.error(f"this is {_OTHER_FORMATS[robot.tag]} file, not URDF")
    if robot.tag != "robot":
        raise robot.error(f"not URDF: the root element is {quoted(robot.tag)}, not 'robot'")
    warnings = list(warnings)
    links = [Link(_text(element, "name"), element.where) for element in link_elements]
    _judge_leftover_xacro(robot, bool(links), warnings)
    version = _version(robot)
    joints = [_joint(x, version, warnings) for x in robot.children if x.tag == "joint"]
    return Tree(robot.attributes.get("name", ""), links, joints, robot.where, warnings)


def _judge_leftover_xacro(robot: Element, has_links: bool, warnings: list[str]) -> None:
    """Makers' expanded files hold stray definitions and calls; anything more was never expanded.

    A property that is used is caught where it stands in for a value.
    """
    leftovers = [element for element in robot.children if element.tag.startswith("xacro:")]
    macros = {x.attributes.get("name") for x in leftovers if x.tag == "xacro:macro"}
    for element in leftovers:
        word = element.tag.removeprefix("xacro:")
        if word in _XACRO_STATEMENTS or word in macros:
            raise element.error(f"<{element.tag}> is {_XACRO_ADVICE}")
        if not has_links:
            raise element.error(f"the robot has no links, and <{element.tag}> is {_XACRO_ADVICE}")
        if word not in _XACRO_DEFINITIONS:
            warnings.append(f"{element.where}: <{element.tag}> is unexpanded xacro, and is ignored")


def _version(robot: Element) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\.(\d{1,9})\s*", robot.attributes.get("version", ""))
    return (int(match[1]), int(match[2])) if match else (1, 0)


def _joint(element: Element, version: tuple[int, int], warnings: list[str]) -> Joint:
    name, joint_type = _text(element, "name"), _text(element, "type")
    parts = _parts(element, warnings)
    for role in ("parent", "child"):
        if role not in parts:
            raise element.error(f"joint {name!r} has no <{role}>")
    axis, limits, mimic = (1.0, 0.0, 0.0), Limits(), None
    if joint_type in MOVING_TYPES:
        if "axis" in parts and "xyz" not in parts["axis"].attributes:
            warnings.append(f"{parts['axis'].where}: <axis> has no xyz, so it is 1 0 0")
        elif "axis" in parts:
            x, y, z = _numbers(parts["axis"], "xyz", ZERO)
            axis = (x, y, z)
        limits = Limits.from_urdf(joint_type, _bounds(parts, warnings), version < (1, 2))
        if "mimic" in parts:
            (multiplier,) = _numbers(parts["mimic"], "multiplier", (1.0,))
            (offset,) = _numbers(parts["mimic"], "offset", (0.0,))
            mimic = Mimic(_text(parts["mimic"], "joint"), multiplier, offset)
    return Joint(
        name,
        joint_type,
        _text(parts["parent"], "link"),
        _text(parts["child"], "link"),
        origin=_origin(parts["origin"], version, warnings) if "origin" in parts else Placement(),
        axis=axis,
        limits=limits,
        mimic=mimic,
        where=element.where,
    )


def _parts(joint: Element, warnings: list[str]) -> dict[str, Element]:
    """A joint's children by tag. What is passed over and could move the result is warned of."""
    parts: dict[str, Element] = {}
    for part in joint.children:
        if part.tag.startswith("xacro:"):
            raise part.error(f"<{part.tag}> is {_XACRO_ADVICE}")
        if parts.setdefault(part.tag, part) is not part:
            warnings.append(f"{part.where}: a second <{part.tag}> is ignored")
        known = _KNOWN_ATTRIBUTES.get(part.tag, part.attributes)
        for key in part.attributes:
            if key not in known:
                warnings.append(f"{part.where}: unknown attribute {key} of <{part.tag}> is ignored")
    return parts


def _bounds(parts: dict[str, Element], warnings: list[str]) -> dict[str, float]:
    bounds = {}
    for tag, keys in _BOUNDS.items():
        for key in keys:
            if tag in parts and key in parts[tag].attributes:
                try:
                    (bounds[key],) = _numbers(parts[tag], key, (0.0,), _BOUND)
                except RobokinError as error:
                    if key in _ESSENTIAL_BOUNDS:
                        raise
                    warnings.append(f"{error}; this limit is ignored")
    return bounds


def _origin(element: Element, version: tuple[int, int], warnings: list[str]) -> Placement:
    x, y, z = _numbers(element, "xyz", ZERO)
    if "quat_xyzw" not in element.attributes:
        roll, pitch, yaw = _numbers(element, "rpy", ZERO)
        return Placement((x, y, z), (roll, pitch, yaw))
    if "rpy" in element.attributes:
        raise element.error("<origin> has both rpy and quat_xyzw")
    qx, qy, qz, w = _numbers(element, "quat_xyzw", (0.0, 0.0, 0.0, 1.0))
    if math.hypot(qx, qy, qz, w) < 1e-6:
        raise element.error("<origin> has a zero quaternion")
    placement = Placement.from_matrix((x, y, z), quaternion_rotation(qx, qy, qz, w))
    if version < (1, 1) and (qx or qy or qz):
        rpy = " ".join(f"{angle + 0.0:.9g}" for angle in placement.rpy)
        warnings.append(
            f'{element.where}: ROS ignores quat_xyzw unless <robot> has version="1.1" or later, so '
            f'TF will differ from these results; write rpy="{rpy}"'
        )
    return placement


def _text(element: Element, key: str) -> str:
    text = element.attributes.get(key, "")
    if not text.strip():
        raise element.error(f"<{element.tag}> has no {key}")
    if "${" in text or "$(" in text:
        raise element.error(f"{key}={quoted(text)} is {_XACRO_ADVICE}")
    return text


def _numbers(
    element: Element, key: str, default: tuple[float, ...], form: re.Pattern[str] = _FINITE
) -> tuple[float, ...]:
    if key not in element.attributes:
        return default
    text = _text(element, key)
    words = text.split()
    what = f"<{element.tag}> {key}={quoted(text)}"
    for word in words:
        if not form.fullmatch(word):
            raise element.error(f"{what}: {quoted(word)} is not a finite number{number_hint(word)}")
        if form is _FINITE and not abs(float(word)) < LARGEST:
            raise element.error(f"{what}: numbers must be below {LARGEST:g}")
    if len(words) != len(default):
        raise element.error(f"{what}: expected {len(default)} numbers, found {len(words)}")
    return tuple(map(float, words))
