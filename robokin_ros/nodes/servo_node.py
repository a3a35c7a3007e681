"""`robokin_servo`: twists or pose targets in; commands for a controller out."""

import math
import time
from contextlib import ExitStack
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.task import Future
from std_msgs.msg import Float64, String

from robokin_ros.collision.model import require_shape_libraries
from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.nodes.arm_node import whole_or_destroyed
from robokin_ros.nodes.command_sender import CommandSender
from robokin_ros.nodes.messages import position_and_quaternion, twist_values
from robokin_ros.nodes.servo_outputs import TOPICS, controllers_of_another_kind
from robokin_ros.nodes.servo_status import PauseService, StatusPublisher
from robokin_ros.nodes.subscriber_survey import SubscriberSurvey
from robokin_ros.nodes.tracking_node import TrackingNode
from robokin_ros.nodes.watchdog import Watchdog
from robokin_ros.ros import qos
from robokin_ros.ros.graph import node_names, type_name
from robokin_ros.ros.shortcuts import CycleGroup, LowPriorityGroup
from robokin_ros.ros.wire import Stamp, StampedReader
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.state_machine import State
from robokin_ros.servo.supervisor import Supervisor
from robokin_ros.servo.watchdog import REPORT_PERIOD, SILENCE_LIMIT
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker

_LAST_STOPS = 3  # messages at the node's end; a best-effort subscriber gets no other second try
_REPEAT_PERIOD = 0.01  # s between them, so that they are not lost together
_ACKNOWLEDGE_TIME = 0.5  # s to wait for reliable subscribers to confirm the last stop
_GRAPH_PERIOD = 0.5  # s between looks for wrong publishers; a look takes as long as a step
_STATE_DEPTH = 10  # messages; enough for several publishers, too few to steer by a stale backlog

_TWISTS = StampedReader(TwistStamped, 6, lambda message: twist_values(message.twist))
_POSES = StampedReader(PoseStamped, 7, lambda message: position_and_quaternion(message.pose))


class ServoNode(TrackingNode):
    """The servo as a ROS node. It only translates messages; `Supervisor` decides.

    `destroy_node` sends the last stop, so call it before the context is shut down.
    """

    @whole_or_destroyed
    def __init__(self, **options: Any) -> None:
        # These come first, since a node whose constructor fails is destroyed too.
        self._servo: Supervisor | None = None
        self._to_close = ExitStack()
        super().__init__("robokin_servo", _STATE_DEPTH, **options)
        self._settings = self._declared.declare(ServoSettings)
        if self._settings.avoid_collisions:  # now, since the description may come much later
            require_shape_libraries()
        # Only the newest input and the newest command count.
        topic, kind = TOPICS[self._settings.output]
        self._commands = qos.publisher(self, kind, topic, depth=1)
        self._survey = SubscriberSurvey(self, self._commands)
        self._to_close.callback(self._survey.close)
        self._is_commanding = False
        self._graph_findings: list[Finding] = []
        self._graph_due = -math.inf
        self._watchdog = self._start_watchdog()
        if self._watchdog:
            self._to_close.callback(self._watchdog.close)
        self._sender = CommandSender(self._commands, self._survey, self._watchdog, self._settings)
        # These two may come before the description does, and so before there is a servo.
        self._is_pause_asked = False
        self._speed_scaling = 100.0
        self._status = StatusPublisher(self, self._status_findings)
        self._pause_service = PauseService(self, self._in_turn(self._on_pause))
        self._inputs = [
            qos.subscription(self, kind, topic, self._in_turn(callback), depth=1, raw=is_serialised)
            for kind, topic, callback, is_serialised in (
                (TwistStamped, "~/twist_cmd", self._on_twist, True),
                (Twist, "~/twist_cmd_unstamped", self._on_unstamped_twist, False),
                (PoseStamped, "~/pose_cmd", self._on_pose, True),
                (Float64, "~/speed_scaling", self._on_speed_scaling, False),
            )
        ]
        cycle = CycleGroup(self._in_turn(self._on_wake))
        self._steady_timer(1 / self._settings.rate, self._on_tick, cycle)
        if self._settings.has_obstacles:
            self._show_obstacles()
        self._load_robot()

    def _show_obstacles(self) -> None:
        """Publish markers for the obstacles, whenever something subscribes to them."""
        from visualization_msgs.msg import MarkerArray  # slow to import

        from robokin_ros.nodes.obstacle_markers import MARKER_PERIOD, obstacle_markers

        publisher = qos.publisher(self, MarkerArray, "~/markers", depth=1)

        def publish() -> None:
            servo, chain = self._servo, self._chain
            if servo and servo.obstacles and chain and publisher.get_subscription_count():
                is_known = not servo.tracker.why_unusable(time.monotonic())
                q = servo.tracker.positions() if is_known else None
                frame, reach = self._frame_of(chain.base), core_of(chain).reach
                publisher.publish(obstacle_markers(servo.obstacles, q, frame, reach))

        self._steady_timer(MARKER_PERIOD, publish, LowPriorityGroup())

    def _start_watchdog(self) -> Watchdog | None:
        """Start no watchdog, since a node in a user's process must not start other processes."""
        return None

    def _finish(self) -> None:
        try:
            if self.context.ok() and self._halt(repeats=_LAST_STOPS):
                self._commands.wait_for_all_acked(Duration(seconds=_ACKNOWLEDGE_TIME))
        finally:
            self._to_close.close()

    def _use(self, chain: Chain) -> None:
        settings = self._settings
        twist_link = self._link_of(settings.twist_frame, chain)
        if self._servo:
            self._servo.use(chain, twist_link)
        else:
            # After a longer gap, the watchdog may have stopped the arm.
            longest_gap = SILENCE_LIMIT - REPORT_PERIOD if self._watchdog else math.inf
            self._servo = Supervisor(chain, settings, twist_link, longest_gap)
            self._servo.pause(self._is_pause_asked)
            self._servo.speed_scaling = self._speed_scaling
        self._tracker = self._servo.tracker
        self._twist_link = twist_link
        self.get_logger().info(
            f"{settings.output} commands {listed(self._servo.subscribers.joints)}, with "
            f"max_joint_velocity {settings.max_joint_velocity:g} and max_joint_acceleration "
            f"{settings.max_joint_acceleration:g}"
        )
        for note in self._servo.obstacles.notes if self._servo.obstacles else ():
            self.get_logger().info(note)

    def _on_description(self, message: String) -> None:
        # Reading a description blocks the control loop, so the arm is stopped first.
        if self._descriptions and message.data != self._descriptions.text:
            self._halt()
        super()._on_description(message)

    def _on_twist(self, data: bytes) -> None:
        if self._servo and self._chain:
            stamp, frame, twist = _TWISTS.read(data)
            link = self._link_of(frame, self._chain)
            self._servo.receive(twist, link, time.monotonic(), self._age(stamp))

    def _on_unstamped_twist(self, message: Twist) -> None:
        if self._servo:
            self._servo.receive(twist_values(message), self._twist_link, time.monotonic())

    def _on_pose(self, data: bytes) -> None:
        if self._servo and self._chain:
            stamp, frame, pose = _POSES.read(data)
            link = self._link_of(frame, self._chain)
            self._servo.receive_pose(pose, link, time.monotonic(), self._age(stamp))

    def _age(self, stamp: Stamp) -> float:
        """Seconds since a message's stamp; 0 if it has none, or if its age does not matter."""
        if stamp == (0, 0) or not self._settings.max_twist_age:
            return 0.0
        now: int = self.get_clock().now().nanoseconds
        return (now - stamp[0] * NANOSECONDS - stamp[1]) / NANOSECONDS

    def _on_speed_scaling(self, message: Float64) -> None:
        self._speed_scaling = message.data
        if self._servo:
            self._servo.speed_scaling = message.data

    def _on_pause(self, is_asked: bool) -> Future:
        self._is_pause_asked = is_asked
        if self._servo:
            self._servo.pause(is_asked)
        return self._pause_service.answer_to(is_asked, time.monotonic())

    def _on_wake(self) -> None:
        """Release the held command even before `_on_tick`, whose messages take time to read."""
        if self._servo:
            self._sender.release(self._servo, time.monotonic())

    def _on_tick(self) -> None:
        now = time.monotonic()
        state = State.PAUSED if self._is_pause_asked else State.WAITING
        if servo := self._servo:
            self._sender.release(servo, now)
            self._poll_subscribers_and_watchdog(servo, now)
            command = servo.step(now)
            self._is_commanding = bool(command)
            self._sender.send_or_hold(servo, command, now)
            state = servo.state
        self._status.update(state, now)
        self._pause_service.update(state, self._status.message, now)

    def _halt(self, repeats: int = 1) -> bool:
        """Stop the arm at once. Returns whether anything had to be sent."""
        if not (servo := self._servo):
            return False
        now = time.monotonic()
        self._poll_subscribers_and_watchdog(servo, now)
        stop = servo.halt(now)
        self._sender.send_at_once(servo, stop)
        for _ in range(repeats - 1 if stop else 0):
            time.sleep(_REPEAT_PERIOD)
            self._sender.send_at_once(servo, stop)
        return bool(stop)

    def _poll_subscribers_and_watchdog(self, servo: Supervisor, now: float) -> None:
        """Tell the servo who subscribes to its commands, and whether its watchdog is ready."""
        subscribers = servo.subscribers
        if (found := self._survey.poll(now, self._is_commanding)) is not None:
            order = subscribers.joints
            subscribers.judge(found, now)
            if subscribers.joints != order:
                self.get_logger().info(f"the controller's order: {listed(subscribers.joints)}")
        if self._watchdog and not subscribers.is_empty:
            servo.interlock = self._watchdog.check(now)

    def _status_findings(self, now: float) -> list[Finding]:
        """The reasons for the servo's state, without the warnings that need the ROS graph."""
        if self._servo:
            return self._servo.findings(now, with_past_faults=False)
        return self._description_findings()

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        if now > self._graph_due:
            self._graph_due = now + _GRAPH_PERIOD
            self._graph_findings = self._findings_in_graph()
        return (self._servo.findings(now) if self._servo else []) + self._graph_findings

    def _findings_in_graph(self) -> list[Finding]:
        """Warnings about other nodes on the servo's topics."""
        findings = []
        topic = self._commands.topic_name
        watchdog = self._watchdog
        if self.count_publishers(topic) > (2 if watchdog else 1):
            own_watchdog = watchdog.node_name if watchdog else None
            names = listed(name for name in self._publishers_on(topic) if name != own_watchdog)
            detail = (
                f"{names} all publish on {topic}, and the controller obeys each in turn; "
                "stop or remap all but one"
            )
            findings.append(Finding(Level.WARN, "a second publisher of commands", detail))
        if not self._commands.get_subscription_count():
            findings += controllers_of_another_kind(self, topic, self._settings.output)
        return findings + self._wrong_type_findings()

    def _wrong_type_findings(self) -> list[Finding]:
        """Warn of publishers of the wrong type on an input's topic, which DDS silently ignores."""
        findings = []
        topics = {type_name(x.msg_type): x.topic_name for x in self._inputs}
        for kind, topic in topics.items():
            headline = f"{'twists' if 'Twist' in kind else 'messages'} of the wrong type"
            for publisher in self.get_publishers_info_by_topic(topic):
                if (theirs := publisher.topic_type) != kind:
                    (name,) = node_names([publisher])
                    detail = f"{name} publishes {theirs} on {topic}, but {topic} takes {kind}"
                    if theirs in topics:
                        detail += f" and {topics[theirs]} takes {theirs}"
                    advice = "change that publisher's topic or its type"
                    findings.append(Finding(Level.WARN, headline, detail, advice))
        return findings

    def _values(self, now: float) -> dict[str, str]:
        values = super()._values(now)
        if self._servo:
            values["joints"] = " ".join(self._servo.subscribers.joints)
            values["command_subscribers"] = str(self._commands.get_subscription_count())
        return values


class GuardedServoNode(ServoNode):
    """The node of the `robokin_servo` command, which guards velocity output with a watchdog."""

    def _start_watchdog(self) -> Watchdog | None:
        if self._settings.watchdog and self._settings.output == "velocity":
            return Watchdog(self, self._commands.topic_name)
        return None
