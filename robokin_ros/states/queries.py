"""Answer Jacobian queries about any two links of a robot, at its latest state or a given one."""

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
"""The Jacobian, and `R_tip_base` as nine numbers."""

_CACHED_PAIRS = 32  # of links; bounds the memory if a client keeps asking about new pairs

# Queries about a pair of links before a fast program is recorded for it. Recording takes a few
# milliseconds, as long as ten slow answers, so it adds a tenth at most to any client's cost.
_USES_BEFORE_RECORDING = 100

_NO_OFFSET = [0.0, 0.0, 0.0]
_BASE_AXES = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]  # the identity rotation


class _Solver:
    """Computes the Jacobian between one pair of links, for any tool offset and axes.

    It runs the recurrence on floats at first, and a recorded program once it is used often.
    """

    def __init__(self, path: Path, uses: int = 0) -> None:
        self.path = path
        self._uses = uses
        self._programs = Programs(path)

    def __call__(self, q: list[float], offset: Sequence[float], axes: list[float]) -> Results:
        """`offset` is in metres, in tip axes. `axes` rotates the result from the base's axes."""
        self._uses += 1
        program = self._programs.query if self._uses > _USES_BEFORE_RECORDING else None
        results: Results | None = program.try_run(q, offset, axes) if program else None
        if results is None:
            checked("q", q, self.path.joint_names)
            run = program.run if program else partial(query_on_floats, self.path)
            results = run(q, offset, axes)
        return results


class Queries:
    """Answers the requests of the `get_jacobian` service. `chain` is the node's own chain."""

    def __init__(self, chain: Chain, tracker: JointTracker) -> None:
        self.own_chain = chain
        self._tracker = tracker
        self._tree = core_of(chain).path.tree
        self._tool_offset = chain.offset
        # The program for the node's own links is recorded now, so that no request waits for it.
        self._own = _Solver(Path(self._tree, chain.base, chain.tip), _USES_BEFORE_RECORDING)
        self._own([0.0] * len(chain.joint_names), _NO_OFFSET, _BASE_AXES)
        self._others = lru_cache(maxsize=_CACHED_PAIRS)(self._new_solver)

    def jacobian(
        self,
        links: Sequence[str | None],
        offset: Sequence[float],
        names: Sequence[str],
        positions: Sequence[float],
        now: float,
    ) -> tuple[Path, Array]:
        """The path between two links, and its (6, n) Jacobian. A bad request raises `RobokinError`.

        `links` are the tip, the base, and the link whose axes the result is in. None means the
        node's own tip, the node's own base, and the base's axes.

        `offset` is in metres, in tip axes. It starts at the tip's origin if a tip is named, and
        otherwise at the node's tool point. Joints that are not in `names` take their latest
        positions.
        """
        own = self._own.path
        tip, base, axes = links
        solver = self._solver(base or own.base, tip or own.tip) if tip or base else self._own
        path = solver.path
        if tip is None:
            offset = tuple(map(add, self._tool_offset, offset))
        if not hypot(*offset) < LARGEST:  # a quick test first; `checked` then says what is wrong
            checked("offset", offset, ("x", "y", "z"))
        if axes:  # raises for a wrong link, which is reported before any missing position
            path.steps_to_axes(axes)
        given = self._given_positions(path, names, positions) if names or positions else {}
        latest = self._tracker.position_of
        q = [given[name] if name in given else latest(name, now) for name in path.joint_names]
        rotation = _BASE_AXES
        if axes and axes != path.base:
            axes_solver = self._solver(path.base, axes)
            by_name = dict(zip(path.joint_names, q))
            axes_q = [by_name[name] for name in axes_solver.path.joint_names]
            rotation = axes_solver(axes_q, _NO_OFFSET, _BASE_AXES)[1].tolist()
        return path, solver(q, offset, rotation)[0]

    def _solver(self, base: str, tip: str) -> _Solver:
        own = self._own.path
        return self._own if (base, tip) == (own.base, own.tip) else self._others(base, tip)

    def _new_solver(self, base: str, tip: str) -> _Solver:
        self._tree.require_link(tip)
        self._tree.require_link(base)
        return _Solver(Path(self._tree, base, tip))

    def _given_positions(
        self, path: Path, names: Sequence[str], positions: Sequence[float]
    ) -> dict[str, float]:
        """Check a request's joint state, and return its positions by name."""
        if len(names) != len(positions):
            raise RobokinError(
                f"joint_state has {len(names)} names but {len(positions)} positions; "
                "give one position for each name"
            )
        given = dict(zip(names, positions))
        if len(given) < len(names):
            raise RobokinError(
                f"joint_state names a joint twice: {listed(names)}; name each joint once"
            )
        for name in given:
            if name not in self._tree.joints:
                raise RobokinError(unknown("joint", name, self._tree.joints))
            leader = self._tree.drives[name].driver
            if leader in path.joint_names and leader not in given:
                raise RobokinError(
                    f"joint {name!r} mimics {leader!r}; give the position of {leader!r}"
                )
        return given
