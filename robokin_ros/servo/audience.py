"""Who hears the commands, and whether they mean to them what they mean to the servo.

A command is a bare list of numbers. Only a controller's parameters tell whether it takes them for
velocities or positions, and of which joints. To a position controller, zeros mean "go to zero".
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.findings import Finding, Level

QUESTIONS = ("interface_name", "joints")

# Seconds.
_DISCOVERY_TIME = 0.5  # in which a node's parameter service shows, if it has one
_WORTH_A_WARNING = 2.0  # discovery alone can take half of it
_PATIENCE = 5.0


class Subscriber(NamedTuple):
    node: str
    """Its full name; empty while that is unknown."""
    since: float
    owns_topic: bool = False
    """The topic is in the node's private namespace, as a controller's is."""
    has_service: bool = False
    answers: Mapping[str, object] = {}
    """The parameters of `QUESTIONS` so far; None for one that it lacks."""


class Audience:
    def __init__(self, joints: Sequence[str], chain_joints: Sequence[str], output: str) -> None:
        """`joints` is the user's order, or empty to take the controller's."""
        self._given, self._output = tuple(joints), output
        if len(set(joints)) < len(joints):
            raise RobokinError(f"joints names a joint twice: {listed(joints)}")
        self.joints = self._given or tuple(chain_joints)
        """The order of every command."""
        self._needed: Sequence[str] = ()
        self._known: Collection[str] = ()
        self._first_heard = math.inf
        self.hear([], math.inf)

    def require(self, chain_joints: Sequence[str], robot_joints: Collection[str]) -> None:
        if lacking := [name for name in chain_joints if name not in self.joints]:
            raise RobokinError(f"joints lacks {listed(lacking)}; it has {listed(self.joints)}")
        self._needed, self._known = chain_joints, robot_joints

    def hear(self, subscribers: Sequence[Subscriber], now: float) -> None:
        """Judge the present subscribers."""
        self._first_heard = min(self._first_heard, now)
        waited_for = [each for each in subscribers if _is_waited_for(each, now)]
        others = [each for each in subscribers if each not in waited_for]
        wrong_kind = [misfit for each in subscribers if (misfit := self._wrong_kind(each))]
        self.is_asking = bool(waited_for)
        self.may_be_stopped = bool(others) and not wrong_kind
        """Someone may hold a command, and no one is known to take zeros for anything but rest."""
        self.has_controller = any(any(each.answers.values()) for each in others)
        self.obstacle: Finding | None = None
        """Why nothing may move, short of `is_asking`."""
        if misfits := wrong_kind or self._settle_order(subscribers):
            detail = f"{'; '.join(misfits)}; nothing is sent"
            if wrong_kind and len(others) > len(wrong_kind) and self._output == "velocity":
                detail += ", not even zeros, so other subscribers keep their last command"
            self.obstacle = Finding(Level.ERROR, "wrong controller", detail)
        elif not subscribers:
            detail = "set controller or controller_topic, and load the controller"
            level = Level.WARN if now > self._first_heard + _WORTH_A_WARNING else Level.OK
            self.obstacle = Finding(level, "no subscriber to the commands", detail)
        self.findings = [self.obstacle] if self.obstacle else []
        if waited_for:
            is_late = any(now - each.since > _WORTH_A_WARNING for each in waited_for)
            level = Level.WARN if is_late else Level.OK
            headline = "waiting for a subscriber's parameters"
            self.findings.append(Finding(level, headline, _names(waited_for)))
        if mute := [each for each in others if _is_unchecked(each)]:
            detail = f"{_names(mute)} gave no parameters, and is taken for no controller"
            self.findings.append(Finding(Level.WARN, "a subscriber does not answer", detail))

    def _settle_order(self, subscribers: Sequence[Subscriber]) -> list[str]:
        """Takes the controllers' order, or says why not."""
        order, source, misfits = self._given, "the parameter joints", []
        for each in subscribers:
            names = each.answers.get("joints")
            if not names or not isinstance(names, list):
                continue
            theirs = tuple(self._plain(str(name)) for name in names)
            has = f"{each.node} has the joints {listed(map(str, names), most=40)}"
            arranged = sorted if self._output == "trajectory" else list  # which names its joints
            if order and arranged(theirs) != arranged(map(self._plain, order)):
                misfits.append(f"{has}, but {source} has {listed(order, most=40)}")
            elif len(set(theirs)) < len(theirs) or not set(self._needed) <= set(theirs):
                misfits.append(f"{has}, but the chain needs each of {listed(self._needed)} once")
            elif not order:
                order, source = theirs, each.node
        if order and not misfits:
            self.joints = order
        return misfits

    def _wrong_kind(self, subscriber: Subscriber) -> str:
        interface, output = subscriber.answers.get("interface_name"), self._output
        if not interface or interface == output or output == "trajectory":
            return ""
        advice = f" (set output: {interface})" if interface in ("velocity", "position") else ""
        has = f"{subscriber.node} has interface_name {quoted(interface)}"
        return f"{has}, but the servo sends {output!r}{advice}"

    def _plain(self, name: str) -> str:
        """A controller that feeds a chained one puts that one's name before each joint's."""
        return name if name in self._known else name.rpartition("/")[2]


def _is_unchecked(subscriber: Subscriber) -> bool:
    may_have_parameters = subscriber.has_service or not subscriber.node
    return may_have_parameters and len(subscriber.answers) < len(QUESTIONS)


def _is_waited_for(subscriber: Subscriber, now: float) -> bool:
    if _is_unchecked(subscriber):
        return subscriber.owns_topic or now - subscriber.since < _PATIENCE
    return not subscriber.has_service and now - subscriber.since < _DISCOVERY_TIME


def _names(subscribers: Sequence[Subscriber]) -> str:
    return listed(each.node or "a node without a name" for each in subscribers)
