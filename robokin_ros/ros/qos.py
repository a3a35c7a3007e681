"""Publishers and subscriptions with this package's QoS, which parameters can override."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.ros.shortcuts import Chores

STREAM_DEPTH = 100
"""Rides out a stall of 0.1 s at 1 kHz. The usual 5 loses messages at that rate."""

_POLICIES = (QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY)


def publisher(node: Node, kind: type, topic: str, depth: int) -> Publisher:
    """Reliable, since both kinds of subscriber hear that."""
    return _create(node.create_publisher, topic, _POLICIES, kind, topic, QoSProfile(depth=depth))


def subscription(
    node: Node,
    kind: type,
    topic: str,
    callback: Callable[[Any], None],
    depth: int,
    raw: bool = False,
) -> Subscription:
    """Best-effort, since only that hears both kinds of publisher."""
    qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    return _create(node.create_subscription, topic, _POLICIES, kind, topic, callback, qos, raw=raw)


def latched_subscription(
    node: Node, kind: type, topic: str, callback: Callable[[Any], None]
) -> Subscription:
    """With room for several publishers' messages, which come at once."""
    qos = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    policies = (*_POLICIES, QoSPolicyKind.DURABILITY)
    return _create(
        node.create_subscription,
        topic,
        policies,
        kind,
        topic,
        callback,
        qos,
        callback_group=Chores(),
    )


def _create(
    create: Callable[..., Any], topic: str, policies: tuple[Any, ...], *args: Any, **kwargs: Any
) -> Any:
    try:
        return create(*args, qos_overriding_options=QoSOverridingOptions(policies), **kwargs)
    except Exception as error:  # rclpy has several kinds for a bad override
        raise RobokinError(f"cannot open the topic {topic}: {one_line(error)}") from error
