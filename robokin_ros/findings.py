"""Findings: the status reports that become a node's diagnostics and log messages."""

from collections.abc import Iterable
from enum import Enum, IntEnum, auto
from typing import NamedTuple


class Level(IntEnum):
    """How serious a finding is, with the values of `diagnostic_msgs/DiagnosticStatus`."""

    OK = 0
    WARN = 1
    ERROR = 2


class Kind(Enum):
    """What a finding about joint states is about. Code tests this, and never a finding's words."""

    NO_STATES = auto()
    JOINTS_MISSING = auto()
    STATES_STALE = auto()
    STAMPS_DISAGREE = auto()
    OUTSIDE_LIMITS = auto()
    JUMPED = auto()
    MIMIC_BROKEN = auto()
    NO_VELOCITY = auto()
    FALSE_ZEROS = auto()
    CONTRADICTION = auto()
    FROZEN = auto()
    TOO_FAST = auto()
    VELOCITIES_UNUSED = auto()
    NO_STAMPS = auto()


class Finding(NamedTuple):
    """One statement about the status of a node or a recording, as "headline: detail; advice"."""

    level: Level
    headline: str
    """A fixed text for each cause. Users' programs match it, and the log is throttled by it."""
    detail: str = ""
    """The names and values concerned. It also says what to do, unless `advice` does."""
    advice: str = ""
    """What to do, kept apart from `detail` where a node and a recording need different advice."""
    kind: Kind | None = None

    def __str__(self) -> str:
        explanation = "; ".join(filter(None, (self.detail, self.advice)))
        return f"{self.headline}: {explanation}" if explanation else self.headline


def summary(findings: Iterable[Finding]) -> str:
    """The findings as one text, with the most serious first."""
    return ". ".join(map(str, sorted(findings, key=lambda finding: -finding.level)))
