"""Merge joint states, as drivers really send them, into one state of a chain."""

import math
from collections.abc import Collection, Sequence

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.joint import LARGEST
from robokin_ros.states.joint_history import NANOSECONDS, JointHistory
from robokin_ros.states.layout import JointSample, Layout
from robokin_ros.states.settings import TrackerSettings

RECENT = 2.0  # seconds for which a passing event stays in the findings
_MAX_LAYOUTS = 64


class JointTracker:
    """`stamp` is in nanoseconds of the driver's clock, `now` in seconds of a steady one."""

    def __init__(self, chain: Chain, settings: TrackerSettings) -> None:
        self.settings, self.path = settings, core_of(chain).path
        self.accepted = 0
        self.dropped = 0
        self.stamp = 0
        self._by_name = {joint.name: JointHistory(joint, settings) for joint in self.path.joints}
        self.joints = list(self._by_name.values())
        self._others: dict[str, tuple[float, float]] = {}  # position, time of arrival
        self._watched: Collection[str] = ()
        self._reported: set[str] = set()
        self._layouts: dict[tuple[tuple[str, ...], int, int], Layout] = {}
        self._last_drop = (-math.inf, "")
        self.is_stamped = True

    def update(self, sample: JointSample, stamp: int, now: float, is_stamped: bool = True) -> bool:
        """Take in a message. True where it gives a new, whole and fresh state of the chain."""
        names, positions, velocities, _ = sample
        key = names, len(positions), len(velocities)
        layout = self._layouts.get(key) or self._new_layout(key, sample)
        layout.received, own = now, layout.own
        if layout.stand_ins:
            positions, velocities = layout.as_drivers(sample)
        if fault := layout.fault or (positions and _bad_position(own, positions)):
            if own or not names or not self.joints:
                self.drop(fault, now)
            return False
        if not layout.has_velocities or self.settings.velocity_source == "difference":
            velocities = ()
        if positions:
            for index, name in layout.others:
                if abs(positions[index]) < LARGEST:
                    self._others[name] = positions[index], now
        if self.joints and not (own and (positions or velocities)):
            return False
        self.accepted += 1
        self.stamp, self.is_stamped = stamp, is_stamped
        joints, has_leapt = self._by_name, False
        if not positions:
            for index, name in own:
                joints[name].take_velocity(velocities[index], now)
            return self.obstacle(now) is None
        for index, name in own:
            velocity = velocities[index] if velocities else math.nan
            has_leapt |= joints[name].update(positions[index], velocity, stamp, now, is_stamped)
        if has_leapt:  # a reset moves the other joints too, if by less
            for _, name in own:
                joints[name].restart()
        return len(own) == len(joints) or self.obstacle(now) is None

    def watch(self, names: Collection[str]) -> None:
        """Keep these joints' positions too, though the description may lack them."""
        if names != self._watched:
            self._watched = names
            for layout in self._layouts.values():
                layout.watch(names)

    def drop(self, cause: str, now: float) -> None:
        self.dropped += 1
        self._last_drop = now, cause

    def positions(self) -> list[float]:
        return [joint.position for joint in self.joints]

    def velocities(self) -> list[float] | None:
        """None unless every joint's is known."""
        velocities = [joint.velocity for joint in self.joints]
        return None if None in velocities else velocities  # type: ignore[return-value]

    def latest(self, name: str) -> tuple[float, float]:
        """Any joint's latest position, and its time of arrival. NaN and -inf before the first."""
        if joint := self._by_name.get(name):
            return joint.position, joint.received
        return self._others.get(name, (math.nan, -math.inf))

    def position_of(self, name: str, now: float) -> float:
        """The latest position of any of the robot's joints, provided that it is fresh."""
        position, received = self.latest(name)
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
            detail = self._beside_arriving(missing, now)
            if any(name in missing for layout in self.layouts(now) for _, name in layout.own):
                detail += "; their messages have no usable positions"
            return Finding(Level.ERROR, "joints missing", detail)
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
        if now - when > RECENT:
            return []
        return [Finding(Level.WARN, "joint states dropped", f"{cause} ({self.dropped} so far)")]

    def velocity_source(self) -> str:
        """The one in use: `message`, `difference` or `mixed`."""
        estimated = sum(joint.is_estimated for joint in self.joints)
        return {len(self.joints): "difference", 0: "message"}.get(estimated, "mixed")

    def layouts(self, now: float) -> list[Layout]:
        """Those of the messages that came lately."""
        return [layout for layout in self._layouts.values() if now - layout.received < RECENT]

    def _beside_arriving(self, names: list[str], now: float) -> str:
        recent = (name for layout in self.layouts(now) for name in layout.names)
        heard = dict.fromkeys(name for name in recent if name not in names)
        return listed(names) + (f"; heard lately: {listed(heard, most=24)}" if heard else "")

    def _new_layout(self, key: tuple[tuple[str, ...], int, int], sample: JointSample) -> Layout:
        self._reported.update(self.path.tree.joints.keys() & sample.names)
        still_right = [
            (old_key, layout)
            for old_key, layout in self._layouts.items()
            if self._reported.isdisjoint(layout.stand_ins)
        ]
        self._layouts = dict(still_right[1 - _MAX_LAYOUTS :])
        self._layouts[key] = Layout(sample, self.path.tree, self._by_name, self._reported)
        self._layouts[key].watch(self._watched)
        return self._layouts[key]


def _bad_position(own: list[tuple[int, str]], positions: Sequence[float]) -> str:
    for index, name in own:
        if not abs(positions[index]) < LARGEST:
            return f"the position of {name} is {positions[index]}"
    return ""
