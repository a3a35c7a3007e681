"""The doubts that the node would have raised, from its own tracker, fed fifty messages a second."""

import math

import numpy as np

from robokin_ros.findings import Finding
from robokin_ros.kinematics.chain import Chain
from robokin_ros.recordings.merging import GAP_PERIODS
from robokin_ros.recordings.source import Block
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.layout import JointSample
from robokin_ros.states.plausibility import position_findings, velocity_findings
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

_PERIOD, _CHECK_PERIOD = 0.02, 0.25  # seconds
# The analysis counts these itself, in every message.
_COUNTED = ("no velocity", "positions jumped")


class Replay:
    """Feeds a recording to the node's tracker, to collect the warnings that the node would give."""

    def __init__(self, chain: Chain) -> None:
        self.tracker = JointTracker(chain, TrackerSettings())
        self.doubts: dict[str, tuple[float, Finding]] = {}
        """By headline, each as it first came and with its time."""
        self.now = self._due = 0.0
        self._time = math.nan

    def take(self, block: Block, is_stamped: bool) -> None:
        settings, messages = self.tracker.settings, list[tuple[int, float, JointSample]]()
        if math.isnan(self._time) and len(times := block.times[np.isfinite(block.times)]) > 1:
            # A slow recording needs a longer timeout.
            usual = float(np.median(np.diff(times)))
            settings.state_timeout = max(settings.state_timeout, GAP_PERIODS * usual)
        for names, rows, positions, velocities in block.batches:
            slots = block.times[rows] // _PERIOD
            chosen = np.flatnonzero((np.diff(slots, prepend=np.nan) != 0) & np.isfinite(slots))
            samples = map(
                JointSample,
                [names] * len(chosen),
                positions[chosen].tolist(),
                velocities[chosen].tolist(),
            )
            messages += zip(rows[chosen].tolist(), block.times[rows[chosen]].tolist(), samples)
        for _, time, sample in sorted(messages):
            if time > self._time or not abs(time - self._time) < settings.state_timeout:
                self.now += time - self._time if time > self._time else 0.0
                self._time = time
            is_whole = self.tracker.update(sample, round(time * NANOSECONDS), self.now, is_stamped)
            if is_whole and self.now >= self._due:
                self.check()

    def check(self) -> None:
        tracker, now = self.tracker, self.now
        self._due = now + _CHECK_PERIOD
        for finding in position_findings(tracker, now) + velocity_findings(tracker, now):
            if finding.level and finding.headline not in _COUNTED:
                self.doubts.setdefault(finding.headline, (self._time, finding))
