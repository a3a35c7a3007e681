"""One joint's latest position and velocity, and the history that the plausibility checks need.

Three things that drivers do are handled here:

- A step of a whole turn is a wrap of the angle, and not a motion.
- A single step that is too large for the joint's speed is a jump, as when a simulation is reset.
- Velocities of exactly zero while the position moves are false zeros, as mock hardware sends.
"""

import math
from collections import deque

from robokin_ros.model.joint import LARGEST, Joint
from robokin_ros.states.contradiction import CHECKPOINT_PERIOD, KEPT_CHECKPOINTS, Checkpoint
from robokin_ros.states.estimator import LONGEST_HOLD, VelocityEstimator
from robokin_ros.states.settings import TrackerSettings

NANOSECONDS = 1_000_000_000  # in a second

# Seconds by which scheduling alone can put stamps out of order, or bunch the arrivals of messages.
JITTER = 0.005

# A step is a jump if it exceeds SMALLEST_JUMP plus the travel that `top_speed` allows.
SMALLEST_JUMP = 0.02  # rad or m; above the noise of a coarse encoder
_OVERSPEED_FACTOR = 3.0  # times the speed limit; a real joint may exceed its limit, but by less
_TOP_ANGULAR_SPEED = 30.0  # rad/s; faster than arms move, for a limit that is absent or huge
_TOP_LINEAR_SPEED = 10.0  # m/s; the same for a prismatic joint
STEP_RATIO = 3.0  # two steps within this factor of each other are a fast motion, and not jumps
_LARGE_STEP = SMALLEST_JUMP / STEP_RATIO  # rad or m; a smaller step cannot resemble a jump

# Zero velocities are false if the joint meanwhile moves this far, and in this many steps.
FALSE_ZERO_TRAVEL = 0.01  # rad or m; a joint at rest stays within this
FALSE_ZERO_STEPS = 4  # an encoder's flicker or a small reset covers its distance in fewer
_FALSE_ZERO_WINDOW = 10.0  # s; the travel is then counted anew, so that a slow drift never adds up


def top_speed(joint: Joint) -> float:
    """The highest speed that is plausible for a joint, in rad/s or m/s."""
    cap = _TOP_LINEAR_SPEED if joint.type == "prismatic" else _TOP_ANGULAR_SPEED
    return min(_OVERSPEED_FACTOR * joint.limits.velocity or cap, cap)


def absurd_speed(joint: Joint, is_estimated: bool) -> float:
    """The speed above which a joint's velocity gets a warning, in rad/s or m/s.

    A driver's own velocity is believed if the joint has no speed limit. An estimate is not, since
    bad stamps make it arbitrarily large.
    """
    if 0 < joint.limits.velocity < math.inf:
        return _OVERSPEED_FACTOR * joint.limits.velocity
    return top_speed(joint) if is_estimated else math.inf


class JointHistory:
    """One joint's latest position (rad or m) and velocity (rad/s or m/s), and its recent past.

    Stamps are nanoseconds on the driver's clock. `now` and the public times are seconds on a
    steady clock.
    """

    def __init__(self, joint: Joint, settings: TrackerSettings) -> None:
        self.name = joint.name
        self.limits = joint.limits
        self.is_prismatic = joint.type == "prismatic"
        self.position = math.nan
        self.velocity: float | None = None
        """The message's velocity or an estimate; None if there is neither."""
        self.is_estimated = False
        self.stamp = 0
        self.received = -math.inf
        """When the last position arrived."""
        self.changed = -math.inf
        """When the stamp or the position last changed. A frozen driver repeats both."""
        self.moved_at_zero_velocity = -math.inf
        """When the driver's zero velocities were last found to be false."""
        self.checkpoints: deque[Checkpoint] = deque(maxlen=KEPT_CHECKPOINTS)
        """The recent travel, for the check of velocities against positions."""
        self._joint = joint
        self._settings = settings

        # These sums leave out wraps and gaps in the stamps, so they run on smoothly.
        self._time = 0.0  # s on the driver's clock
        self._travel = 0.0  # the sum of the steps of the position
        self._reported_travel = 0.0  # the integral of the reported velocity
        self._last_step_time = 0.0  # the `_time` at which the position last changed
        self._next_checkpoint = 0.0  # the `_time` at which one is due

        self._top_speed = top_speed(joint)
        self._jumped = -math.inf  # when the position last jumped
        # The last large step: its size, its `_time`, and the value of `_jumped` before it.
        self._large_step = (0.0, -math.inf, -math.inf)

        self._estimator = VelocityEstimator()
        self._is_estimator_running = False  # it rests while the messages have velocities
        self._estimated = -math.inf  # when the estimator last got a position
        # The last velocity that came in a message without positions, and when it arrived.
        self._separate_velocity = (math.nan, -math.inf)
        self._zeros_are_false = False
        # The present run of zero velocities: its first `_time` and `_travel`, and its largest step.
        self._zero_run = (0.0, 0.0, 0.0)

    def update(
        self, position: float, velocity: float, stamp: int, now: float, is_stamped: bool
    ) -> bool:
        """Take a position, and a velocity that is NaN if the message has none.

        Returns True if the position jumped. The caller must then call `restart`.
        """
        step = position - self.position
        interval = (stamp - self.stamp) / NANOSECONDS
        if step or interval:
            self.changed = now
        self.position = position
        self.stamp = stamp
        self.received = now

        is_continuous = -JITTER < interval <= self._settings.state_timeout and not math.isnan(step)
        is_jump = False
        if not is_continuous:
            step = 0.0
            interval = 0.0
        elif abs(step) > _LARGE_STEP:
            step = step if self.is_prismatic else math.remainder(step, math.tau)
            is_jump = self._is_jump(step, interval, now)

        earlier_velocity = self.velocity
        earlier_time = self._time
        if velocity and abs(velocity) < LARGEST:
            self.velocity = velocity
            self.is_estimated = False
            self._is_estimator_running = False
            self._zeros_are_false = False
        else:
            self._choose_velocity(velocity, step, interval, now, is_stamped)

        self._time += interval
        if step:
            if earlier_time > self._last_step_time > self._time - LONGEST_HOLD:
                self._drop_repeated_checkpoints()
            self._travel += step
            self._last_step_time = self._time
        if self.is_estimated or earlier_velocity is None or self.velocity is None:
            self._reported_travel += step  # no velocity was reported that could contradict it
        else:
            self._reported_travel += 0.5 * (earlier_velocity + self.velocity) * interval
        if not is_continuous:
            self.restart()
        elif self._time >= self._next_checkpoint:
            self._next_checkpoint = self._time + CHECKPOINT_PERIOD
            self.checkpoints.append((self._time, self._travel, self._reported_travel))
        return is_jump

    def take_velocity(self, velocity: float, now: float) -> None:
        """Take the velocity of a message that has no positions."""
        self._separate_velocity = velocity, now
        if abs(velocity) < LARGEST and (velocity or not self._zeros_are_false):
            self.velocity = velocity
            self.is_estimated = False
            self._zeros_are_false = False

    @property
    def is_too_fast(self) -> bool:
        """Whether the latest velocity is too large to be true."""
        return abs(self.velocity or 0.0) > absurd_speed(self._joint, self.is_estimated)

    def has_jumped(self, since: float, now: float) -> bool:
        """Whether the position has jumped after the time `since`.

        A single jump counts only after `LONGEST_HOLD`. Until then, a similar step may follow and
        show that the joint is just fast.
        """
        jumped_before = self._large_step[2]
        return self._jumped > since and (now - self._jumped > LONGEST_HOLD or jumped_before > since)

    def restart(self) -> None:
        """Start the estimate and the checks anew at the latest position, after a gap or a jump."""
        self._estimator.restart(self._time, self._travel)
        self._zero_run = self._time, self._travel, 0.0
        self.checkpoints.clear()
        if self.is_estimated:
            self.velocity = None

    def _drop_repeated_checkpoints(self) -> None:
        """Drop the checkpoints since the last step, in which the driver repeated an old position.

        They would make the travel a staircase, which the check would take for noise.
        """
        while self.checkpoints and self.checkpoints[-1][0] > self._last_step_time:
            self.checkpoints.pop()
            self._next_checkpoint = 0.0

    def _is_jump(self, step: float, interval: float, now: float) -> bool:
        """Record a large step, and return whether it is a jump.

        Two similar steps in a row come from a fast joint, or from a driver that seldom updates.
        The second is then no jump, and the first no longer counts as one.
        """
        last_step, last_time, jumped_before = self._large_step
        self._large_step = step, self._time + interval, self._jumped
        is_soon = self._time - last_time < LONGEST_HOLD
        if is_soon and 1 / STEP_RATIO < last_step / (step or 1) < STEP_RATIO:
            self._jumped = jumped_before
            self._large_step = step, self._time + interval, jumped_before
            return False
        if abs(step) <= SMALLEST_JUMP + self._top_speed * abs(interval):
            return False
        self._jumped = now
        return True

    def _choose_velocity(
        self, velocity: float, step: float, interval: float, now: float, is_stamped: bool
    ) -> None:
        """Set the velocity for a message in which it is zero or absent.

        An absent velocity is NaN or out of range, so `if velocity` below means "if it is not zero".
        """
        settings = self._settings
        estimator = self._estimator
        source = settings.velocity_source
        timeout = settings.state_timeout
        if velocity and source != "difference" and now - self._separate_velocity[1] <= timeout:
            velocity = self._separate_velocity[0]
        if not self._is_estimator_running:
            self._is_estimator_running = True
            self._estimated = now
            self._zero_run = self._time, self._travel, 0.0
            estimator.restart(self._time, self._travel)
        time = self._time + interval
        travel = self._travel + step
        if source == "message":  # no estimate is wanted, but the source can change at any time
            estimator.restart(time, travel)
        elif time - estimator.time > (0.0 if is_stamped else JITTER):
            estimator.add(time, travel, settings.velocity_filter_cutoff)
            self._estimated = now
        if velocity:
            self._zero_run = time, travel, 0.0
        elif step:
            self._detect_false_zeros(time, travel, step, now)
        is_given = abs(velocity) < LARGEST
        self.is_estimated = source != "message" and (self._zeros_are_false or not is_given)
        if self.is_estimated:
            self.velocity = estimator.velocity if now - self._estimated <= timeout else None
        else:
            self.velocity = velocity if is_given else None

    def _detect_false_zeros(self, time: float, travel: float, step: float, now: float) -> None:
        """Take a step that came with a velocity of zero, and notice if such steps add up."""
        start_time, start_travel, largest_step = self._zero_run
        if time - start_time > _FALSE_ZERO_WINDOW:
            start_time = time
            start_travel = travel - step
            largest_step = 0.0
        largest_step = max(largest_step, abs(step))
        self._zero_run = start_time, start_travel, largest_step
        # Half a step less keeps rounding from deciding the case of equal steps.
        needed = max(FALSE_ZERO_TRAVEL, (FALSE_ZERO_STEPS - 0.5) * largest_step)
        if abs(travel - start_travel) > needed:
            self._zeros_are_false = True
            self.moved_at_zero_velocity = now
            self._zero_run = time, travel, 0.0
