"""Report a node's findings on `/diagnostics` and in its log."""

import math
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from robokin_ros.findings import Finding, Level, summary
from robokin_ros.ros import qos

CHECK_PERIOD = 0.1  # s between checks, so that a change of level shows almost at once
_PUBLISH_PERIOD = 1.0  # s between statuses of the same level; the usual rate of ROS diagnostics
_LOG_PERIOD = 10.0  # s before a headline is logged again, so that the log stays readable
_START_UP = 1.0  # s without logging at the start, while discovery makes missing input normal


class DiagnosticsReporter:
    """Publishes a node's findings as one diagnostic status, and logs its warnings and errors.

    `findings` and `values` take the time in seconds on a steady clock. `findings` returns at least
    one finding, and `values` returns the status's keys and values.
    """

    def __init__(
        self,
        node: Node,
        findings: Callable[[float], list[Finding]],
        values: Callable[[float], dict[str, str]],
    ) -> None:
        self._node = node
        self._findings = findings
        self._values = values
        self._publisher = qos.publisher(node, DiagnosticArray, "/diagnostics", depth=10)
        self._level: Level | None = None
        self._published = -math.inf
        self._started = time.monotonic()
        self._logged: dict[str, float] = {}  # when each headline was last logged
        self._logged_ok: list[str] = []  # the headlines of the last OK line since a problem

    def check(self) -> None:
        """Publish if a status is due or the level has changed. Call it every `CHECK_PERIOD`."""
        now = time.monotonic()
        findings = sorted(self._findings(now), key=lambda finding: -finding.level)
        level = findings[0].level
        if now - self._started > _START_UP:
            self._log(findings, now)
        if level == self._level and now - self._published < _PUBLISH_PERIOD - CHECK_PERIOD / 2:
            return
        self._level = level
        self._published = now
        values = self._values(now)
        status = DiagnosticStatus(
            level=bytes([level]),
            name=self._node.get_fully_qualified_name(),
            message=summary(findings),
            hardware_id=values.get("robot") or "none",
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, findings: list[Finding], now: float) -> None:
        """Log each problem, throttled by its headline, and log when all is well again."""
        logger = self._node.get_logger()
        for finding in findings:
            if finding.level and now - self._logged.get(finding.headline, -math.inf) > _LOG_PERIOD:
                self._logged[finding.headline] = now
                self._logged_ok = []
                # Two calls, since rclpy refuses a line of code that logs at two severities.
                if finding.level == Level.ERROR:
                    logger.error(str(finding))
                else:
                    logger.warning(str(finding))
        # An OK status has several findings while the node starts, such as "waiting for the
        # watchdog". So each new OK status is logged, until one has only a single finding.
        headlines = [finding.headline for finding in findings]
        is_news = len(self._logged_ok) != 1 and headlines != self._logged_ok
        if findings[0].level == Level.OK and is_news:
            self._logged_ok = headlines
            logger.info(summary(findings))
