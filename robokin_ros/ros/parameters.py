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
    """Declares a node's parameters from settings dataclasses, and applies changes at run time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._live: dict[str, tuple[object, Field[Any]]] = {}  # by name: its settings and field
        node.add_on_set_parameters_callback(self._on_set)

    def declare(self, kind: type[Settings], *, live: bool = False) -> Settings:
        """Declare a parameter for each field of `kind`, and return an instance with their values.

        With `live`, the instance follows later changes. Otherwise the parameters are read-only.
        A value that does not fit its field raises `RobokinError`.
        """
        settings = kind()
        for field in fields(kind):  # type: ignore[arg-type]
            # rclpy would type an empty list as bytes, so an empty text stands for it.
            default: Any = field.default
            default = list(default) or "" if isinstance(default, tuple) else default
            try:
                # rclpy may have declared it from an override already, but without a descriptor.
                if self._node.has_parameter(field.name):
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
        """Apply all the new values of live parameters, or none if any of them is invalid."""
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
    # `checked_setting` checks the type, since rclpy would refuse `1` where `1.0` is meant.
    descriptor = ParameterDescriptor(
        description=about.description, read_only=not live, dynamic_typing=True
    )
    if about.choices:
        descriptor.additional_constraints = f"one of {', '.join(about.choices)}"
    if about.bounds and isinstance(field.default, float):
        low, high = about.bounds
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
