"""Who subscribes to the commands, and whether they read them as the servo means them.

A command is a bare list of numbers. Only a controller's parameters tell whether it takes them for
velocities or positions, and of which joints. To a position controller, zeros mean "go to zero".
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.findings import Finding, Level

QUESTIONS = ("interface_name", "joints")
"""The parameters that each subscriber is asked for."""

_DISCOVERY_TIME = 0.5  # s in which a node's parameter service shows, if it has one
_WARNING_TIME = 2.0  # s of waiting before a warning; discovery alone can take half of it
_PATIENCE = 5.0  # s that a silent node is waited for, unless it looks like a controller

_SILENCE_ADVICE = (
    "does not answer. If it uses another RMW implementation, its topics work but its services do "
    "not: start the servo with the same RMW_IMPLEMENTATION. Otherwise it hangs or has just ended"
)


class Subscriber(NamedTuple):
    """What is known of one subscription to the command topic."""

    node: str
    """Its node's full name; empty while that is unknown."""
    since: float
    """When it appeared, in seconds on a steady clock."""
    owns_topic: bool = False
    """The topic is in the node's private namespace, as a controller's is."""
    has_service: bool = False
    """The node has a service that gives its parameters."""
    answers: Mapping[str, object] = {}
    """The parameters of `QUESTIONS` so far; None for one that it lacks."""

    @property
    def is_unchecked(self) -> bool:
        """Whether it may have parameters that it has not given yet."""
        may_have_parameters = self.has_service or not self.node
        return may_have_parameters and len(self.answers) < len(QUESTIONS)


class Subscribers:
    """The verdict on the present subscribers, and the order of joints that they expect.

    `joints` is the user's order, or empty to take the controller's. Until `judge` is first called,
    whoever calls the servo takes its commands, and nothing is in doubt.
    """

    def __init__(self, joints: Sequence[str], chain_joints: Sequence[str], output: str) -> None:
        if len(set(joints)) < len(joints):
            raise RobokinError(f"joints names a joint twice: {listed(joints)}")
        self._given = tuple(joints)
        self._output = output
        self._needed: Sequence[str] = ()
        self._known: Collection[str] = ()
        self._first_judged = math.inf
        self._prefixed: dict[str, str] = {}
        self.joints = self._given or tuple(chain_joints)
        """The order of every command."""
        self.is_empty = False
        """Nobody subscribes, so no controller holds a command."""
        self.is_checking = False
        """A subscriber's parameters are still awaited."""
        self.may_be_stopped = True
        """Someone may hold a command, and no one is known to take zeros for anything but rest."""
        self.has_controller = True
        """A subscriber has answered as a controller does."""
        self.refusal: Finding | None = None
        """Why nothing may move, apart from `is_checking`."""
        self.findings: list[Finding] = []

    @property
    def are_ready(self) -> bool:
        """Whether someone subscribes, and all subscribers are checked and fit."""
        return not (self.refusal or self.is_checking)

    @property
    def controller_names(self) -> list[str]:
        """The names of `joints` as the controller has them, with a chained controller's prefix."""
        return [self._prefixed.get(name, name) for name in self.joints]

    def require(self, chain_joints: Sequence[str], robot_joints: Collection[str]) -> None:
        """Set the joints that a controller must have. Raises `RobokinError` if any is missing."""
        if lacking := [name for name in chain_joints if name not in self.joints]:
            raise RobokinError(f"joints lacks {listed(lacking)}; it has {listed(self.joints)}")
        self._needed = chain_joints
        self._known = robot_joints

    def judge(self, subscribers: Sequence[Subscriber], now: float) -> None:
        """Replace the verdict with one on these subscribers."""
        self._first_judged = min(self._first_judged, now)
        awaited = [each for each in subscribers if _is_awaited(each, now)]
        others = [each for each in subscribers if each not in awaited]
        wrong_kind = [misfit for each in subscribers if (misfit := self._wrong_kind(each))]
        self.is_empty = not subscribers
        self.is_checking = bool(awaited)
        self.may_be_stopped = bool(others) and not wrong_kind
        self.has_controller = any(any(each.answers.values()) for each in others)
        self.refusal = None
        if misfits := wrong_kind or self._settle_order(subscribers):
            detail = f"{'; '.join(misfits)}; nothing is sent"
            if wrong_kind and len(others) > len(wrong_kind) and self._output == "velocity":
                detail += ", not even zeros, so other subscribers keep their last command"
            self.refusal = Finding(Level.ERROR, "wrong controller", detail)
        elif self.is_empty:
            detail = "set controller or controller_topic, and load the controller"
            level = Level.WARN if now > self._first_judged + _WARNING_TIME else Level.OK
            self.refusal = Finding(level, "no subscriber to the commands", detail)
        self.findings = [self.refusal] if self.refusal else []
        if awaited:
            headline = "waiting for a subscriber's parameters"
            if late := [each for each in awaited if now - each.since > _WARNING_TIME]:
                detail = f"{_names(late)} {_SILENCE_ADVICE}"
                self.findings.append(Finding(Level.WARN, headline, detail))
            else:
                self.findings.append(Finding(Level.OK, headline, _names(awaited)))
        if silent := [each for each in others if each.is_unchecked]:
            detail = f"{_names(silent)} gave no parameters, and is taken for no controller"
            self.findings.append(Finding(Level.WARN, "a subscriber does not answer", detail))

    def _settle_order(self, subscribers: Sequence[Subscriber]) -> list[str]:
        """Take the controllers' order of joints. Returns the reasons why that is not possible."""
        order, source = self._given, "the parameter joints"
        misfits = []
        prefixed: dict[str, str] = {}
        for each in subscribers:
            names = each.answers.get("joints")
            if not names or not isinstance(names, list):
                continue
            theirs = tuple(self._without_prefix(str(name)) for name in names)
            has = f"{each.node} has the joints {listed(map(str, names), most=40)}"
            arranged = sorted if self._output == "trajectory" else list  # which names its joints
            if order and arranged(theirs) != arranged(map(self._without_prefix, order)):
                misfits.append(f"{has}, but {source} has {listed(order, most=40)}")
            elif len(set(theirs)) < len(theirs) or not set(self._needed) <= set(theirs):
                misfits.append(f"{has}, but the chain needs each of {listed(self._needed)} once")
            elif not order:
                order, source = theirs, each.node
            prefixed = prefixed or dict(zip(theirs, map(str, names)))
        if order and not misfits:
            self.joints = order
            self._prefixed = prefixed
        return misfits

    def _wrong_kind(self, subscriber: Subscriber) -> str:
        """Why the subscriber would misread the commands; empty if it would not."""
        interface, output = subscriber.answers.get("interface_name"), self._output
        if not interface or interface == output or output == "trajectory":
            return ""
        advice = f" (set output: {interface})" if interface in ("velocity", "position") else ""
        has = f"{subscriber.node} has interface_name {quoted(interface)}"
        return f"{has}, but the servo sends {output!r}{advice}"

    def _without_prefix(self, name: str) -> str:
        """The joint's own name. A controller that feeds a chained one has `pid/elbow` for it."""
        _, _, rest = name.partition("/")
        while name not in self._known and rest:
            name = rest
            _, _, rest = name.partition("/")
        return name


def _is_awaited(subscriber: Subscriber, now: float) -> bool:
    if subscriber.is_unchecked:
        return subscriber.owns_topic or now - subscriber.since < _PATIENCE
    return not subscriber.has_service and now - subscriber.since < _DISCOVERY_TIME


def _names(subscribers: Sequence[Subscriber]) -> str:
    return listed(each.node or "a node without a name" for each in subscribers)
