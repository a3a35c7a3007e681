"""The state machine around the control law: when to command, when to stop, when to be silent.

Each step finds one event, looks the next state up in `TRANSITIONS`, and sends what that state
sends. A velocity controller keeps its last command for ever, so a motion must always end in a
stop. `_enter` is the only place where the state changes, and it begins that stop.

Times are seconds on a steady clock.
"""

import math
from collections.abc import Sequence

from robokin_ros.errors import RobokinError, listed, one_line, unknown
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.demands import FOLLOWING_TWIST, Demands
from robokin_ros.servo.faults import FollowingFault, JointStateFault, ServoFault, SpeedScalingFault
from robokin_ros.servo.frames import Frames
from robokin_ros.servo.law import ServoLaw
from robokin_ros.servo.measured import MeasuredArm
from robokin_ros.servo.obstacles import Obstacles
from robokin_ros.servo.plan import Command
from robokin_ros.servo.planner import Planner
from robokin_ros.servo.requests import Request, Requests, Twist
from robokin_ros.servo.setpoints import Setpoints
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.state_machine import TRANSITIONS, Event, State
from robokin_ros.servo.stop import Stop
from robokin_ros.servo.subscribers import Subscribers
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

_REMEMBERED_FOR = 1.0  # s that a finding stays, so that a reader at 1 Hz misses none
_LATELY = 0.5  # s; an arm that has moved within this time may still be moving
_LONGEST_COAST = 0.2  # s; a new subscriber has usually answered by then
_LARGEST_COAST_ERROR = 0.1  # of the command in force; the tool then stays near its path

_WAITING = Finding(Level.OK, "waiting for a twist")
_ZERO_TWIST = FOLLOWING_TWIST._replace(detail="it asks for no motion")
_HELD = Finding(Level.OK, "at rest")
_STOPPING = Finding(Level.OK, "stopping", "no twist within command_timeout")
_STOPPED = _STOPPING._replace(headline="stopped")
_PAUSING = Finding(Level.OK, "stopping", "a pause is asked for")
_PAUSED = Finding(Level.OK, "paused", "commands are ignored until the servo is resumed")
_STALL = Finding(Level.ERROR, "stopped by a stall", "the servo did not run for over a timeout")
_RUNS_ON = Finding(
    Level.ERROR,
    "the arm does not stop",
    "it still moves although it is sent zeros; is the controller active?",
)
_LEFT_UNDONE = Finding(
    Level.WARN,
    "the arm did not finish the jog",
    "the setpoint returns to it; is the controller inactive, or has the arm much backlash?",
)
_TAKEOVER = Finding(
    Level.WARN,
    "a twist took over a moving arm",
    "any trajectory that the controller was running is cancelled",
)


class Supervisor:
    """The servo of one controller. `Servo` and the node are both adapters around it.

    Joint states go to `tracker`, the subscribers of a ROS topic to `subscribers`, twists to
    `receive`, and pose targets to `receive_pose`. A gap between steps of over `longest_gap` seconds
    is a stall, as is one of a timeout.
    """

    def __init__(
        self,
        chain: Chain,
        settings: ServoSettings,
        twist_link: str | None = None,
        longest_gap: float = math.inf,
    ) -> None:
        self._settings = settings
        self.state = State.WAITING
        self.subscribers = Subscribers(settings.joints, chain.joint_names, settings.output)
        self.interlock: Finding | None = None
        """The node's own reason why no motion may start or go on. An error is a fault."""
        self.speed_scaling = 100.0
        """The speed slider, in percent."""
        self._is_pause_asked = False
        timeout = min(settings.command_timeout, settings.state_timeout)
        self._requests = Requests(settings, min(timeout + 1 / settings.rate, longest_gap))
        self._stop: Stop | None = None  # the stop that is not over yet
        self._top_speeds: dict[str, float] = {}  # of each joint that has moved since the last rest
        self._motion_start = -math.inf
        self._following_fault: Finding | None = None
        self._reason = _WAITING
        self._recent: dict[str, tuple[float, Finding]] = {}
        self._last_step = -math.inf
        self._coast_end = -math.inf
        self._build(chain, twist_link)

    def use(self, chain: Chain, twist_link: str | None = None) -> None:
        """Go on with another chain, from rest, once its joint states and a new twist have come.

        Raises `RobokinError`, and changes nothing, if the settings do not fit the chain.
        """
        self._build(chain, twist_link)
        self._requests.drop()
        if self._stop:  # it watches the old chain's joints
            self._stop = Stop(self._settings)

    def receive(
        self, twist: Sequence[float], link: str | None, now: float, age: float = 0.0
    ) -> None:
        """Take a twist in the axes of `link`. `age` is by its stamp, in seconds."""
        self._admit(Twist(twist, link, now), age, "a twist is refused")

    def receive_pose(
        self, pose: Sequence[float] | Array, link: str | None, now: float, age: float = 0.0
    ) -> None:
        """Take a pose target relative to `link`: a (4, 4), or a position and an xyzw quaternion."""
        self._admit(self._demands.pose_target(pose, link, now), age, "a pose target is refused")

    def pause(self, is_asked: bool) -> None:
        """Begin or end a pause. A pause drops the request in force, and all that come during it."""
        self._is_pause_asked = is_asked
        if is_asked:
            self._requests.drop()

    def step(self, now: float) -> list[float] | None:
        """The velocities or positions to send now, in the order of `subscribers.joints`.

        None means that nothing is to be sent.
        """
        elapsed = now - self._last_step
        self._last_step = now
        request = self._requests.step(now)
        try:
            self._planner.begin_step(request, now)
            self._observe(now, elapsed)
            event, command = self._find_event(request, now, min(elapsed, 1 / self._settings.rate))
        except Exception as error:  # whatever it is, the arm must stop
            event, command = Event.FAULT, None
            self._reason = _fault_finding(error)
            if isinstance(error, FollowingFault):
                self._give_up(now)
        if event is Event.FAULT:
            self._remember(self._reason, now)
        self._enter(TRANSITIONS[self.state][event], now)

        if command:
            return self._send_motion(command, now)
        if self._stop:
            return self._send_stop(self._stop, now)
        answers_zero_twist = request and self.state is State.WAITING and not self.setpoints
        if answers_zero_twist and self.subscribers.are_ready:
            return [0.0] * len(self.subscribers.joints)
        return None

    def halt(self, now: float) -> list[float] | None:
        """Drop the request, and stop without a ramp. Gives the stop to send, like `step`."""
        self._requests.drop()
        self._model.record([0.0] * len(self._model.rates), now)
        return self.step(now)

    def findings(self, now: float, with_past_faults: bool = True) -> list[Finding]:
        """Why the servo did what it did in its last step, and the warnings of the last second.

        Diagnostics need the faults that are over, since a short one could fall between two reports.
        """
        lasting = {Level.WARN}
        if with_past_faults or self.state is State.FAULT:
            lasting.add(Level.ERROR)
        recent = [
            found
            for when, found in self._recent.values()
            if when >= self._last_step or (found.level in lasting and now - when < _REMEMBERED_FOR)
        ]
        recent += self._requests.findings(now)
        by_headline: dict[str, Finding] = {}
        for finding in filter(
            None, (self._reason, *self.subscribers.findings, self.interlock, *recent)
        ):
            by_headline.setdefault(finding.headline, finding)
        return list(by_headline.values())

    def _build(self, chain: Chain, twist_link: str | None) -> None:
        """Set up all that depends on the chain."""
        if not chain.joint_names:
            raise RobokinError(f"no joint moves between {chain.base!r} and {chain.tip!r}")
        settings, core = self._settings, core_of(chain)
        valid = core.path.tree.independent_joints
        for name in settings.held_joints:
            if name not in valid:
                raise RobokinError(f"parameter held_joints: {unknown('joint', name, valid)}")
        tracker = JointTracker(
            chain, TrackerSettings(velocity_source="message", state_timeout=settings.state_timeout)
        )
        frames = Frames(tracker)
        try:
            frames.require(twist_link or chain.base)
        except RobokinError as error:
            raise RobokinError(f"parameter twist_frame: {error}") from error
        moved = [name for name in chain.joint_names if name not in settings.held_joints]
        obstacles = Obstacles(core, tracker, settings) if settings.has_obstacles else None
        self.subscribers.require(moved, core.path.tree.joints)

        measured = MeasuredArm(tracker, core.conditioning.lever)
        self.tracker = tracker
        self.obstacles = obstacles
        self.setpoints = None
        if settings.output != "velocity":
            self.setpoints = Setpoints(tracker, measured, settings)
        self._free_joints = measured.joints(moved)
        self._model = ArmModel(chain.joint_names, measured, not settings.checks_following)
        self._demands = Demands(core, self._model, frames, settings)
        self._law = ServoLaw(core, self._model, frames, self.setpoints, obstacles, settings)
        self._planner = Planner(self._demands, self._law, measured, settings)

    def _admit(self, request: Request, age: float, refusal: str) -> None:
        """Put a request in force, unless it is too old. `refusal` is the headline for that."""
        if self._is_pause_asked:
            return
        if abs(age) > self._settings.max_twist_age > 0:
            when = f"{age:.2f} s old" if age > 0 else f"stamped {-age:.2f} s ahead"
            detail = f"it is {when}, over max_twist_age; do both nodes have the same clock?"
            self._remember(Finding(Level.WARN, refusal, detail), request.received)
            self._requests.refuse(request)
        else:
            self._requests.receive(request)

    # What happened

    def _observe(self, now: float, elapsed: float) -> None:
        """Take in the joint states, and end a stop or a following fault that is over."""
        if self._planner.needs_states:
            self._model.observe(now, is_commanded=bool(self._top_speeds))
        if self.setpoints:
            self.tracker.watch(self.subscribers.joints)
            self.setpoints.update(now, elapsed)
        if self._stop and self._is_over(self._stop, now):
            if self._stop.is_overdue:
                self._model.reset()
            self._stop = None
            self._top_speeds = {}
        if self._following_fault and self._requests.has_let_go(now):
            self._following_fault = None
            self._model.reset()

    def _is_over(self, stop: Stop, now: float) -> bool:
        """Whether the arm is at rest, and the controller has been sent enough."""
        if not stop.has_begun:
            return False
        if not stop.is_at_rest:
            stop.watch(now)
            if stop.is_at_rest and self.setpoints:
                self.setpoints.settle(now)
                if self.setpoints.is_returning and not self._following_fault:
                    self._remember(_LEFT_UNDONE, now)
        if self.setpoints and not self.setpoints.joints:  # something else has taken the arm over
            return True
        if not stop.is_at_rest or (self.setpoints and self.setpoints.is_returning):
            return False
        if self._may_send(now):
            return stop.is_repeated_enough
        return stop.is_delivered or not self._may_hold_a_velocity()

    def _find_event(
        self, request: Request | None, now: float, period: float
    ) -> tuple[Event, Command | None]:
        """This step's event, with the law's command if the arm is to move. Sets the reason."""
        if fault := self._find_fault(request, now):
            self._reason = fault
            return Event.FAULT, None
        hindrance = self._hindrance(now)
        if request and (demand := self._planner.demand(request, now)) and not hindrance:
            if self.setpoints:
                self.setpoints.start(self.subscribers.joints, now)
            plan = self._planner.plan(request, demand, self._speed_factor(), now)
            command = self._law.follow(plan, period)
            is_held = command.is_limited and not any(command.rates)
            self._reason = _HELD._replace(detail=demand.reason.detail) if is_held else demand.reason
            return Event.LIMITED_TWIST if command.is_limited else Event.TWIST, command

        is_at_rest = not (self.state.is_driving or self._stop)
        if is_at_rest and self._is_pause_asked:
            self._reason = _PAUSED
            return Event.PAUSE, None
        if request:
            self._reason = hindrance or _ZERO_TWIST
        elif is_at_rest:
            self._reason = _STOPPED if self._requests.has_received else _WAITING
        elif self.state is not State.FAULT:
            self._reason = _PAUSING if self._is_pause_asked else _STOPPING
        if is_at_rest:
            return Event.AT_REST, None
        has_ramp = request or self._is_pause_asked or self._settings.stop_deceleration
        if has_ramp and not hindrance and any(self._model.rates):
            return Event.NO_TWIST, self._law.slow_down(now, period)
        return Event.NO_TWIST, None

    def _find_fault(self, request: Request | None, now: float) -> Finding | None:
        """What is wrong. Nothing is while the servo has no request and has not moved the arm."""
        if self._following_fault or not (request or self._top_speeds):
            return self._following_fault
        if self._requests.is_flushing(now):
            return _STALL
        for finding in (self.subscribers.refusal, self.interlock):
            if finding and finding.level == Level.ERROR:
                return finding
        if obstacle := self.tracker.why_unusable(now):
            return JointStateFault(obstacle.headline).finding()
        if frozen := self.tracker.frozen_joints(now):
            return JointStateFault(f"stale: the stamps of {listed(frozen)} stand still").finding()
        return _RUNS_ON if self._stop and self._stop.is_overdue else None

    def _hindrance(self, now: float) -> Finding | None:
        """Why no motion may be sent just now, although nothing is wrong."""
        if self.subscribers.refusal or not self._may_send(now):
            return self.subscribers.findings[0]
        return self.interlock

    def _speed_factor(self) -> float:
        """The speed scaling as a factor. It never makes the arm faster than asked."""
        if not 0 <= self.speed_scaling < math.inf:
            raise SpeedScalingFault(f"it is {self.speed_scaling:g}; send a percentage, 0 to 100")
        return min(self.speed_scaling / 100, 1.0)

    # What follows from it

    def _enter(self, state: State, now: float) -> None:
        """Change the state. Every way out of a motion begins a stop."""
        if state.is_driving and not self.state.is_driving:
            self._stop = None
            self._motion_start = now
            if not self._top_speeds and any(joint.is_moving(now) for joint in self._free_joints):
                self._remember(_TAKEOVER, now)
        elif self.state.is_driving and not state.is_driving:
            self._stop = Stop(self._settings)
        elif state is State.FAULT and self.state.is_idle and not self.setpoints:
            self._stop = Stop(self._settings)  # zeros answer a request that cannot be obeyed
        self.state = state

    def _give_up(self, now: float) -> None:
        """The arm does not follow. Hold that fault, and leave no setpoint ahead of the arm."""
        self._following_fault = self._reason
        self._stop = Stop(self._settings)
        self._end_motion(now)
        if self.setpoints:
            self.setpoints.release(now)

    def _end_motion(self, now: float) -> None:
        self._law.end_path()
        if self.setpoints:
            self.setpoints.stop(self._model.predict(now))
        self._model.record([0.0] * len(self._model.rates), now)

    def _remember(self, finding: Finding, now: float) -> None:
        self._recent[finding.headline] = now, finding

    # What is sent

    def _send_motion(self, command: Command, now: float) -> list[float] | None:
        for finding in command.findings:
            self._remember(finding, now)
        if not self.setpoints and self._coasts(command, now):
            return None
        self._model.record(command.rates, now)
        rates = dict(zip(self.tracker.path.joint_names, command.rates))
        for name, rate in rates.items():
            if abs(rate) > self._top_speeds.get(name, 0.0):
                self._top_speeds[name] = abs(rate)
        if self.setpoints:
            return self.setpoints.move(rates)
        return [rates.get(name, 0.0) for name in self.subscribers.joints]

    def _send_stop(self, stop: Stop, now: float) -> list[float] | None:
        """Zeros until the stop is over. A setpoint holds by itself, so it is sent only briefly."""
        if not stop.has_begun:
            self._end_motion(now)
            stop.begin(self._model, self._top_speeds, self._motion_start, now)
        if not self._may_send(now):
            return None
        if not self.setpoints:
            stop.sent += 1
            return [0.0] * len(self.subscribers.joints)
        if self.setpoints.is_returning:
            stop.sent = 0
        if stop.is_repeated_enough:
            return None
        stop.sent += 1
        return self.setpoints.hold(self.subscribers.joints)

    def _may_send(self, now: float) -> bool:
        """Whether the subscribers may be sent anything.

        They must all be checked and fit, unless a moving arm needs its commands. An arm that is
        sent positions needs none: silence holds it. A recorder alone has no arm.
        """
        subscribers = self.subscribers
        if subscribers.are_ready:
            return True
        is_under_way = bool(self._top_speeds) and not (self._stop and self._stop.is_delivered)
        has_moved = any(now - joint.last_move < _LATELY for joint in self._free_joints)
        needs_commands = self._settings.output != "position" and is_under_way
        has_arm = subscribers.has_controller or has_moved
        return needs_commands and has_arm and subscribers.may_be_stopped

    def _may_hold_a_velocity(self) -> bool:
        """Whether a controller that has had no stop yet may still hold a command to move."""
        return bool(self._top_speeds) and not self.setpoints and not self.subscribers.is_empty

    def _coasts(self, command: Command, now: float) -> bool:
        """Whether to leave the last velocities in force, so that an unchecked subscriber gets none.

        A moving arm cannot wait long for the answer, and not at all if it has to brake or turn.
        """
        if not self.subscribers.is_checking:
            self._coast_end = now + _LONGEST_COAST
            return False
        in_force = self._model.rates
        is_near = math.dist(command.rates, in_force) < _LARGEST_COAST_ERROR * math.hypot(*in_force)
        if not (is_near and command.is_steady):
            self._coast_end = -math.inf
        return now < self._coast_end


def _fault_finding(error: Exception) -> Finding:
    if isinstance(error, ServoFault):
        return error.finding()
    detail = f"{type(error).__name__}: {one_line(error)}"
    return Finding(Level.ERROR, "stopped by an internal error", detail)
