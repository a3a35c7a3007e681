"""Links and joints, checked to form one tree."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.model.joint import FREE_TYPES, LARGEST, Joint

MAX_LINKS = 10_000


def require_link_count(count: int, where: str) -> None:
    if count > MAX_LINKS:
        raise RobokinError(f"{where}: more than the limit of {MAX_LINKS:,} links")


class Link(NamedTuple):
    name: str
    where: str


class Drive(NamedTuple):
    """A joint's position: `multiplier` times an independent joint's, plus `offset`."""

    driver: str | None
    """None where the joint stays at `offset`."""
    multiplier: float
    offset: float


class Tree:
    """A robot's structure. Nothing here recurses, so depth is no limit."""

    def __init__(
        self,
        name: str,
        links: Sequence[Link],
        joints: Sequence[Joint],
        source: str,
        warnings: Iterable[str] = (),
    ) -> None:
        if not links:
            raise RobokinError(f"{source}: the robot has no links")
        self.name = name
        self.warnings = list(warnings)
        self.lacks_values = ""
        """Why no number can be computed, for a DH table with names that have no value."""
        self.joints: dict[str, Joint] = {}
        self.joint_above: dict[str, Joint] = {}
        self.joints_below: dict[str, list[Joint]] = {}
        self.drives: dict[str, Drive] = {}
        for link in links:
            self._add_link(link)
        for joint in joints:
            self._add_joint(joint)
        self.root = self._only_root(links)
        for joint in joints:
            self._resolve_drive(joint)

    @property
    def links(self) -> tuple[str, ...]:
        return tuple(self.joints_below)

    @property
    def independent_joints(self) -> tuple[str, ...]:
        return tuple(name for name in self.joints if self.drives[name].driver == name)

    def require_link(self, name: object) -> None:
        if not isinstance(name, str) or name not in self.joints_below:
            raise RobokinError(unknown("link", name, self.links))

    def require_values(self) -> None:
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
        for joint in self.ascend(tip):
            if joint.type in FREE_TYPES:
                return joint.child
        return self.root

    def _add_link(self, link: Link) -> None:
        if link.name in self.joints_below:
            raise RobokinError(f"{link.where}: duplicate link name {link.name!r}")
        require_link_count(len(self.joints_below) + 1, link.where)
        self.joints_below[link.name] = []

    def _add_joint(self, joint: Joint) -> None:
        if joint.name in self.joints:
            raise joint.error(
                f"duplicate joint name, first used at {self.joints[joint.name].where}"
            )
        for role, link in (("parent", joint.parent), ("child", joint.child)):
            if link not in self.joints_below:
                raise joint.error(unknown(f"{role} link", link, self.links))
        if joint.child in self.joint_above:
            other = self.joint_above[joint.child].name
            raise joint.error(f"link {joint.child!r} has two parents: joint {other!r} is the other")
        self.joints[joint.name] = self.joint_above[joint.child] = joint
        self.joints_below[joint.parent].append(joint)

    def _only_root(self, links: Sequence[Link]) -> str:
        roots = [link for link in links if link.name not in self.joint_above]
        if len(roots) > 1:
            names = listed(root.name for root in roots)
            raise RobokinError(f"{roots[1].where}: more than one root link: {names}")
        reached = {joint.child for root in roots for joint in self.descend(root.name)}
        for link in self.joint_above:
            if link not in reached:
                raise self._cycle_above(link)
        return roots[0].name

    def _cycle_above(self, link: str) -> RobokinError:
        order: dict[str, int] = {}
        while link not in order:
            order[link] = len(order)
            link = self.joint_above[link].parent
        cycle = list(order)[order[link] :]
        return self.joint_above[link].error(f"the links form a cycle: {listed(cycle)}")

    def _resolve_drive(self, joint: Joint) -> None:
        followers: dict[str, Joint] = {}
        while joint.name not in self.drives:
            if joint.name in followers:
                raise joint.error(f"mimic loop: {listed(followers)}")
            if leader := self._leader(joint):
                followers[joint.name] = joint
                joint = leader
            elif joint.moves:
                self.drives[joint.name] = Drive(joint.name, 1.0, 0.0)
            else:
                self.drives[joint.name] = Drive(None, 0.0, 0.0)
        driver, multiplier, offset = self.drives[joint.name]
        for follower in reversed(followers.values()):
            if mimic := follower.mimic:
                multiplier *= mimic.multiplier
                offset = mimic.multiplier * offset + mimic.offset
            if not (abs(multiplier) < LARGEST and abs(offset) < LARGEST):
                raise follower.error(f"its mimic factors must be finite and below {LARGEST:g}")
            self.drives[follower.name] = Drive(driver, multiplier, offset)

    def _leader(self, joint: Joint) -> Joint | None:
        if joint.mimic is None or not joint.moves:
            return None
        name = joint.mimic.joint
        leader = self.joints.get(name)
        if leader is None:
            text = f"it mimics {name!r}, which does not exist, so it is taken as independent"
            self.warnings.append(joint.remark(text))
        elif leader.type in FREE_TYPES:
            raise joint.error(
                f"it mimics the {leader.type} joint {name!r}, which has no one position"
            )
        return leader
