"""Jacobian queries about any part of a robot, at its latest state or at a given one."""

from collections.abc import Sequence
from functools import lru_cache

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.robot import Robot
from robokin_ros.states.tracker import JointTracker


class Queries:
    def __init__(self, chain: Chain, tracker: JointTracker) -> None:
        self.own_chain, self._tracker, self._tree = chain, tracker, core_of(chain).path.tree
        self._make_chain = lru_cache(maxsize=32)(Robot(self._tree).chain)

    def chain(self, tip: str | None, base: str | None, offset: Sequence[float]) -> Chain:
        """Without a tip, the node's own tool point is the one that `offset` adds to."""
        own = self.own_chain
        if tip is None:
            offset = [a + b for a, b in zip(own.offset, offset)]
        key = tip or own.tip, base or own.base, tuple(offset)
        return own if key == (own.tip, own.base, own.offset) else self._make_chain(*key)

    def positions(
        self, chain: Chain, names: Sequence[str], positions: Sequence[float], now: float
    ) -> list[float]:
        """The given positions, and for the chain's other joints the latest ones."""
        if len(names) != len(positions):
            raise RobokinError(f"joint_state has {len(names)} names but {len(positions)} positions")
        given = dict(zip(names, positions))
        if len(given) < len(names):
            raise RobokinError(f"joint_state names a joint twice: {listed(names)}")
        for name in given:
            if name not in self._tree.joints:
                raise RobokinError(unknown("joint", name, self._tree.joints))
            driver = self._tree.drives[name].driver
            if driver in chain.joint_names and driver not in given:
                raise RobokinError(f"joint {name!r} mimics {driver!r}; give that one's position")
        latest = self._tracker.position_of
        return [given[name] if name in given else latest(name, now) for name in chain.joint_names]
