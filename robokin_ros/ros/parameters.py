"""Declare the fields of a settings dataclass as a node's parameters."""

from dataclasses import Field, fields
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from robokin_ros.errors import RobokinError, one_line, quoted
from robokin_ros.settings import About

Settings = TypeVar("Settings")


class Parameters:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._live: dict[str, tuple[object, Field[Any]]] = {}
        node.add_on_set_parameters_callback(self._on_set)

    def declare(self, kind: type[Settings], *, live: bool = False) -> Settings:
        """The settings, as given at start. Live ones follow later changes; others are read-only."""
        settings = kind()
        for field in fields(kind):  # type: ignore[arg-type]
            # rclpy takes an empty list for bytes, so "nothing" is declared as empty text.
            default: Any = field.default
            default = list(default) or "" if isinstance(default, tuple) else default
            try:
                if self._node.has_parameter(field.name):  # declared from its override, bare
                    self._node.undeclare_parameter(field.name)
                parameter = self._node.declare_parameter(
                    field.name, default, _descriptor(field, live)
                )
            except ParameterException as error:
                raise RobokinError(f"parameter {field.name}: {one_line(error)}") from error
            if parameter.value is not None:
                setattr(settings, field.name, _checked(field, parameter.value))
            if live:
                self._live[field.name] = settings, field
        return settings

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        ours = [parameter for parameter in parameters if parameter.name in self._live]
        try:
            values = {p.name: _checked(self._live[p.name][1], p.value) for p in ours}
        except RobokinError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for name, value in values.items():
            setattr(self._live[name][0], name, value)
        return SetParametersResult(successful=True)


def _descriptor(field: Field[Any], live: bool) -> ParameterDescriptor:
    about: About = field.metadata["about"]
    # Typing is ours to check: rclpy would refuse `1` where `1.0` is meant.
    descriptor = ParameterDescriptor(
        description=about.description, read_only=not live, dynamic_typing=True
    )
    if about.choices:
        descriptor.additional_constraints = f"one of {', '.join(about.choices)}"
    if about.bounds and isinstance(field.default, float):
        low, high = about.bounds
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor


def _checked(field: Field[Any], value: Any) -> Any:
    if not isinstance(field.default, tuple):
        return _checked_item(field, value)
    if value == "":
        return field.default
    if isinstance(value, str | int | float):
        raise RobokinError(f"parameter {field.name} must be a list, not {quoted(value)}")
    return tuple(_checked_item(field, item) for item in value)


def _checked_item(field: Field[Any], value: object) -> str | float:
    about: About = field.metadata["about"]
    if isinstance(field.default, bool):
        if isinstance(value, bool):
            return value
        expected = "true or false"
    elif about.bounds:
        low, high = about.bounds
        if isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high:
            return float(value)
        expected = f"a number from {low:g} to {high:g}"
    elif isinstance(value, str) and (not about.choices or value in about.choices):
        return value
    else:
        expected = " or ".join(about.choices) or "text"
    raise RobokinError(f"parameter {field.name} takes {expected}, not {quoted(value)}")
