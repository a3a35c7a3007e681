"""Choose a recording's one clock: the header stamps, or the times at which messages were received.

Stamps are better, since they have none of the network's jitter, and since a simulation's
velocities are in simulated time. So they are used if they agree with the receive times up to an
offset and a steady factor. A simulation may also pause: while its stamps and its joints both stand
still, nothing disagrees.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.arguments import Array
from robokin_ros.recordings.source import Batch, Source
from robokin_ros.states.settings import TrackerSettings

MOST_STALLS = 0.1  # of the messages in which joints move; more than a driver's rare hiccups
_LARGEST_FACTOR = 300.0  # between the clocks, either way; a wrong unit makes it 1000 or more
_LONGEST_STEP_BACK = TrackerSettings.state_timeout  # s; two drivers' stamps may interleave by this
_WINDOW = 0.5  # s of receive time over which the factor is measured; long beside the jitter
_SHORTEST_JUMP = 1.0  # s; a shorter jump ahead only shows as a gap, and changes no velocity
_STEADY_WITHIN = 2.5  # times the usual factor, either way; a simulation's speed varies with load
_MOST_UNSTEADY = 0.25  # of the stamped time; the windows at the edges of pauses stay below this
_FEWEST_WINDOWS = 8  # to judge steadiness; among fewer, one pause would be too large a share
_SAME_SPEED = 0.1  # a factor that is within this of 1 is not worth mentioning


class TwoClockBlock(NamedTuple):
    """A block of joint states with both kinds of time, each in seconds after its own origin."""

    stamps: Array
    received: Array
    batches: list[Batch]


def uses_stamps(blocks: Iterable[TwoClockBlock], choice: str | None, source: Source) -> bool:
    """Whether the stamps are the recording's clock. `choice` is the value of `--clock`.

    This also gives `source` its description of the time, and any warning.
    """
    comparison = _Comparison()
    for block in blocks:
        comparison.add(block)
    source.is_stamped = comparison.stamps_advance
    if choice == "stamp" and not comparison.stamps_advance:
        raise RobokinError("the header stamps do not advance; pass --clock received")
    disagreement = comparison.fault()
    fault = "" if choice else disagreement
    if fault:
        advice = "; if you know that the stamps are right, pass --clock stamp"
        source.warn(
            f"the header stamps {fault}, so the receive times are used"
            + (advice if comparison.stamps_advance else "")
        )
    if fault or choice == "received":
        source.taken["time"] = "the receive times"
        return False
    source.taken["time"] = "header stamps"
    factor = comparison.factor()
    is_steady = not disagreement and comparison.unsteady_share() <= _MOST_UNSTEADY
    if is_steady and abs(factor - 1) > _SAME_SPEED:
        source.taken["time"] += f", which run {factor:.2g} times as fast as the receive times"
    if factor > _LARGEST_FACTOR and not choice:
        source.warn(
            f"the header stamps run {factor:.3g} times as fast as the receive times; say which "
            "are right with --clock stamp or --clock received"
        )
    return True


class _Comparison:
    """What a recording shows about how its stamps advance against its receive times."""

    def __init__(self) -> None:
        self._messages = 0
        self._moves = 0  # messages whose positions differ from the same publisher's last ones
        self._stalls = 0  # those of them whose stamp has not advanced
        self._last_stamp = math.nan
        self._has_new_stamps = False
        self._step_back = 0.0  # the longest, in seconds
        self._marks: list[Array] = []  # rows of a stamp and a receive time, at each window's end

    @property
    def stamps_advance(self) -> bool:
        return self._has_new_stamps or self._messages < 2

    def add(self, block: TwoClockBlock) -> None:
        is_used = np.zeros(len(block.stamps), bool)
        for batch in block.batches:
            is_used[batch.rows] = True
            moves = (np.diff(batch.positions, axis=0) != 0).any(axis=1)
            least_steps = np.diff(block.received[batch.rows]) / _LARGEST_FACTOR
            self._moves += int(moves.sum())
            self._stalls += int((moves & (np.diff(block.stamps[batch.rows]) <= least_steps)).sum())
        times = np.column_stack([block.stamps, block.received])
        times = times[is_used & np.isfinite(times).all(axis=1)]
        if not len(times):
            return
        if not self._messages:
            self._marks.append(times[:1])
            self._last_stamp = times[0, 0]
        steps = np.diff(times[:, 0], prepend=self._last_stamp)
        self._messages += len(times)
        self._last_stamp = times[-1, 0]
        self._has_new_stamps |= bool(steps.any())
        self._step_back = max(self._step_back, -steps.min())
        # A window's last message is the least delayed one, if messages arrive in bursts.
        self._marks.append(times[np.diff(times[:, 1] // _WINDOW, append=math.inf) != 0])

    def fault(self) -> str:
        """How the stamps disagree with the receive times, in words; empty if they agree."""
        stamped, received = self._windows()
        if not self.stamps_advance:
            return "are absent or do not advance"
        if not (received > 0).any():  # a program has written the bag, with no true receive times
            return ""
        if self._step_back > _LONGEST_STEP_BACK:
            return f"go back by {self._step_back:.3g} s"
        if self._stalls > MOST_STALLS * self._moves:
            share = self._stalls / self._moves
            return f"stand still, or nearly, in {share:.0%} of the messages in which joints move"
        explained = max(self.factor(), 1.0) * np.maximum(received, 0.0) * _STEADY_WITHIN
        if (stamped - explained).max() > _SHORTEST_JUMP:
            return f"jump ahead by {(stamped - received).max():.3g} s"
        if len(stamped) >= _FEWEST_WINDOWS and self.unsteady_share() > _MOST_UNSTEADY:
            return "do not run at a steady speed"
        return ""

    def factor(self) -> float:
        """How many seconds the stamps usually advance in a second of receive time."""
        factors, _ = self._factors()
        return float(np.sort(factors)[(len(factors) - 1) // 2]) if len(factors) else 1.0

    def unsteady_share(self) -> float:
        """The share of the stamped time in which the factor is far from the usual one."""
        factors, seconds = self._factors()
        is_unsteady = abs(np.log(factors / self.factor())) > math.log(_STEADY_WITHIN)
        return float(seconds[is_unsteady].sum() / seconds.sum()) if len(factors) else 0.0

    def _windows(self) -> Array:
        """The seconds by which the stamps, and the receive times, advance in each window."""
        return np.diff(np.vstack([np.zeros((0, 2)), *self._marks]), axis=0).T

    def _factors(self) -> tuple[Array, Array]:
        """The factor and the stamped seconds of each window in which both clocks advance."""
        stamped, received = self._windows()
        both_run = (stamped > 0) & (received > 0)
        return stamped[both_run] / received[both_run], stamped[both_run]
