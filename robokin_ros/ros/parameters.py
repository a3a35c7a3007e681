"""Declare the fields of a settings dataclass as a node's parameters."""

from dataclasses import Field, fields
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.settings import About, Settings, checked_setting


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
                setattr(settings, field.name, checked_setting(field, parameter.value))
            if live:
                self._live[field.name] = settings, field
        return settings

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        ours = [parameter for parameter in parameters if parameter.name in self._live]
        try:
            values = {p.name: checked_setting(self._live[p.name][1], p.value) for p in ours}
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
