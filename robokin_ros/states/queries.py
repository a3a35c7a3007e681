"""Jacobian queries about any part of a robot, at its latest state or at a given one."""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import hypot
from operator import add

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.codegen.programs import Programs, query_on_floats
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import LARGEST
from robokin_ros.states.tracker import JointTracker

Results = tuple[Array, Array]

_MOST_PATHS = 32
_USES_WORTH_RECORDING = 100
_NO_OFFSET = [0.0, 0.0, 0.0]
_BASE_AXES = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]


class _Solver:
    """For one pair of links. Recording takes as long as ten answers without, so it waits until
    the pair has proved popular, and a client that asks about ever new ones causes no stall.
    """

    def __init__(self, path: Path, uses: int = 0) -> None:
        self.path, self._uses, self._programs = path, uses, Programs(path)

    def __call__(self, q: list[float], offset: Sequence[float], axes: list[float]) -> Results:
        self._uses += 1
        program = self._programs.query if self._uses > _USES_WORTH_RECORDING else None
        results: Results | None = program.try_run(q, offset, axes) if program else None
        if results is None:
            checked("q", q, self.path.joint_names)
            run = program.run if program else partial(query_on_floats, self.path)
            results = run(q, offset, axes)
        return results


class Queries:
    def __init__(self, chain: Chain, tracker: JointTracker) -> None:
        self.own_chain, self._tracker, self._tree = chain, tracker, core_of(chain).path.tree
        self._tool_offset = chain.offset
        self._own = _Solver(Path(self._tree, chain.base, chain.tip), _USES_WORTH_RECORDING)
        self._own([0.0] * len(chain.joint_names), _NO_OFFSET, _BASE_AXES)
        self._others = lru_cache(maxsize=_MOST_PATHS)(self._new_solver)

    def jacobian(
        self,
        links: Sequence[str | None],
        offset: Sequence[float],
        names: Sequence[str],
        positions: Sequence[float],
        now: float,
    ) -> tuple[Path, Array]:
        """`links` are the tip, the base and the axes; None stands for the node's own.

        Without a tip, the node's own tool point is the one that `offset` adds to.
        """
        own, (tip, base, axes) = self._own.path, links
        solver = self._solver(base or own.base, tip or own.tip) if tip or base else self._own
        path = solver.path
        if tip is None:
            offset = tuple(map(add, self._tool_offset, offset))
        if not hypot(*offset) < LARGEST:  # quicker than the check that says what is wrong
            checked("offset", offset, ("x", "y", "z"))
        if axes:  # a wrong link is the better thing to hear of first
            path.steps_to_axes(axes)
        given = self._given(path, names, positions) if names or positions else {}
        latest = self._tracker.position_of
        q = [given[name] if name in given else latest(name, now) for name in path.joint_names]
        rotation = _BASE_AXES
        if axes and axes != path.base:
            turner, by_name = self._solver(path.base, axes), dict(zip(path.joint_names, q))
            part = [by_name[name] for name in turner.path.joint_names]
            rotation = turner(part, _NO_OFFSET, _BASE_AXES)[1].tolist()
        return path, solver(q, offset, rotation)[0]

    def _solver(self, base: str, tip: str) -> _Solver:
        own = self._own.path
        return self._own if (base, tip) == (own.base, own.tip) else self._others(base, tip)

    def _new_solver(self, base: str, tip: str) -> _Solver:
        self._tree.require_link(tip)
        self._tree.require_link(base)
        return _Solver(Path(self._tree, base, tip))

    def _given(
        self, path: Path, names: Sequence[str], positions: Sequence[float]
    ) -> dict[str, float]:
        if len(names) != len(positions):
            raise RobokinError(f"joint_state has {len(names)} names but {len(positions)} positions")
        given = dict(zip(names, positions))
        if len(given) < len(names):
            raise RobokinError(f"joint_state names a joint twice: {listed(names)}")
        for name in given:
            if name not in self._tree.joints:
                raise RobokinError(unknown("joint", name, self._tree.joints))
            driver = self._tree.drives[name].driver
            if driver in path.joint_names and driver not in given:
                raise RobokinError(f"joint {name!r} mimics {driver!r}; give that one's position")
        return given
