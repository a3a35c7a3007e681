"""Which of the descriptions on one topic is the arm's. A camera's driver may latch its own."""

import math
from collections.abc import Callable, Sequence

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.files import read_description
from robokin_ros.model.tree import Tree

_PATIENCE = 5.0  # seconds in which a description that fits may follow one that does not


class Descriptions:
    """`chain_in` and `use` raise a `RobokinError` for a robot that does not fit the parameters."""

    def __init__(
        self, topic: str, chain_in: Callable[[Tree], Chain], use: Callable[[Chain], None]
    ) -> None:
        self.text: str | None = None
        """The one in use."""
        self._topic, self._chain_in, self._use = topic, chain_in, use
        self._chain: Chain | None = None
        self._refusal = ""
        self._misfit = math.inf, ""  # of a sound robot, while there is none in use: since when
        self._has_heard_others = False

    def offer(self, text: str, has_rivals: bool, now: float) -> None:
        """`has_rivals`: more than one node publishes on the topic."""
        self._refusal = ""
        if text == self.text:
            return
        self._has_heard_others = has_rivals
        try:
            tree = read_description(text, self._topic)
        except RobokinError as error:
            self._refusal = str(error)
            return
        try:
            chain = self._chain_in(tree)
            if self._chain is None or not has_rivals or _may_replace(chain, self._chain):
                self._use(chain)
                self._has_heard_others &= self._chain is not None or bool(self._misfit[1])
                self.text, self._chain = text, chain
        except RobokinError as error:
            if self._chain is None:
                self._misfit = min(now, self._misfit[0]), str(error)
            elif not has_rivals or tree.name == core_of(self._chain).path.tree.name:
                self._refusal = str(error)

    def check_patience(self, now: float) -> None:
        """A sound robot that does not fit means wrong parameters, and they cannot change."""
        if self._chain is None and now - self._misfit[0] > _PATIENCE:
            raise RobokinError(self._misfit[1])

    def findings(self, publishers: Callable[[], Sequence[str]]) -> list[Finding]:
        findings = []
        if self._refusal:
            kept = "; the earlier one stays in use" if self._chain else ""
            findings.append(Finding(Level.ERROR, "bad robot description", self._refusal + kept))
        elif self._chain is None:
            misfit = self._misfit[1] and f"; the one there does not fit: {self._misfit[1]}"
            detail = f"on {self._topic}{misfit or '; or set robot_file'}"
            findings.append(Finding(Level.WARN, "waiting for a robot description", detail))
        if self._chain and self._has_heard_others and len(names := publishers()) > 1:
            robot = core_of(self._chain).path.tree.name
            detail = (
                f"{len(names)} nodes publish on {self._topic}: {listed(names)}; the robot "
                f"{robot!r} is in use; remap the other, or set tip_link"
            )
            findings.append(Finding(Level.WARN, "several robot descriptions", detail))
        return findings


def _may_replace(new: Chain, old: Chain) -> bool:
    """Only the same arm may, unless the old one has no joints, as a camera's body."""
    if not old.joint_names:
        return bool(new.joint_names)
    is_named_alike = (
        new.tip == old.tip or core_of(new).path.tree.name == core_of(old).path.tree.name
    )
    return is_named_alike and not set(new.joint_names).isdisjoint(old.joint_names)
