"""The positions that a position or trajectory controller is sent: the sum of the joint velocities.

They start from the measured ones, and do not go back to them while the arm follows. Each return
would cost a late arm its lead, and let a loaded one sag once more. `now` is in steady seconds.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from robokin_ros.errors import RobokinError
from robokin_ros.servo.progress import CLEARLY_MOVED
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker

# Seconds.
_LATEST_STEP = 0.04  # below the travel that is kept in hand before a position limit
_SETTLING = 0.3
_LATEST_ARM = 0.5
_CLOCK_WINDOW = 0.25

# In rad or m.
_MOVED_AWAY = 0.01
_RETURN_SPEED = 0.5  # per second

_AT_THE_BOUND, _FAR_BEYOND = 0.9, 1.5  # of the most lead
_SLOW_CLOCK = 0.9  # of real time


class UnreportedJointError(RobokinError):
    """There is no position to hold one of the controller's joints at."""


@dataclass
class _Setpoint:
    position: float
    rate: float = 0.0
    lead: float = 0.0
    settled_lead: float = 0.0
    has_moved: bool = False
    mark: float = math.nan
    """The measured position when the joint last moved, and below, the lead then."""
    marked_lead: float = 0.0
    waits_since: float = math.inf
    """Since when it has been ahead by more than that."""
    is_given_up: bool = False
    """The joint did not follow, so this returns to it, or it would lunge when freed."""
    return_speed: float = 0.0
    is_away: bool = False
    """Something else has moved the joint, so this would make it jump."""

    def compare(self, measured: float, lead: float, rest: float, now: float) -> None:
        """`rest` is for how many seconds no setpoint has moved."""
        has_jumped = abs(lead) > abs(self.lead) + 2 * _MOVED_AWAY
        self.lead, step = lead, measured - self.mark
        if not abs(step) < (CLEARLY_MOVED if step * lead > 0 else _MOVED_AWAY):
            self.has_moved |= not math.isnan(step)
            self.mark, self.marked_lead = measured, lead
        is_waiting = abs(lead) > abs(self.marked_lead) + _MOVED_AWAY
        self.waits_since = min(self.waits_since, now) if is_waiting else math.inf
        if rest < _SETTLING:
            self.settled_lead = abs(lead)
        self.is_away |= abs(lead) > self.settled_lead + _MOVED_AWAY or (
            has_jumped and rest > _SETTLING / 2
        )


class Setpoints:
    def __init__(self, tracker: JointTracker, settings: ServoSettings) -> None:
        self._tracker, self._settings, self._period = tracker, settings, 1 / settings.rate
        self._is_trajectory = settings.output == "trajectory"
        self.horizon = self._period + _LATEST_STEP
        """Seconds for which a trajectory goes on, and the most that one step makes up for."""
        self._elapsed = 0.0
        self.most_lead = settings.max_following_error or ServoSettings.max_following_error
        self._joints: dict[str, _Setpoint] = {}
        self._updated = self._started = self._rests_since = -math.inf
        self._is_paused, self._is_informed = True, False
        self._clock_rate = self._measured_clock_rate = 1.0
        self._clock_mark = 0, -math.inf

    def update(self, now: float) -> None:
        """Call it first in each step."""
        self._elapsed, self._updated = min(now - self._updated, self.horizon), now
        if self._is_trajectory:  # the controller has run along the last one meanwhile
            self._advance()
        if any(joint.rate for joint in self._joints.values()):
            self._rests_since = now
        self._is_informed = True
        for name, joint in self._joints.items():
            try:
                self._compare(joint, name, now)
            except RobokinError:  # stale states tell nothing
                self._is_informed = False
        self._time_the_clock()

    def start(self, names: Sequence[str], now: float) -> None:
        """Before a motion: give each joint a setpoint that does not make it jump."""
        is_followed = not self._is_paused or any(x.has_moved for x in self._joints.values())
        kept = {name: x for name, x in self._joints.items() if is_followed and not x.is_away}
        self._joints = {name: kept.get(name) or self._measured(name, now) for name in names}
        self._is_paused, self._started = False, now
        for joint in self._joints.values():
            joint.is_given_up, joint.return_speed = False, 0.0

    def of_chain(self) -> tuple[list[float], list[float]]:
        """The setpoints and their leads. A joint that is not commanded is where it is."""
        states = self._tracker.joints
        joints = [self._joints.get(x.name) or _Setpoint(x.position) for x in states]
        return [joint.position for joint in joints], [joint.lead for joint in joints]

    def stuck(self, now: float) -> list[str]:
        return [
            name
            for name, joint in self._joints.items()
            if abs(joint.lead) > _AT_THE_BOUND * self.most_lead
            and now - joint.waits_since > _SETTLING
        ]

    @property
    def is_unsettled(self) -> bool:
        """Whether a setpoint may yet have to return to its joint."""
        return (
            self._is_informed
            and not self._is_paused
            and any(
                x.is_given_up or x.waits_since < math.inf
                for x in self._joints.values()
                if not x.is_away
            )
        )

    def command(self, names: Sequence[str], rates: Mapping[str, float]) -> list[float] | None:
        """The positions to send; a joint without a rate holds. None if that could be a jump."""
        joints = self._joints.values()
        if self._is_paused or list(self._joints) != list(names) or any(x.is_away for x in joints):
            self.pause()
            return None
        for name, joint in self._joints.items():
            joint.rate = rates.get(name, 0.0)
        if self._is_informed and self._started < self._updated and not any(rates.values()):
            self._return_to_blocked_joints()
        if not self._is_trajectory:
            self._advance()
        return [joint.position for joint in joints]

    def ahead(self) -> list[float]:
        """Where a trajectory ends."""
        return [joint.position + joint.rate * self.horizon for joint in self._joints.values()]

    def pause(self) -> None:
        self._is_paused = True
        for joint in self._joints.values():
            joint.rate = 0.0

    def _return_to_blocked_joints(self) -> None:
        """Gently, since a joint whose driver repeats old positions only seems blocked."""
        seconds, acceleration = self._elapsed, self._settings.max_joint_acceleration
        fastest = min(_RETURN_SPEED, self._settings.max_joint_velocity)
        for joint in self._joints.values():
            joint.is_given_up |= self._updated - joint.waits_since > _LATEST_ARM
            if joint.is_given_up:
                joint.return_speed = min(joint.return_speed + acceleration * seconds, fastest)
                most = joint.return_speed * seconds
                joint.position -= min(max(joint.lead, -most), most)
                joint.is_given_up, joint.marked_lead = abs(joint.lead) > most, 0.0
            joint.return_speed *= joint.is_given_up

    def _advance(self) -> None:
        for joint in self._joints.values():
            joint.position += joint.rate * self._elapsed * self._clock_rate

    def _measured(self, name: str, now: float) -> _Setpoint:
        try:
            position = self._tracker.position_of(name, now)
        except RobokinError as error:
            raise UnreportedJointError(
                f"the controller's joints must all hold, but {error}"
            ) from error
        self._rests_since = now
        return _Setpoint(position, mark=position)

    def _compare(self, joint: _Setpoint, name: str, now: float) -> None:
        measured = self._tracker.position_of(name, now)
        lead, kind = joint.position - measured, self._tracker.path.tree.joints.get(name)
        if kind and kind.type != "prismatic":
            lead = math.remainder(lead, math.tau)
        joint.compare(measured, lead, now - self._rests_since, now)
        joint.is_away |= abs(lead) > _FAR_BEYOND * self.most_lead

    def _time_the_clock(self) -> None:
        """A slow simulation must not be hurried: twists are in its time."""
        state, (stamp, received) = self._tracker.joints[0], self._clock_mark
        if (interval := state.received - received) > _CLOCK_WINDOW:
            self._clock_mark = state.stamp, state.received
            rate = (state.stamp - stamp) / NANOSECONDS / interval
            if rate > 0 and interval < 2 * _CLOCK_WINDOW:
                self._measured_clock_rate = rate if rate < _SLOW_CLOCK else 1.0
        most = self._period / _CLOCK_WINDOW  # a step in it would be one in the velocities
        self._clock_rate += min(max(self._measured_clock_rate - self._clock_rate, -most), most)
