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


def _follow_trajectory(arm: SimulatedArm, message: JointTrajectory) -> None:
    """Start the trajectory now. The message's stamp is ignored."""
    times = [
        x.time_from_start.sec + x.time_from_start.nanosec / NANOSECONDS for x in message.points
    ]
    arm.follow(message.joint_names, times, [point.positions for point in message.points])


# For each output of the servo, the function that passes its message to the arm.
_COMMAND_HANDLERS: dict[str, Callable[[SimulatedArm, Any], None]] = {
    "velocity": lambda arm, message: arm.command(message.data),
    "position": lambda arm, message: arm.go_to(message.data),
    "trajectory": _follow_trajectory,
}


class SimNode(ArmNode):
    """The node `robokin_sim`, which simulates an arm's driver and its controller.

    It passes velocity, position and trajectory commands to a `SimulatedArm`, and publishes that
    arm's joint states at a fixed rate.
    """

    @whole_or_destroyed
    def __init__(self, **options: Any) -> None:
        super().__init__("robokin_sim", **options)
        self._settings = self._declared.declare(SimSettings)
        self._simulated_arm: SimulatedArm | None = None
        self._last_time: int | None = None
        self._joint_states = qos.publisher(self, JointState, "joint_states", depth=10)
        for output, (topic, kind) in TOPICS.items():
            callback = self._in_turn(partial(self._on_command, _COMMAND_HANDLERS[output]))
            qos.subscription(self, kind, topic, callback, depth=1)
        self.create_timer(1 / self._settings.rate, self._in_turn(self._on_tick))
        self._load_robot()
        for finding in self._description_findings():
            self.get_logger().info(str(finding))

    def _use(self, chain: Chain) -> None:
        self._simulated_arm = SimulatedArm(chain, self._settings)

    def _on_command(self, handler: Callable[[SimulatedArm, Any], None], message: Any) -> None:
        """Pass a command to the arm. A command that does not fit the chain gets a warning."""
        try:
            if self._simulated_arm:
                handler(self._simulated_arm, message)
        except RobokinError as error:
            self.get_logger().warning(f"command ignored: {error}", throttle_duration_sec=5.0)

    def _on_tick(self) -> None:
        """Advance the arm to the present time, and publish its joint state."""
        if (arm := self._simulated_arm) is None:
            return
        now = self.get_clock().now()
        if self._last_time is not None:
            arm.advance(max(now.nanoseconds - self._last_time, 0) / NANOSECONDS)
        self._last_time = now.nanoseconds
        names, positions, velocities = arm.joint_state()
        message = JointState(name=names, position=positions, velocity=velocities)
        message.header.stamp = now.to_msg()
        self._joint_states.publish(message)
