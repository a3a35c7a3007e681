"""One joint's commanded travel beside its measured travel. Times are steady seconds."""

import math
from bisect import bisect_right

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.joint import Joint

_KEPT_FOR = 1.5  # seconds; longer than a latency and the age of a state together
_SLOWEST = 0.05  # of the commanded travel; a joint that makes less does not follow at all
_HIGHEST_GAIN = 1.1  # of a joint that is not seen
CLEARLY_MOVED = 0.005  # rad or m


class _CommandLog:
    """The travel that the commands add up to. Each is in force until the next."""

    def __init__(self) -> None:
        self._times = [-1e9]
        self._net, self._upward, self._rates = [0.0], [0.0], [0.0]

    def record(self, rate: float, now: float) -> None:
        step = self._rates[-1] * (now - self._times[-1])
        self._times.append(now)
        self._rates.append(rate)
        self._net.append(self._net[-1] + step)
        self._upward.append(self._upward[-1] + step if step > 0 else self._upward[-1])
        if now - self._times[len(self._times) // 2] > _KEPT_FOR:
            for column in (self._times, self._rates, self._net, self._upward):
                del column[: len(column) // 2]

    def travel(self, time: float) -> tuple[float, float]:
        """The net travel up to then, and the travel upwards alone."""
        index = (bisect_right(self._times, time) or 1) - 1
        step = self._rates[index] * (time - self._times[index])
        return self._net[index] + step, self._upward[index] + (step if step > 0 else 0.0)

    def net_travels(self, times: Array) -> Array:
        """For falling `times`."""
        start, end = (bisect_right(self._times, times[-1]) or 1) - 1, max(times[0], self._times[-1])
        known = [*self._times[start:], end], [*self._net[start:], self.travel(end)[0]]
        return np.asarray(np.interp(times, *known))


class JointProgress:
    """What a joint is told after it was last seen to move may not have happened, or may have
    happened unseen, as when a driver repeats old positions.
    """

    def __init__(self, joint: Joint, trusts_states: bool) -> None:
        self.name = joint.name
        self.log = _CommandLog()
        self.position = math.nan
        self.travel = 0.0
        """Measured, from the first position on, and unwrapped."""
        self.seen = -math.inf
        self.following_error = 0.0
        self._turns = joint.type != "prismatic"
        self._trusts_states = trusts_states
        self._latency = 0.0
        self._due: float | None = None  # the commanded travel that the latest state should show
        self._owed = self._made = 0.0  # the two travels since it last moved as told
        self._surely_done = (0.0, 0.0)
        self._may_be_frozen = False

    @property
    def is_unseen(self) -> bool:
        """It was told to move, and its states have not changed since."""
        return self._may_be_frozen or (not self._made and abs(self._owed) > CLEARLY_MOVED)

    def observe(self, position: float, seen: float, latency: float, doubt: float) -> None:
        """A state shows the commands of about `latency` ago, and all of those before `doubt`."""
        if latency != self._latency and self._due is not None:
            self._due = self.log.travel(self.seen - latency)[0]
        due = self.log.travel(seen - latency)[0]
        told = 0.0 if self._due is None else due - self._due
        step = position - self.position if self.seen > -math.inf else 0.0
        if self._turns:
            step = math.remainder(step, math.tau)
        self.position, self.seen, self._due, self._latency = position, seen, due, latency
        self.travel += step

        owed, made = self._owed + told, self._made + step
        if (
            made * owed >= _SLOWEST * owed**2
            or (made * told > 0 and abs(made) > CLEARLY_MOVED)  # whatever it owed the other way
            or self._trusts_states
        ):
            owed = made = 0.0
        self._owed, self._made = owed, made
        self.following_error = abs(owed - made) if told * owed > 0 else 0.0
        if step or not (owed or self._may_be_frozen):
            self._surely_done, self._may_be_frozen = self.log.travel(seen - doubt), False

    def forgive(self) -> None:
        """Count the following error anew. The limits still allow for travel that was not seen."""
        self._may_be_frozen |= bool(self._owed)
        self._owed = self._made = self.following_error = 0.0
        self._due = None

    def resume(self) -> None:
        """During a pause something else may have moved it. If nothing has, its debt stays, so
        that short moves add up.
        """
        if abs(self._made) > CLEARLY_MOVED:
            self._owed = self._made = self.following_error = 0.0

    def outlook(self, now: float, pace: float) -> tuple[float, float, float]:
        """Where the commands so far take it: the likely step from `position`, and the lowest and
        highest position. `pace` is the share of its commands that the arm makes.
        """
        net, upward = self.log.travel(now)
        done_net, done_upward = self._surely_done
        up = upward - done_upward
        down = up - (net - done_net)
        most = _HIGHEST_GAIN * pace if pace > 1 else _HIGHEST_GAIN
        step = 0.0 if self._due is None else pace * (net - self._due)
        return step, self.position - most * down, self.position + most * up
