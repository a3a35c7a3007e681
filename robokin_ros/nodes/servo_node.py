"""`robokin_servo`: a twist in; joint velocities for a forward velocity controller out."""

import time
from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from std_msgs.msg import Float64MultiArray, String

from robokin_ros.errors import listed
from robokin_ros.findings import Finding
from robokin_ros.kinematics.chain import Chain
from robokin_ros.nodes.messages import twist_values
from robokin_ros.nodes.tracking_node import TrackingNode
from robokin_ros.ros import qos
from robokin_ros.servo.servo import Servo, ServoSettings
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
        qos.subscription(self, TwistStamped, "~/twist_cmd", self._on_twist, depth=1)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / self._settings.rate, self._on_tick, clock=steady)
        self._load_robot()

    def destroy_node(self) -> None:
        if self._servo and self.context.ok() and (zeros := self._servo.halt()):
            for _ in range(3):  # a best-effort reader gets no other second try
                self._commands.publish(Float64MultiArray(data=zeros))
                time.sleep(0.01)
            self._commands.wait_for_all_acked(Duration(seconds=0.5))
        super().destroy_node()

    def _use(self, chain: Chain) -> None:
        if self._servo:
            self._servo.use(chain)
        else:
            self._servo = Servo(chain, self._settings)
        self._tracker = self._servo.tracker
        self.get_logger().info(
            f"commands {listed(self._servo.joints)}, with max_joint_velocity "
            f"{self._settings.max_joint_velocity:g} and max_joint_acceleration "
            f"{self._settings.max_joint_acceleration:g}"
        )

    def _on_description(self, message: String) -> None:
        # No timeout runs while a description is read, so the arm must not move meanwhile.
        if self._servo and message.data != self._description and (zeros := self._servo.halt()):
            self._commands.publish(Float64MultiArray(data=zeros))
        super()._on_description(message)

    def _on_twist(self, message: TwistStamped) -> None:
        if self._servo and self._chain:
            link = self._link_of(message.header.frame_id, self._chain)
            self._servo.receive(twist_values(message.twist), link, time.monotonic())

    def _on_tick(self) -> None:
        if self._servo and (command := self._servo.step(time.monotonic())):
            self._commands.publish(Float64MultiArray(data=command))

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        return self._servo.findings(now) if self._servo else []

    def _values(self, now: float) -> dict[str, str]:
        values = super()._values(now)
        if self._servo:
            values["joints"] = " ".join(self._servo.joints)
            values["command_subscribers"] = str(self._commands.get_subscription_count())
        return values
