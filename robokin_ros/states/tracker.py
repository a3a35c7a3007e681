"""Merge joint states, as drivers really send them, into one state of a chain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.joint import LARGEST
from robokin_ros.settings import setting
from robokin_ros.states.joint_history import NANOSECONDS, JointHistory

_MAX_LAYOUTS = 64
_RECENT = 2.0  # seconds for which a passing event stays in the findings


@dataclass
class TrackerSettings:
    velocity_source: str = setting(
        "auto",
        "Where joint velocities come from. auto: the message, else differences of positions.",
        choices=("auto", "message", "difference"),
    )
    velocity_filter_cutoff: float = setting(
        0.0, "Cutoff of a low-pass filter on estimated velocities, in Hz; 0 is off.", (0.0, 1e4)
    )
    state_timeout: float = setting(
        0.5, "Age at which a joint's state is stale, in seconds.", (0.001, 3600.0)
    )


class JointSample(NamedTuple):
    """What a `sensor_msgs/JointState` holds, less its stamp."""

    names: tuple[str, ...]
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    efforts: Sequence[float] = ()


@dataclass
class _Layout:
    """Where a message with these names has which joints."""

    own: list[tuple[int, JointHistory]]
    others: list[tuple[int, str]]
    """The robot's joints off the chain, which queries about other links need."""
    repeats_a_name: bool
    received: float = -math.inf


class JointTracker:
    """`stamp` is in nanoseconds of the driver's clock, `now` in seconds of a steady one."""

    def __init__(self, chain: Chain, settings: TrackerSettings) -> None:
        self.settings = settings
        self.accepted = 0
        self.dropped = 0
        self.stamp = 0
        self._tree = core_of(chain).path.tree
        self._by_name = {joint.name: JointHistory(joint) for joint in core_of(chain).path.joints}
        self.joints = list(self._by_name.values())
        self._others: dict[str, tuple[float, float]] = {}  # position, time of arrival
        self._layouts: dict[tuple[str, ...], _Layout] = {}
        self._last_drop = (-math.inf, "")
        self.is_stamped = True

    def update(self, sample: JointSample, stamp: int, now: float, is_stamped: bool = True) -> bool:
        """Take in a message. True where it gives a new, whole and fresh state of the chain."""
        names, positions, velocities, _ = sample
        layout = self._layouts.get(names) or self._new_layout(names)
        layout.received = now
        concerns_chain = bool(layout.own or not names or not self.joints)
        if fault := _fault(sample, layout):
            if concerns_chain:
                self.drop(fault, now)
            return False
        for index, name in layout.others:
            if abs(positions[index]) < LARGEST:
                self._others[name] = positions[index], now
        if not layout.own and self.joints:
            return False
        settings = self.settings
        if settings.velocity_source == "difference":
            velocities = ()
        for index, joint in layout.own:
            joint.place(positions[index], stamp, now)
            if velocities and abs(velocities[index]) < LARGEST:
                joint.take_velocity(velocities[index])
            elif settings.velocity_source == "message":
                joint.take_velocity(None)
            else:
                cutoff = settings.velocity_filter_cutoff
                joint.estimate_velocity(settings.state_timeout, cutoff, is_stamped)
        self.accepted += 1
        self.stamp, self.is_stamped = stamp, is_stamped
        return len(layout.own) == len(self.joints) or self.obstacle(now) is None

    def drop(self, cause: str, now: float) -> None:
        self.dropped += 1
        self._last_drop = now, cause

    def positions(self) -> list[float]:
        return [joint.position for joint in self.joints]

    def velocities(self) -> list[float] | None:
        """None unless every joint's is known."""
        velocities = [joint.velocity for joint in self.joints]
        return None if None in velocities else velocities  # type: ignore[return-value]

    def position_of(self, name: str, now: float) -> float:
        """The latest position of any of the robot's joints, provided that it is fresh."""
        if joint := self._by_name.get(name):
            position, received = joint.position, joint.received
        else:
            position, received = self._others.get(name, (math.nan, -math.inf))
        if math.isnan(position):
            raise RobokinError(f"no position of {name!r} has arrived")
        if now - received > self.settings.state_timeout:
            raise RobokinError(f"the position of {name!r} is stale: {now - received:.1f} s old")
        return position

    def obstacle(self, now: float) -> Finding | None:
        """Why there is no whole and fresh state, where there is none."""
        timeout = self.settings.state_timeout
        if not self._layouts:
            return Finding(Level.WARN, "no joint states yet")
        if missing := [joint.name for joint in self.joints if math.isnan(joint.position)]:
            return Finding(Level.ERROR, "joints missing", self._beside_arriving(missing, now))
        if stale := [joint.name for joint in self.joints if now - joint.received > timeout]:
            return Finding(Level.ERROR, "joint states stale", self._beside_arriving(stale, now))
        skew = timeout * NANOSECONDS
        if apart := [joint.name for joint in self.joints if abs(self.stamp - joint.stamp) > skew]:
            detail = f"those of {listed(apart)} are over state_timeout from the other joints'"
            return Finding(Level.ERROR, "stamps disagree", detail)
        return None

    def frozen_joints(self, now: float) -> list[str]:
        """Those that still arrive, but for the timeout with the same stamp and position."""
        timeout = self.settings.state_timeout
        return [joint.name for joint in self.joints if now - joint.changed > timeout]

    def drop_findings(self, now: float) -> list[Finding]:
        when, cause = self._last_drop
        if now - when > _RECENT:
            return []
        return [Finding(Level.WARN, "joint states dropped", f"{cause} ({self.dropped} so far)")]

    def velocity_source(self) -> str:
        """The one in use: `message`, `difference` or `mixed`."""
        estimated = sum(joint.is_estimated for joint in self.joints)
        return {len(self.joints): "difference", 0: "message"}.get(estimated, "mixed")

    def _beside_arriving(self, names: list[str], now: float) -> str:
        recent = (key for key, layout in self._layouts.items() if now - layout.received < _RECENT)
        heard = dict.fromkeys(name for key in recent for name in key if name not in names)
        return listed(names) + (f"; heard lately: {listed(heard, most=24)}" if heard else "")

    def _new_layout(self, names: tuple[str, ...]) -> _Layout:
        if len(self._layouts) == _MAX_LAYOUTS:
            del self._layouts[next(iter(self._layouts))]
        known = [(index, name) for index, name in enumerate(names) if name in self._tree.joints]
        own = [(index, self._by_name[name]) for index, name in known if name in self._by_name]
        others = [(index, name) for index, name in known if name not in self._by_name]
        repeats_a_name = len({joint for _, joint in own}) < len(own)
        self._layouts[names] = _Layout(own, others, repeats_a_name)
        return self._layouts[names]


def _fault(sample: JointSample, layout: _Layout) -> str | None:
    names, positions, velocities, efforts = sample
    count = len(names)
    if (
        len(positions) != count
        or len(velocities) not in (0, count)
        or len(efforts) not in (0, count)
    ):
        return (
            f"arrays of unequal length: {count} names, {len(positions)} positions, "
            f"{len(velocities)} velocities, {len(efforts)} efforts"
        )
    if layout.repeats_a_name:
        return f"a joint is named twice: {listed(names)}"
    for index, joint in layout.own:
        if not abs(positions[index]) < LARGEST:
            return f"the position of {joint.name} is {positions[index]}"
    return None
