"""The positions that a position or trajectory controller is sent: the sum of the joint velocities.

They start from the measured ones, and do not go back to them while the arm follows. Each return
would cost a late arm its lead, and let a loaded one sag once more. `now` is in steady seconds.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from robokin_ros.errors import RobokinError
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker

# Seconds.
_LATEST_STEP = 0.04  # below the travel that is kept in hand before a position limit
_SETTLING = 0.3
_CLOCK_WINDOW = 0.25

# In rad or m.
_MOST_SAG = 0.05
_MOVED, _MOVED_AWAY = 0.002, 0.01

_AT_THE_BOUND, _FAR_BEYOND = 0.9, 1.5  # of the most lead
_SLOW_CLOCK = 0.9  # of real time


class UnreportedJointError(RobokinError):
    """There is no position to hold one of the controller's joints at."""


@dataclass
class _Setpoint:
    position: float
    mark: float
    """The measured position when the joint last `moved`."""
    moved: float = -math.inf
    rate: float = 0.0
    lead: float = 0.0
    settled_lead: float = 0.0
    is_away: bool = False
    """Something else has moved the joint, so this would make it jump."""


class Setpoints:
    def __init__(self, tracker: JointTracker, settings: ServoSettings) -> None:
        self._tracker, self._period = tracker, 1 / settings.rate
        self._is_trajectory = settings.output == "trajectory"
        self.horizon = self._period + _LATEST_STEP
        """Seconds for which a trajectory goes on, and the most that one step makes up for."""
        self._elapsed = 0.0
        self.most_lead = settings.max_following_error or ServoSettings.max_following_error
        self._joints: dict[str, _Setpoint] = {}
        self._updated = self._rests_since = -math.inf
        self._is_paused = True
        self._clock_rate = self._measured_clock_rate = 1.0
        self._clock_mark = 0, -math.inf

    def update(self, now: float) -> None:
        """Call it first in each step."""
        self._elapsed, self._updated = min(now - self._updated, self.horizon), now
        if self._is_trajectory:  # the controller has run along the last one meanwhile
            self._advance()
        if any(joint.rate for joint in self._joints.values()):
            self._rests_since = now
        for name, joint in self._joints.items():
            with suppress(RobokinError):  # stale states tell nothing
                self._compare(joint, name, now)
        self._time_the_clock()

    def start(self, names: Sequence[str], wants_motion: bool, now: float) -> None:
        """Give each of the controller's joints a setpoint that does not make it jump."""
        has_followed = any(joint.moved > -math.inf for joint in self._joints.values())
        kept = {
            name: joint
            for name, joint in self._joints.items()
            if not (joint.is_away and wants_motion)
            and (not self._is_paused or (has_followed and abs(joint.lead) < _MOST_SAG))
        }
        self._joints = {name: kept.get(name) or self._measured(name, now) for name in names}
        self._is_paused = False

    def of_chain(self) -> tuple[list[float], list[float]]:
        """The setpoints and their leads. A joint that is not commanded is where it is."""
        states = self._tracker.joints
        joints = [self._joints.get(x.name) or _Setpoint(x.position, x.position) for x in states]
        return [joint.position for joint in joints], [joint.lead for joint in joints]

    def stuck(self, now: float) -> list[str]:
        return [
            name
            for name, joint in self._joints.items()
            if abs(joint.lead) > _AT_THE_BOUND * self.most_lead and now - joint.moved > _SETTLING
        ]

    def let_go(self, now: float) -> None:
        """Hold the joints that did not follow where they are, so that they cannot lunge later."""
        for joint in self._joints.values():
            if now - joint.moved > _SETTLING and joint.rate:
                joint.position, joint.lead = joint.position - joint.lead, 0.0

    def command(self, names: Sequence[str], rates: Mapping[str, float]) -> list[float] | None:
        """The positions to send; a joint without a rate holds. None if that would be a jump."""
        for name, joint in self._joints.items():
            joint.rate = rates.get(name, 0.0)
        if list(self._joints) != list(names) or any(x.is_away for x in self._joints.values()):
            return None
        if not self._is_trajectory:
            self._advance()
        return [joint.position for joint in self._joints.values()]

    def ahead(self) -> list[float]:
        """Where a trajectory ends."""
        return [joint.position + joint.rate * self.horizon for joint in self._joints.values()]

    def pause(self) -> None:
        self._is_paused = True
        for joint in self._joints.values():
            joint.rate = 0.0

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
        return _Setpoint(position, position)

    def _compare(self, joint: _Setpoint, name: str, now: float) -> None:
        measured, kind = (
            self._tracker.position_of(name, now),
            self._tracker.path.tree.joints.get(name),
        )
        joint.lead = joint.position - measured
        if kind and kind.type != "prismatic":
            joint.lead = math.remainder(joint.lead, math.tau)
        if abs(measured - joint.mark) > _MOVED:
            joint.mark, joint.moved = measured, now
        if now - self._rests_since < _SETTLING:
            joint.settled_lead = abs(joint.lead)
        most = min(joint.settled_lead + _MOVED_AWAY, _FAR_BEYOND * self.most_lead)
        joint.is_away |= abs(joint.lead) > most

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
