"""A joint's velocity from its positions alone, with no more delay than their noise calls for.

Clean positions get the backward difference. Noise, in positions or in stamps, makes differences
zigzag, and as far as it does, a line through the latest positions takes over. A position that
the driver only repeats between its updates is no sample.
"""

import math
from collections import deque

LONGEST_HOLD = 0.3  # seconds between a driver's updates; a longer stillness is rest

_WINDOW, _LEAST_WINDOW = 0.0205, 0.012  # seconds
_MOST_POINTS = 40
_MEMORY = 0.99  # of the zigzags, from one sample to the next
_FEW_ZIGZAGS, _MANY_ZIGZAGS = 0.15, 0.3  # of the samples; pure noise gives about half
_ROUNDING = 1e-9  # of times and velocities


class Estimator:
    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=_MOST_POINTS)
        self._zigzags = self._samples = 0.0
        self._hold = 0.0  # the seconds between the driver's updates, if it repeats positions
        self._patience = self._earlier_repeats = 0
        self.restart(0.0, 0.0)

    def restart(self, time: float, position: float) -> None:
        """Forget the motion, but not what was learnt of the driver."""
        self.velocity: float | None = None
        self.time = self._moved = time
        self._points.clear()
        self._points.append((time, position))
        self._unfiltered = self._slope = self._change = 0.0
        self._was_reversal = False
        self._repeats = 0

    def add(self, time: float, position: float, cutoff: float) -> None:
        """`time` must rise. `cutoff` is that of a first-order low-pass in Hz, or 0."""
        if position != self._points[-1][1]:
            self._notice_update(time)
            self._take(time, position)
        else:
            self._repeats += 1
            if self._repeats > self._patience:
                self._take(time, position)
            elif self.velocity is None:
                return
        velocity = self._unfiltered
        if cutoff and self.velocity is not None:
            kept = math.exp(-math.tau * cutoff * (time - self.time))
            velocity += (self.velocity - velocity) * kept
        self.velocity, self.time = velocity, time

    def _notice_update(self, time: float) -> None:
        repeats, points = self._repeats, self._points
        was_taken_for_rest = repeats > max(self._patience, 1)
        if time - self._moved <= LONGEST_HOLD:
            usual = max(repeats, self._earlier_repeats)
            self._patience, self._earlier_repeats = usual + (usual + 1) // 2, repeats
            self._hold = time - self._moved if repeats else 0.0
        if was_taken_for_rest and time - self._hold < points[-1][0]:
            updated = time - self._hold, points[-1][1]
            while points and points[-1][0] > updated[0] - _ROUNDING:
                points.pop()
            points.append(updated)
        self._moved, self._repeats = time, 0

    def _take(self, time: float, position: float) -> None:
        points = self._points
        slope = (position - points[-1][1]) / (time - points[-1][0])
        points.append((time, position))
        while time - points[0][0] > _WINDOW and time - points[1][0] > _LEAST_WINDOW:
            points.popleft()
        if not (slope or self._unfiltered or self._change):
            return  # at rest
        line, change = _slope_of_line(points), slope - self._slope
        is_reversal = change * self._change < 0  # a clean motion has no two in a row
        outweighs_delay = abs(change) > abs(line - slope) + _ROUNDING
        self._zigzags = _MEMORY * self._zigzags + (
            is_reversal and self._was_reversal and outweighs_delay
        )
        self._samples = _MEMORY * self._samples + 1
        share = (self._zigzags / self._samples - _FEW_ZIGZAGS) / (_MANY_ZIGZAGS - _FEW_ZIGZAGS)
        self._unfiltered = slope + min(max(share, 0.0), 1.0) * (line - slope)
        self._slope, self._change, self._was_reversal = slope, change, is_reversal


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
