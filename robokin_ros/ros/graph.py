"""Names of nodes and message types, as the ROS graph gives them."""

from collections.abc import Iterable
from typing import Any

_UNKNOWN_NAME = "_NODE_NAME_UNKNOWN_"


def node_name(endpoint: Any) -> str:
    """The full name of an endpoint's node; empty until discovery has told it."""
    if endpoint.node_name in ("", _UNKNOWN_NAME):
        return ""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def node_names(endpoints: Iterable[Any]) -> list[str]:
    """For a message."""
    return [node_name(endpoint) or "a node without a name" for endpoint in endpoints]


def type_name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
