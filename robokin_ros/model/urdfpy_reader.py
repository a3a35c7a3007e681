"""Read a urdfpy or urchin `URDF` object by its attributes, without importing either library."""

from typing import Any

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.model.joint import Joint, Limits, Mimic, Placement
from robokin_ros.model.location import Location
from robokin_ros.model.topology import Link
from robokin_ros.model.tree import Tree

_SOURCE = Location("URDF object")


def read_urdfpy(urdf: Any) -> Tree:
    """The tree of a urdfpy or urchin `URDF` object."""
    try:
        name = urdf.name or ""
        links = [Link(link.name, _SOURCE) for link in urdf.links]
        joints = [_joint(joint) for joint in urdf.joints]
    except (AttributeError, TypeError) as error:
        raise RobokinError(f"not a urdfpy or urchin URDF object: {one_line(error)}") from error
    return Tree(name, links, joints, _SOURCE)


def _joint(joint: Any) -> Joint:
    given = {key: getattr(joint.limit, key, None) for key in ("lower", "upper", "velocity")}
    for key in ("soft_lower_limit", "soft_upper_limit"):
        given[key] = getattr(getattr(joint, "safety_controller", None), key, None)
    bounds = {key: float(value) for key, value in given.items() if value is not None}
    limits = Limits.from_urdf(joint.joint_type, bounds)
    mimic = None
    if joint.mimic:
        mimic = Mimic(joint.mimic.joint, float(joint.mimic.multiplier), float(joint.mimic.offset))
    xyz, rotation = joint.origin[:3, 3].tolist(), joint.origin[:3, :3].tolist()
    return Joint(
        joint.name,
        joint.joint_type,
        joint.parent,
        joint.child,
        origin=Placement.from_matrix(tuple(xyz), rotation),
        axis=tuple(joint.axis.tolist()) if joint.joint_type != "fixed" else Joint.axis,
        limits=limits,
        mimic=mimic,
        where=_SOURCE,
    )
