"""Find the subscribers to the servo's commands, and ask their nodes for parameters.

Nothing here blocks, since it runs in the servo's control loop. Times are seconds on a steady clock.
"""

import math
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.publisher import Publisher

from robokin_ros.ros.graph import node_name, type_name
from robokin_ros.ros.shortcuts import DirectPublisher, MatchCounter
from robokin_ros.servo.subscribers import QUESTIONS, Subscriber

# Seconds between surveys while no subscriber comes or goes. A survey takes as long as a step.
_PERIOD_WHILE_ASKING = 0.01  # while answers are awaited, since motion waits for them
_PERIOD = 0.1  # while a late answer may still come, or the ROS graph may lag
_SETTLED_PERIOD = 1.0  # when no news is expected

_ASKING_IS_URGENT_FOR = 2.0  # s; a subscriber that has not answered by then may never do so
_GRAPH_DELAY = 2.0  # s within which the ROS graph shows a subscription that has matched

# A request is repeated, since DDS loses the reply if the server has not yet discovered the client.
_FIRST_RETRY = 0.05  # s; short, since motion waits for the answer; it doubles each time
_LONGEST_RETRY = 5.0  # s; a node that never answers then costs almost nothing
_MOST_CALLS = 10  # pending requests for one parameter; a slow node may still answer an early one


class SubscriberSurvey:
    """Keeps track of one publisher's subscribers, and of what their nodes have answered."""

    def __init__(self, node: Node, publisher: Publisher) -> None:
        self._node = node
        self._count_subscribers = DirectPublisher(publisher).subscribers
        self._matches = MatchCounter(publisher)
        self._topic = publisher.topic_name
        self._type = type_name(publisher.msg_type)
        self._queries: dict[bytes, _ParameterQuery] = {}  # by the subscription's GID
        self._matched = 0  # the number of subscriptions that get the messages
        self._matched_since = -math.inf
        self._ever_matched: int | None = 0
        self._graph_may_lag_until = -math.inf
        self._due = -math.inf

    @property
    def is_current(self) -> bool:
        """Whether no subscriber has come or gone since the last `poll`."""
        return self._count_subscribers() == self._matched

    def poll(self, now: float, is_commanding: bool) -> Sequence[Subscriber] | None:
        """The subscribers, or None if they are the same as before and no survey is due.

        Counting them is cheap, but only the ROS graph shows which subscriber has replaced another.
        So for a while after each new match, every call reads the graph if the servo is commanding.
        Where matches cannot be counted, it always does.
        """
        ever_matched = self._matches.count()
        if ever_matched is None or ever_matched != self._ever_matched:
            self._ever_matched = ever_matched
            self._graph_may_lag_until = now + _GRAPH_DELAY
        matched = self._count_subscribers()
        if matched != self._matched:
            self._matched = matched
            self._matched_since = now
            self._due = now
        if now < self._due and not (is_commanding and now < self._graph_may_lag_until):
            return None
        endpoints = {
            bytes(endpoint.endpoint_gid): endpoint
            for endpoint in self._node.get_subscriptions_info_by_topic(self._topic)
            if endpoint.topic_type == self._type
        }
        if now < self._due and endpoints.keys() == self._queries.keys():
            return None
        for gone in self._queries.keys() - endpoints.keys():
            self._queries.pop(gone).close()
        for new in endpoints.keys() - self._queries.keys():
            self._queries[new] = _ParameterQuery(self._node, self._topic, now)
        found = [self._queries[key].poll(endpoint, now) for key, endpoint in endpoints.items()]
        if matched > len(found):  # a subscriber gets messages before the graph lists it
            found.append(Subscriber("", self._matched_since))
        self._due = now + self._period(found, now)
        return found

    def close(self) -> None:
        """Call it before the node is destroyed."""
        self._matches.close()

    def _period(self, found: Sequence[Subscriber], now: float) -> float:
        """Seconds until the next survey."""
        if any(
            len(each.answers) < len(QUESTIONS) and now - each.since < _ASKING_IS_URGENT_FOR
            for each in found
        ):
            return _PERIOD_WHILE_ASKING
        may_lag = now < max(self._graph_may_lag_until, self._matched_since + _GRAPH_DELAY)
        is_settled = found and not may_lag and not any(each.is_unchecked for each in found)
        return _SETTLED_PERIOD if is_settled else _PERIOD


class _ParameterQuery:
    """Asks the node behind one subscription for the parameters in `QUESTIONS`.

    A controller that is configured again makes a new subscription, and so is asked again.
    """

    def __init__(self, node: Node, topic: str, now: float) -> None:
        self._node = node
        self._topic = topic
        self._since = now
        self._client: Any = None
        self._calls: dict[str, list[Any]] = {name: [] for name in QUESTIONS}
        self._answers: dict[str, object] = {}
        self._retry = _FIRST_RETRY
        self._retry_due = -math.inf

    def poll(self, endpoint: Any, now: float) -> Subscriber:
        """Collect replies, repeat requests that are due, and return what is known so far."""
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
        except NodeNameNonExistentError:  # the node has just ended
            return []
        return [name for name, _ in services]

    def _ask(self, now: float) -> None:
        """Request each parameter by itself, since one unknown name makes the whole reply empty."""
        is_due = now >= self._retry_due and self._client.service_is_ready()
        if is_due:
            self._retry_due = now + self._retry
            self._retry = min(2 * self._retry, _LONGEST_RETRY)
        for name, calls in self._calls.items():
            if answered := [call for call in calls if call.done()]:
                self._answers[name] = _parameter_value(answered[0].result())
            elif is_due:
                calls.append(self._client.call_async(GetParameters.Request(names=[name])))
                if len(calls) > _MOST_CALLS:
                    self._client.remove_pending_request(calls.pop(0))


def _parameter_value(response: Any) -> object:
    """The text or the list of texts in a `GetParameters` reply; None for anything else."""
    for value in response.values:
        if value.type == ParameterType.PARAMETER_STRING:
            return value.string_value
        if value.type == ParameterType.PARAMETER_STRING_ARRAY:
            return list(value.string_array_value)
    return None
