"""The positions that a position or trajectory controller is sent: the sum of the joint velocities.

A setpoint's *lead* is the setpoint minus the measured position. A late arm needs a lead to move,
and a loaded arm needs one at rest, where it is called sag. So setpoints do not go back to the
measured positions between jogs, unless the arm has not followed or something else has moved it.

Positions are in rad or m, and times are seconds on a steady clock.
"""

import math
from collections.abc import Mapping, Sequence

from robokin_ros.errors import RobokinError
from robokin_ros.servo.arm_model import Prediction
from robokin_ros.servo.faults import JointStateFault
from robokin_ros.servo.measured import MeasuredArm, MeasuredJoint
from robokin_ros.servo.response import LONGEST_LATENCY
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.tracker import JointTracker

_LATEST_STEP = 0.04  # s that a step may be late; less than the reserve before a position limit
_CLOCK_CHANGE = 4.0  # 1/s; the clock's rate changes gradually, or the joint velocities would jump
_RETURN_SPEED = 0.5  # rad/s or m/s; gentle, since a joint whose states are frozen really goes back
_SAG_PAUSE = 0.15  # s; an arm that has not sagged further for this long has finished
_FAR_BEYOND = 1.5  # of the largest lead; something else has then moved the joint

# Metres at the tool.
_MOVED_BY_ANOTHER = 0.0005  # beyond the noise; the next jog undoes any smaller move
_DEAD_BAND = 0.004  # a joint at rest may lack this much of its travel without being blocked


class Setpoint:
    """One joint's setpoint, and what is known about its lead."""

    def __init__(self, measured: MeasuredJoint) -> None:
        self.measured = measured
        self.start = self.position = measured.position
        self.rate = 0.0
        self.lead = 0.0
        self.was_moved = False
        """False for a joint that has only been told to hold."""
        self.sag = 0.0
        """The lead when the arm was last at rest."""
        self.followed_lead = 0.0
        """The lead when the joint was last seen to move or to sag."""
        self.expected_leads = 0.0, 0.0
        """The range that the lead stays in after a stop, unless something else moves the joint."""
        self._last_move = measured.last_move

    @property
    def unfollowed(self) -> float:
        """The part of the lead that has built up since the joint was last seen to move."""
        return _excess(self.lead, _span(0.0, self.followed_lead))

    @property
    def undone(self) -> float:
        """After a stop: `unfollowed`, without any part that something else has caused."""
        commanded_lead = self.lead - _excess(self.lead, self.expected_leads)
        return _excess(commanded_lead, _span(0.0, self.followed_lead))

    @property
    def first_sag(self) -> float:
        """The part of the lead that the setpoint's own travel since its start does not explain."""
        return _excess(self.lead, _span(0.0, self.position - self.start))

    @property
    def surprise(self) -> float:
        """Metres at the tool by which the lead is outside its expected range, beyond the noise."""
        excess = abs(_excess(self.lead, self.expected_leads)) - self.measured.noise
        return max(excess, 0.0) * self.measured.lever

    def compare(self) -> None:
        """Work out the lead from the latest joint state."""
        self.lead = self.measured.difference(self.position)
        if self.measured.last_move > self._last_move:
            self._last_move = self.measured.last_move
            self.followed_lead = self.lead

    def jump_to_joint(self) -> None:
        """Take the measured position, as for a joint that something else has moved far away."""
        self.position = self.measured.position
        self.lead = 0.0
        self.expect_sag(0.0)

    def expect_sag(self, sag: float) -> None:
        """From now on the joint is at rest, and its lead may shrink from `sag` but not grow."""
        self.sag = sag
        self.expected_leads = _span(0.0, sag)
        self.followed_lead -= _excess(self.followed_lead, self.expected_leads)


class Setpoints:
    """The setpoints of all the controller's joints. There are none before the first motion."""

    def __init__(self, tracker: JointTracker, measured: MeasuredArm, settings: ServoSettings):
        self._tracker = tracker
        self._measured = measured
        self._settings = settings
        self.horizon = 1 / settings.rate + _LATEST_STEP
        """Seconds for which a trajectory goes on, and the most that one step makes up for."""
        self.largest_lead = settings.max_following_error or ServoSettings.max_following_error
        """For any one joint. It holds also where the checks of the arm's following are off."""
        self.joints: dict[str, Setpoint] = {}
        self._is_moving = False
        self.elapsed = 0.0
        """The seconds that this step makes up for."""
        self._clock_rate = 1.0
        self._sags_until = -math.inf
        self._return_targets: dict[str, float] = {}
        self._return_speed = 0.0

    @property
    def is_returning(self) -> bool:
        """Whether setpoints are on their way back to joints that did not follow."""
        return bool(self._return_targets)

    def update(self, now: float, elapsed: float) -> None:
        """Begin a step, `elapsed` seconds after the last one."""
        self.elapsed = min(elapsed, self.horizon)
        if self._settings.output == "trajectory":  # the controller has run along the last one
            self._advance()
        for joint in self.joints.values():
            joint.compare()
            if now < self._sags_until:
                joint.followed_lead = max(joint.followed_lead, joint.first_sag, key=abs)
        if any(abs(x.lead) > _FAR_BEYOND * self.largest_lead for x in self.joints.values()):
            if self._is_moving:
                self.jump_to_arm()
            else:
                self.forget()
        elif not self._is_moving:
            self._notice_other_motion(now)
        # Twists are in a simulation's own time, so a slow one must not be hurried.
        change = min(self._measured.clock_rate, 1.0) - self._clock_rate
        self._clock_rate += _clamped(change, _CLOCK_CHANGE / self._settings.rate)

    def start(self, names: Sequence[str], now: float) -> None:
        """Prepare a motion of these joints. Without setpoints for them, start where they are."""
        if list(self.joints) == list(names):
            return
        for name in names:
            try:
                self._tracker.position_of(name, now)
            except RobokinError as error:
                detail = f"the controller's joints must all hold, but {error}"
                raise JointStateFault(detail) from error
        self.joints = {name: Setpoint(self._measured.joint(name)) for name in names}
        self._return_targets = {}
        self._sags_until = now + LONGEST_LATENCY

    def forget(self) -> None:
        """Send nothing more. The next motion starts from the measured positions."""
        self.joints = {}
        self._return_targets = {}

    def move(self, rates: Mapping[str, float]) -> list[float]:
        """The positions to send for these joint velocities. A joint without one holds."""
        if not self._is_moving:  # a step that was late before the motion has nothing to make up
            self.elapsed = min(self.elapsed, 1 / self._settings.rate)
        self._is_moving = True
        self._return_targets = {}
        for name, joint in self.joints.items():
            joint.rate = rates.get(name, 0.0)
            joint.was_moved |= bool(joint.rate)
        if self._settings.output != "trajectory":
            self._advance()
        return [joint.position for joint in self.joints.values()]

    def ahead(self) -> list[float]:
        """Where the setpoints will be after `horizon` seconds."""
        return [joint.position + joint.rate * self.horizon for joint in self.joints.values()]

    def stop(self, prediction: Prediction) -> None:
        """End a motion. From here on, each joint is expected to close in on its setpoint."""
        self._is_moving = False
        names = self._tracker.path.joint_names
        extremes = dict(zip(names, zip(prediction.lowest, prediction.highest)))
        for name, joint in self.joints.items():
            joint.rate = 0.0
            leads = [joint.measured.difference(joint.position)]
            leads += [leads[0] - joint.measured.difference(x) for x in extremes.get(name, ())]
            joint.expected_leads = _span(0.0, joint.sag, *leads)

    def hold(self, names: Sequence[str]) -> list[float] | None:
        """The positions to send during a stop. None unless there are setpoints for these joints."""
        if list(self.joints) != list(names):
            self.forget()
            return None
        settings = self._settings
        fastest = min(_RETURN_SPEED, settings.max_joint_velocity)
        speed = min(self._return_speed + settings.max_joint_acceleration * self.elapsed, fastest)
        ways = {name: x - self.joints[name].position for name, x in self._return_targets.items()}
        longest = max(map(abs, ways.values()), default=0.0)
        share = min(speed * self.elapsed / longest, 1.0) if longest else 1.0
        for name, way in ways.items():
            self.joints[name].position += share * way
        if share == 1:
            self._return_targets = {}
        self._return_speed = speed if self._return_targets else 0.0
        return [joint.position for joint in self.joints.values()]

    def settle(self, now: float) -> None:
        """The arm is at rest. Keep its leads as sag, or return the setpoints if it is blocked."""
        if self.is_returning:
            return
        if self._is_blocked() or self._new_sag() > self._settings.path_tolerance:
            self._return({name: joint.sag for name, joint in self.joints.items()}, now)
        else:
            for joint in self.joints.values():
                joint.expect_sag(joint.lead)

    def release(self, now: float) -> None:
        """The arm does not follow. Leave no lead, so that it cannot lunge when it is freed.

        An arm that has only just sagged keeps that part of its lead, or it would sag once more.
        """
        has_sagged = now < self._sags_until
        leads = {name: x.first_sag if has_sagged else 0.0 for name, x in self.joints.items()}
        self._return(leads, now)

    def jump_to_arm(self) -> None:
        """Something else has moved the arm. Any setpoint but its position would make it jump."""
        for joint in self.joints.values():
            joint.jump_to_joint()

    def _return(self, leads: Mapping[str, float], now: float) -> None:
        """Send the setpoints that were moved back to where they have these leads."""
        for name, joint in self.joints.items():
            if joint.was_moved:
                self._return_targets[name] = joint.position - joint.lead + leads[name]
                joint.expect_sag(leads[name])
        self._sags_until = now + LONGEST_LATENCY

    def _notice_other_motion(self, now: float) -> None:
        """Between motions, forget the setpoints if something else has moved the arm.

        Setpoints that have just been put at the measured positions let a loaded arm sag. That is
        expected for a moment, as far as `path_tolerance`. The setpoints of a blocked arm are not
        forgotten, since they have yet to return.
        """
        joints = self.joints.values()
        surprise = math.hypot(*(joint.surprise for joint in joints))
        if not surprise or self.is_returning:
            return
        if now < self._sags_until and self._new_sag() < self._settings.path_tolerance:
            self._sags_until = max(self._sags_until, now + _SAG_PAUSE)
            for joint in joints:
                joint.expected_leads = _span(*joint.expected_leads, joint.lead)
        elif surprise > _MOVED_BY_ANOTHER and not self._is_blocked():
            self.forget()

    def _is_blocked(self) -> bool:
        """Whether the joints have left more of their commanded travel undone than a dead band."""
        joints = self.joints.values()
        return math.hypot(*(x.undone * x.measured.lever for x in joints)) > _DEAD_BAND

    def _new_sag(self) -> float:
        """The most by which a joint's lead differs from its last sag, in metres at the tool."""
        joints = self.joints.values()
        return max((abs(x.lead - x.sag) * x.measured.lever for x in joints), default=0.0)

    def _advance(self) -> None:
        for joint in self.joints.values():
            joint.position += joint.rate * self.elapsed * self._clock_rate


def _span(*values: float) -> tuple[float, float]:
    return min(values), max(values)


def _excess(value: float, span: tuple[float, float]) -> float:
    """How far `value` is outside the span: negative below it, and zero within it."""
    low, high = span
    return value - min(max(value, low), high)


def _clamped(value: float, most: float) -> float:
    return min(max(value, -most), most)
