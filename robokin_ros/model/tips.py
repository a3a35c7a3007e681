"""Choose the tip link of a chain when the user names none."""

import re

from robokin_ros.errors import RobokinError, listed
from robokin_ros.model.joint import Joint
from robokin_ros.model.tree import Tree

_USUAL_TIP_NAME = re.compile(
    r"(^|[_/])(ee_link|ee_gripper_link|end_effector_link|tool_link|tcp)$", re.IGNORECASE
)
_JAW = re.compile("finger|jaw|claw", re.IGNORECASE)
_GRIPPER = re.compile("grip", re.IGNORECASE)
_WRIST = re.compile("wrist|roll|pitch|yaw|rot|fixed|static", re.IGNORECASE)


def candidate_tips(tree: Tree) -> list[str]:
    """The links whose names end in `tool0`, then the other leaf links that can move."""
    return list(dict.fromkeys(_tool_links(tree) + _moving_leaves(tree)))


def default_tip(tree: Tree) -> tuple[str, str]:
    """The default tip link, and a warning about the choice (empty if there is none).

    The tip is the only link whose name ends in `tool0`, or else the only leaf link that moves, or
    else the only such leaf with a usual name such as `ee_link`.
    """
    if len(tools := _tool_links(tree)) == 1:
        return tools[0], ""
    if len(leaves := _moving_leaves(tree)) == 1:
        return leaves[0], _jaw_warning(tree, leaves[0])
    if len(named := list(filter(_USUAL_TIP_NAME.search, leaves))) == 1:
        tip = named[0]
        others = listed(name for name in candidate_tips(tree) if name != tip)
        return tip, f"{tip!r} was chosen as the tip by its name; other candidates: {others}"
    candidates = candidate_tips(tree) or list(tree.links)
    raise RobokinError(f"name a tip link; candidates: {listed(candidates, most=30)}")


def _jaw_warning(tree: Tree, tip: str) -> str:
    """A warning if the last joints before `tip` seem to move a gripper's jaw, else nothing."""
    joints = [joint for joint in tree.ascend(tip) if joint.moves]
    count = next((index for index, joint in enumerate(joints) if not _moves_a_jaw(joint)), 0)
    if not count:
        return ""
    joint = joints[count - 1]
    return (
        f"the default tip {tip!r} looks like a gripper's jaw, so the chain includes the joint "
        f"{joint.name!r}; for the arm alone, name {joint.parent!r} as the tip"
    )


def _moves_a_jaw(joint: Joint) -> bool:
    """True if the names of the joint and its child suggest a jaw and not a wrist."""
    names = f"{joint.name} {joint.child}"
    has_jaw_name = _JAW.search(names) or _GRIPPER.search(joint.name)
    return bool(has_jaw_name) and not _WRIST.search(names)


def _tool_links(tree: Tree) -> list[str]:
    return [link for link in tree.links if link.endswith("tool0")]


def _moving_leaves(tree: Tree) -> list[str]:
    """The links without children that some joint can move relative to the root."""
    moving: dict[str, None] = {}
    for joint in tree.descend(tree.root):
        may_move = joint.defect or tree.drives[joint.name].driver is not None
        if may_move or joint.parent in moving:
            moving[joint.child] = None
    return [link for link in moving if not tree.joints_below[link]]
