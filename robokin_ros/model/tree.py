"""A robot's links and joints, arranged as one tree."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.model.joint import FREE_TYPES, LARGEST, MULTI_AXIS_TYPES, Joint, Mimic
from robokin_ros.model.location import Location
from robokin_ros.model.topology import Link, spanning_tree


class Drive(NamedTuple):
    """The rule for a joint's position: `multiplier` times the position of `driver`, plus `offset`.

    An independent joint is its own driver. A mimic joint's driver ends its sequence of <mimic>s.
    """

    driver: str | None
    """The name of an independent joint, or None if the position is always `offset`."""
    multiplier: float
    offset: float


class UrdfSource(NamedTuple):
    """The URDF that a tree was read from. Its collision shapes are read only if they are needed."""

    text: str
    label: str
    """What messages call the text."""
    version: tuple[int, int]
    file: Path | None
    """Where to look for meshes. None if the description came as text."""


class Tree:
    """A robot's links and joints as a tree, with the warnings from reading its description.

    `joint_above` gives a link's parent joint, and `joints_below` its child joints. `drives` gives
    each joint's `Drive`. No method recurses, so the tree may have any depth.
    """

    def __init__(
        self,
        name: str,
        links: Sequence[Link],
        joints: Sequence[Joint],
        where: Location,
        warnings: Iterable[str] = (),
    ) -> None:
        if not links:
            raise where.error("the robot has no links")
        self.name = name
        self.warnings = list(warnings)
        self.urdf: UrdfSource | None = None
        self.lacks_values = ""
        """The error message for numeric results, if a DH table has names without values."""
        self.root, link_names, joints = spanning_tree(links, joints, self.warnings)
        self.joints = {joint.name: joint for joint in joints}
        self.drives: dict[str, Drive] = {}
        for joint in joints:
            self._resolve_drive(joint)
        self.joint_above: dict[str, Joint] = {}
        self.joints_below: dict[str, list[Joint]] = {link: [] for link in link_names}
        for joint in self.joints.values():
            self.joint_above[joint.child] = joint
            self.joints_below[joint.parent].append(joint)
            if joint.defect:
                self.warnings.append(
                    joint.warning(f"{joint.defect}; no chain can cross this joint")
                )

    @property
    def links(self) -> tuple[str, ...]:
        """The link names, in the order of the description."""
        return tuple(self.joints_below)

    @property
    def independent_joints(self) -> tuple[str, ...]:
        """The names of the joints that move and mimic no other joint."""
        return tuple(name for name in self.joints if self.drives[name].driver == name)

    def require_link(self, name: object) -> None:
        """Raise if the robot has no link of this name. The error lists the nearest names."""
        if not isinstance(name, str) or name not in self.joints_below:
            raise RobokinError(unknown("link", name, self.links))

    def require_values(self) -> None:
        """Raise if a name in the DH table has no value, so that numbers cannot be computed."""
        if self.lacks_values:
            raise RobokinError(self.lacks_values)

    def descend(self, top: str) -> Iterator[Joint]:
        """Every joint below a link, depth first."""
        pending = self.joints_below[top][::-1]
        while pending:
            joint = pending.pop()
            yield joint
            pending += reversed(self.joints_below[joint.child])

    def ascend(self, link: str) -> Iterator[Joint]:
        """The joints from a link up to the root."""
        while link in self.joint_above:
            yield self.joint_above[link]
            link = self.joint_above[link].parent

    def default_base(self, tip: str) -> str:
        """The highest link above `tip` that is reached without a floating or planar joint.

        An unusable joint on the way raises its defect: a shorter chain would hide the mistake.
        """
        for joint in self.ascend(tip):
            joint.require_usable()
            if joint.type in MULTI_AXIS_TYPES:
                return joint.child
        return self.root

    def _resolve_drive(self, joint: Joint) -> None:
        """Follow `mimic` from a joint to an independent one, and record each drive on the way."""
        followers: dict[str, Joint] = {}
        while joint.name not in self.drives:
            if joint.name in followers:
                self._mark_unusable(joint, f"it is part of a mimic loop: {listed(followers)}")
                del followers[joint.name]
            elif leader := self._leader(joint):
                followers[joint.name] = joint
                joint = leader
            elif joint.moves:
                self.drives[joint.name] = Drive(joint.name, 1.0, 0.0)
            else:
                self.drives[joint.name] = Drive(None, 0.0, 0.0)
        for follower in reversed(followers.values()):
            if mimic := follower.mimic:
                self._follow(follower, mimic)

    def _follow(self, follower: Joint, mimic: Mimic) -> None:
        """Record the drive of a mimic joint whose leader's drive is known."""
        leader = self.joints[mimic.joint]
        driver, multiplier, offset = self.drives[leader.name]
        multiplier *= mimic.multiplier
        offset = mimic.multiplier * offset + mimic.offset
        if leader.type in FREE_TYPES:
            self._mark_unusable(follower, f"it mimics the {leader.type} joint {leader.name!r}")
        elif abs(multiplier) < LARGEST and abs(offset) < LARGEST:
            self.drives[follower.name] = Drive(driver, multiplier, offset)
        else:
            defect = f"its mimic multiplier and offset must be below {LARGEST:g}"
            self._mark_unusable(follower, defect)

    def _mark_unusable(self, joint: Joint, defect: str) -> None:
        self.joints[joint.name] = joint.as_unusable(defect)
        self.drives[joint.name] = Drive(None, 0.0, 0.0)

    def _leader(self, joint: Joint) -> Joint | None:
        """The joint that `joint` mimics, if any. A missing one gets a warning."""
        if joint.mimic is None or not joint.moves:
            return None
        name = joint.mimic.joint
        leader = self.joints.get(name)
        if leader is None:
            text = f"it mimics {name!r}, which does not exist, so it is taken as independent"
            self.warnings.append(joint.warning(text))
        return leader
