"""What a part has to say about its own health."""

from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    """The levels of `diagnostic_msgs/DiagnosticStatus`."""

    OK = 0
    WARN = 1
    ERROR = 2


class Finding(NamedTuple):
    level: Level
    headline: str
    """The same for as long as the cause is, so that the log can be throttled by it."""
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.headline}: {self.detail}" if self.detail else self.headline
