"""One joint's latest position, its velocity from the message or from differences, and what is
needed to doubt them.
"""

import math
from collections import deque

from robokin_ros.model.joint import LARGEST, Joint
from robokin_ros.states.contradiction import KEPT_MARKS, MARK_PERIOD, Mark
from robokin_ros.states.estimator import LONGEST_HOLD, Estimator
from robokin_ros.states.settings import TrackerSettings

NANOSECONDS = 1_000_000_000
FAR_TOO_FAST = 3.0  # times a speed limit

# Seconds by which stamps may be out of order, and arrivals of unstamped messages may bunch.
JITTER = 0.005

_TOP_TURNING, _TOP_SLIDING = 30.0, 10.0  # rad/s and m/s, whatever the description says
LEAST_LEAP = 0.02  # rad or m; above an encoder's noise
GROWTH = 3.0  # from one step to the next, of a joint that is just fast
_LARGE_STEP = LEAST_LEAP / GROWTH

CLEARLY_MOVED = 0.01  # rad or m
FEWEST_STEPS = 4  # neither an encoder's flicker nor a small reset is motion
_LONGEST_STRETCH = 10.0  # seconds


def top_speed(joint: Joint) -> float:
    """Beyond it, a lone step is a leap."""
    top = _TOP_SLIDING if joint.type == "prismatic" else _TOP_TURNING
    return min(FAR_TOO_FAST * joint.limits.velocity or top, top)


class JointHistory:
    """Stamps are in nanoseconds; `now` and the times of events are steady seconds."""

    def __init__(self, joint: Joint, settings: TrackerSettings) -> None:
        self.name, self.limits, self.slides = joint.name, joint.limits, joint.type == "prismatic"
        self.position = math.nan
        self.velocity: float | None = None
        self.is_estimated = False
        self.stamp = 0
        self.received = self._leapt = self.moved_at_zero_velocity = -math.inf
        self.changed = -math.inf
        """When the stamp or the position last differed: a frozen driver repeats both."""
        self.marks: deque[Mark] = deque(maxlen=KEPT_MARKS)
        self._settings = settings
        self._top_speed = top_speed(joint)
        self._large_step = (0.0, -math.inf, -math.inf)  # its size, its time, and `_leapt` before it
        self._estimator = Estimator()
        self._is_estimator_fed = self._zeros_are_false = False
        self._estimated = -math.inf
        self._apart = (math.nan, -math.inf)  # a velocity that came without a position, and when
        # Summed over the steps that are motion, so neither wraps nor leaps show in them.
        self._time = self._travel = self._reported = self._next_mark = self._stepped = 0.0
        self._stretch = (0.0, 0.0, 0.0)  # of zero velocities: first time and travel, largest step

    def update(
        self, position: float, velocity: float, stamp: int, now: float, is_stamped: bool
    ) -> bool:
        """`velocity` is NaN where the message has none. True for a leap: call `restart` then."""
        step, interval = position - self.position, (stamp - self.stamp) / NANOSECONDS
        if step or interval:
            self.changed = now
        self.position, self.stamp, self.received = position, stamp, now
        is_unbroken = -JITTER < interval <= self._settings.state_timeout and not math.isnan(step)
        is_leap = False
        if not is_unbroken:
            step = interval = 0.0
        elif abs(step) > _LARGE_STEP:
            step = step if self.slides else math.remainder(step, math.tau)
            is_leap = self._is_leap(step, interval, now)
        earlier, earlier_time = self.velocity, self._time
        if velocity and abs(velocity) < LARGEST:
            self.velocity = velocity
            self.is_estimated = self._is_estimator_fed = self._zeros_are_false = False
        else:
            self._choose_velocity(velocity, step, interval, now, is_stamped)
        self._time += interval
        if step:
            if earlier_time > self._stepped > self._time - LONGEST_HOLD:
                self._unmark_repeats()
            self._travel += step
            self._stepped = self._time
        if self.is_estimated or earlier is None or self.velocity is None:
            self._reported += step
        else:
            self._reported += 0.5 * (earlier + self.velocity) * interval
        if not is_unbroken:
            self.restart()
        elif self._time >= self._next_mark:
            self._next_mark = self._time + MARK_PERIOD
            self.marks.append((self._time, self._travel, self._reported))
        return is_leap

    def take_velocity(self, velocity: float, now: float) -> None:
        """From a message without positions."""
        self._apart = velocity, now
        if abs(velocity) < LARGEST and (velocity or not self._zeros_are_false):
            self.velocity, self.is_estimated, self._zeros_are_false = velocity, False, False

    def has_leapt(self, since: float, now: float) -> bool:
        """A lone leap counts once no next step can show that the joint is just fast."""
        leapt_before = self._large_step[2]
        return self._leapt > since and (now - self._leapt > LONGEST_HOLD or leapt_before > since)

    def restart(self) -> None:
        """The latest position does not continue the earlier ones."""
        self._estimator.restart(self._time, self._travel)
        self._stretch = self._time, self._travel, 0.0
        self.marks.clear()
        if self.is_estimated:
            self.velocity = None

    def _unmark_repeats(self) -> None:
        """They were old positions, not rest, and their stairs would pass for noise."""
        while self.marks and self.marks[-1][0] > self._stepped:
            self.marks.pop()
            self._next_mark = 0.0

    def _is_leap(self, step: float, interval: float, now: float) -> bool:
        """A second step like the first shows a fast joint, or a driver that seldom updates."""
        last_step, last_time, leapt_before = self._large_step
        self._large_step = step, self._time + interval, self._leapt
        if self._time - last_time < LONGEST_HOLD and 1 / GROWTH < last_step / (step or 1) < GROWTH:
            self._leapt, self._large_step = (
                leapt_before,
                (step, self._time + interval, leapt_before),
            )
            return False
        if abs(step) <= LEAST_LEAP + self._top_speed * abs(interval):
            return False
        self._leapt = now
        return True

    def _choose_velocity(
        self, velocity: float, step: float, interval: float, now: float, is_stamped: bool
    ) -> None:
        """For a message whose velocity is zero or absent."""
        settings, estimator = self._settings, self._estimator
        source, timeout = settings.velocity_source, settings.state_timeout
        if velocity and source != "difference" and now - self._apart[1] <= timeout:
            velocity = self._apart[0]
        if not self._is_estimator_fed:
            self._is_estimator_fed, self._estimated = True, now
            self._stretch = self._time, self._travel, 0.0
            estimator.restart(self._time, self._travel)
        time, travel = self._time + interval, self._travel + step
        if time - estimator.time > (0.0 if is_stamped else JITTER):
            estimator.add(time, travel, settings.velocity_filter_cutoff)
            self._estimated = now
        if velocity:
            self._stretch = time, travel, 0.0
        elif step:
            self._watch_zeros(time, travel, step, now)
        is_given = abs(velocity) < LARGEST
        self.is_estimated = source != "message" and (self._zeros_are_false or not is_given)
        if self.is_estimated:
            self.velocity = estimator.velocity if now - self._estimated <= timeout else None
        else:
            self.velocity = velocity if is_given else None

    def _watch_zeros(self, time: float, travel: float, step: float, now: float) -> None:
        since, start, largest = self._stretch
        if time - since > _LONGEST_STRETCH:
            since, start, largest = time, travel - step, 0.0
        largest = max(largest, abs(step))
        self._stretch = since, start, largest
        if abs(travel - start) > max(CLEARLY_MOVED, (FEWEST_STEPS - 0.5) * largest):
            self._zeros_are_false, self.moved_at_zero_velocity = True, now
            self._stretch = time, travel, 0.0
