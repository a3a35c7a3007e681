"""Spin one of our nodes on reused wait sets. This is the only user of rclpy's private API.

The stock executor builds a wait set, tasks and coroutines for every message, which costs several
times as much as the work. Where the private API is not as expected, the stock executor is used.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

_LONGEST_WAIT = 0.05  # seconds; Python's signal handlers cannot run during a wait
_SERVICE_DELAY = 0.005  # seconds for which a stream of messages may keep a request waiting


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
    """Every entity in a wait costs time, so most waits in a stream leave out the rarely used."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._full_turn_due = 0.0
        self._collect()

    def turn(self) -> None:
        time_left = self._full_turn_due - time.monotonic()
        if time_left > 0:
            self._streams.wait(time_left)
            self._streams.run_streams()
            return
        self._everything.wait(_LONGEST_WAIT)
        if self._everything.run_streams():
            self._full_turn_due = time.monotonic() + _SERVICE_DELAY
        if self._everything.run_the_rest():
            self._collect()  # setting use_sim_time adds or removes a subscription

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
        """Messages come before timers, so that a timer acts on the newest. True if any came."""
        any_came = False
        for index, subscription in enumerate(self._subscriptions):
            if self._is_ready("subscription", index):
                any_came = True
                if taken := self._takes[index](subscription.msg_type, subscription.raw):
                    subscription.callback(taken[0])
        for index, timer in enumerate(self._timers):
            if self._is_ready("timer", index) and timer.is_ready():
                self._calls[index]()
                timer.callback()
        return any_came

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
