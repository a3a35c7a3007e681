"""The tool's twist over the ground, for an arm that rides on something."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from robokin_ros.errors import RobokinError
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.kinematics.chain import TWIST_NAMES, Core
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import quaternion_rotation
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.tracker import JointTracker

_NO_TWIST = "no twist over the ground"


class Odometry(NamedTuple):
    """What is used of a `nav_msgs/Odometry`. The twist is the link's, in its own axes."""

    frame: str
    link: str
    xyzw: Sequence[float]
    twist: Sequence[float]
    stamp: int


class _Rider(NamedTuple):
    """The part of the chain from the odometry's link to the tool."""

    joints: list[int]
    twist: Callable[..., Array]


class OverGround:
    def __init__(self, tracker: JointTracker) -> None:
        self._tracker = tracker
        self._rider_on = lru_cache(maxsize=4)(self._new_rider)
        self._latest: tuple[Odometry, _Rider, Array] | None = None
        self._received, self._fault = -math.inf, "no odometry yet"

    def update(self, odometry: Odometry, now: float) -> None:
        self._latest, self._received = None, now
        try:
            checked("its twist", odometry.twist, TWIST_NAMES)
            if not 0.99 < math.hypot(*odometry.xyzw) < 1.01:
                raise RobokinError("its orientation is no unit quaternion")
            R_ground_link = np.array(quaternion_rotation(*odometry.xyzw))
            self._latest = odometry, self._rider_on(odometry.link), R_ground_link
        except RobokinError as error:
            self._fault = f"the odometry cannot be used: {error}"

    def twist(self, q: list[float], qd: list[float], now: float) -> tuple[str, Array] | None:
        """With the name of the frame that it is relative to, and in whose axes."""
        if not self._latest or self._obstacle(now):
            return None
        odometry, (joints, twist), R_ground_link = self._latest
        in_link = twist([q[i] for i in joints], [qd[i] for i in joints], odometry.twist)
        return odometry.frame, (in_link.reshape(2, 3) @ R_ground_link.T).ravel()

    def findings(self, now: float) -> list[Finding]:
        obstacle = self._obstacle(now)
        return [Finding(Level.WARN, _NO_TWIST, obstacle)] if obstacle else []

    def _obstacle(self, now: float) -> str:
        if not self._latest:
            return self._fault
        timeout, stamp = self._tracker.settings.state_timeout, self._latest[0].stamp
        if now - self._received > timeout:
            return f"the odometry is stale: {now - self._received:.1f} s old"
        skew = (self._tracker.stamp - stamp) / NANOSECONDS
        if stamp and self._tracker.stamp and abs(skew) > timeout:
            return f"the odometry is stale or on another clock: {skew:.1f} s from the joint states"
        return ""

    def _new_rider(self, link: str) -> _Rider:
        path = self._tracker.path
        try:
            path.steps_to_axes(link)
        except RobokinError as error:
            raise RobokinError(f"child_frame_id: {error}") from error
        part = Path(path.tree, link, path.tip, path.offset)
        joints = [path.joint_names.index(name) for name in part.joint_names]
        return _Rider(joints, Core(part).programs.carried_twist[None].run)
