"""Read the <collision> shapes of a URDF description, and the pairs that an SRDF lets touch.

Whatever cannot be read is an error, since a shape that is left out would be left unguarded.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.joint import Placement
from robokin_ros.model.location import Location
from robokin_ros.model.mesh_files import find_mesh
from robokin_ros.model.text import as_xml_text, read_bytes
from robokin_ros.model.tree import Tree, UrdfSource
from robokin_ros.model.urdf_joint import read_numbers, read_origin
from robokin_ros.model.xml_reader import Element, parse_xml

_SHAPE_DEPTH = 5  # levels of elements: <robot>, <link>, <collision>, <geometry> and the shape
_LARGEST_SIZE = 1e4  # m; beyond it, distances of a millimetre are lost in rounding

# For each primitive: the attributes that give its size, and how many numbers each has.
_PRIMITIVES = {
    "box": {"size": 3},
    "capsule": {"radius": 1, "length": 1},
    "cylinder": {"radius": 1, "length": 1},
    "sphere": {"radius": 1},
}


class Shape(NamedTuple):
    """One <collision> of a link."""

    link: str
    origin: Placement
    kind: str
    """`box`, `capsule`, `cylinder`, `sphere` or `mesh`."""
    size: tuple[float, ...]
    """A box's three sides, or a radius and any length, in metres. For a mesh, its scale."""
    file: Path | None
    """A mesh's file."""
    where: Location


def read_shapes(tree: Tree) -> list[Shape]:
    """The shapes of all of a robot's links. Only a robot from URDF has any."""
    if tree.urdf is None:
        return []
    top_level = parse_xml(tree.urdf.text, tree.urdf.label, [], depth=_SHAPE_DEPTH)
    robot = next(element for element in top_level if element.tag == "robot")
    return [
        _shape(link.attributes.get("name", ""), collision, tree.urdf)
        for link in _children(robot, "link")
        for collision in _children(link, "collision")
    ]


def read_srdf_pairs(path: Path) -> list[tuple[str, str]]:
    """The pairs of links in an SRDF file's <disable_collisions> elements."""
    robot = parse_xml(as_xml_text(read_bytes(path), str(path), []), str(path), [])[0]
    if robot.tag != "robot" or any(_children(robot, "link")):
        raise RobokinError(f"{path} is no SRDF file")
    pairs = []
    for element in robot.children:
        if element.tag.startswith("xacro:"):
            raise element.where.error("this is xacro; run xacro on the file, and use the result")
        if element.tag == "disable_collisions":
            if not {"link1", "link2"} <= element.attributes.keys():
                raise element.where.error("<disable_collisions> needs link1 and link2")
            pairs.append((element.attributes["link1"], element.attributes["link2"]))
    return pairs


def _shape(link: str, collision: Element, urdf: UrdfSource) -> Shape:
    elements = [x for geometry in _children(collision, "geometry") for x in geometry.children]
    if len(elements) != 1:
        raise collision.where.error(
            f"link {link!r}: each <collision> needs a <geometry> with one shape, but this one has "
            f"{len(elements)} shapes"
        )
    (element,) = elements
    origin = read_origin(collision, urdf.version)
    if element.tag == "mesh":
        scale = read_numbers(element, "scale", 3) if "scale" in element.attributes else (1.0,) * 3
        if not all(0 < abs(factor) < _LARGEST_SIZE for factor in scale):
            raise element.where.error(f"a scale must not be 0, or over {_LARGEST_SIZE:g}")
        return Shape(link, origin, "mesh", scale, _mesh_file(element, urdf), element.where)
    if element.tag not in _PRIMITIVES:
        raise element.where.error(unknown("shape", element.tag, [*_PRIMITIVES, "mesh"]))
    counts = _PRIMITIVES[element.tag]
    size = tuple(x for key, count in counts.items() for x in read_numbers(element, key, count))
    if not all(0 <= length < _LARGEST_SIZE for length in size):
        raise element.where.error(f"a shape's size must be from 0 to {_LARGEST_SIZE:g} m")
    return Shape(link, origin, element.tag, size, None, element.where)


def _mesh_file(mesh: Element, urdf: UrdfSource) -> Path:
    filename = mesh.attributes.get("filename", "")
    if file := find_mesh(filename, urdf.file):
        return file
    if filename.startswith("package://"):
        advice = "check the path, and source the workspace of its package"
    else:
        advice = "check the path" if urdf.file else "give its absolute path or a package:// address"
    raise RobokinError(f"{mesh.where}: the mesh {quoted(filename)} was not found; {advice}")


def _children(element: Element, tag: str) -> Iterator[Element]:
    return (child for child in element.children if child.tag == tag)
