"""The user's URDF, adapted so that robot_state_publisher and RViz can show all of it.

The text stays as the user wrote it, with three exceptions:

- Each mesh and texture gets an address that RViz can open.
- A joint that ROS would refuse, misplace or give no transform is written anew from our own model.
- The robot gets a name if it has none, and loses a URDF version, which Jazzy and Humble refuse.
"""

import math
from dataclasses import replace
from pathlib import Path
from xml.sax.saxutils import quoteattr

from robokin_ros.errors import quoted
from robokin_ros.launching.meshes import mesh_address
from robokin_ros.model.files import read_description
from robokin_ros.model.joint import FREE_TYPES, Joint
from robokin_ros.model.urdf_writer import write_joint
from robokin_ros.model.xml_reader import ElementSpan, element_spans


def viewer_urdf(urdf: str, robot_file: Path) -> tuple[str, list[str]]:
    """The adapted text, and warnings for the user. Meshes are looked for near `robot_file`."""
    tree = read_description(urdf, str(robot_file))
    edits: list[tuple[int, int, str]] = []  # a span of the text, and what replaces it
    missing: list[str] = []
    joint_parts: dict[str, dict[str, str]] = {}  # the attributes of the open joint's children
    for element in element_spans(urdf):
        path, attributes = element.path, dict(element.attributes)
        if path[-1] in ("mesh", "texture") and "filename" in attributes:
            if address := mesh_address(attributes["filename"], robot_file):
                attributes["filename"] = address
            elif "visual" in path:
                missing.append(attributes["filename"])
        elif path[:-1] == ("robot", "joint"):
            joint_parts.setdefault(path[-1], attributes)
        elif path == ("robot", "joint"):
            joint = tree.joints.get(attributes.get("name", ""))
            if joint and not _ros_can_publish(joint, joint_parts):
                edits.append((element.start, element.end, write_joint(_publishable(joint), tree)))
            joint_parts = {}
        elif path == ("robot",):
            attributes["name"] = attributes.get("name") or "robot"
            attributes.pop("version", None)
        if attributes != element.attributes:
            edits.append((element.start, element.start_tag_end, _start_tag(element, attributes)))
        if path == ("robot",):  # ROS ignores what follows the first robot
            break
    return _edited(urdf, edits), _missing_file_warnings(list(dict.fromkeys(missing)))


def _ros_can_publish(joint: Joint, parts: dict[str, dict[str, str]]) -> bool:
    """True if every release of ROS takes this joint as written. `parts` are its children."""
    if joint.type in FREE_TYPES or "quat_xyzw" in parts.get("origin", {}):
        return False
    if "safety_controller" in parts and "k_velocity" not in parts["safety_controller"]:
        return False
    if joint.moves and "axis" in parts and "xyz" not in parts["axis"]:
        return False
    if "limit" not in parts:
        return joint.type in ("continuous", "fixed")
    limit = {"lower": "0", "upper": "0"} | parts["limit"]
    return all(_is_finite(limit.get(key, "")) for key in ("lower", "upper", "effort", "velocity"))


def _is_finite(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _publishable(joint: Joint) -> Joint:
    """The joint itself, or a fixed one in its place if no single position describes it."""
    return replace(joint, type="fixed", defect="") if joint.type in FREE_TYPES else joint


def _start_tag(element: ElementSpan, attributes: dict[str, str]) -> str:
    words = [element.path[-1], *(f"{key}={quoteattr(value)}" for key, value in attributes.items())]
    is_empty = element.end == element.start_tag_end
    return f"<{' '.join(words)}{'/>' if is_empty else '>'}"


def _edited(text: str, edits: list[tuple[int, int, str]]) -> str:
    pieces, done = [], 0
    for start, end, replacement in sorted(edits):
        if start >= done:  # otherwise it lies within a joint that was replaced
            pieces += [text[done:start], replacement]
            done = end
    return "".join([*pieces, text[done:]])


def _missing_file_warnings(filenames: list[str]) -> list[str]:
    if not filenames:
        return []
    more = f" and {len(filenames) - 1} more" if len(filenames) > 1 else ""
    is_in_package = filenames[0].startswith("package://")
    advice = "source the workspace of its package" if is_in_package else "check the path"
    return [f"RViz cannot show meshes that were not found: {quoted(filenames[0])}{more}; {advice}"]
