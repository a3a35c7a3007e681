"""`robokin_servo`: a twist in; joint velocities for a forward velocity controller out."""

import time
from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.duration import Duration
from std_msgs.msg import Float64MultiArray, String

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain
from robokin_ros.nodes.messages import twist_values
from robokin_ros.nodes.tracking_node import TrackingNode
from robokin_ros.ros import qos
from robokin_ros.ros.survey import Survey
from robokin_ros.servo.servo import Servo
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.tracker import JointTracker


class ServoNode(TrackingNode):
    """`destroy_node` sends the last zeros, so call it before the context is shut down."""

    _servo: Servo | None = None  # rclpy also destroys a node whose constructor has failed

    def __init__(self, **options: Any) -> None:
        # Room for several publishers' joint states, but not for a backlog to steer by.
        super().__init__("robokin_servo", queue_depth=10, **options)
        self._settings = self._declared.declare(ServoSettings)
        # Only the newest twist and the newest command count.
        self._commands = qos.publisher(self, Float64MultiArray, "~/commands", depth=1)
        self._survey = Survey(self, self._commands)
        qos.subscription(self, TwistStamped, "~/twist_cmd", self._in_turn(self._on_twist), depth=1)
        self._steady_timer(1 / self._settings.rate, self._on_tick)
        self._load_robot()

    def _finish(self) -> None:
        if self.context.ok() and (zeros := self._halt()):
            for _ in range(3):  # a best-effort reader gets no other second try
                self._commands.publish(Float64MultiArray(data=zeros))
                time.sleep(0.01)
            self._commands.wait_for_all_acked(Duration(seconds=0.5))

    def _use(self, chain: Chain) -> None:
        if self._servo:
            self._servo.use(chain)
        else:
            self._servo = Servo(chain, self._settings)
        self._tracker = self._servo.tracker
        self.get_logger().info(
            f"commands {listed(self._servo.audience.joints)}, with max_joint_velocity "
            f"{self._settings.max_joint_velocity:g} and max_joint_acceleration "
            f"{self._settings.max_joint_acceleration:g}"
        )

    def _on_description(self, message: String) -> None:
        # No timeout runs while a description is read, so the arm must not move meanwhile.
        is_news = self._descriptions and message.data != self._descriptions.text
        if is_news and (zeros := self._halt()):
            self._commands.publish(Float64MultiArray(data=zeros))
        super()._on_description(message)

    def _on_twist(self, message: TwistStamped) -> None:
        if self._servo and self._chain:
            link = self._link_of(message.header.frame_id, self._chain)
            self._servo.receive(twist_values(message.twist), link, time.monotonic())

    def _on_tick(self) -> None:
        if servo := self._servo:
            now = time.monotonic()
            self._hear_subscribers(servo, now)
            if command := servo.step(now):
                message = Float64MultiArray(data=command)
                if self._survey.is_current:  # a step is long enough for a subscriber to slip in
                    self._commands.publish(message)

    def _halt(self) -> list[float] | None:
        if servo := self._servo:
            now = time.monotonic()
            self._hear_subscribers(servo, now)
            return servo.halt(now)
        return None

    def _hear_subscribers(self, servo: Servo, now: float) -> None:
        if (subscribers := self._survey.look(now)) is not None:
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
        return findings

    def _values(self, now: float) -> dict[str, str]:
        values = super()._values(now)
        if self._servo:
            values["joints"] = " ".join(self._servo.audience.joints)
            values["command_subscribers"] = str(self._commands.get_subscription_count())
        return values
