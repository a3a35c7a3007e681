"""Merge joint state messages into one state of a chain.

Drivers send joints in any order, mixed with other joints, and split over several messages. The
state is usable if it is complete and fresh: each of the chain's joints has a position that arrived
within `state_timeout`, and whose stamp is within `state_timeout` of the latest stamp.
"""

import math
from collections.abc import Collection, Sequence

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Kind, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.joint import LARGEST
from robokin_ros.states.contradiction import ContradictionChecks
from robokin_ros.states.joint_history import NANOSECONDS, JointHistory
from robokin_ros.states.layout import JointSample, Layout
from robokin_ros.states.settings import TrackerSettings

RECENT = 2.0  # s that a brief event stays in the findings, so that diagnostics at 1 Hz show it
_MAX_LAYOUTS = 64  # far more than a robot has drivers; bounds the memory if names keep changing
_MOST_NAMES_SHOWN = 24  # in one message; enough for two arms with their grippers


class JointTracker:
    """The latest state of a chain's joints, merged from any number of drivers' messages.

    Positions are in rad or m, and velocities in rad/s or m/s. `stamp` is in nanoseconds on the
    driver's clock, and `now` in seconds on a steady clock.
    """

    def __init__(self, chain: Chain, settings: TrackerSettings) -> None:
        self.settings = settings
        self.path = core_of(chain).path
        self.accepted = 0
        """The number of messages that have updated the chain."""
        self.dropped = 0
        """The number of messages that were dropped as malformed."""
        self.stamp = 0
        """The stamp of the last accepted message."""
        self.is_stamped = True
        """False if that message had no stamp, so that `stamp` is its time of arrival."""
        self._by_name = {joint.name: JointHistory(joint, settings) for joint in self.path.joints}
        self.joints = list(self._by_name.values())
        """The chain's joints, in its order."""
        self.contradictions = ContradictionChecks(len(self.joints))
        self._others: dict[str, tuple[float, float]] = {}  # off the chain: position, arrival time
        self._watched: Collection[str] = ()
        self._reported: set[str] = set()  # the robot's joints that any message has named
        self._layouts: dict[tuple[tuple[str, ...], int, int], Layout] = {}
        self._last_drop = (-math.inf, "")  # its time and its cause

    def update(self, sample: JointSample, stamp: int, now: float, is_stamped: bool = True) -> bool:
        """Take a message. Returns True if it gives a new, complete and fresh state of the chain."""
        names, positions, velocities, _ = sample
        key = names, len(positions), len(velocities)
        layout = self._layouts.get(key) or self._new_layout(key, sample)
        layout.received = now
        own = layout.own
        if layout.stand_ins:
            positions, velocities = layout.resolve_stand_ins(sample)
        if fault := layout.fault or (positions and _position_fault(own, positions)):
            if own or not names or not self.joints:  # a message about other joints is only ignored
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
        self.stamp = stamp
        self.is_stamped = is_stamped
        joints = self._by_name
        if not positions:
            for index, name in own:
                joints[name].take_velocity(velocities[index], now)
            return self.why_unusable(now) is None
        has_jumped = False
        for index, name in own:
            velocity = velocities[index] if velocities else math.nan
            has_jumped |= joints[name].update(positions[index], velocity, stamp, now, is_stamped)
        if has_jumped:  # a reset also moves the other joints, perhaps too little to detect
            for _, name in own:
                joints[name].restart()
        return len(own) == len(joints) or self.why_unusable(now) is None

    def watch(self, names: Collection[str]) -> None:
        """Keep these joints' positions too, even if the description lacks them."""
        if names != self._watched:
            self._watched = names
            for layout in self._layouts.values():
                layout.watch(names)

    def drop(self, cause: str, now: float) -> None:
        """Count a malformed message, and keep its cause for `drop_findings`."""
        self.dropped += 1
        self._last_drop = now, cause

    def positions(self) -> list[float]:
        """The positions in the chain's order, with NaN for a joint that was never reported."""
        return [joint.position for joint in self.joints]

    def velocities(self) -> list[float] | None:
        """The velocities in the chain's order, or None if any of them is unknown."""
        velocities = [joint.velocity for joint in self.joints]
        return None if None in velocities else velocities  # type: ignore[return-value]

    def latest(self, name: str) -> tuple[float, float]:
        """Any joint's latest position and its time of arrival; NaN and -inf before the first."""
        if joint := self._by_name.get(name):
            return joint.position, joint.received
        return self._others.get(name, (math.nan, -math.inf))

    def position_of(self, name: str, now: float) -> float:
        """Any joint's latest position. Raises `RobokinError` if it is missing or stale."""
        position, received = self.latest(name)
        if math.isnan(position):
            raise RobokinError(
                f"no position of {name!r} has arrived; check that a driver publishes this joint"
            )
        if now - received > self.settings.state_timeout:
            raise RobokinError(
                f"the position of {name!r} is stale: {now - received:.1f} s old; check that its "
                "driver runs, or raise state_timeout"
            )
        return position

    def why_unusable(self, now: float) -> Finding | None:
        """Why the state is not complete and fresh; None if it is.

        The finding gives no advice, since that differs between a node and a recording.
        """
        timeout = self.settings.state_timeout
        if not self._layouts:
            return Finding(Level.WARN, "no joint states yet", kind=Kind.NO_STATES)
        skew = timeout * NANOSECONDS
        for joint in self.joints:  # a joint that was never reported is stale too
            if now - joint.received > timeout or abs(self.stamp - joint.stamp) > skew:
                break
        else:
            return None
        if missing := [joint.name for joint in self.joints if math.isnan(joint.position)]:
            detail = self._with_names_heard(missing, now)
            if any(name in missing for layout in self.layouts(now) for _, name in layout.own):
                detail += "; their messages have no usable positions"
            return Finding(Level.ERROR, "joints missing", detail, kind=Kind.JOINTS_MISSING)
        if stale := [joint.name for joint in self.joints if now - joint.received > timeout]:
            detail = self._with_names_heard(stale, now)
            return Finding(Level.ERROR, "joint states stale", detail, kind=Kind.STATES_STALE)
        apart = [joint.name for joint in self.joints if abs(self.stamp - joint.stamp) > skew]
        detail = (
            f"the stamps of {listed(apart)} differ from the other joints' by more than "
            "state_timeout"
        )
        return Finding(Level.ERROR, "stamps disagree", detail, kind=Kind.STAMPS_DISAGREE)

    def frozen_joints(self, now: float) -> list[str]:
        """The joints whose stamp and position have both stayed the same for `state_timeout`."""
        timeout = self.settings.state_timeout
        return [joint.name for joint in self.joints if now - joint.changed > timeout]

    def drop_findings(self, now: float) -> list[Finding]:
        """A warning, if a message was dropped recently."""
        when, cause = self._last_drop
        if now - when > RECENT:
            return []
        detail = f"{cause} ({self.dropped} dropped so far)"
        return [Finding(Level.WARN, "joint states dropped", detail)]

    def velocity_source(self) -> str:
        """Where the velocities come from just now: `message`, `difference` or `mixed`."""
        estimated = sum(joint.is_estimated for joint in self.joints)
        return {len(self.joints): "difference", 0: "message"}.get(estimated, "mixed")

    def layouts(self, now: float) -> list[Layout]:
        """The layouts of the messages that arrived recently."""
        return [layout for layout in self._layouts.values() if now - layout.received < RECENT]

    def _with_names_heard(self, names: list[str], now: float) -> str:
        """List these joints, then the other names in recent messages, to show a wrong prefix."""
        recent = (name for layout in self.layouts(now) for name in layout.names)
        heard = dict.fromkeys(name for name in recent if name not in names)
        if not heard:
            return listed(names)
        return f"{listed(names)}; heard lately: {listed(heard, most=_MOST_NAMES_SHOWN)}"

    def _new_layout(self, key: tuple[tuple[str, ...], int, int], sample: JointSample) -> Layout:
        """Add a layout. Forget those with a stand-in for a joint that is now reported itself."""
        self._reported.update(self.path.tree.joints.keys() & sample.names)
        still_valid = [
            (old_key, layout)
            for old_key, layout in self._layouts.items()
            if self._reported.isdisjoint(layout.stand_ins)
        ]
        self._layouts = dict(still_valid[1 - _MAX_LAYOUTS :])
        self._layouts[key] = Layout(sample, self.path.tree, self._by_name, self._reported)
        self._layouts[key].watch(self._watched)
        return self._layouts[key]


def _position_fault(own: list[tuple[int, str]], positions: Sequence[float]) -> str:
    """Why the position of one of the chain's joints cannot be used; empty if all can."""
    for index, name in own:
        if not abs(positions[index]) < LARGEST:
            return (
                f"the position of {name} is {positions[index]}; check that the driver can read "
                "this joint"
            )
    return ""
