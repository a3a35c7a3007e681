"""The way through a tree from one link to another, and the joints that drive it."""

from dataclasses import dataclass

from robokin_ros.errors import RobokinError
from robokin_ros.model.joint import FREE_TYPES, ZERO, Joint, Vector
from robokin_ros.model.tree import Drive, Tree

MAX_JOINTS = 1_000


@dataclass(frozen=True)
class Step:
    """One joint, crossed from parent to child or, `backwards`, from child to parent."""

    joint: Joint
    backwards: bool
    drive: Drive

    @property
    def link(self) -> str:
        """Where the step ends."""
        return self.joint.parent if self.backwards else self.joint.child


class Path:
    """The joints and links between a base and a tip, in order, with the tool point's offset."""

    def __init__(self, tree: Tree, base: str, tip: str, offset: Vector = ZERO) -> None:
        self.tree, self.base, self.tip, self.offset = tree, base, tip, offset
        self.steps = _steps(tree, base, tip)
        for step in self.steps:
            if step.joint.type in FREE_TYPES:
                raise RobokinError(
                    f"the chain from {base!r} to {tip!r} crosses the {step.joint.type} joint "
                    f"{step.joint.name!r}, which has no one position; keep to one side of it"
                )
        if sum(step.joint.moves for step in self.steps) > MAX_JOINTS:
            raise RobokinError(
                f"the chain from {base!r} to {tip!r} has more than the limit of "
                f"{MAX_JOINTS:,} moving joints"
            )
        self.link_names = (base, *(step.link for step in self.steps))
        self.joint_names = self._independent_joints()
        self.joints = tuple(tree.joints[name] for name in self.joint_names)

    def steps_to_axes(self, link: str) -> list[Step]:
        """The steps from the base to a link whose axes a result is wanted in."""
        self.tree.require_link(link)
        steps = _steps(self.tree, self.base, link)
        own = {step.joint.name for step in self.steps}
        for step in steps:
            is_rigid = step.drive.driver is None and step.joint.type not in FREE_TYPES
            if step.joint.name not in own and not is_rigid:
                raise RobokinError(
                    f"cannot use the axes of {link!r}: it is neither on the chain from "
                    f"{self.base!r} to {self.tip!r} nor fixed to it, but beyond the "
                    f"{step.joint.type} joint {step.joint.name!r}"
                )
        return steps

    def shares_a_joint_with(self, other: "Path") -> bool:
        """Whether any independent joint moves both paths."""
        return not set(self.joint_names).isdisjoint(other.joint_names)

    def is_fixed_to_tip(self, link: str) -> bool:
        return all(step.drive.driver is None for step in _steps(self.tree, self.tip, link))

    def _independent_joints(self) -> tuple[str, ...]:
        """From base to tip. A driver off the chain stands where its first follower does."""
        own = {step.joint.name for step in self.steps}
        names = (
            driver
            for step in self.steps
            if (driver := step.drive.driver) and (driver == step.joint.name or driver not in own)
        )
        return tuple(dict.fromkeys(names))


def _steps(tree: Tree, start: str, end: str) -> list[Step]:
    up, down = list(tree.ascend(start)), list(tree.ascend(end))
    while up and down and up[-1] is down[-1]:
        del up[-1], down[-1]
    crossings = [(joint, True) for joint in up] + [(joint, False) for joint in reversed(down)]
    return [Step(joint, backwards, tree.drives[joint.name]) for joint, backwards in crossings]
