"""The frame of any link whose joints are being reported, such as a camera on a pan-tilt head."""

from collections.abc import Sequence
from functools import lru_cache

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Core
from robokin_ros.kinematics.path import Path
from robokin_ros.states.tracker import JointTracker

_MOST_LINKS = 16  # whose kinematics are kept; each takes milliseconds to set up


class Frames:
    """The poses of a robot's links, for twists and pose targets that are given in their frames.

    Its methods raise `RobokinError` for an unknown link, or if a joint's position is missing.
    """

    def __init__(self, tracker: JointTracker) -> None:
        self._tracker, self._path = tracker, tracker.path
        self._way_to = lru_cache(maxsize=_MOST_LINKS)(self._new_way)

    def require(self, link: str) -> None:
        """Raises `RobokinError` unless a twist can be in this link's axes."""
        self._way_to(link)

    def turns_with_tool(self, link: str) -> bool:
        return self._way_to(link)[1]

    def moves_with_chain(self, link: str) -> bool:
        """Whether any of the chain's joints moves the link."""
        way, _ = self._way_to(link)
        return way.path.shares_a_joint_with(self._path)

    def pose(self, link: str, q: Sequence[float], now: float) -> Array:
        """(4, 4): the link's frame in the base, with the chain at `q` and the rest as reported."""
        return self._pose(link, dict(zip(self._path.joint_names, q)), now)

    def measured_pose(self, link: str, now: float) -> Array:
        """(4, 4): the link's frame in the base, with all joints as reported."""
        return self._pose(link, {}, now)

    def _pose(self, link: str, given: dict[str, float], now: float) -> Array:
        way, _ = self._way_to(link)
        latest = self._tracker.position_of
        names = way.path.joint_names
        try:
            positions = [given[name] if name in given else latest(name, now) for name in names]
        except RobokinError as error:
            raise RobokinError(f"cannot use the axes of {link!r}: {error}") from error
        pose: Array = way.programs.pose.run(positions)
        return pose

    def _new_way(self, link: str) -> tuple[Core, bool]:
        """The kinematics from the base to the link, and whether the link is fixed to the tool."""
        path = self._path
        path.tree.require_link(link)
        return Core(Path(path.tree, path.base, link)), path.is_fixed_to_tip(link)
