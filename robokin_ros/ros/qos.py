"""Publishers and subscriptions with this package's QoS, which parameters can override."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.ros.shortcuts import LowPriorityGroup

STREAM_DEPTH = 100
"""Messages in a queue: 0.1 s of them at 1 kHz. The usual 5 loses messages at that rate."""
_LATCHED_DEPTH = 10  # messages; the latched ones of all publishers on a topic arrive at once

# The policies that `qos_overrides` parameters may change.
_POLICIES = (QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY)


def publisher(node: Node, kind: type, topic: str, depth: int) -> Publisher:
    """A reliable publisher, which both reliable and best-effort subscribers can receive."""
    return _create(node.create_publisher, topic, _POLICIES, kind, topic, QoSProfile(depth=depth))


def latched_publisher(node: Node, kind: type, topic: str) -> Publisher:
    """A reliable publisher whose last message also reaches subscribers that come later."""
    qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return _create(node.create_publisher, topic, _POLICIES, kind, topic, qos)


def subscription(
    node: Node,
    kind: type,
    topic: str,
    callback: Callable[[Any], None],
    depth: int,
    raw: bool = False,
) -> Subscription:
    """A best-effort subscription, which receives both reliable and best-effort publishers."""
    qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    return _create(node.create_subscription, topic, _POLICIES, kind, topic, callback, qos, raw=raw)


def latched_subscription(
    node: Node, kind: type, topic: str, callback: Callable[[Any], None]
) -> Subscription:
    """A reliable, low-priority subscription that also gets messages from before it existed."""
    qos = QoSProfile(depth=_LATCHED_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    policies = (*_POLICIES, QoSPolicyKind.DURABILITY)
    return _create(
        node.create_subscription,
        topic,
        policies,
        kind,
        topic,
        callback,
        qos,
        callback_group=LowPriorityGroup(),
    )


def _create(
    create: Callable[..., Any], topic: str, policies: tuple[Any, ...], *args: Any, **kwargs: Any
) -> Any:
    """Call `create` with QoS overrides allowed. Any failure becomes a `RobokinError`."""
    try:
        return create(*args, qos_overriding_options=QoSOverridingOptions(policies), **kwargs)
    except Exception as error:  # rclpy raises several types for a bad override
        raise RobokinError(
            f"cannot open the topic {topic}: {one_line(error)}; check its qos_overrides "
            "parameters and its remapping"
        ) from error
