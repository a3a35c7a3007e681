"""A joint's velocity from its positions alone, with no more delay than their noise calls for.

Clean positions get the backward difference. Noise, in positions or in stamps, makes differences
zigzag, and as far as it does, a line through the latest positions takes over. A position that
the driver only repeats between its updates is no sample.
"""

import math
from collections import deque

LONGEST_HOLD = 0.3  # seconds between a driver's updates; a longer stillness is rest

_WINDOW, _LEAST_WINDOW = 0.0205, 0.012  # seconds
_MOST_POINTS, _POINTS_IF_UNEVEN = 40, 5
_BUNCHED = 0.2  # of the usual period
_MEMORY, _PERIOD_MEMORY = 0.99, 0.95  # from one sample to the next
_FEW_ZIGZAGS, _MANY_ZIGZAGS = 0.15, 0.3  # of the samples; pure noise gives about half
_ROUNDING = 1e-9  # of times and velocities


class Estimator:
    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=_MOST_POINTS)
        self._zigzags = self._samples = self._period = 0.0
        self._updates = _Updates()
        self.restart(0.0, 0.0)

    def restart(self, time: float, position: float) -> None:
        """Forget the motion, but not what was learnt of the driver."""
        self.velocity: float | None = None
        self.time = self._moved = time
        self._repeats, self._position_before, self._flickers = 0, math.nan, False
        self._rest_at(time, position)

    def add(self, time: float, position: float, cutoff: float) -> None:
        """`time` must rise. `cutoff` is that of a first-order low-pass in Hz, or 0."""
        if position != self._points[-1][1]:
            self._take_update(time, position)
        else:
            self._repeats += 1
            if self._repeats > self._updates.patience:
                self._take(time, position)
            elif self.velocity is None:
                return
        velocity, interval = self._unfiltered, time - self.time
        if cutoff and self.velocity is not None:
            velocity += (self.velocity - velocity) * math.exp(-math.tau * cutoff * interval)
        self._period += (interval - self._period) * (1 - _PERIOD_MEMORY)
        self.velocity, self.time = velocity, time

    def _rest_at(self, time: float, position: float) -> None:
        self._points.clear()
        self._points.append((time, position))
        self._unfiltered = self._slope = self._change = 0.0
        self._was_reversal = False

    def _take_update(self, time: float, position: float) -> None:
        points, updates, last = self._points, self._updates, self._points[-1][1]
        was_taken_for_rest = self._repeats > max(updates.patience, 1)
        is_back = abs(position - self._position_before) < _ROUNDING
        self._flickers = is_back and bool(self._repeats or updates.patience or self._flickers)
        updates.notice(self._repeats, time - self._moved)
        self._moved, self._repeats, self._position_before = time, 0, last
        if self._flickers:  # between two counts of an encoder
            self._rest_at(time, position)
            return
        if was_taken_for_rest and (updated := time - updates.hold) < points[-1][0]:
            while points and points[-1][0] > updated - _ROUNDING:
                points.pop()
            points.append((updated, last))
        elif len(points) > 1 and time - points[-1][0] < _BUNCHED * self._period:
            points.pop()  # of a backlog that was stamped on arrival, only the last is on time
        self._take(time, position)

    def _take(self, time: float, position: float) -> None:
        points, is_uneven = self._points, self._updates.are_uneven
        slope = (position - points[-1][1]) / (time - points[-1][0])
        points.append((time, position))
        fewest = _POINTS_IF_UNEVEN if is_uneven and slope else 2
        while (
            len(points) > fewest
            and time - points[0][0] > _WINDOW
            and time - points[1][0] > _LEAST_WINDOW
        ):
            points.popleft()
        if not (slope or self._unfiltered or self._change):
            return  # at rest
        line, change = _slope_of_line(points), slope - self._slope
        is_reversal = change * self._change < 0  # a clean motion has no two in a row
        outweighs_delay = abs(change) > abs(line - slope) + _ROUNDING
        is_zigzag = is_reversal and self._was_reversal and outweighs_delay
        self._zigzags = _MEMORY * self._zigzags + is_zigzag
        self._samples = _MEMORY * self._samples + 1
        share = (self._zigzags / self._samples - _FEW_ZIGZAGS) / (_MANY_ZIGZAGS - _FEW_ZIGZAGS)
        self._unfiltered = slope + min(max(share, is_uneven), 1.0) * (line - slope)
        self._slope, self._change, self._was_reversal = slope, change, is_reversal


class _Updates:
    """How a driver repeats positions between its updates."""

    def __init__(self) -> None:
        self.hold = 0.0
        """The seconds between updates, if it repeats."""
        self.patience = 0
        """The repeats in a row that do not yet mean rest."""
        self.are_uneven = False
        """They come at nearly the messages' rate, so that their stamps are far from their times."""
        self._repeats: deque[int] = deque([0], maxlen=64)

    def notice(self, repeats: int, seconds: float) -> None:
        if seconds > LONGEST_HOLD or not (repeats or self.patience):
            self._repeats.append(0 if seconds <= LONGEST_HOLD else self._repeats[-1])
            return
        recent = self._repeats
        recent.append(repeats)
        has_lone_repeats = recent.count(1) > 1
        usual = max(repeats, recent[-2], has_lone_repeats)
        self.patience, self.hold = usual + (usual + 1) // 2, seconds if repeats else 0.0
        self.are_uneven = has_lone_repeats and recent.count(0) + recent.count(2) > 2


def _slope_of_line(points: deque[tuple[float, float]]) -> float:
    """By least squares."""
    last_time, last_position = points[-1]
    sum_t = sum_x = sum_tt = sum_tx = 0.0
    for time, position in points:
        t, x = time - last_time, position - last_position
        sum_t += t
        sum_x += x
        sum_tt += t * t
        sum_tx += t * x
    return (len(points) * sum_tx - sum_t * sum_x) / (len(points) * sum_tt - sum_t * sum_t)
