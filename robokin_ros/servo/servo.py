"""When to command, when to send zeros, and when to keep silent.

A forward velocity controller keeps its last command for ever, so every way of going quiet ends
in zeros. `now` is in seconds of a steady clock.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robokin_ros.errors import RobokinError, listed, one_line
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.kinematics.chain import TWIST_NAMES, Chain
from robokin_ros.servo.law import ServoLaw
from robokin_ros.settings import setting
from robokin_ros.states.tracker import JointTracker, TrackerSettings

_ZEROS_FOR = 0.2  # seconds; counted in commands, so that a stall cannot cut them short
_FEWEST_ZEROS = 3
_DEAF_AFTER_STALL = 0.1  # seconds in which to empty the queues of what they held meanwhile
_REMEMBERED_FOR = 1.0  # seconds, so that a slower reader of the findings misses none


@dataclass
class ServoSettings:
    joints: tuple[str, ...] = setting(
        (), "The controller's joints, in its order; empty: the chain's."
    )
    rate: float = setting(250.0, "Commands per second.", (10.0, 2000.0))
    command_timeout: float = setting(
        0.1, "Seconds without a twist after which it stops.", (0.001, 3600.0)
    )
    state_timeout: float = setting(
        0.1, "Seconds without a new joint state after which it stops.", (0.001, 3600.0)
    )
    max_joint_velocity: float = setting(
        1.0, "Cap on the description's speed limits, in rad/s or m/s.", (1e-6, 1000.0)
    )
    max_joint_acceleration: float = setting(
        10.0, "Limit from one command to the next, in rad/s^2 or m/s^2.", (1e-3, 1e6)
    )


class Servo:
    def __init__(self, chain: Chain, settings: ServoSettings) -> None:
        self._settings = settings
        self.joints = settings.joints or chain.joint_names
        """The order of every command. The controller's cannot change, so neither does this."""
        if len(set(self.joints)) < len(self.joints):
            raise RobokinError(f"joints names a joint twice: {listed(self.joints)}")
        self._twist: tuple[Sequence[float], str | None] = ((), None)
        self._twist_received = -math.inf
        self._zeros_left = 0
        self._stepped = math.inf
        self._deaf_until = -math.inf
        self._recent: dict[str, tuple[float, Finding]] = {}
        self._state = Finding(Level.OK, "waiting for a twist")
        self.use(chain)

    def use(self, chain: Chain) -> None:
        """Go on with another chain, from rest, once its joint states and a new twist have come."""
        if not chain.joint_names:
            raise RobokinError(f"no joint moves between {chain.base!r} and {chain.tip!r}")
        if lacking := [name for name in chain.joint_names if name not in self.joints]:
            raise RobokinError(f"joints lacks {listed(lacking)}; it has {listed(self.joints)}")
        settings = self._settings
        self.tracker = JointTracker(
            chain, TrackerSettings(velocity_source="message", state_timeout=settings.state_timeout)
        )
        self._law = ServoLaw(
            chain, settings.max_joint_velocity, settings.max_joint_acceleration, 1 / settings.rate
        )
        self._slots = [self.joints.index(name) for name in chain.joint_names]
        self._previous: Array = np.zeros(len(self._slots))
        self._travel: Array = np.zeros(len(self._slots))
        self._travel_since = 0
        self._twist_received = -math.inf

    def receive(self, twist: Sequence[float], link: str | None, now: float) -> None:
        self._notice_stall(now)
        if now < self._deaf_until:
            return
        if now - self._twist_received > self._settings.command_timeout:
            self._owe_zeros()  # also where this twist cannot be obeyed
        self._twist, self._twist_received = (twist, link), now

    def step(self, now: float) -> list[float] | None:
        """The next command, or None for silence."""
        self._notice_stall(now)
        self._stepped = now
        try:
            stop = self._reason_to_stop(now)
            if stop is None:
                return self._move(now)
        except RobokinError as error:
            stop = Finding(Level.ERROR, "stopped by a bad twist", str(error))
        except Exception as error:  # whatever it is, the arm must stop
            detail = f"{type(error).__name__}: {one_line(error)}"
            stop = Finding(Level.ERROR, "stopped by an internal error", detail)
        self._state = stop
        if stop.level == Level.ERROR:
            self._recent[stop.headline] = now, stop
        self._previous = np.zeros(len(self._slots))
        if not self._zeros_left:
            return None
        self._zeros_left -= 1
        return [0.0] * len(self.joints)

    def halt(self) -> list[float] | None:
        """Drop the twist. Gives the zeros to send now, unless it was silent already."""
        self._twist_received = -math.inf
        self._previous = np.zeros(len(self._slots))
        return [0.0] * len(self.joints) if self._zeros_left else None

    def findings(self, now: float) -> list[Finding]:
        recent = (found for when, found in self._recent.values() if now - when < _REMEMBERED_FOR)
        return [self._state, *(found for found in recent if found.headline != self._state.headline)]

    def _notice_stall(self, now: float) -> None:
        """After this process has stood still, a message that looks new may be of any age."""
        settings = self._settings
        timeout = min(settings.command_timeout, settings.state_timeout)
        if now - self._stepped > timeout + 1 / settings.rate:
            self._deaf_until = now + _DEAF_AFTER_STALL
            self._twist_received -= settings.command_timeout

    def _reason_to_stop(self, now: float) -> Finding | None:
        if self._twist_received == -math.inf:
            return Finding(Level.OK, "waiting for a twist")
        if now < self._deaf_until and self._zeros_left:
            return Finding(Level.ERROR, "stopped by a stall", "it did not run for over a timeout")
        if now - self._twist_received > self._settings.command_timeout:
            return Finding(Level.OK, "stopped", "no twist within command_timeout")
        if obstacle := self.tracker.obstacle(now):
            return Finding(Level.ERROR, "stopped by the joint states", obstacle.headline)
        if frozen := self.tracker.frozen_joints(now):
            detail = f"stale: the stamps of {listed(frozen)} stand still"
            return Finding(Level.ERROR, "stopped by the joint states", detail)
        return None

    def _move(self, now: float) -> list[float]:
        twist, link = self._twist
        checked("twist", twist, TWIST_NAMES)
        if self._travel_since != self.tracker.accepted:
            self._travel_since, self._travel = self.tracker.accepted, np.zeros(len(self._slots))
        q = self.tracker.positions()
        rates, findings = self._law.command(q, twist, link, self._previous, self._travel)
        if not np.isfinite(rates).all():
            raise ArithmeticError("the command is not finite")
        self._previous = rates
        self._travel = self._travel + rates / self._settings.rate
        self._state = Finding(Level.OK, "following the twist")
        self._recent.update({finding.headline: (now, finding) for finding in findings})
        self._owe_zeros()
        command = [0.0] * len(self.joints)
        for slot, rate in zip(self._slots, rates.tolist()):
            command[slot] = rate
        return command

    def _owe_zeros(self) -> None:
        self._zeros_left = max(_FEWEST_ZEROS, round(_ZEROS_FOR * self._settings.rate))
