"""Find the warnings that the node would have given, by feeding a recording to its tracker."""

import math

import numpy as np

from robokin_ros.findings import Finding, Kind
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain
from robokin_ros.recordings.merging import GAP_PERIODS
from robokin_ros.recordings.source import Batch, Block
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.layout import JointSample
from robokin_ros.states.plausibility import position_findings, velocity_findings
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

_PERIOD = 0.02  # s between the messages that are fed; the tracker is too slow for all of them
_CHECK_PERIOD = 0.25  # s between checks; short beside the time for which a finding lasts

# The analysis finds these itself, in every message.
_FOUND_ELSEWHERE = (Kind.NO_VELOCITY, Kind.JUMPED, Kind.TOO_FAST)
# What to do, where the node's advice names one of its parameters.
_ADVICE: dict[Kind | None, str] = {
    Kind.FALSE_ZEROS: "those velocities are estimated; to estimate all, pass --velocities none",
    Kind.CONTRADICTION: "the twists use the velocities; if the positions are right, check the "
    "times, or pass --velocities none",
}


class Replay:
    """Feeds a recording to the node's tracker, and collects the tracker's warnings."""

    def __init__(self, chain: Chain) -> None:
        self.findings: dict[Kind | None, tuple[float, Finding]] = {}
        """The first warning of each kind, with its time in seconds after the source's origin."""
        self._tracker = JointTracker(chain, TrackerSettings())
        self._time = math.nan  # the recording's
        self._now = 0.0  # the tracker's steady clock, which does not go back with the recording's
        self._next_check = 0.0

    def take(self, block: Block, is_stamped: bool) -> None:
        settings = self._tracker.settings
        if math.isnan(self._time) and len(times := block.times[np.isfinite(block.times)]) > 1:
            usual = float(np.median(np.diff(times)))  # a slow recording needs a longer timeout
            settings.state_timeout = max(settings.state_timeout, GAP_PERIODS * usual)
        messages = [message for batch in block.batches for message in _thinned(batch, block.times)]
        for _, time, sample in sorted(messages):
            # Two drivers' times may be slightly out of order, which is no step back.
            if time > self._time:
                self._now += time - self._time
                self._time = time
            elif not self._time - time < settings.state_timeout:
                self._time = time
            stamp = round(time * NANOSECONDS)
            is_whole = self._tracker.update(sample, stamp, self._now, is_stamped)
            if is_whole and self._now >= self._next_check:
                self.check()

    def check(self) -> None:
        """Collect the tracker's present warnings."""
        tracker = self._tracker
        now = self._now
        self._next_check = now + _CHECK_PERIOD
        for finding in position_findings(tracker, now) + velocity_findings(tracker, now):
            if finding.level and finding.kind not in _FOUND_ELSEWHERE:
                advised = finding._replace(advice=_ADVICE.get(finding.kind, finding.advice))
                self.findings.setdefault(finding.kind, (self._time, advised))

    def why_unusable(self) -> Finding | None:
        """Why the tracker has no whole state just now; None if it has one."""
        return self._tracker.why_unusable(self._now)


def _thinned(batch: Batch, times: Array) -> list[tuple[int, float, JointSample]]:
    """One message for each `_PERIOD`, with its row and its time.

    Its velocities are the means over the period. A single message's velocities could be those of
    a fast chatter, caught at the same phase each time.
    """
    timed = np.flatnonzero(np.isfinite(times[batch.rows]))
    if not len(timed):
        return []
    rows = batch.rows[timed]
    starts = np.flatnonzero(np.diff(times[rows] // _PERIOD, prepend=np.nan) != 0)
    counts = np.diff(starts, append=len(rows))
    with np.errstate(over="ignore", invalid="ignore"):  # the tracker ignores what is not finite
        velocities = np.add.reduceat(batch.velocities[timed], starts) / counts[:, None]
    positions = batch.positions[timed[starts]]
    samples = map(JointSample, [batch.names] * len(starts), positions.tolist(), velocities.tolist())
    return list(zip(rows[starts].tolist(), times[rows[starts]].tolist(), samples))
