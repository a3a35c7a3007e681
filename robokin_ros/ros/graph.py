"""Names of nodes and message types, as the ROS graph gives them."""

from collections.abc import Iterable
from typing import Any

_UNKNOWN_NAME = "_NODE_NAME_UNKNOWN_"  # what the middleware gives for a node not yet discovered


def node_name(endpoint: Any) -> str:
    """The full name of the node that has a publisher or subscription; empty while it is unknown."""
    if endpoint.node_name in ("", _UNKNOWN_NAME):
        return ""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def node_names(endpoints: Iterable[Any]) -> list[str]:
    """The names of the endpoints' nodes, to show to the user. An unknown one gets a phrase."""
    return sorted(node_name(endpoint) or "a node without a name" for endpoint in endpoints)


def type_name(kind: type) -> str:
    """The ROS name of a message class, such as `geometry_msgs/msg/Twist`."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
