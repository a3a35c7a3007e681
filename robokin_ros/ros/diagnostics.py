"""Findings, on `/diagnostics` and in the log."""

import math
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from robokin_ros.findings import Finding, Level
from robokin_ros.ros import qos

CHECK_PERIOD = 0.1
_PUBLISH_PERIOD = 1.0
_LOG_PERIOD = 10.0
_START_UP = 1.0  # seconds in which discovery is still under way, and waiting is no news


class Reporter:
    """Publishes once a second, and at the first `check` after the level changes."""

    def __init__(
        self,
        node: Node,
        findings: Callable[[float], list[Finding]],
        values: Callable[[float], dict[str, str]],
    ) -> None:
        self._node, self._findings, self._values = node, findings, values
        self._publisher = qos.publisher(node, DiagnosticArray, "/diagnostics", depth=10)
        self._level: Level | None = None
        self._published = -math.inf
        self._started = time.monotonic()
        self._logged: dict[str, float] = {}
        self._has_complained = False

    def check(self) -> None:
        now = time.monotonic()
        findings = sorted(self._findings(now), key=lambda finding: -finding.level)
        level = findings[0].level
        if now - self._started > _START_UP:
            self._log(findings, now)
        if level == self._level and now - self._published < _PUBLISH_PERIOD - CHECK_PERIOD / 2:
            return
        self._level, self._published = level, now
        values = self._values(now)
        status = DiagnosticStatus(
            level=bytes([level]),
            name=self._node.get_fully_qualified_name(),
            message=". ".join(map(str, findings)),
            hardware_id=values.get("robot") or "none",
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, findings: list[Finding], now: float) -> None:
        logger = self._node.get_logger()
        for finding in findings:
            if finding.level and now - self._logged.get(finding.headline, -math.inf) > _LOG_PERIOD:
                self._logged[finding.headline] = now
                self._has_complained = True
                # rclpy allows one severity for each line that logs.
                if finding.level == Level.ERROR:
                    logger.error(str(finding))
                else:
                    logger.warning(str(finding))
        if self._has_complained and findings[0].level == Level.OK:
            self._has_complained = False
            logger.info(". ".join(map(str, findings)))
