"""All use of rclpy's private API. If that API is not as expected, the public one is used.

rclpy's stock executor builds a wait set, tasks and coroutines for every message, which costs
several times as much as the node's own work. `spin` reuses its wait sets instead. It supports only
what this package's nodes need.
"""

import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from functools import partial
from itertools import filterfalse
from types import CoroutineType
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import HistoryPolicy, QoSProfile

from robokin_ros.ros.threads import wait_precisely

_LONGEST_WAIT = 0.05  # s; Python's signal handlers cannot run during a wait, so it must be short
_SHORT_WAIT = 0.01  # s; while messages stream, replies and low-priority timers wait about this long
_POLL_PERIOD = 0.1  # s; while messages stream, a request for a parameter waits at most this long
_FAST_TIMER = 0.005  # s; reading a message this much later is within any driver's jitter
_TIME_TO_SPARE = 0.0003  # s left in a cycle; work that starts with less would delay the next one
_MOST_TO_CATCH_UP = 20  # messages of one subscription before a timer; a flood must not starve it
_CLIENT_MAY_BE_GONE = suppress(RuntimeError)  # Humble raises this on a reply to a client that left


class LowPriorityGroup(MutuallyExclusiveCallbackGroup):
    """The callback group of timers and subscriptions that can wait for a gap between messages."""


class CycleGroup(MutuallyExclusiveCallbackGroup):
    """The callback group of the steady timer that drives a control loop.

    If the timer is fast, `spin` calls `on_wake` first in each cycle, before it reads any message.
    Other executors never call it.
    """

    def __init__(self, on_wake: Callable[[], None]) -> None:
        super().__init__()
        self.on_wake = on_wake


class DirectPublisher:
    """A publisher of serialised messages, without rclpy's checks and locks around each call.

    `publish(data)` sends the bytes, and `subscribers()` counts the subscriptions.
    """

    def __init__(self, publisher: Publisher) -> None:
        self.publish: Callable[[bytes], None]
        self.subscribers: Callable[[], int]
        try:
            handle = publisher.handle
            self.publish = handle.publish_raw
            self.subscribers = handle.get_subscription_count
        except AttributeError:
            self.publish = publisher.publish
            self.subscribers = publisher.get_subscription_count


class MatchCounter:
    """Counts all subscriptions that have ever matched a publisher.

    Unlike the present count, this one also changes when one subscription replaces another. Call
    `close` before the publisher is destroyed, which it would otherwise keep open.
    """

    def __init__(self, publisher: Publisher) -> None:
        self._event: Any = None
        with suppress(ImportError, AttributeError, TypeError, RuntimeError):
            from rclpy.impl.implementation_singleton import rclpy_implementation

            matched = rclpy_implementation.rcl_publisher_event_type_t.RCL_PUBLISHER_MATCHED
            self._event = rclpy_implementation.EventHandle(publisher.handle, matched)

    def count(self) -> int | None:
        """None where the middleware has no such count, as on Humble."""
        return getattr(self._event.take_event(), "total_count", None) if self._event else None

    def close(self) -> None:
        if self._event:
            self._event.destroy_when_not_in_use()
            self._event = None


def undeclared_parameters(node: Node) -> list[str]:
    """The parameters that were given at start but never declared. ROS ignores them silently."""
    return [
        name for name in getattr(node, "_parameter_overrides", ()) if not node.has_parameter(name)
    ]


def spin(node: Node, keep_going: Callable[[], bool]) -> None:
    """Run the node's callbacks in this thread for as long as `keep_going()` is true."""
    try:
        spin_once = _Loop(node).spin_once
    except (ImportError, AttributeError, TypeError) as error:
        node.get_logger().warning(
            f"using rclpy's slower stock executor: this rclpy's private API is not as expected "
            f"({error}); the node works, but with more latency"
        )
        executor = SingleThreadedExecutor(context=node.context)
        executor.add_node(node)

        def spin_once() -> None:
            executor.spin_once(_LONGEST_WAIT)

    while keep_going():
        spin_once()


class _Loop:
    """An executor for one node, which gives priority to its streams of messages.

    Each entity in a wait set costs time. So while messages stream, the loop waits only for the
    urgent entities: the node's own services, and whatever is not in a `LowPriorityGroup`. It polls
    the others right after a message, when there is most time until the next one.

    Waking up costs time too. So a node with a fast timer in a `CycleGroup` is woken by that timer
    alone. It then reads the messages that have come, and runs the timer's callback. All other work
    waits for a cycle that has time to spare, but for no longer than `_SHORT_WAIT`.
    """

    def __init__(self, node: Node) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self._take_response = rclpy_implementation.Client.take_response
        self._pending_request = Client.get_pending_request
        self._node = node
        self._is_streaming = False
        self._replies_due = 0.0  # this time and the next are seconds on a steady clock
        self._poll_due = 0.0
        self._late_answers: list[_LateAnswer] = []
        self._build_wait_sets()

    def spin_once(self) -> None:
        """Wait briefly for work, and do it."""
        if self._fast_timer:
            has_time_to_spare = self._urgent.run_cycle(self._fast_timer)
            if not has_time_to_spare and time.monotonic() < self._replies_due + _SHORT_WAIT:
                return
        elif self._is_streaming:
            self._is_streaming = self._urgent.spin_once(_SHORT_WAIT)
        else:
            self._is_streaming = self._spin_all_once(_LONGEST_WAIT)
            self._take_replies()
            return
        now = time.monotonic()
        if now > self._replies_due:
            self._replies_due = now + _SHORT_WAIT
            if self._fast_timer:
                self._urgent.answer_requests()
            self._take_replies()
            if self._everything.run_timers(self._low_priority_timers):
                return  # that is enough for one gap; the poll takes the next
        if now > self._poll_due:
            self._spin_all_once(0.0)

    def _spin_all_once(self, timeout: float) -> bool:
        """Wait for any entity, urgent or not. Returns whether a callback ran."""
        any_ran = self._everything.spin_once(timeout)
        if list(self._node.subscriptions) != self._everything.subscriptions:
            self._build_wait_sets()  # setting use_sim_time adds or removes a subscription
        self._poll_due = time.monotonic() + _POLL_PERIOD
        return any_ran

    def _take_replies(self) -> None:
        """Poll the service clients and the late answers. They come and go, and are not urgent."""
        self._late_answers[:] = [late for late in self._late_answers if not late.try_to_send()]
        for client in self._node.clients:
            header, response = self._take_response(client.handle, client.srv_type.Response)
            if header is not None:
                with suppress(KeyError):  # the request is no longer pending
                    call = self._pending_request(client, header.request_id.sequence_number)
                    call.set_result(response)

    def _build_wait_sets(self) -> None:
        def is_low_priority(entity: Any) -> bool:
            return isinstance(entity.callback_group, LowPriorityGroup)

        node = self._node
        subscriptions = list(node.subscriptions)
        timers = list(node.timers)
        services = list(node.services)
        self._low_priority_timers = list(filter(is_low_priority, timers))
        urgent_timers = list(filterfalse(is_low_priority, timers))
        has_fast_timer = len(urgent_timers) == 1 and _is_fast(urgent_timers[0])
        self._fast_timer = urgent_timers[0] if has_fast_timer else None
        timers = self._low_priority_timers if has_fast_timer else timers
        self._everything = WaitSet(
            node, subscriptions, timers, services, list(node.waitables), self._late_answers.append
        )
        self._urgent = WaitSet(
            node,
            list(filterfalse(is_low_priority, subscriptions)),
            urgent_timers,
            list(filterfalse(_is_from_rclpy, services)),
            defer=self._late_answers.append,
        )


class _LateAnswer:
    """A request whose callback is a coroutine. `send` takes the response that it returns."""

    def __init__(self, coroutine: Coroutine[Any, None, Any], send: Callable[[Any], None]) -> None:
        self._coroutine = coroutine
        self._send = send

    def try_to_send(self) -> bool:
        """Run the callback on, and send its response if it ends. Returns whether it has ended."""
        try:
            self._coroutine.send(None)
        except StopIteration as end:
            with _CLIENT_MAY_BE_GONE:
                self._send(end.value)
            return True
        return False


def _most_queued(qos: QoSProfile) -> int:
    """How many messages of a subscription to take in a row."""
    has_depth = qos.history == HistoryPolicy.KEEP_LAST and 0 < qos.depth < _MOST_TO_CATCH_UP
    return int(qos.depth) if has_depth else _MOST_TO_CATCH_UP


def _is_fast(timer: Any) -> bool:
    is_cycle = isinstance(timer.callback_group, CycleGroup)
    return bool(is_cycle and timer.timer_period_ns <= _FAST_TIMER * 1e9)


def _is_from_rclpy(service: Any) -> bool:
    """Whether every node has this service, as it has those for its parameters."""
    package = service.srv_type.__module__.partition(".")[0]
    return package in ("rcl_interfaces", "type_description_interfaces")


class WaitSet:
    """A reusable rcl wait set for a fixed list of entities, which also runs their callbacks.

    `events` are the handlers of QoS events, the only waitables that this package's nodes have.
    `defer` takes each request whose callback is a coroutine that has to wait.
    """

    def __init__(
        self,
        node: Node,
        subscriptions: Sequence[Any],
        timers: Sequence[Any] = (),
        services: Sequence[Any] = (),
        events: Sequence[Any] = (),
        defer: Callable[[_LateAnswer], None] | None = None,
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        self.subscriptions = subscriptions
        self._timers = timers
        self._services = services
        self._events = events
        self._defer = defer
        # The zeros are the numbers of guard conditions and of clients.
        counts = len(subscriptions), 0, len(timers), 0, len(services), len(events)
        self._set = rclpy_implementation.WaitSet(*counts, node.context.handle)
        # Looking every method up here makes a changed API fail before the first message.
        self._clear = self._set.clear_entities
        self._wait = self._set.wait
        self._is_ready = self._set.is_ready
        self._additions: list[tuple[Any, Any]] = [
            *((self._set.add_subscription, each.handle) for each in subscriptions),
            *((self._set.add_timer, each.handle) for each in timers),
            *((self._set.add_service, each.handle) for each in services),
            *((each.add_to_wait_set, self._set) for each in events),
        ]
        self._takes = [each.handle.take_message for each in subscriptions]
        self._publisher_counters = [  # Humble cannot count them
            getattr(each.handle, "get_publisher_count", lambda: 1) for each in subscriptions
        ]
        self._has_publisher = [True] * len(subscriptions)
        self._most_to_take = [_most_queued(each.qos_profile) for each in subscriptions]
        self._calls = {each: each.handle.call_timer for each in timers}
        self._times_left = {each: each.handle.time_until_next_call for each in timers}
        self._requests = [
            partial(each.handle.service_take_request, each.srv_type.Request) for each in services
        ]
        self._sends = [each.handle.service_send_response for each in services]
        self._responses = [each.srv_type.Response() for each in services]

    def spin_once(self, seconds: float) -> bool:
        """Wait at most `seconds`, then run the callbacks that are ready, subscriptions first.

        Returns whether a subscription, a timer or a service was ready.
        """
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
        for index, take in enumerate(self._requests):
            if self._is_ready("service", index):
                any_ran = True
                request, header = take()
                if header is not None:
                    self._answer(index, request, header)
        for event in self._events:
            if event.is_ready(self._set):
                with suppress(StopIteration):  # `execute` is a coroutine that never waits
                    event.execute(event.take_data()).send(None)
        return any_ran

    def run_cycle(self, timer: Any) -> bool:
        """Wait until this timer is due, without waking for anything else, and then run it.

        Returns whether the cycle has time to spare for other work.
        """
        time_left = self._times_left[timer]
        if (nanoseconds := time_left()) > 0:
            wait_precisely(nanoseconds / 1e9)
        timer.callback_group.on_wake()
        self._run(timer)
        return bool(time_left() > _TIME_TO_SPARE * 1e9)

    def answer_requests(self) -> None:
        """Answer one request of each service that has any, without waiting."""
        for index, take in enumerate(self._requests):
            request, header = take()
            if header is not None:
                self._catch_up()  # a message that came before the request must be handled first
                self._answer(index, request, header)

    def run_timers(self, timers: Sequence[Any]) -> bool:
        """Run those of the timers that are due. Returns whether any was."""
        any_ran = False
        for timer in timers:
            if self._times_left[timer]() <= 0:
                any_ran = True
                self._run(timer)
        return any_ran

    def _run(self, timer: Any) -> None:
        self._catch_up()
        self._calls[timer]()
        timer.callback()

    def _deliver(self, index: int) -> bool:
        """Pass one message to a subscription's callback. Returns False if there was none."""
        subscription = self.subscriptions[index]
        if taken := self._takes[index](subscription.msg_type, subscription.raw):
            subscription.callback(taken[0])
        return bool(taken)

    def _catch_up(self) -> None:
        """Deliver the queued messages, so that a timer acts on the newest ones."""
        for index, count_publishers in enumerate(self._publisher_counters):
            # Trying to take a message costs as much as taking one, and counting costs little. The
            # last message of a publisher that has just left is still read.
            had_publisher = self._has_publisher[index]
            self._has_publisher[index] = bool(count_publishers())
            if had_publisher or self._has_publisher[index]:
                for _ in range(self._most_to_take[index]):
                    if not self._deliver(index):
                        break

    def _answer(self, index: int, request: Any, header: Any) -> None:
        """Answer one request. The next response object is made afterwards, to save latency."""
        service = self._services[index]
        send = self._sends[index]
        response = service.callback(request, self._responses[index])
        if isinstance(response, CoroutineType):
            late = _LateAnswer(response, lambda response: send(response, header.request_id))
            if not late.try_to_send() and self._defer:
                self._defer(late)
        else:
            with _CLIENT_MAY_BE_GONE:
                send(response, header.request_id)
            if response is not self._responses[index]:  # that one is still unused
                return
        self._responses[index] = service.srv_type.Response()
