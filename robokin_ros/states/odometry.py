"""The tool's twist relative to the ground, for an arm on a moving body such as a mobile base."""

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

_NORM_TOLERANCE = 0.01  # of a unit quaternion; one that was typed with two decimals passes
_CACHED_LINKS = 4  # odometry normally names one link; a faulty source must not fill the memory

_NO_ODOMETRY = "no odometry yet; remap the topic odom to the robot's nav_msgs/Odometry"


class Odometry(NamedTuple):
    """The fields of a `nav_msgs/Odometry` that are used: how one link moves over the ground."""

    frame: str
    """The ground's frame."""
    link: str
    """The link that moves."""
    xyzw: Sequence[float]
    """The link's orientation in the ground's frame, as a quaternion."""
    twist: Sequence[float]
    """The link's twist in its own axes, in m/s and rad/s."""
    stamp: int
    """In nanoseconds; 0 if the message has none."""


class _CarriedChain(NamedTuple):
    """The part of the chain from the odometry's link to the tool."""

    joints: list[int]
    """The indices of its joints in the whole chain."""
    twist: Callable[..., Array]
    """From their positions and rates and the link's twist to the tool's twist, in link axes."""


class GroundTwist:
    """Adds the latest odometry to the arm's own motion, to give the tool's twist over the ground.

    `now` is in seconds on a steady clock.
    """

    def __init__(self, tracker: JointTracker) -> None:
        self._tracker = tracker
        self._chain_from = lru_cache(maxsize=_CACHED_LINKS)(self._new_carried_chain)
        self._latest: tuple[Odometry, _CarriedChain, Array] | None = None
        self._received = -math.inf
        self._fault = _NO_ODOMETRY  # why `_latest` is None

    def update(self, odometry: Odometry, now: float) -> None:
        """Take an odometry message. After a bad one there is no twist until a good one comes."""
        self._latest = None
        self._received = now
        try:
            checked("its twist", odometry.twist, TWIST_NAMES)
            if not 1 - _NORM_TOLERANCE < math.hypot(*odometry.xyzw) < 1 + _NORM_TOLERANCE:
                raise RobokinError(
                    "its orientation is not a unit quaternion; have its publisher set "
                    "pose.pose.orientation"
                )
            R_ground_link = np.array(quaternion_rotation(*odometry.xyzw))
            self._latest = odometry, self._chain_from(odometry.link), R_ground_link
        except RobokinError as error:
            self._fault = f"the odometry cannot be used: {error}"

    def twist(self, q: list[float], qd: list[float], now: float) -> tuple[str, Array] | None:
        """The ground's frame, and the tool's twist relative to it, in its axes.

        Returns None if there is no usable odometry. `findings` then says why.
        """
        if not self._latest or self._why_unusable(now):
            return None
        odometry, (joints, twist), R_ground_link = self._latest
        in_link = twist([q[i] for i in joints], [qd[i] for i in joints], odometry.twist)
        return odometry.frame, (in_link.reshape(2, 3) @ R_ground_link.T).ravel()

    def findings(self, now: float) -> list[Finding]:
        cause = self._why_unusable(now)
        return [Finding(Level.WARN, "no twist over the ground", cause)] if cause else []

    def _why_unusable(self, now: float) -> str:
        """Why the latest odometry cannot be used; empty if it can."""
        if not self._latest:
            return self._fault
        timeout = self._tracker.settings.state_timeout
        stamp = self._latest[0].stamp
        if now - self._received > timeout:
            return (
                f"the odometry is stale: {now - self._received:.1f} s old; check that its "
                "publisher runs, or raise state_timeout"
            )
        skew = (self._tracker.stamp - stamp) / NANOSECONDS
        if stamp and self._tracker.stamp and abs(skew) > timeout:
            return (
                f"the odometry is stale or on another clock: {skew:.1f} s from the joint states; "
                "give both publishers synchronised clocks and the same use_sim_time"
            )
        return ""

    def _new_carried_chain(self, link: str) -> _CarriedChain:
        """Raises `RobokinError` unless the link is on the chain or fixed to it."""
        path = self._tracker.path
        try:
            path.steps_to_axes(link)
        except RobokinError as error:
            raise RobokinError(f"child_frame_id: {error}") from error
        part = Path(path.tree, link, path.tip, path.offset)
        joints = [path.joint_names.index(name) for name in part.joint_names]
        return _CarriedChain(joints, Core(part).programs.carried_twist[None].run)
