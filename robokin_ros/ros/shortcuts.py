"""All use of rclpy's private API. Where that is not as expected, the public one has to do.

The stock executor builds a wait set, tasks and coroutines for every message, which costs several
times as much as the work. `spin` reuses its wait sets; it serves this package's nodes only.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import filterfalse
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher

from robokin_ros.ros.plain import plain_taker

_LONGEST_WAIT = 0.05  # seconds; Python's signal handlers cannot run during a wait
_MOST_TO_CATCH_UP = 20  # messages
_SHORT_WAIT = 0.01  # seconds
_CLIENT_MAY_BE_GONE = suppress(RuntimeError)  # Humble raises then


class Chores(MutuallyExclusiveCallbackGroup):
    """For timers and subscriptions that can wait for a gap between messages."""


class DirectPublisher:
    """Takes serialised messages, and skips rclpy's checks and locks around each call."""

    def __init__(self, publisher: Publisher) -> None:
        self.publish: Callable[[bytes], None]
        self.subscribers: Callable[[], int]
        try:
            handle = publisher.handle
            self.publish, self.subscribers = handle.publish_raw, handle.get_subscription_count
        except AttributeError:
            self.publish, self.subscribers = publisher.publish, publisher.get_subscription_count


def undeclared_parameters(node: Node) -> list[str]:
    """Those given at start that the node does not have, which ROS ignores in silence."""
    return [
        name for name in getattr(node, "_parameter_overrides", ()) if not node.has_parameter(name)
    ]


def spin(node: Node, keep_going: Callable[[], bool]) -> None:
    try:
        turn = _Loop(node).turn
    except (ImportError, AttributeError, TypeError) as error:
        node.get_logger().warning(f"using rclpy's slower stock executor: {error}")
        executor = SingleThreadedExecutor(context=node.context)
        executor.add_node(node)

        def turn() -> None:
            executor.spin_once(_LONGEST_WAIT)

    while keep_going():
        turn()


class _Loop:
    """Each entity in a wait costs time, so while messages stream only the urgent ones are in it.

    The others are polled, one kind at a time and right after a message, when the next is furthest.
    """

    def __init__(self, node: Node) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._take_response = rclpy_implementation.Client.take_response
        self._pending_request = Client.get_pending_request
        self._node = node
        self._is_streaming = False
        self._replies_due = self._poll_due = 0.0
        self._collect()

    def turn(self) -> None:
        if not self._is_streaming:
            self._is_streaming = self._turn_all(_LONGEST_WAIT)
            self._take_replies()
            return
        self._is_streaming = self._urgent.turn(_SHORT_WAIT)
        now = time.monotonic()
        if now > self._replies_due:
            self._replies_due = now + _SHORT_WAIT
            self._take_replies()
            if self._everything.run_timers(self._chore_timers):
                return
        if now > self._poll_due:
            self._turn_all(0.0)

    def _turn_all(self, timeout: float) -> bool:
        any_ran = self._everything.turn(timeout)
        if list(self._node.subscriptions) != self._everything.subscriptions:
            self._collect()  # setting use_sim_time adds or removes one
        self._poll_due = time.monotonic() + _LONGEST_WAIT
        return any_ran

    def _take_replies(self) -> None:
        """Clients come and go, and none is in a hurry, so they are in no wait set."""
        for client in self._node.clients:
            header, response = self._take_response(client.handle, client.srv_type.Response)
            if header is not None:
                with suppress(KeyError):  # the request was given up
                    call = self._pending_request(client, header.request_id.sequence_number)
                    call.set_result(response)

    def _collect(self) -> None:
        def is_chore(entity: Any) -> bool:
            return isinstance(entity.callback_group, Chores)

        node = self._node
        subscriptions, timers = list(node.subscriptions), list(node.timers)
        services = list(node.services)
        self._chore_timers = list(filter(is_chore, timers))
        self._everything = WaitSet(node, subscriptions, timers, services, list(node.waitables))
        self._urgent = WaitSet(
            node,
            list(filterfalse(is_chore, subscriptions)),
            list(filterfalse(is_chore, timers)),
            list(filter(_is_ours, services)),
        )


def _is_ours(service: Any) -> bool:
    return bool(service.srv_type.__module__.startswith("robokin_ros."))


def _request_taker(service: Any) -> Callable[[], Any]:
    take, kind = service.handle.service_take_request, service.srv_type.Request
    return plain_taker(take, kind) if _is_ours(service) else partial(take, kind)


class WaitSet:
    def __init__(
        self,
        node: Node,
        subscriptions: Sequence[Any],
        timers: Sequence[Any] = (),
        services: Sequence[Any] = (),
        events: Sequence[Any] = (),
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self.subscriptions, self._timers = subscriptions, timers
        self._services, self._events = services, events  # our only waitables are QoS events
        counts = len(subscriptions), 0, len(timers), 0, len(services), len(events)
        self._set = rclpy_implementation.WaitSet(*counts, node.context.handle)
        # Looking every method up here makes a changed API fail before the first message.
        self._clear, self._wait = self._set.clear_entities, self._set.wait
        self._is_ready = self._set.is_ready
        self._additions: list[tuple[Any, Any]] = [
            *((self._set.add_subscription, each.handle) for each in subscriptions),
            *((self._set.add_timer, each.handle) for each in timers),
            *((self._set.add_service, each.handle) for each in services),
            *((each.add_to_wait_set, self._set) for each in events),
        ]
        self._takes = [each.handle.take_message for each in subscriptions]
        self._calls = {each: each.handle.call_timer for each in timers}
        self._requests = [_request_taker(each) for each in services]
        self._sends = [each.handle.service_send_response for each in services]
        self._responses = [each.srv_type.Response() for each in services]

    def turn(self, seconds: float) -> bool:
        """Waits, then runs what is ready, messages first. True if anything but an event was."""
        self._clear()
        for add, entity in self._additions:
            add(entity)
        self._wait(int(seconds * 1e9))
        any_ran = False
        for index in range(len(self._takes)):
            if self._is_ready("subscription", index):
                any_ran = True
                self._deliver(index)
        if self._timers and self.run_timers(self._timers):
            any_ran = True
        for index in range(len(self._requests)):
            if self._is_ready("service", index):
                any_ran = True
                self._answer(index)
        for event in self._events:
            if event.is_ready(self._set):
                with suppress(StopIteration):
                    event.execute(event.take_data()).send(None)
        return any_ran

    def run_timers(self, timers: Sequence[Any]) -> bool:
        any_ran = False
        for timer in timers:
            if timer.is_ready():
                any_ran = True
                self._catch_up()
                self._calls[timer]()
                timer.callback()
        return any_ran

    def _deliver(self, index: int) -> bool:
        subscription = self.subscriptions[index]
        if taken := self._takes[index](subscription.msg_type, subscription.raw):
            subscription.callback(taken[0])
        return bool(taken)

    def _catch_up(self) -> None:
        """A timer must act on the newest messages, yet a flood of them must not starve it."""
        for index in range(len(self._takes)):
            for _ in range(_MOST_TO_CATCH_UP):
                if not self._deliver(index):
                    break

    def _answer(self, index: int) -> None:
        service = self._services[index]
        request, header = self._requests[index]()
        if header is not None:
            response = service.callback(request, self._responses[index])
            with _CLIENT_MAY_BE_GONE:
                self._sends[index](response, header.request_id)
            if response is self._responses[index]:  # else the callback has one of its own
                self._responses[index] = service.srv_type.Response()
