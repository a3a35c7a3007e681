"""The base of the kinematics node and the servo: joint states in, diagnostics out."""

import time
from typing import Any

from sensor_msgs.msg import JointState

from robokin_ros.errors import one_line
from robokin_ros.findings import Finding, Kind, Level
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

_RATE_WINDOW = 0.9  # s over which input_rate is averaged; just under the diagnostics' period

# What to do if the joint states cannot be used: without a publisher, and otherwise by kind.
_NO_PUBLISHER_ADVICE = (
    "start the driver, or check the namespace, the remapping of joint_states and ROS_DOMAIN_ID"
)
_ADVICE: dict[Kind | None, str] = {
    Kind.NO_STATES: "check that the driver is sending, and that any qos_overrides suit its QoS",
    Kind.JOINTS_MISSING: (
        "the driver must send their positions under the description's names, with any prefix"
    ),
    Kind.STATES_STALE: (
        "check that the driver is still sending, or raise state_timeout if it is slow"
    ),
    Kind.STAMPS_DISAGREE: "give the drivers synchronised clocks and the same use_sim_time",
}


class TrackingNode(ArmNode):
    """The base class of a node that subscribes to joint states and publishes diagnostics.

    A subclass sets `_tracker` in `_use`, and implements `_own_findings`. `queue_depth` is that of
    the subscription. `now` is in seconds on a steady clock.
    """

    def __init__(self, name: str, queue_depth: int, **options: Any) -> None:
        super().__init__(name, **options)
        self._tracker: JointTracker | None = None
        self._reader = JointStateReader()
        self._rate_window = time.monotonic(), 0  # its start, and the accepted states until then
        self._input_rate = 0.0
        self._joint_states = qos.subscription(
            self,
            JointState,
            "joint_states",
            self._in_turn(self._on_joint_state),
            queue_depth,
            raw=True,
        )
        # A steady timer also runs while simulated time stands still, which must be reported too.
        self._steady_timer(
            CHECK_PERIOD,
            DiagnosticsReporter(self, self._findings, self._values).check,
            LowPriorityGroup(),
        )

    def _on_state(self, tracker: JointTracker, stamp: Stamp, now: float) -> None:
        """Called for each new, complete and fresh state of the chain."""

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        """The subclass's findings. There must be at least one if the joint states are usable."""
        raise NotImplementedError

    def _on_joint_state(self, data: bytes) -> None:
        tracker = self._tracker
        now = time.monotonic()
        if tracker is None:
            return
        try:
            stamp, sample = self._reader.read(data)
        except (RuntimeError, ValueError, MemoryError) as error:
            advice = "check that its publisher uses this ROS distribution"
            tracker.drop(f"unreadable message: {one_line(error)}; {advice}", now)
            return
        is_stamped = stamp != (0, 0)
        if not is_stamped:
            stamp = self.get_clock().now().seconds_nanoseconds()
        if tracker.update(sample, stamp[0] * NANOSECONDS + stamp[1], now, is_stamped):
            self._on_state(tracker, stamp, now)

    def _findings(self, now: float) -> list[Finding]:
        """All of the node's findings, for its diagnostics."""
        findings = self._description_findings()
        tracker = self._tracker
        if tracker is None:
            return findings
        if problem := tracker.why_unusable(now):
            findings.append(self._with_advice(problem))
        findings += tracker.drop_findings(now) + position_findings(tracker, now)
        findings += self._own_findings(tracker, now)
        margin = self._singularity_margin(now)
        if margin is not None and margin < NEAR_SINGULAR:
            detail = (
                f"margin {margin:.3f}; some motions of the tool need very fast joints here, so "
                "move the arm away from this pose if it must make them"
            )
            findings.append(Finding(Level.WARN, "near a singularity", detail))
        return findings

    def _with_advice(self, problem: Finding) -> Finding:
        """Add the number of publishers, and what to do, to a finding about unusable states."""
        topic = self._joint_states.topic_name
        count = self.count_publishers(topic)
        advice = _ADVICE[problem.kind] if count else _NO_PUBLISHER_ADVICE
        publishers = "1 publisher" if count == 1 else f"{count} publishers"
        parts = [problem.detail, f"{publishers} on {topic}"]
        return problem._replace(detail="; ".join(filter(None, parts)), advice=advice)

    def _values(self, now: float) -> dict[str, str]:
        """The keys and values of the node's diagnostic status."""
        chain = self._chain
        tracker = self._tracker
        if chain is None or tracker is None:
            return {}
        then, count = self._rate_window
        if now - then > _RATE_WINDOW:
            self._input_rate = max(tracker.accepted - count, 0) / (now - then)
            self._rate_window = now, tracker.accepted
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
        """The margin at the latest state; None without a usable state."""
        chain = self._chain
        tracker = self._tracker
        if chain is None or tracker is None or tracker.why_unusable(now):
            return None
        return core_of(chain).conditioning.margin(chain.jacobian(tracker.positions()))
