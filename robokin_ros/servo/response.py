"""The arm's latency and gain, learnt while it moves.

For each of many candidate responses, from no latency to a long dead time or lag, least squares fits

    measured travel = gain * commanded travel, as late as the candidate makes it

and the candidate that has fitted best is taken. The gain adapts within a second, as it must for a
speed slider. The latency shows only where commands change, so it is remembered far longer.
"""

import math
from collections.abc import Sequence

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.progress import JointProgress

LONGEST_LATENCY = 0.4  # s; the latest arm that the servo is meant for
_USUAL_LATENCY = 0.1  # s; assumed until the arm has moved
_LATENCY_ERROR = 0.08  # s; added to a quarter of the estimate, it covers the estimate's error
_AGES = np.linspace(0.0, 2 * LONGEST_LATENCY, 161)  # s; of the commands that a state can show
_LAG_SHARES = 0.0, 0.4, 0.8  # of a candidate's latency that is lag; the rest is dead time

# Seconds between two samples. Shorter ones are mostly noise, and longer ones span a pause.
_SAMPLE_INTERVALS = 0.04, 0.5
_SETTLED_INTERVAL = 0.1  # s, for a known arm that keeps up; a sample takes as long as a step
_GAIN_MEMORY = 0.35  # s; short enough to follow a speed slider

# Commanded travel, in rad or m.
_GAIN_MEMORY_TRAVEL = 0.05  # the gain is remembered at least this far, or noise would swamp a crawl
_LATENCY_MEMORY_TRAVEL = 5.0  # many starts and stops
_TRAVEL_TO_SETTLE = 0.3  # a few jogs
_TRAVEL_TO_JUDGE = 0.03  # several steps of a coarse encoder
_TRAVEL_TO_ESTIMATE = 0.002  # more than a good encoder's noise

_USUAL_GAINS = 0.8, 1.2  # an arm between these keeps up with its commands
_JUMP_GAIN = 5.0  # a lone sample beyond it is a jump of the positions, as when a simulation resets
_JOINT_GAINS = 0.88, 1.12  # relative to the arm's; a joint beyond these is faulty, not inexact


def _candidates() -> tuple[Array, Array]:
    """Each candidate's mean latency, and as a column how much each age of command counts in it."""
    columns = [np.eye(len(_AGES))[0]]
    for latency in _AGES[(_AGES > 0) & (_AGES <= LONGEST_LATENCY)]:
        for share in _LAG_SHARES:
            since = _AGES - (1 - share) * latency
            weights = np.exp(-abs(since) / (share * latency + 1e-4)) * (since > -1e-9)
            # Tiny weights would become denormal numbers, which slow the product down.
            columns.append(np.where(weights > 1e-9 * weights.max(), weights / weights.sum(), 0.0))
    return np.array(columns) @ _AGES, np.transpose(columns)


_LATENCIES, _WEIGHTS = _candidates()


class Response:
    """The current estimate of how the arm responds to commands."""

    def __init__(self, joints: Sequence[JointProgress]) -> None:
        self._best = abs(_LATENCIES - _USUAL_LATENCY).argmin()
        self.latency = float(_LATENCIES[self._best])
        """Mean seconds from a command to the joint state that shows it."""
        self.longest_latency = LONGEST_LATENCY
        """Seconds after which a command has surely been carried out, if it ever is."""
        self.gain = 1.0
        """The share of the commanded speed that the arm makes."""
        self.joint_gains: Array = np.ones(len(joints))
        """Each joint's gain, relative to the arm's."""
        self.unusual_for = 0.0
        """Seconds of motion for which the gain has been clearly unlike 1."""
        self._joints = joints
        self._sampled = -math.inf
        self._last_travels: tuple[Array, Array] | None = None
        self._has_jumped = False
        # Fading sums over the samples: for each candidate, and for each joint under the best one.
        self._commanded, self._made, self._misfits = np.zeros((3, len(_LATENCIES)))
        self._joints_commanded, self._joints_made = np.zeros((2, len(joints)))
        self._followed = 0.0

    def learn(self, now: float) -> None:
        """Take a sample, if one is due. Call it after new joint states."""
        interval = now - self._sampled
        shortest, longest = _SAMPLE_INTERVALS
        is_settled = self._followed > _TRAVEL_TO_SETTLE and not self.unusual_for
        if interval < (_SETTLED_INTERVAL if is_settled else shortest):
            return
        joints = self._joints
        commanded = np.array([x.log.net_travels(x.measured.received - _AGES) for x in joints])
        measured = np.array([x.measured.travel for x in joints])
        if self._last_travels and interval < longest:
            last_commanded, last_measured = self._last_travels
            self._fit((commanded - last_commanded) @ _WEIGHTS, measured - last_measured, interval)
        self._sampled = now
        self._last_travels = commanded, measured

    def _fit(self, commanded: Array, measured: Array, interval: float) -> None:
        """Add one sample. `commanded` has a row for each joint, and a column for each candidate."""
        squares = (commanded * commanded).sum(axis=0)
        products = measured @ commanded
        size = math.sqrt(squares.max())
        had_jumped = self._has_jumped
        self._has_jumped = math.sqrt(measured @ measured) > _JUMP_GAIN * size + _TRAVEL_TO_JUDGE
        if size < 1e-12 or (self._has_jumped and not had_jumped):
            return

        # Dividing by the size makes each sample count by its travel.
        kept = math.exp(-min(interval / _GAIN_MEMORY, size / _GAIN_MEMORY_TRAVEL))
        self._commanded = kept * self._commanded + squares / size
        self._made = kept * self._made + products / size
        gains = np.maximum(self._made, 0.0) / (self._commanded + 1e-100)
        likely = np.minimum(gains, _USUAL_GAINS[1])
        self._misfits *= math.exp(-size / _LATENCY_MEMORY_TRAVEL)
        self._misfits += likely * (likely * squares - 2 * products) / size
        # Where two candidates fit alike, the arm is more likely late than slow.
        best = (self._misfits + 0.01 * self._commanded * (likely - 1) ** 2).argmin()
        if self._made[best] > _TRAVEL_TO_ESTIMATE:
            self._best = best
            self.latency = float(_LATENCIES[best])
        self._followed += max(products[best], 0.0) / size
        if self._followed > _TRAVEL_TO_JUDGE:
            self.longest_latency = 1.25 * self.latency + _LATENCY_ERROR

        evidence = self._commanded[self._best]
        if evidence > _TRAVEL_TO_ESTIMATE:
            self.gain = float(gains[self._best])
        due = commanded[:, self._best]
        self._joints_commanded = kept * self._joints_commanded + due * due / size
        self._joints_made = kept * self._joints_made + due * measured / size
        if evidence > _TRAVEL_TO_JUDGE:
            keeps_up = _USUAL_GAINS[0] < self.gain < _USUAL_GAINS[1]
            self.unusual_for = 0.0 if keeps_up else self.unusual_for + interval
            if keeps_up:
                self._fit_joint_gains(evidence)

    def _fit_joint_gains(self, evidence: float) -> None:
        if (total := self._joints_made.sum()) > 0:
            prior = 0.01 * evidence + _TRAVEL_TO_ESTIMATE  # a joint that hardly moves stays at 1
            made = self._joints_made * (self._joints_commanded.sum() / total)
            self.joint_gains = ((made + prior) / (self._joints_commanded + prior)).clip(
                *_JOINT_GAINS
            )
