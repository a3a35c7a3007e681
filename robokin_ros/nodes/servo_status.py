"""What the servo's node tells programs: its `~/status`, and the answers of `~/pause_servo`."""

import math
from collections.abc import Callable
from typing import NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import SetBool

from robokin_ros.findings import Finding, summary
from robokin_ros.msg import ServoStatus
from robokin_ros.ros import qos
from robokin_ros.servo.state_machine import State

_MESSAGE_PERIOD = 1.0  # s between statuses of one state, since a message can hold a changing number
_LONGEST_STOP = 5.0  # s; an arm that is not at rest by then needs its user's attention


class StatusPublisher:
    """Publishes each new state at once, and a new message for the same state within a second.

    `findings` takes the time in seconds on a steady clock.
    """

    def __init__(self, node: Node, findings: Callable[[float], list[Finding]]) -> None:
        self._node = node
        self._findings = findings
        self._publisher = qos.latched_publisher(node, ServoStatus, "~/status")
        self._state: State | None = None
        self._checked = -math.inf
        self.message = ""
        """That of the last status."""

    def update(self, state: State, now: float) -> None:
        """Call it after each step of the servo."""
        if state is self._state and now - self._checked < _MESSAGE_PERIOD:
            return
        self._checked = now
        message = summary(self._findings(now))
        if (state, message) != (self._state, self.message):
            self._state = state
            self.message = message
            status = ServoStatus(state=state.value, message=message)
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)


class _Caller(NamedTuple):
    """One who has asked for a pause. The future's result is a success and a message."""

    answer: Future
    deadline: float


class PauseService:
    """Answers a request to pause only once the servo is silent, so that a planner can then start.

    `pause` takes whether a pause is asked for, and returns the future from `answer_to`, or None if
    the node has been destroyed.
    """

    def __init__(self, node: Node, pause: Callable[[bool], Future | None]) -> None:
        self._pause = pause
        self._callers: list[_Caller] = []
        # In the node's own group, a request that waits would keep the servo from running.
        group = ReentrantCallbackGroup()
        node.create_service(SetBool, "~/pause_servo", self._on_request, callback_group=group)

    def answer_to(self, is_pause: bool, now: float) -> Future:
        """The future answer to a request that the servo has just taken."""
        answer = Future()
        if is_pause:
            self._callers.append(_Caller(answer, now + _LONGEST_STOP))
        else:
            self._answer_callers(math.inf, False, "the servo was resumed before it had paused")
            answer.set_result((True, "the servo obeys new commands"))
        return answer

    def update(self, state: State, message: str, now: float) -> None:
        """Call it after each step of the servo, with its status."""
        if state is State.PAUSED:
            self._answer_callers(math.inf, True, "the servo is paused")
        elif self._callers:
            text = f"the servo ignores commands, but has not seen the arm at rest yet: {message}"
            self._answer_callers(now, False, text)

    def _answer_callers(self, latest_deadline: float, success: bool, message: str) -> None:
        while self._callers and self._callers[0].deadline <= latest_deadline:
            self._callers.pop(0).answer.set_result((success, message))

    async def _on_request(
        self, request: SetBool.Request, response: SetBool.Response
    ) -> SetBool.Response:
        if (answer := self._pause(request.data)) is not None:
            response.success, response.message = await answer
        return response
