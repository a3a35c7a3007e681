"""`robokin_servo`: a twist in; commands for a velocity, position or trajectory controller out."""

import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from std_msgs.msg import String

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain
from robokin_ros.nodes.arm_node import whole_or_destroyed
from robokin_ros.nodes.messages import twist_values
from robokin_ros.nodes.servo_outputs import TOPICS, command_message, controllers_of_another_kind
from robokin_ros.nodes.tracking_node import TrackingNode
from robokin_ros.ros import qos
from robokin_ros.ros.survey import Survey, node_names, type_name
from robokin_ros.servo.servo import Servo
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker


class ServoNode(TrackingNode):
    """`destroy_node` sends the last stop, so call it before the context is shut down."""

    _servo: Servo | None = None  # a node whose constructor fails is destroyed too

    @whole_or_destroyed
    def __init__(self, **options: Any) -> None:
        # Room for several publishers' joint states, but not for a backlog to steer by.
        super().__init__("robokin_servo", queue_depth=10, **options)
        self._settings = self._declared.declare(ServoSettings)
        # Only the newest twist and the newest command count.
        topic, kind = TOPICS[self._settings.output]
        self._commands = qos.publisher(self, kind, topic, depth=1)
        self._survey = Survey(self, self._commands)
        self._is_commanding = False
        self._twists = [
            qos.subscription(self, kind, topic, self._in_turn(callback), depth=1)
            for kind, topic, callback in (
                (TwistStamped, "~/twist_cmd", self._on_twist),
                (Twist, "~/twist_cmd_unstamped", self._on_unstamped_twist),
            )
        ]
        self._steady_timer(1 / self._settings.rate, self._on_tick)
        self._load_robot()

    def _finish(self) -> None:
        if self.context.ok() and (stop := self._halt()):
            for _ in range(3):  # a best-effort reader gets no other second try
                self._commands.publish(stop)
                time.sleep(0.01)
            self._commands.wait_for_all_acked(Duration(seconds=0.5))

    def _use(self, chain: Chain) -> None:
        settings = self._settings
        twist_link = self._link_of(settings.twist_frame, chain)
        if self._servo:
            self._servo.use(chain, twist_link)
        else:
            self._servo = Servo(chain, settings, twist_link)
        self._tracker, self._twist_link = self._servo.tracker, twist_link
        self.get_logger().info(
            f"{settings.output} commands {listed(self._servo.audience.joints)}, with "
            f"max_joint_velocity {settings.max_joint_velocity:g} and max_joint_acceleration "
            f"{settings.max_joint_acceleration:g}"
        )

    def _on_description(self, message: String) -> None:
        # No timeout runs while a description is read, so the arm must not move meanwhile.
        is_news = self._descriptions and message.data != self._descriptions.text
        if is_news and (stop := self._halt()):
            self._commands.publish(stop)
        super()._on_description(message)

    def _on_twist(self, message: TwistStamped) -> None:
        if self._servo and self._chain:
            header, age = message.header, 0.0
            stamp = header.stamp.sec * NANOSECONDS + header.stamp.nanosec
            if stamp and self._settings.max_twist_age:
                age = (self.get_clock().now().nanoseconds - stamp) / NANOSECONDS
            link = self._link_of(header.frame_id, self._chain)
            self._servo.receive(twist_values(message.twist), link, time.monotonic(), age)

    def _on_unstamped_twist(self, message: Twist) -> None:
        if self._servo:
            self._servo.receive(twist_values(message), self._twist_link, time.monotonic())

    def _on_tick(self) -> None:
        if servo := self._servo:
            now = time.monotonic()
            self._hear_subscribers(servo, now)
            command = servo.step(now)
            self._is_commanding = bool(command)
            if command:
                message = command_message(self._settings.output, command, servo)
                if self._survey.is_current:  # a step is long enough for a subscriber to slip in
                    self._commands.publish(message)

    def _halt(self) -> Any:
        """The message that stops the arm, or None."""
        if servo := self._servo:
            now = time.monotonic()
            self._hear_subscribers(servo, now)
            if command := servo.halt(now):
                return command_message(self._settings.output, command, servo)
        return None

    def _hear_subscribers(self, servo: Servo, now: float) -> None:
        if (subscribers := self._survey.look(now, self._is_commanding)) is not None:
            order = servo.audience.joints
            servo.audience.hear(subscribers, now)
            if servo.audience.joints != order:
                self.get_logger().info(f"the controller's order: {listed(servo.audience.joints)}")

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        findings = self._servo.findings(now) if self._servo else []
        if self.count_publishers(topic := self._commands.topic_name) > 1:
            names = listed(self._publishers_on(topic))
            detail = f"{names} all publish on {topic}, and the controller obeys each in turn"
            findings.append(Finding(Level.WARN, "a second publisher of commands", detail))
        if not self._commands.get_subscription_count():
            findings += controllers_of_another_kind(self, topic, self._settings.output)
        return findings + self._misdirected_twists()

    def _misdirected_twists(self) -> list[Finding]:
        """DDS drops them without a word."""
        findings, homes = [], {type_name(x.msg_type): x.topic_name for x in self._twists}
        for kind, topic in homes.items():
            for publisher in self.get_publishers_info_by_topic(topic):
                if (theirs := publisher.topic_type) != kind:
                    advice = " and ".join(f"{home} takes {each}" for each, home in homes.items())
                    (name,) = node_names([publisher])
                    detail = f"{name} publishes {theirs} on {topic}, but {advice}"
                    findings.append(Finding(Level.WARN, "twists of the wrong type", detail))
        return findings

    def _values(self, now: float) -> dict[str, str]:
        values = super()._values(now)
        if self._servo:
            values["joints"] = " ".join(self._servo.audience.joints)
            values["command_subscribers"] = str(self._commands.get_subscription_count())
        return values
