"""Estimate a joint's velocity from its positions, with no more delay than their noise requires.

Clean positions get the backward difference, which is late by half a period. Noise in the positions
or in the stamps makes the differences zigzag. The more they zigzag, the more weight goes to the
slope of a least-squares line through the last 20 ms, which is late by up to 10 ms.

Some drivers publish faster than they read their hardware, and repeat each position until the next
update. Such repeats are skipped. If no update comes within 1.5 times the usual number of repeats,
the joint counts as stopped. The first update ever can give a spike, since that number is not yet
known.
"""

import math
from collections import deque

LONGEST_HOLD = 0.3  # s; no usual driver updates more slowly, so a longer repeat means rest

# The line fit.
_WINDOW = 0.0205  # s; 20 ms keeps the delay at 10 ms, and the rest allows for jitter in stamps
_SHORTEST_WINDOW = 0.012  # s; an older point is kept if the others would span less than this
_MOST_POINTS = 40  # bounds the work for one sample, and still fills the window at 2 kHz
_POINTS_IF_UNEVEN = 5  # at least, to average out the timing error of uneven updates

# The share of the samples that zigzag decides between the two estimates. Pure noise gives about
# half. Between these two shares, the estimates are blended.
_FEW_ZIGZAGS = 0.15  # up to this share, the backward difference alone is used
_MANY_ZIGZAGS = 0.3  # from this share on, the line alone is used
_ZIGZAG_MEMORY = 0.99  # forgetting factor per sample; the share covers about 100 samples

_PERIOD_MEMORY = 0.95  # forgetting factor per sample; the usual period covers about 20 samples
_BURST_INTERVAL = 0.2  # of the usual period; messages that come closer together were queued
_REMEMBERED_UPDATES = 64  # enough to notice a driver that repeats only one position in 30
_ROUNDING = 1e-9  # s, rad, m, rad/s or m/s; a smaller difference is floating-point error


class VelocityEstimator:
    """Estimates one joint's velocity, in rad/s or m/s, from its positions in rad or m.

    The positions must be unwrapped. Times are seconds on the driver's clock.
    """

    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=_MOST_POINTS)  # time, position
        self._zigzag_count = 0.0  # this count and the next decay by _ZIGZAG_MEMORY
        self._sample_count = 0.0
        self._period = 0.0  # the usual time between samples
        self._pattern = _RepeatPattern()
        self.restart(0.0, 0.0)

    def restart(self, time: float, position: float) -> None:
        """Forget the motion, but keep what is known about the driver's noise and repeats."""
        self.velocity: float | None = None
        """The estimate. It is None until a second position has been added."""
        self.time = time
        """The time of the estimate."""
        self._last_update = time  # when the position last changed
        self._repeats = 0  # since then
        self._position_before = math.nan  # the position before that change
        self._flickers = False
        self._rest_at(time, position)

    def add(self, time: float, position: float, cutoff: float) -> None:
        """Take the next position, whose `time` must be later than the last one's.

        `cutoff` is that of a first-order low-pass filter on the estimate, in Hz; 0 means none.
        """
        if position != self._points[-1][1]:
            self._add_update(time, position)
        else:
            self._repeats += 1
            if self._repeats > self._pattern.allowed_repeats:
                self._add_point(time, position)
            elif self.velocity is None:
                return
        velocity = self._unfiltered
        interval = time - self.time
        if cutoff and self.velocity is not None:
            velocity += (self.velocity - velocity) * math.exp(-math.tau * cutoff * interval)
        self._period += (interval - self._period) * (1 - _PERIOD_MEMORY)
        self.velocity = velocity
        self.time = time

    def _rest_at(self, time: float, position: float) -> None:
        """Start again from a joint that stands still at this position."""
        self._points.clear()
        self._points.append((time, position))
        self._unfiltered = 0.0  # the estimate before the low-pass filter
        self._difference = 0.0  # the latest backward difference
        self._change = 0.0  # from the backward difference before it
        self._was_reversal = False

    def _add_update(self, time: float, position: float) -> None:
        """Take a position that differs from the last one."""
        points = self._points
        pattern = self._pattern
        last_position = points[-1][1]
        was_taken_for_rest = self._repeats > max(pattern.allowed_repeats, 1)
        is_back = abs(position - self._position_before) < _ROUNDING
        self._flickers = is_back and bool(
            self._repeats or pattern.allowed_repeats or self._flickers
        )
        pattern.observe(self._repeats, time - self._last_update)
        self._last_update = time
        self._repeats = 0
        self._position_before = last_position
        if self._flickers:  # an encoder at rest can alternate between two counts
            self._rest_at(time, position)
            return
        if was_taken_for_rest and (step_start := time - pattern.hold) < points[-1][0]:
            # The step took a whole interval between updates, so the repeats in it were not rest.
            while points and points[-1][0] > step_start - _ROUNDING:
                points.pop()
            points.append((step_start, last_position))
        elif len(points) > 1 and time - points[-1][0] < _BURST_INTERVAL * self._period:
            points.pop()  # if queued messages are stamped on arrival, only the last stamp is right
        self._add_point(time, position)

    def _add_point(self, time: float, position: float) -> None:
        """Move the window on, and blend the backward difference with the line's slope."""
        points = self._points
        is_uneven = self._pattern.is_uneven
        difference = (position - points[-1][1]) / (time - points[-1][0])
        points.append((time, position))
        fewest = _POINTS_IF_UNEVEN if is_uneven and difference else 2
        while (
            len(points) > fewest
            and time - points[0][0] > _WINDOW
            and time - points[1][0] > _SHORTEST_WINDOW
        ):
            points.popleft()
        if not (difference or self._unfiltered or self._change):
            return  # the joint is at rest, which says nothing about the noise
        slope = _slope_of_line(points)
        change = difference - self._difference
        # A zigzag is a second reversal of the acceleration in a row, which a clean motion never
        # has. It counts only if it is larger than the error that the line's delay would cause.
        is_reversal = change * self._change < 0
        outweighs_delay = abs(change) > abs(slope - difference) + _ROUNDING
        is_zigzag = is_reversal and self._was_reversal and outweighs_delay
        self._zigzag_count = _ZIGZAG_MEMORY * self._zigzag_count + is_zigzag
        self._sample_count = _ZIGZAG_MEMORY * self._sample_count + 1
        share = self._zigzag_count / self._sample_count
        weight = (share - _FEW_ZIGZAGS) / (_MANY_ZIGZAGS - _FEW_ZIGZAGS)
        self._unfiltered = difference + min(max(weight, is_uneven), 1.0) * (slope - difference)
        self._difference = difference
        self._change = change
        self._was_reversal = is_reversal


class _RepeatPattern:
    """How often a driver repeats a position between two updates, learnt from its messages."""

    def __init__(self) -> None:
        self.hold = 0.0
        """Seconds between updates; 0 if the driver does not repeat positions."""
        self.allowed_repeats = 0
        """How many repeats in a row do not yet mean that the joint has stopped."""
        self.is_uneven = False
        """Whether only some positions are repeated, as with 80 updates in 100 messages.

        The time of an update then differs from its stamp by up to a period.
        """
        self._repeats: deque[int] = deque([0], maxlen=_REMEMBERED_UPDATES)  # before each update

    def observe(self, repeats: int, seconds: float) -> None:
        """Take an update that came `repeats` messages and `seconds` after the one before."""
        if seconds > LONGEST_HOLD or not (repeats or self.allowed_repeats):
            # The joint was at rest, or the driver does not repeat: the pattern stays as it is.
            self._repeats.append(0 if seconds <= LONGEST_HOLD else self._repeats[-1])
            return
        recent = self._repeats
        recent.append(repeats)
        has_single_repeats = recent.count(1) > 1
        usual = max(repeats, recent[-2], has_single_repeats)
        self.allowed_repeats = usual + (usual + 1) // 2  # 1.5 times as many, rounded up
        self.hold = seconds if repeats else 0.0
        self.is_uneven = has_single_repeats and recent.count(0) + recent.count(2) > 2


def _slope_of_line(points: deque[tuple[float, float]]) -> float:
    """The slope of the least-squares line through pairs of a time and a position."""
    last_time, last_position = points[-1]
    sum_t = 0.0
    sum_x = 0.0
    sum_tt = 0.0
    sum_tx = 0.0
    for time, position in points:
        t = time - last_time
        x = position - last_position
        sum_t += t
        sum_x += x
        sum_tt += t * t
        sum_tx += t * x
    return (len(points) * sum_tx - sum_t * sum_x) / (len(points) * sum_tt - sum_t * sum_t)
