"""Settings: dataclass fields with a description and a range, from which ROS parameters are made.

Each setting is declared once, and is checked in the same way with and without ROS.
"""

from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any, TypeVar

from robokin_ros.errors import RobokinError, quoted, unknown

Settings = TypeVar("Settings")


@dataclass(frozen=True)
class About:
    """A setting's description, and the values that it may have."""

    description: str
    bounds: tuple[float, float] | None = None
    """The lowest and the highest number, both allowed, in the setting's own unit."""
    choices: tuple[str, ...] = ()
    """The texts that are allowed; empty if any text is."""


def setting(
    default: Any,
    description: str,
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """A dataclass field for one setting, whose type follows from `default` and `bounds`.

    The setting is a bool if `default` is one, a float if it has `bounds`, and otherwise a text.
    If `default` is a tuple, the setting is a list of such floats or texts.
    """
    return field(default=default, metadata={"about": About(description, bounds, choices)})


def settings_from(kind: type[Settings], values: Mapping[str, object]) -> Settings:
    """A settings dataclass with these values, checked as a node checks its parameters."""
    known = {each.name: each for each in fields(kind)}  # type: ignore[arg-type]
    for name in values:
        if name not in known:
            raise RobokinError(unknown("parameter", name, known))
    return kind(**{name: checked_setting(known[name], value) for name, value in values.items()})


def checked_setting(field: Field[Any], value: object) -> Any:
    """The value in the field's own type. Raises `RobokinError` if the field does not take it."""
    if not isinstance(field.default, tuple):
        return _checked_item(field, value)
    if isinstance(value, str) and not value:  # a ROS parameter cannot be an empty list
        return field.default
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise RobokinError(
            f"parameter {field.name} must be a list in square brackets, not {quoted(value)}"
        )
    return tuple(_checked_item(field, item) for item in value)


def _checked_item(field: Field[Any], value: object) -> str | float:
    """Check a single value, or one item of a list."""
    about: About = field.metadata["about"]
    if isinstance(field.default, bool):
        if isinstance(value, bool):
            return value
        expected = "true or false"
    elif about.bounds:
        low, high = about.bounds
        if isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high:
            return float(value)
        expected = f"a number from {low:g} to {high:g}"
    elif isinstance(value, str) and (not about.choices or value in about.choices):
        return value
    else:
        expected = " or ".join(about.choices) or "text"
    raise RobokinError(f"parameter {field.name} takes {expected}, not {quoted(value)}")
