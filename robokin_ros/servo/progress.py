"""One joint's commanded travel beside its measured travel.

Travel is in rad or m, and times are seconds on a steady clock.
"""

from array import array
from bisect import bisect_right

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.measured import MeasuredJoint

_LOG_DURATION = 1.5  # s; longer than a latency and the age of a joint state together
_LONG_AGO = -1e9  # s; a finite time before any clock's first
_LOWEST_GAIN = 0.05  # of the commanded travel; a joint that makes less does not follow at all
_HIGHEST_GAIN = 1.1  # of the commanded travel, that an ordinary joint makes at most
_CLEAR_TRAVEL = 0.005  # rad or m; about the step of a coarse encoder


class CommandLog:
    """The travel that a joint's commanded velocities add up to. Each holds until the next."""

    def __init__(self) -> None:
        self._times = array("d", [_LONG_AGO])  # NumPy reads an array far faster than a list
        self._rates = [0.0]
        self._net = array("d", [0.0])
        self._upward = [0.0]
        self._next_trim = _LONG_AGO

    def record(self, rate: float, now: float) -> None:
        net, upward = self.travel_until_now(now)
        self._times.append(now)
        self._rates.append(rate)
        self._net.append(net)
        self._upward.append(upward)
        if now > self._next_trim:
            self._next_trim = now + _LOG_DURATION
            too_old = max(bisect_right(self._times, now - _LOG_DURATION) - 1, 0)
            for column in (self._times, self._rates, self._net, self._upward):
                del column[:too_old]

    def travel_until_now(self, now: float) -> tuple[float, float]:
        """What `travel` gives for a time that is not before the last command."""
        step = self._rates[-1] * (now - self._times[-1])
        return self._net[-1] + step, self._upward[-1] + step if step > 0 else self._upward[-1]

    def travel(self, time: float) -> tuple[float, float]:
        """The net travel up to `time`, and the travel in the positive direction alone."""
        index = (bisect_right(self._times, time) or 1) - 1
        step = self._rates[index] * (time - self._times[index])
        return self._net[index] + step, self._upward[index] + (step if step > 0 else 0.0)

    def net_travels(self, times: Array) -> Array:
        """The net travel up to each of `times`, of which the first is the latest."""
        end = max(times[0], self._times[-1])
        known_times = self._times + array("d", [end])
        known_travels = self._net + array("d", [self.travel_until_now(end)[0]])
        return np.asarray(np.interp(times, known_times, known_travels))


class JointProgress:
    """How far a joint has fallen behind its commands, and where those commands can take it.

    Travel that was commanded after the joint was last seen to move may not have happened. It may
    also have happened unseen, as when a driver repeats old positions. With `trusts_states` the
    second case is ruled out.
    """

    def __init__(self, name: str, measured: MeasuredJoint, trusts_states: bool) -> None:
        self.name = name
        self.measured = measured
        self.log = CommandLog()
        self.following_error = 0.0
        """The commanded travel that the joint states lack, signed, while it is still growing."""
        self._trusts_states = trusts_states
        self._observed = measured.received
        self._travel = measured.travel
        self._latency = 0.0
        self._due: float | None = None  # the commanded travel that the latest state should show
        # The commanded and the measured travel since the joint last moved as told.
        self._commanded = self._made = 0.0
        self._surely_done = (0.0, 0.0)  # net and upward travel that the latest state includes
        self._may_be_frozen = False

    @property
    def undone_travel(self) -> float:
        """The commanded travel that the joint has not made since it last moved as told."""
        return self._commanded - self._made

    @property
    def has_unseen_travel(self) -> bool:
        """Whether it was told to move, and its position has not changed since."""
        return self._may_be_frozen or (not self._made and abs(self._commanded) > _CLEAR_TRAVEL)

    def observe(self, latency: float, longest_latency: float) -> bool:
        """Compare the latest joint state with the commands. False if it is not a new one.

        A state shows the commands of about `latency` ago, and all before `longest_latency`.
        """
        received = self.measured.received
        if received <= self._observed:
            return False
        if latency != self._latency and self._due is not None:
            self._due = self.log.travel(self._observed - latency)[0]
        due = self.log.travel(received - latency)[0]
        commanded_step = 0.0 if self._due is None else due - self._due
        step = self.measured.travel - self._travel
        self._observed, self._travel = received, self.measured.travel
        self._due, self._latency = due, latency

        commanded = self._commanded + commanded_step
        made = self._made + step
        keeps_up = made * commanded >= _LOWEST_GAIN * commanded**2
        obeys_new_direction = made * commanded_step > 0 and abs(made) > _CLEAR_TRAVEL
        if keeps_up or obeys_new_direction or self._trusts_states:
            commanded = made = 0.0
        self._commanded, self._made = commanded, made
        self.following_error = commanded - made if commanded_step * commanded > 0 else 0.0
        if step or not (commanded or self._may_be_frozen):
            self._surely_done = self.log.travel(received - longest_latency)
            self._may_be_frozen = False
        return True

    def reset(self) -> None:
        """Count the following error from zero. The limits still allow for unseen travel."""
        self._may_be_frozen |= bool(self._commanded)
        self._commanded = self._made = self.following_error = 0.0
        self._due = None

    def reset_if_moved(self) -> None:
        """Between motions, forget the following error if something else has moved the joint.

        Otherwise the error stays, so that many short jogs add up.
        """
        if abs(self._made) > _CLEAR_TRAVEL:
            self._commanded = self._made = self.following_error = 0.0

    def pending(self, now: float, gain: float) -> tuple[float, float, float]:
        """The travel still to come from the commands so far: likely, most down and most up.

        `gain` is the share of its commands that the joint makes.
        """
        net, upward = self.log.travel_until_now(now)
        done_net, done_upward = self._surely_done
        up = upward - done_upward
        down = up - (net - done_net)
        highest_gain = _HIGHEST_GAIN * gain if gain > 1 else _HIGHEST_GAIN
        likely = 0.0 if self._due is None else gain * (net - self._due)
        return likely, highest_gain * down, highest_gain * up
