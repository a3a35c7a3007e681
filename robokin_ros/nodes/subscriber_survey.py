"""Find a publisher's subscribers, and ask their nodes for parameters without waiting."""

import math
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.publisher import Publisher

from robokin_ros.ros.graph import node_name, type_name
from robokin_ros.servo.subscribers import QUESTIONS, Subscriber

# Seconds.
_PERIOD = 0.1
_PERIOD_WHILE_ASKING = 0.01
_ASKING_IS_URGENT_FOR = 2.0
_FIRST_RETRY = 0.05  # DDS loses a reply if the server has not yet discovered the client
_LONGEST_RETRY = 5.0
_MOST_CALLS = 10  # that are remembered, since a slow node may answer an early one


class SubscriberSurvey:
    def __init__(self, node: Node, publisher: Publisher) -> None:
        self._node, self._publisher, self._topic = node, publisher, publisher.topic_name
        self._type = type_name(publisher.msg_type)
        self._inquiries: dict[bytes, _Inquiry] = {}
        self._matched, self._matched_since = 0, -math.inf
        self._due = -math.inf

    @property
    def is_current(self) -> bool:
        """Whether no subscriber has come or gone since the last look."""
        return bool(self._publisher.get_subscription_count() == self._matched)

    def look(self, now: float, is_commanding: bool) -> Sequence[Subscriber] | None:
        """The subscribers, or None where they are as before.

        Their count misses one that takes another's place, so under commands it reads the graph.
        """
        matched = self._publisher.get_subscription_count()
        if matched != self._matched:
            self._matched, self._matched_since, self._due = matched, now, now
        if now < self._due and not is_commanding:
            return None
        endpoints = {
            bytes(endpoint.endpoint_gid): endpoint
            for endpoint in self._node.get_subscriptions_info_by_topic(self._topic)
            if endpoint.topic_type == self._type
        }
        if now < self._due and endpoints.keys() == self._inquiries.keys():
            return None
        for gone in self._inquiries.keys() - endpoints.keys():
            self._inquiries.pop(gone).close()
        for new in endpoints.keys() - self._inquiries.keys():
            self._inquiries[new] = _Inquiry(self._node, self._topic, now)
        found = [self._inquiries[key].pursue(endpoint, now) for key, endpoint in endpoints.items()]
        if matched > len(found):  # it gets messages before the graph lists it
            found.append(Subscriber("", self._matched_since))
        is_urgent = any(
            len(each.answers) < len(QUESTIONS) and now - each.since < _ASKING_IS_URGENT_FOR
            for each in found
        )
        self._due = now + (_PERIOD_WHILE_ASKING if is_urgent else _PERIOD)
        return found


class _Inquiry:
    """Of one subscription. A controller that is configured anew makes a new one."""

    def __init__(self, node: Node, topic: str, now: float) -> None:
        self._node, self._topic, self._since = node, topic, now
        self._client: Any = None
        self._calls: dict[str, list[Any]] = {name: [] for name in QUESTIONS}
        self._answers: dict[str, object] = {}
        self._retry, self._retry_due = _FIRST_RETRY, -math.inf

    def pursue(self, endpoint: Any, now: float) -> Subscriber:
        name = node_name(endpoint)
        service = f"{name}/get_parameters"
        if name and self._client is None and service in self._services_of(endpoint):
            self._client = self._node.create_client(GetParameters, service)
        if self._client and len(self._answers) < len(QUESTIONS):
            self._ask(now)
        owns_topic = bool(name) and self._topic.startswith(f"{name}/")
        return Subscriber(name, self._since, owns_topic, bool(self._client), dict(self._answers))

    def close(self) -> None:
        if self._client:
            self._node.destroy_client(self._client)

    def _services_of(self, endpoint: Any) -> list[str]:
        try:
            services = self._node.get_service_names_and_types_by_node(
                endpoint.node_name, endpoint.node_namespace
            )
        except NodeNameNonExistentError:  # it has just left
            return []
        return [name for name, _ in services]

    def _ask(self, now: float) -> None:
        """One name a request, since one that the node lacks empties the whole reply."""
        is_due = now >= self._retry_due and self._client.service_is_ready()
        if is_due:
            self._retry_due, self._retry = now + self._retry, min(2 * self._retry, _LONGEST_RETRY)
        for name, calls in self._calls.items():
            if answered := [call for call in calls if call.done()]:
                self._answers[name] = _value(answered[0].result())
            elif is_due:
                calls.append(self._client.call_async(GetParameters.Request(names=[name])))
                if len(calls) > _MOST_CALLS:
                    self._client.remove_pending_request(calls.pop(0))


def _value(response: Any) -> object:
    for value in response.values:
        if value.type == ParameterType.PARAMETER_STRING:
            return value.string_value
        if value.type == ParameterType.PARAMETER_STRING_ARRAY:
            return list(value.string_array_value)
    return None
