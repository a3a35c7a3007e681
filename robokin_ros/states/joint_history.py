"""One joint's latest position, and its velocity from the message or from differences."""

import math

from robokin_ros.model.joint import Joint

NANOSECONDS = 1_000_000_000

# Arrival times jitter, and a burst of unstamped messages would look like a leap.
_SHORTEST_UNSTAMPED_INTERVAL = 0.005
# A few counts of a coarse encoder are not yet motion.
_CLEARLY_MOVED = 0.005
_MOVING_WINDOW = 2.0


class JointHistory:
    """Stamps are in nanoseconds; `now`, `received` and `changed` are steady seconds."""

    def __init__(self, joint: Joint) -> None:
        self.name, self.limits = joint.name, joint.limits
        self.position = math.nan
        self.velocity: float | None = None
        self.is_estimated = False
        self.stamp = 0
        self.received = -math.inf
        self.changed = -math.inf
        """When the stamp or the position last differed: a frozen driver repeats both."""
        self._wraps = joint.type == "continuous"
        self._anchor = (math.nan, 0, -math.inf)  # position, stamp, time of arrival
        self._rest_position: float | None = None
        self._moves_at_zero_velocity = (-math.inf, -math.inf)

    def place(self, position: float, stamp: int, now: float) -> None:
        if stamp != self.stamp or position != self.position:
            self.changed = now
        self.position, self.stamp, self.received = position, stamp, now

    def take_velocity(self, velocity: float | None) -> None:
        self.velocity, self.is_estimated = velocity, False
        self._anchor = self.position, self.stamp, self.received
        if velocity != 0:
            self._rest_position = None
        elif self._rest_position is None:
            self._rest_position = self.position
        elif abs(self._travel_from(self._rest_position)) > _CLEARLY_MOVED:
            self._rest_position = self.position
            self._moves_at_zero_velocity = self._moves_at_zero_velocity[1], self.received

    def estimate_velocity(self, timeout: float, cutoff: float, is_stamped: bool) -> None:
        """The backward difference; None after a gap, a jump back, or with a frozen stamp."""
        position, stamp, received = self._anchor
        interval = (self.stamp - stamp) / NANOSECONDS
        self.is_estimated = True
        if math.isnan(position) or not 0 <= interval <= timeout:
            self.velocity = None
        elif interval == 0 or (not is_stamped and interval < _SHORTEST_UNSTAMPED_INTERVAL):
            if self.received - received > timeout:
                self.velocity = None
            return  # keep the estimate and its anchor
        else:
            velocity = self._travel_from(position) / interval
            if cutoff and self.velocity is not None:
                velocity += (self.velocity - velocity) * math.exp(-math.tau * cutoff * interval)
            self.velocity = velocity
        self._anchor = self.position, self.stamp, self.received

    def moves_at_zero_velocity(self, now: float) -> bool:
        """It takes two moves, since one may be a simulator's reset."""
        return not self.is_estimated and now - self._moves_at_zero_velocity[0] < _MOVING_WINDOW

    def _travel_from(self, position: float) -> float:
        travel = self.position - position
        return math.remainder(travel, math.tau) if self._wraps else travel
