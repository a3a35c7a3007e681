"""Dataclass fields that carry what a ROS parameter needs, so that each is declared once."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class About:
    description: str
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()


def setting(
    default: Any,
    description: str,
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """A switch, a text, a float, or a tuple of texts, or with `bounds` of floats."""
    return field(default=default, metadata={"about": About(description, bounds, choices)})
