"""How late and how fully the arm carries out commands, learnt while it moves.

For each of many candidates, from no latency to a long dead time or lag, least squares gives

    measured travel = pace * commanded travel, as late as the candidate makes it

and the candidate that has fitted best is taken. The pace follows within a second, as it must
for a speed slider. The latency shows only where commands change, so it is remembered far longer.
"""

import math
from collections.abc import Sequence

import numpy as np

from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.progress import JointProgress

# Seconds.
_AGES = np.linspace(0.0, 0.8, 161)
_USUAL_LATENCY, _LONGEST_LATENCY = 0.1, 0.4
_SHORTEST_SAMPLE, _LONGEST_SAMPLE = 0.04, 0.5
_LATENCY_ERROR = 0.08
_PACE_MEMORY = 0.35
_LONG_SLOW = 0.3  # a late arm looks slow at first

# Commanded travel, in rad or m.
_SHORTEST_PACE_MEMORY = 0.05  # so that noise does not swamp a crawl
_LATENCY_MEMORY = 5.0
_ENOUGH_TO_JUDGE = 0.03
_LEAST_SIGN_OF_LIFE = 0.002

# Paces.
_SLOW = 0.7
_USUAL = 0.8, 1.2
_FASTEST = 5.0  # a simulation may outrun the clock; anything beyond is a leap

_LAG_SHARES = 0.0, 0.4, 0.8  # of a latency; the rest is dead time
_JOINT_GAINS = 0.88, 1.12


def _candidates() -> tuple[Array, Array]:
    """Each candidate's mean latency, and as a column how much each age of command counts in it."""
    columns = [np.eye(len(_AGES))[0]]
    for latency in _AGES[(_AGES > 0) & (_AGES <= _LONGEST_LATENCY)]:
        for share in _LAG_SHARES:
            since = _AGES - (1 - share) * latency
            weights = np.exp(-abs(since) / (share * latency + 1e-4)) * (since > -1e-9)
            # Dust would slow the product down, as denormal numbers.
            columns.append(np.where(weights > 1e-9 * weights.max(), weights / weights.sum(), 0.0))
    return np.array(columns) @ _AGES, np.transpose(columns)


_LATENCIES, _WEIGHTS = _candidates()


class Response:
    def __init__(self, joints: Sequence[JointProgress]) -> None:
        self._best = abs(_LATENCIES - _USUAL_LATENCY).argmin()
        self.latency = float(_LATENCIES[self._best])
        """Mean seconds from a command to the joint state that shows it."""
        self.doubt = _LONGEST_LATENCY
        """Seconds after which a command has surely been carried out, if it ever is."""
        self.pace = 1.0
        """The share of its commands that the arm makes."""
        self.joint_gains: Array = np.ones(len(joints))
        """What each joint makes, relative to the pace."""
        self.keeps_up: bool | None = None
        """Whether the pace is near 1; None until the arm was told to move enough to tell."""
        self._joints = joints
        self._sampled = -math.inf
        self._last: tuple[Array, Array] | None = None
        self._commanded, self._made, self._misfits = np.zeros((3, len(_LATENCIES)))
        self._commanded_each, self._made_each = np.zeros((2, len(joints)))
        self._slow_for = self._followed = 0.0

    def findings(self) -> list[Finding]:
        if self._slow_for < _LONG_SLOW:
            return []
        detail = f"it makes {self.pace:.0%} of the commanded speed"
        return [Finding(Level.WARN, "the arm is slow", detail)]

    def learn(self, now: float) -> None:
        """Call it after new states."""
        interval = now - self._sampled
        if interval < _SHORTEST_SAMPLE:
            return
        commanded = np.array([joint.log.net_travels(joint.seen - _AGES) for joint in self._joints])
        measured = np.array([joint.travel for joint in self._joints])
        if self._last and interval < _LONGEST_SAMPLE:
            self._fit((commanded - self._last[0]) @ _WEIGHTS, measured - self._last[1], interval)
        self._sampled, self._last = now, (commanded, measured)

    def _fit(self, commanded: Array, measured: Array, interval: float) -> None:
        """`commanded` has a row for each joint, and a column for each candidate."""
        squares, products = (commanded * commanded).sum(axis=0), measured @ commanded
        size, moved = math.sqrt(squares.max()), math.sqrt(measured @ measured)
        if size < 1e-12 or moved > _FASTEST * size + _ENOUGH_TO_JUDGE:
            return
        # Dividing by the size makes each sample count by its travel.
        kept = math.exp(-min(interval / _PACE_MEMORY, size / _SHORTEST_PACE_MEMORY))
        self._commanded = kept * self._commanded + squares / size
        self._made = kept * self._made + products / size
        paces = np.maximum(self._made, 0.0) / (self._commanded + 1e-100)
        likely = np.minimum(paces, _USUAL[1])
        self._misfits *= math.exp(-size / _LATENCY_MEMORY)
        self._misfits += likely * (likely * squares - 2 * products) / size
        # Where two fit alike, the arm is more likely late than slow.
        best = (self._misfits + 0.01 * self._commanded * (likely - 1) ** 2).argmin()
        if self._made[best] > _LEAST_SIGN_OF_LIFE:
            self._best, self.latency = best, float(_LATENCIES[best])
        self._followed += max(products[best], 0.0) / size
        if self._followed > _ENOUGH_TO_JUDGE:
            self.doubt = 1.25 * self.latency + _LATENCY_ERROR

        evidence, due = self._commanded[self._best], commanded[:, self._best]
        if evidence > _LEAST_SIGN_OF_LIFE:
            self.pace = min(float(paces[self._best]), _FASTEST)
        if evidence > _ENOUGH_TO_JUDGE:
            self.keeps_up = _USUAL[0] < self.pace < _USUAL[1]
        is_slow = self.keeps_up is False and self.pace < _SLOW
        self._slow_for = self._slow_for + interval if is_slow else 0.0

        self._commanded_each = kept * self._commanded_each + due * due / size
        self._made_each = kept * self._made_each + due * measured / size
        if self.keeps_up and (total := self._made_each.sum()) > 0:
            prior = 0.01 * evidence + _LEAST_SIGN_OF_LIFE  # a joint that hardly moves stays at 1
            made = self._made_each * (self._commanded_each.sum() / total)
            self.joint_gains = ((made + prior) / (self._commanded_each + prior)).clip(*_JOINT_GAINS)
