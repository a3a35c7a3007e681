"""When to command, when to send zeros, and when to keep silent.

A forward velocity controller keeps its last command for ever, so every way of going quiet ends
in zeros, unless a subscriber would take those for positions. `now` is in steady seconds.
"""

import math
from collections.abc import Sequence

from robokin_ros.errors import RobokinError, listed, one_line
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import checked
from robokin_ros.kinematics.chain import TWIST_NAMES, Chain, core_of
from robokin_ros.servo.audience import Audience
from robokin_ros.servo.law import Command, FollowingError, ServoLaw
from robokin_ros.servo.progress import CLEARLY_MOVED
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

_ZEROS_FOR = 0.2  # seconds; counted in commands, so that a stall cannot cut them short
_FEWEST_ZEROS = 3
_DEAF_AFTER_STALL = 0.1  # seconds in which to empty the queues of what they held meanwhile
_REMEMBERED_FOR = 1.0  # seconds, so that a slower reader of the findings misses none
_ZERO_TWISTS_ARE_A_PAUSE = 0.1  # seconds; a joystick at rest goes on publishing
_LATELY = 0.5  # seconds
_LONGEST_COAST = 0.2  # seconds
_NEAR_ENOUGH_TO_COAST = 0.1  # of the command in force

_WAITING = Finding(Level.OK, "waiting for a twist")
_FOLLOWING = Finding(Level.OK, "following the twist")
_FOLLOWING_ADVICE = "is the controller active, and the arm free? Pause the twists to go on"


class Servo:
    def __init__(self, chain: Chain, settings: ServoSettings) -> None:
        self._settings = settings
        self.audience = Audience(settings.joints, chain.joint_names)
        self._twist: tuple[Sequence[float], str | None] = ((), None)
        self._twist_received = -math.inf
        self._pushed = -math.inf  # when a twist last asked for motion
        self._zeros_left = 0
        self._zeros_sent = _FEWEST_ZEROS  # since a command last asked for motion
        self._coasts_until = self._moved = -math.inf
        self._stepped = math.inf
        self._deaf_until = -math.inf
        self._lost: Finding | None = None
        self._recent: dict[str, tuple[float, Finding]] = {}
        self._state = _WAITING
        self.use(chain)

    def use(self, chain: Chain) -> None:
        """Go on with another chain, from rest, once its joint states and a new twist have come."""
        if not chain.joint_names:
            raise RobokinError(f"no joint moves between {chain.base!r} and {chain.tip!r}")
        self.audience.require(chain.joint_names, core_of(chain).path.tree.joints)
        settings = self._settings
        self.tracker = JointTracker(
            chain, TrackerSettings(velocity_source="message", state_timeout=settings.state_timeout)
        )
        self._law, self._joint_names = ServoLaw(chain, settings), chain.joint_names
        self._last_q = self.tracker.positions()
        self._twist_received = -math.inf

    def receive(self, twist: Sequence[float], link: str | None, now: float) -> None:
        self._notice_stall(now)
        if any(twist):
            self._pushed = now
        if now < self._deaf_until:
            return
        if now - self._twist_received > self._settings.command_timeout:
            self._owe_zeros()  # also where this twist cannot be obeyed
        self._twist, self._twist_received = (twist, link), now

    def step(self, now: float) -> list[float] | None:
        """The next command, or None for silence."""
        self._notice_stall(now)
        self._notice_pause(now)
        self._notice_motion(now)
        self._stepped = now
        try:
            stop = self._reason_to_stop(now)
            if stop is None:
                return self._move(now)
        except FollowingError as error:
            detail = f"{error}; {_FOLLOWING_ADVICE}"
            stop = self._lost = Finding(Level.ERROR, "stopped: the arm does not follow", detail)
        except RobokinError as error:
            stop = Finding(Level.ERROR, "stopped by a bad twist", str(error))
        except Exception as error:  # whatever it is, the arm must stop
            detail = f"{type(error).__name__}: {one_line(error)}"
            stop = Finding(Level.ERROR, "stopped by an internal error", detail)
        self._state = stop
        if stop.level == Level.ERROR:
            self._recent[stop.headline] = now, stop
        return self._stop(now)

    def halt(self, now: float) -> list[float] | None:
        """Drop the twist. Gives the zeros to send now, unless it has to keep silent."""
        self._twist_received = -math.inf
        return self._stop(now)

    def findings(self, now: float) -> list[Finding]:
        recent = (found for when, found in self._recent.values() if now - when < _REMEMBERED_FOR)
        by_headline: dict[str, Finding] = {}
        for finding in (self._state, *self.audience.findings, *recent):
            by_headline.setdefault(finding.headline, finding)
        return list(by_headline.values())

    def _is_under_way(self, now: float) -> bool:
        """Whether an arm may be obeying a command to move. A recorder alone moves none."""
        audience, is_unstopped = self.audience, self._zeros_sent < _FEWEST_ZEROS
        has_arm = audience.has_controller or now - self._moved < _LATELY
        return is_unstopped and has_arm and audience.may_be_stopped

    def _notice_motion(self, now: float) -> None:
        q = self.tracker.positions()
        if not (distance := math.dist(q, self._last_q)) < CLEARLY_MOVED:
            self._last_q, self._moved = q, self._moved if math.isnan(distance) else now

    def _notice_stall(self, now: float) -> None:
        """After this process has stood still, a message that looks new may be of any age."""
        settings = self._settings
        timeout = min(settings.command_timeout, settings.state_timeout)
        if now - self._stepped > timeout + 1 / settings.rate:
            self._deaf_until = now + _DEAF_AFTER_STALL
            self._twist_received -= settings.command_timeout
            self._pushed = now  # the twists have not paused; this process has

    def _notice_pause(self, now: float) -> None:
        pause = self._settings.command_timeout
        if self._lost and not any(self._twist[0]):
            pause = min(pause, _ZERO_TWISTS_ARE_A_PAUSE)
        if self._lost and now - self._pushed > pause:
            self._lost = None
            self._law.forgive()

    def _reason_to_stop(self, now: float) -> Finding | None:
        audience = self.audience
        if self._lost:
            return self._lost
        if self._twist_received == -math.inf:
            return _WAITING
        if now < self._deaf_until and self._zeros_left:
            return Finding(Level.ERROR, "stopped by a stall", "it did not run for over a timeout")
        if now - self._twist_received > self._settings.command_timeout:
            return Finding(Level.OK, "stopped", "no twist within command_timeout")
        if audience.obstacle or (audience.is_asking and not self._is_under_way(now)):
            return audience.findings[0]
        if obstacle := self.tracker.obstacle(now):
            return Finding(Level.ERROR, "stopped by the joint states", obstacle.headline)
        if frozen := self.tracker.frozen_joints(now):
            detail = f"stale: the stamps of {listed(frozen)} stand still"
            return Finding(Level.ERROR, "stopped by the joint states", detail)
        return None

    def _move(self, now: float) -> list[float] | None:
        twist, link = self._twist
        checked("twist", twist, TWIST_NAMES)
        command = self._law.command(self.tracker.joints, twist, link, now)
        is_held = command.findings and any(twist) and not any(command.rates)
        self._state = Finding(Level.OK, "at rest") if is_held else _FOLLOWING
        for finding in command.findings:
            self._recent[finding.headline] = now, finding
        if self._coasts(command, now):
            return None
        self._law.sent(command.rates, now)
        self._zeros_sent = 0 if any(command.rates) else self._zeros_sent + 1
        self._owe_zeros()
        by_name = dict(zip(self._joint_names, command.rates))
        return [by_name.get(name, 0.0) for name in self.audience.joints]

    def _coasts(self, command: Command, now: float) -> bool:
        """Whether to leave the last command in force, so that a newcomer gets none unasked.

        A moving arm cannot wait long for the answer, and not at all if it has to brake or turn.
        """
        if not self.audience.is_asking:
            self._coasts_until = now + _LONGEST_COAST
            return False
        in_force = self._law.rates
        is_near = math.dist(command.rates, in_force) < _NEAR_ENOUGH_TO_COAST * math.hypot(*in_force)
        if not (is_near and command.is_settled):
            self._coasts_until = -math.inf
        return now < self._coasts_until

    def _stop(self, now: float) -> list[float] | None:
        self._law.stopped(now)
        audience = self.audience
        if (audience.obstacle or audience.is_asking) and not self._is_under_way(now):
            if self._zeros_sent >= _FEWEST_ZEROS:
                self._zeros_left = 0
            return None  # zeros that are still owed follow once they can
        if not self._zeros_left:
            return None
        self._zeros_left -= 1
        self._zeros_sent += 1
        return [0.0] * len(audience.joints)

    def _owe_zeros(self) -> None:
        self._zeros_left = max(_FEWEST_ZEROS, round(_ZEROS_FOR * self._settings.rate))
