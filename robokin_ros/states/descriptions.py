"""Choose the arm's description among those on one topic.

Several nodes may publish on `robot_description`. A camera's driver, for example, may publish a
description of the camera alone. Times are seconds on a steady clock.
"""

import math
from collections.abc import Callable, Sequence

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.files import read_description
from robokin_ros.model.tree import Tree

# Seconds to wait for a description that fits the parameters, after a readable one that does not.
# The arm's publisher may start, or be discovered, a few seconds after the camera's.
_MISMATCH_TIMEOUT = 5.0


class DescriptionSelector:
    """Decides which robot description a node uses, and explains that in findings.

    The first description that fits the node's parameters is used. If the topic has one publisher,
    any later description that fits replaces it. If it has several, only one of the same arm does.

    `chain_in` finds the node's chain in a robot, and `use` switches the node to that chain. Both
    raise `RobokinError` if the robot does not fit the parameters.
    """

    def __init__(
        self, topic: str, chain_in: Callable[[Tree], Chain], use: Callable[[Chain], None]
    ) -> None:
        self.text: str | None = None
        """The description in use."""
        self._topic = topic
        self._chain_in = chain_in
        self._use = use
        self._chain: Chain | None = None
        self._refusal = ""  # why the latest description was refused
        self._mismatch = ""  # why a readable description did not fit, while none was in use
        self._mismatch_since = math.inf
        self._has_heard_others = False  # whether several publishers sent different descriptions

    def offer(self, text: str, has_several_publishers: bool, now: float) -> None:
        """Take a description from the topic, and use it if the rules allow."""
        self._refusal = ""
        if text == self.text:
            return
        self._has_heard_others = has_several_publishers
        try:
            tree = read_description(text, self._topic)
        except RobokinError as error:
            self._refusal = str(error)
            return
        try:
            chain = self._chain_in(tree)
            if (
                self._chain is None
                or not has_several_publishers
                or _may_replace(chain, self._chain)
            ):
                self._use(chain)
                self._has_heard_others &= self._chain is not None or bool(self._mismatch)
                self.text = text
                self._chain = chain
        except RobokinError as error:
            if self._chain is None:
                self._mismatch = str(error)
                self._mismatch_since = min(now, self._mismatch_since)
            elif not has_several_publishers or tree.name == core_of(self._chain).path.tree.name:
                self._refusal = str(error)

    def check_timeout(self, now: float) -> None:
        """Raise `RobokinError` if readable descriptions have come, but none has fitted in time.

        The parameters are then probably wrong, and they cannot change while the node runs.
        """
        if self._chain is None and now - self._mismatch_since > _MISMATCH_TIMEOUT:
            raise RobokinError(self._mismatch)

    def findings(self, publishers: Callable[[], Sequence[str]]) -> list[Finding]:
        """What is wrong on the topic. `publishers` gives the names of the nodes that publish it."""
        findings = []
        if self._refusal:
            kept = "; the earlier one stays in use" if self._chain else ""
            findings.append(Finding(Level.ERROR, "bad robot description", self._refusal + kept))
        elif self._chain is None:
            if self._mismatch:
                detail = (
                    f"on {self._topic}; the one there does not fit: {self._mismatch}; "
                    "correct the node's parameters, or publish the arm's description"
                )
            else:
                detail = (
                    f"on {self._topic}; start robot_state_publisher in this node's namespace, "
                    "or set robot_file"
                )
            findings.append(Finding(Level.WARN, "waiting for a robot description", detail))
        if self._chain and self._has_heard_others and len(names := publishers()) > 1:
            robot = core_of(self._chain).path.tree.name
            detail = (
                f"{len(names)} nodes publish on {self._topic}: {listed(names)}; the robot "
                f"{robot!r} is in use; remap this topic in each node that does not describe the "
                "arm, and until then set tip_link to a link that only the arm has"
            )
            findings.append(Finding(Level.WARN, "several robot descriptions", detail))
        return findings


def _may_replace(new: Chain, old: Chain) -> bool:
    """Whether `new` is the same arm as `old`: the same tip or robot name, and a joint in common.

    A chain without joints, such as a camera's body, is replaced by any chain that has joints.
    """
    if not old.joint_names:
        return bool(new.joint_names)
    is_named_alike = (
        new.tip == old.tip or core_of(new).path.tree.name == core_of(old).path.tree.name
    )
    return is_named_alike and core_of(new).path.shares_a_joint_with(core_of(old).path)
