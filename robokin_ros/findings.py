"""Findings: the status reports that become a node's diagnostics and log messages."""

from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    """How serious a finding is, with the values of `diagnostic_msgs/DiagnosticStatus`."""

    OK = 0
    WARN = 1
    ERROR = 2


class Finding(NamedTuple):
    """One statement about the status of a node or a recording, shown as "headline: detail"."""

    level: Level
    headline: str
    """A fixed text for each cause. Users' programs match it, and the log is throttled by it."""
    detail: str = ""
    """The names and values concerned, and what to do."""

    def __str__(self) -> str:
        return f"{self.headline}: {self.detail}" if self.detail else self.headline
