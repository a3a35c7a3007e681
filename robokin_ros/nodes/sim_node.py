"""`robokin_sim`: a kinematic arm that stands in for a driver and its controller."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.chain import Chain
from robokin_ros.nodes.arm_node import ArmNode, whole_or_destroyed
from robokin_ros.nodes.servo_outputs import TOPICS
from robokin_ros.ros import qos
from robokin_ros.servo.simulated_arm import SimSettings, SimulatedArm
from robokin_ros.states.joint_history import NANOSECONDS


def _follow(arm: SimulatedArm, message: JointTrajectory) -> None:
    """From now on, whatever its stamp."""
    times = [
        x.time_from_start.sec + x.time_from_start.nanosec / NANOSECONDS for x in message.points
    ]
    arm.follow(message.joint_names, times, [point.positions for point in message.points])


_OBEY: dict[str, Callable[[SimulatedArm, Any], None]] = {
    "velocity": lambda arm, message: arm.command(message.data),
    "position": lambda arm, message: arm.go_to(message.data),
    "trajectory": _follow,
}


class SimNode(ArmNode):
    @whole_or_destroyed
    def __init__(self, **options: Any) -> None:
        super().__init__("robokin_sim", **options)
        self._settings = self._declared.declare(SimSettings)
        self._simulated: SimulatedArm | None = None
        self._last_time: int | None = None
        self._joint_states = qos.publisher(self, JointState, "joint_states", depth=10)
        for output, (topic, kind) in TOPICS.items():
            callback = self._in_turn(partial(self._on_command, _OBEY[output]))
            qos.subscription(self, kind, topic, callback, depth=1)
        self.create_timer(1 / self._settings.rate, self._in_turn(self._on_tick))
        self._load_robot()
        for finding in self._description_findings():
            self.get_logger().info(str(finding))

    def _use(self, chain: Chain) -> None:
        self._simulated = SimulatedArm(chain, self._settings)

    def _on_command(self, obey: Callable[[SimulatedArm, Any], None], message: Any) -> None:
        try:
            if self._simulated:
                obey(self._simulated, message)
        except RobokinError as error:
            self.get_logger().warning(f"command ignored: {error}", throttle_duration_sec=5.0)

    def _on_tick(self) -> None:
        if (arm := self._simulated) is None:
            return
        now = self.get_clock().now()
        if self._last_time is not None:
            arm.advance(max(now.nanoseconds - self._last_time, 0) / NANOSECONDS)
        self._last_time = now.nanoseconds
        names, positions, velocities = arm.joint_state()
        message = JointState(name=names, position=positions, velocity=velocities)
        message.header.stamp = now.to_msg()
        self._joint_states.publish(message)
