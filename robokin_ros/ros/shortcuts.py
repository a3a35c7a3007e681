"""All use of rclpy's private API. Where that is not as expected, the public one has to do.

The stock executor builds a wait set, tasks and coroutines for every message, which costs several
times as much as the work. `spin` reuses its wait sets; it serves this package's nodes only.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher

_LONGEST_WAIT = 0.05  # seconds; Python's signal handlers cannot run during a wait
_MOST_TO_CATCH_UP = 20  # messages
_POLL_PERIOD = 0.01  # seconds; a stream of messages keeps a request waiting for up to two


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
    """Each entity in a wait costs time, so while messages stream, the rarely used are polled."""

    def __init__(self, node: Node) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._take_response = rclpy_implementation.Client.take_response
        self._pending_request = Client.get_pending_request
        self._node = node
        self._is_streaming = False
        self._poll_due = 0.0
        self._collect()

    def turn(self) -> None:
        if not self._is_streaming:
            self._is_streaming = self._turn_all(_LONGEST_WAIT)
            return
        self._streams.wait(_POLL_PERIOD)
        self._is_streaming = self._streams.run_streams()
        if time.monotonic() > self._poll_due:
            self._turn_all(0.0)

    def _turn_all(self, timeout: float) -> bool:
        self._everything.wait(timeout)
        any_ran = self._everything.run_streams()
        self._take_replies()
        if self._everything.run_the_rest():
            self._collect()  # setting use_sim_time adds or removes a subscription
        self._poll_due = time.monotonic() + _POLL_PERIOD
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
        node = self._node
        self._streams = _WaitSet(node, (), ())
        self._everything = _WaitSet(node, list(node.services), list(node.waitables))


class _WaitSet:
    def __init__(self, node: Node, services: Sequence[Any], waitables: Sequence[Any]) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._subscriptions, self._timers = list(node.subscriptions), list(node.timers)
        self._services, self._events = services, waitables  # our only waitables are QoS events
        counts = len(self._subscriptions), 0, len(self._timers), 0, len(services), len(waitables)
        self._set = rclpy_implementation.WaitSet(*counts, node.context.handle)
        # Looking every method up here makes a changed API fail before the first message.
        self._clear, self._wait = self._set.clear_entities, self._set.wait
        self._is_ready = self._set.is_ready
        self._additions: list[tuple[Any, Any]] = [
            *((self._set.add_subscription, each.handle) for each in self._subscriptions),
            *((self._set.add_timer, each.handle) for each in self._timers),
            *((self._set.add_service, each.handle) for each in services),
            *((each.add_to_wait_set, self._set) for each in waitables),
        ]
        self._takes = [each.handle.take_message for each in self._subscriptions]
        self._calls = [each.handle.call_timer for each in self._timers]
        self._requests = [each.handle.service_take_request for each in services]

    def wait(self, seconds: float) -> None:
        self._clear()
        for add, entity in self._additions:
            add(entity)
        self._wait(int(seconds * 1e9))

    def run_streams(self) -> bool:
        """Runs subscriptions and timers. True if any was ready."""
        any_ran = False
        for index in range(len(self._subscriptions)):
            if self._is_ready("subscription", index):
                any_ran = True
                self._deliver(index)
        for index, timer in enumerate(self._timers):
            if self._is_ready("timer", index) and timer.is_ready():
                any_ran = True
                self._catch_up()
                self._calls[index]()
                timer.callback()
        return any_ran

    def _deliver(self, index: int) -> bool:
        subscription = self._subscriptions[index]
        if taken := self._takes[index](subscription.msg_type, subscription.raw):
            subscription.callback(taken[0])
        return bool(taken)

    def _catch_up(self) -> None:
        """A timer must act on the newest messages, yet a flood of them must not starve it."""
        for index in range(len(self._subscriptions)):
            for _ in range(_MOST_TO_CATCH_UP):
                if not self._deliver(index):
                    break

    def run_the_rest(self) -> bool:
        """True if a service was called."""
        for event in self._events:
            if event.is_ready(self._set):
                with suppress(StopIteration):
                    event.execute(event.take_data()).send(None)
        was_called = False
        for index, service in enumerate(self._services):
            if self._is_ready("service", index):
                request, header = self._requests[index](service.srv_type.Request)
                if header is not None:
                    was_called = True
                    response = service.callback(request, service.srv_type.Response())
                    with suppress(RuntimeError):  # Humble raises where the client has gone
                        service.send_response(response, header)
        return was_called
