"""From what the user asks, a twist or a pose target, to the twist that the control law must make.

A pose target becomes the twist

    target's twist + gain * (displacement from the tool to the target).

A new command takes effect one latency from now. So both the tool and the target are taken at that
time: the tool where the commands already sent lead it, and the target as it has lately been moving.
Units are m and rad, and times are seconds on a steady clock.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.kinematics.chain import TWIST_NAMES, Core
from robokin_ros.servo.arm_model import ArmModel
from robokin_ros.servo.faults import PoseFault, ServoFault, TwistFault
from robokin_ros.servo.frames import Frames
from robokin_ros.servo.poses import displacement, pose_from
from robokin_ros.servo.requests import PoseTarget, Request, Twist
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.target_motion import TargetMotion

_GAIN = 6.0  # 1/s; it closes the last 4 cm to 1 mm in 0.6 s, and amplifies noise little

# Seconds by which the tool aims behind a moving target. A program may work each target out from the
# tool's own pose. Without this delay the tool would then chase itself, and never come to rest.
_TRAILING_TIME = 0.02

# The tool is at a target within this distance and this angle, and is not moved any nearer.
_ARRIVAL_DISTANCE = 2e-5  # m; an industrial arm's repeatability
_ARRIVAL_ANGLE = 1e-4  # rad; that distance at the end of a 20 cm tool

FOLLOWING_TWIST = Finding(Level.OK, "following the twist")
_FOLLOWING_POSE = Finding(Level.OK, "following the pose target")


class Demand(NamedTuple):
    """A twist for the control law."""

    twist: Sequence[float]
    """In m/s and rad/s, with zeros outside `task_axes`."""
    link: str | None
    """The link whose axes it is in; None for the base."""
    time_to_target: float | None = None
    """Seconds in which this twist would reach the pose target; None if there is no target."""
    reason: Finding = FOLLOWING_TWIST

    @property
    def task(self) -> tuple[str | None, bool]:
        """What the inverse Jacobian depends on: the link, and whether the twist only turns."""
        return self.link, not any(self.twist[:3])


class Demands:
    """Turns the requests for one chain into demands."""

    def __init__(
        self, core: Core, model: ArmModel, frames: Frames, settings: ServoSettings
    ) -> None:
        self._core = core
        self._model = model
        self._frames = frames
        self._in_task = [name in settings.task_axes for name in TWIST_NAMES]
        self._scales = [settings.linear_scale] * 3 + [settings.angular_scale] * 3
        self._motion = TargetMotion()
        self._last_twist: Twist | None = None
        self._last_demand: Demand | None = None

    def pose_target(
        self, values: Sequence[float] | Array, link: str | None, now: float
    ) -> PoseTarget:
        """Convert a new pose from the frame of `link` to the base. `pose_from` reads `values`."""
        try:
            pose = pose_from(values)
            if link is not None:
                pose = self._frames.measured_pose(link, now) @ pose
        except RobokinError as error:
            return PoseTarget(PoseFault(error), link, now)
        if link is not None and self._frames.moves_with_chain(link):
            # The target's motion would include the arm's own, and feeding that back runs away.
            self._motion.clear()
        else:
            self._motion.add(pose, now)
        return PoseTarget(pose, link, now)

    def demand(self, request: Request, now: float) -> Demand | None:
        """None if no motion is asked for. Raises `ServoFault` if the request is a bad one."""
        if isinstance(request, Twist):
            if request is not self._last_twist:
                self._last_demand = self._for_twist(request)
                self._last_twist = request
            return self._last_demand
        if isinstance(request.pose, ServoFault):
            raise request.pose.with_traceback(None)  # it is raised in each step
        return self._for_target(request.pose, request.link, request.received, now)

    def _for_twist(self, twist: Twist) -> Demand | None:
        try:
            checked("twist", twist.values, TWIST_NAMES)
        except RobokinError as error:
            raise TwistFault(error) from error
        values = self._task_part([scale * x for scale, x in zip(self._scales, twist.values)])
        return Demand(values, twist.link) if any(values) else None

    def _for_target(self, target: Array, link: str | None, received: float, now: float) -> Demand:
        q = self._model.predict(now).likely
        try:
            R_base_axes = np.eye(3) if link is None else self._frames.pose(link, q, now)[:3, :3]
        except RobokinError as error:
            raise PoseFault(error) from error
        tool = self._core.programs.pose.run(q)
        final_axes = R_base_axes  # as they will be when the tool is at the target
        if link is not None and self._frames.turns_with_tool(link):
            final_axes = target[:3, :3] @ tool[:3, :3].T @ R_base_axes
        free_axes = [final_axes[:, i] for i in range(3) if not self._in_task[3 + i]]
        to_target = displacement(tool, target, free_axes)
        aim_time = now + self._model.response.latency - _TRAILING_TIME
        travel, target_twist = self._motion.extrapolate(received, aim_time, now)

        def in_task_axes(vector: Array) -> list[float]:
            return self._task_part((vector.reshape(2, 3) @ R_base_axes).ravel().tolist())

        twist = in_task_axes(target_twist + _GAIN * (to_target + travel))
        if _is_negligible([x / _GAIN for x in twist]):
            twist = [0.0] * 6
        way = in_task_axes(to_target)
        detail = f"{1000 * math.hypot(*way[:3]):.0f} mm and {math.hypot(*way[3:]):.2f} rad to go"
        return Demand(twist, link, 1 / _GAIN, _FOLLOWING_POSE._replace(detail=detail))

    def _task_part(self, values: list[float]) -> list[float]:
        return [value if counts else 0.0 for value, counts in zip(values, self._in_task)]


def _is_negligible(way: list[float]) -> bool:
    return math.hypot(*way[:3]) < _ARRIVAL_DISTANCE and math.hypot(*way[3:]) < _ARRIVAL_ANGLE
