"""When to command, when to stop, and when to keep silent.

A controller keeps its last command for ever, so every way of going quiet ends in stops, unless a
subscriber would misread them. A stop is zero velocities, or positions that hold. `now` is in
steady seconds.
"""

import math
from collections.abc import Mapping, Sequence

from robokin_ros.errors import RobokinError, listed, one_line, unknown
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import checked
from robokin_ros.kinematics.chain import TWIST_NAMES, Chain, core_of
from robokin_ros.servo.audience import Audience
from robokin_ros.servo.law import Command, FollowingError, ServoLaw
from robokin_ros.servo.progress import CLEARLY_MOVED
from robokin_ros.servo.setpoints import Setpoints, UnreportedJointError
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

_STOPS_FOR = 0.2  # seconds; counted in commands, so that a stall cannot cut them short
_FEWEST_STOPS = 3
_DEAF_AFTER_STALL = 0.1  # seconds in which to empty the queues of what they held meanwhile
_REMEMBERED_FOR = 1.0  # seconds, so that a slower reader of the findings misses none
_ZERO_TWISTS_ARE_A_PAUSE = 0.1  # seconds; a joystick at rest goes on publishing
_LATELY = 0.5  # seconds
_LONGEST_COAST = 0.2  # seconds
_NEAR_ENOUGH_TO_COAST = 0.1  # of the command in force

_WAITING = Finding(Level.OK, "waiting for a twist")
_FOLLOWING = Finding(Level.OK, "following the twist")
_TIMED_OUT = Finding(Level.OK, "stopped", "no twist within command_timeout")
_FOLLOWING_ADVICE = "is the controller active, and the arm free? Pause the twists to go on"


class Servo:
    def __init__(
        self, chain: Chain, settings: ServoSettings, twist_link: str | None = None
    ) -> None:
        self._settings = settings
        self.audience = Audience(settings.joints, chain.joint_names, settings.output)
        self._twist: tuple[Sequence[float], str | None] = ((), None)
        self._twist_received = -math.inf
        self._pushed = -math.inf  # when a twist last asked for motion
        self._stops_left = 0
        self._stops_sent = _FEWEST_STOPS  # since a command last asked for motion
        self._coasts_until = self._moved = -math.inf
        self._stepped = math.inf
        self._deaf_until = -math.inf
        self._lost: Finding | None = None
        self._recent: dict[str, tuple[float, Finding]] = {}
        self._state = _WAITING
        self.use(chain, twist_link)

    def use(self, chain: Chain, twist_link: str | None = None) -> None:
        """Go on with another chain, from rest, once its joint states and a new twist have come."""
        if not chain.joint_names:
            raise RobokinError(f"no joint moves between {chain.base!r} and {chain.tip!r}")
        settings, path = self._settings, core_of(chain).path
        for name in settings.held_joints:
            if name not in path.tree.independent_joints:
                valid = path.tree.independent_joints
                raise RobokinError(f"parameter held_joints: {unknown('joint', name, valid)}")
        tracker = JointTracker(
            chain, TrackerSettings(velocity_source="message", state_timeout=settings.state_timeout)
        )
        law = ServoLaw(chain, tracker, settings)
        try:
            law.frames.require(twist_link or chain.base)
        except RobokinError as error:
            raise RobokinError(f"parameter twist_frame: {error}") from error
        moved = [name for name in chain.joint_names if name not in settings.held_joints]
        self.audience.require(moved, path.tree.joints)
        self.tracker, self._law = tracker, law
        self.setpoints = None if settings.output == "velocity" else Setpoints(tracker, settings)
        self._last_q = self.tracker.positions()
        self._twist_received = -math.inf

    def receive(
        self, twist: Sequence[float], link: str | None, now: float, age: float = 0.0
    ) -> None:
        """`age` is by the twist's stamp, in seconds."""
        settings = self._settings
        self._notice_stall(now)
        if any(twist):
            self._pushed = now
        if now < self._deaf_until:
            return
        if abs(age) > settings.max_twist_age > 0:
            when = f"{age:.2f} s old" if age > 0 else f"stamped {-age:.2f} s ahead"
            detail = f"it is {when}, over max_twist_age; do both nodes have the same clock?"
            self._remember(Finding(Level.WARN, "a twist is refused", detail), now)
            self._twist_received = min(self._twist_received, now - 2 * settings.command_timeout)
            return
        if now - self._twist_received > settings.command_timeout:
            self._owe_stops()  # also where this twist cannot be obeyed
        self._twist, self._twist_received = (twist, link), now

    def step(self, now: float) -> list[float] | None:
        """The next velocities or positions, in the audience's order, or None for silence."""
        self._notice_stall(now)
        self._notice_pause(now)
        self._notice_motion(now)
        self._stepped = now
        try:
            if self.setpoints:
                self.tracker.watch(self.audience.joints)
                self.setpoints.update(now)
            stop = self._reason_to_stop(now)
            if stop is None:
                return self._move(now)
        except FollowingError as error:
            detail = f"{error}; {_FOLLOWING_ADVICE}"
            stop = self._lost = Finding(Level.ERROR, "stopped: the arm does not follow", detail)
        except UnreportedJointError as error:
            stop = Finding(Level.ERROR, "stopped by the joint states", str(error))
        except RobokinError as error:
            stop = Finding(Level.ERROR, "stopped by a bad twist", str(error))
        except Exception as error:  # whatever it is, the arm must stop
            detail = f"{type(error).__name__}: {one_line(error)}"
            stop = Finding(Level.ERROR, "stopped by an internal error", detail)
        self._state = stop
        if stop.level == Level.ERROR:
            self._remember(stop, now)
        return self._stop(now)

    def halt(self, now: float) -> list[float] | None:
        """Drop the twist. Gives the stop to send now, unless it has to keep silent."""
        self._twist_received = -math.inf
        if self.setpoints:
            self.setpoints.update(now)
        return self._stop(now)

    def findings(self, now: float) -> list[Finding]:
        recent = (found for when, found in self._recent.values() if now - when < _REMEMBERED_FOR)
        by_headline: dict[str, Finding] = {}
        for finding in (self._state, *self.audience.findings, *recent):
            by_headline.setdefault(finding.headline, finding)
        return list(by_headline.values())

    def _remember(self, finding: Finding, now: float) -> None:
        self._recent[finding.headline] = now, finding

    def _is_under_way(self, now: float) -> bool:
        """Whether an arm may be obeying a command to move. A recorder alone moves none."""
        audience, is_unstopped = self.audience, self._stops_sent < _FEWEST_STOPS
        has_arm = audience.has_controller or now - self._moved < _LATELY
        is_held_by_silence = self._settings.output == "position"
        return is_unstopped and has_arm and audience.may_be_stopped and not is_held_by_silence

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
        if now < self._deaf_until and self._stops_left:
            return Finding(Level.ERROR, "stopped by a stall", "it did not run for over a timeout")
        is_ramping = self._settings.stop_deceleration and any(self._law.rates)
        if self._has_timed_out(now) and not is_ramping:
            return _TIMED_OUT
        if audience.obstacle or (audience.is_asking and not self._is_under_way(now)):
            return audience.findings[0]
        if obstacle := self.tracker.obstacle(now):
            return Finding(Level.ERROR, "stopped by the joint states", obstacle.headline)
        if frozen := self.tracker.frozen_joints(now):
            detail = f"stale: the stamps of {listed(frozen)} stand still"
            return Finding(Level.ERROR, "stopped by the joint states", detail)
        return None

    def _has_timed_out(self, now: float) -> bool:
        return now - self._twist_received > self._settings.command_timeout

    def _move(self, now: float) -> list[float] | None:
        (twist, link), setpoints, settings = self._twist, self.setpoints, self._settings
        checked("twist", twist, TWIST_NAMES)
        axes = () if self._has_timed_out(now) else settings.task_axes
        twist = [value if name in axes else 0.0 for name, value in zip(TWIST_NAMES, twist)]
        if setpoints and any(twist):
            setpoints.start(self.audience.joints, now)
            if settings.max_following_error and (stuck := setpoints.stuck(now)):
                lead = f"{setpoints.most_lead:g}"
                raise FollowingError(f"{listed(stuck)} stayed {lead} behind the setpoint")
        command = self._law.command(twist, link, setpoints, now)
        is_held = command.findings and any(twist) and not any(command.rates)
        self._state = Finding(Level.OK, "at rest") if is_held else _FOLLOWING
        if self._has_timed_out(now):
            self._state = _TIMED_OUT._replace(headline="stopping")
        for finding in command.findings:
            self._remember(finding, now)
        if not setpoints and self._coasts(command, now):
            return None
        self._law.sent(command.rates, now)
        self._stops_sent = 0 if any(command.rates) else self._stops_sent + 1
        self._owe_stops()
        return self._message(dict(zip(self.tracker.path.joint_names, command.rates)))

    def _message(self, rates: Mapping[str, float]) -> list[float] | None:
        if self.setpoints:
            return self.setpoints.command(self.audience.joints, rates)
        return [rates.get(name, 0.0) for name in self.audience.joints]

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
        is_muted = (audience.obstacle or audience.is_asking) and not self._is_under_way(now)
        if is_muted and self._stops_sent >= _FEWEST_STOPS:
            self._stops_left = 0  # else those that are still owed follow once they can
        if self.setpoints and self.setpoints.is_unsettled:
            self._stops_left = max(self._stops_left, _FEWEST_STOPS)
        if is_muted or not self._stops_left:
            if self.setpoints:
                self.setpoints.pause()
            return None
        self._stops_left -= 1
        self._stops_sent += 1
        return self._message({})

    def _owe_stops(self) -> None:
        self._stops_left = max(_FEWEST_STOPS, round(_STOPS_FOR * self._settings.rate))
