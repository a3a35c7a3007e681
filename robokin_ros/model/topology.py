"""Check how links and joints connect, and choose the tree that ROS makes of them.

ROS requires exactly one root link, but it tolerates two things that a tree cannot have:

- A link with several parent joints, as in a closed linkage. The joint whose name sorts last counts.
- A cycle of links that is not connected to the root. ROS publishes no frames for those links.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.model.joint import Joint
from robokin_ros.model.location import Location

MAX_LINKS = 10_000
"""Far more than a real robot has. It bounds the time and memory that a description can take."""


class Link(NamedTuple):
    """A link's name, and the place where the description defines it."""

    name: str
    where: Location


def require_link_count(count: int, where: Location) -> None:
    """Raise if `count` links are more than a robot may have."""
    if count > MAX_LINKS:
        raise where.error(f"the robot has more than the limit of {MAX_LINKS:,} links")


def spanning_tree(
    links: Sequence[Link], joints: Sequence[Joint], warnings: list[str]
) -> tuple[str, list[str], list[Joint]]:
    """The root link, and the links and joints of its tree, in the order of the description."""
    _check_names(links, joints)
    joint_above = {joint.child: joint for joint in sorted(joints, key=lambda joint: joint.name)}
    roots = [link for link in links if link.name not in joint_above]
    if len(roots) > 1:
        names = listed(root.name for root in roots)
        raise roots[1].where.error(f"more than one root link: {names}; connect them with joints")
    if not roots:
        raise _cycle_error(joints[0].child, joint_above)
    reached = _links_below(roots[0].name, joint_above.values())
    kept = []
    for joint in joints:
        chosen = joint_above[joint.child]
        if joint.child not in reached:
            if joint.parent in reached:  # ROS would follow this joint into the cycle for ever
                raise _cycle_error(joint.child, joint_above)
        elif joint is chosen:
            kept.append(joint)
        else:
            text = (
                f"link {joint.child!r} has two parents, so this joint is ignored; as in ROS, only "
                f"joint {chosen.name!r} counts, because its name sorts last"
            )
            warnings.append(joint.warning(text))
    if detached := [link for link in links if link.name not in reached]:
        warnings.append(
            f"{detached[0].where}: these links are ignored, because a cycle of joints cuts them "
            f"off from the root: {listed(link.name for link in detached)}"
        )
    return roots[0].name, [link.name for link in links if link.name in reached], kept


def _check_names(links: Sequence[Link], joints: Sequence[Joint]) -> None:
    """Raise if a name is used twice, or if a joint names a link that does not exist."""
    link_names: dict[str, None] = {}
    for link in links:
        if link.name in link_names:
            raise link.where.error(f"duplicate link name {link.name!r}")
        link_names[link.name] = None
        require_link_count(len(link_names), link.where)
    first_uses: dict[str, Location] = {}
    for joint in joints:
        if joint.name in first_uses:
            raise joint.error(f"duplicate joint name, first used at {first_uses[joint.name]}")
        first_uses[joint.name] = joint.where
        for role, name in (("parent", joint.parent), ("child", joint.child)):
            if name not in link_names:
                raise joint.error(unknown(f"{role} link", name, link_names))


def _links_below(root: str, joints: Iterable[Joint]) -> set[str]:
    """The root and all links below it. No two of the joints may have the same child."""
    children: dict[str, list[str]] = {}
    for joint in joints:
        children.setdefault(joint.parent, []).append(joint.child)
    reached = [root]
    for link in reached:
        reached.extend(children.get(link, ()))
    return set(reached)


def _cycle_error(link: str, joint_above: Mapping[str, Joint]) -> RobokinError:
    """The error that lists the cycle found by going up from `link`."""
    order: dict[str, int] = {}
    while link not in order:
        order[link] = len(order)
        link = joint_above[link].parent
    cycle = list(order)[order[link] :]
    return joint_above[link].error(f"the links form a cycle: {listed(cycle)}")
