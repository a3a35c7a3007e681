"""What the kinematics node and the servo share: joint states in, diagnostics out."""

import time
from typing import Any

from sensor_msgs.msg import JointState

from robokin_ros.errors import one_line
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.nodes.arm_node import ArmNode
from robokin_ros.nodes.joint_state_reader import JointStateReader
from robokin_ros.ros import qos
from robokin_ros.ros.diagnostics import CHECK_PERIOD, DiagnosticsReporter
from robokin_ros.ros.shortcuts import LowPriorityGroup
from robokin_ros.ros.wire import Stamp
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.plausibility import position_findings
from robokin_ros.states.tracker import JointTracker


class TrackingNode(ArmNode):
    """A subclass sets `_tracker` in `_use`."""

    def __init__(self, name: str, queue_depth: int, **options: Any) -> None:
        super().__init__(name, **options)
        self._tracker: JointTracker | None = None
        self._reader = JointStateReader()
        self._counted = time.monotonic(), 0  # when the accepted states were how many
        self._input_rate = 0.0
        self._joint_states = qos.subscription(
            self,
            JointState,
            "joint_states",
            self._in_turn(self._on_joint_state),
            queue_depth,
            raw=True,
        )
        # Steady, since a simulation that has not started is among the things to report.
        self._steady_timer(
            CHECK_PERIOD,
            DiagnosticsReporter(self, self._findings, self._values).check,
            LowPriorityGroup(),
        )

    def _on_state(self, tracker: JointTracker, stamp: Stamp, now: float) -> None:
        """Called for each new, whole and fresh state of the chain."""

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        """At least one, unless the tracker has an obstacle."""
        raise NotImplementedError

    def _on_joint_state(self, data: bytes) -> None:
        tracker, now = self._tracker, time.monotonic()
        if tracker is None:
            return
        try:
            stamp, sample = self._reader.read(data)
        except (RuntimeError, ValueError, MemoryError) as error:
            tracker.drop(f"unreadable message: {one_line(error)}", now)
            return
        is_stamped = stamp != (0, 0)
        if not is_stamped:
            stamp = self.get_clock().now().seconds_nanoseconds()
        if tracker.update(sample, stamp[0] * NANOSECONDS + stamp[1], now, is_stamped):
            self._on_state(tracker, stamp, now)

    def _findings(self, now: float) -> list[Finding]:
        findings, tracker = self._description_findings(), self._tracker
        if tracker is None:
            return findings
        if obstacle := tracker.why_unusable(now):
            topic = self._joint_states.topic_name
            where = f"{self.count_publishers(topic)} publishers on {topic}"
            findings.append(
                obstacle._replace(detail="; ".join(filter(None, [obstacle.detail, where])))
            )
        findings += tracker.drop_findings(now) + position_findings(tracker, now)
        findings += self._own_findings(tracker, now)
        margin = self._singularity_margin(now)
        if margin is not None and margin < NEAR_SINGULAR:
            findings.append(Finding(Level.WARN, "near a singularity", f"margin {margin:.3f}"))
        return findings

    def _values(self, now: float) -> dict[str, str]:
        chain, tracker = self._chain, self._tracker
        if chain is None or tracker is None:
            return {}
        then, count = self._counted
        if now - then > 0.9:
            self._input_rate = max(tracker.accepted - count, 0) / (now - then)
            self._counted = now, tracker.accepted
        margin = self._singularity_margin(now)
        return {
            "robot": core_of(chain).path.tree.name,
            "base_frame": self._frame_of(chain.base),
            "tip_frame": self._frame_of(chain.tip),
            "frame_prefix": self._arm.frame_prefix,
            "reach": f"{core_of(chain).reach:.3g}",
            "input_rate": f"{self._input_rate:.1f}",
            "accepted": str(tracker.accepted),
            "dropped": str(tracker.dropped),
            "singularity_margin": "unknown" if margin is None else f"{margin:.4f}",
        }

    def _singularity_margin(self, now: float) -> float | None:
        chain, tracker = self._chain, self._tracker
        if chain is None or tracker is None or tracker.why_unusable(now):
            return None
        return core_of(chain).conditioning.margin(chain.jacobian(tracker.positions()))
