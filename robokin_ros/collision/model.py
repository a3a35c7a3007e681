"""All that is guarded around one chain: its solids, and the pairs that are kept apart."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import accumulate, pairwise, starmap

import numpy as np

from robokin_ros.collision.gaps import GapTracker, NearGap
from robokin_ros.collision.kinematics import SolidKinematics
from robokin_ros.collision.pairs import (
    GapSearch,
    ShapePair,
    find_margins,
    movable_pairs,
)
from robokin_ros.collision.solids import Gap, Solid, Wall
from robokin_ros.errors import RobokinError, listed, one_line, within
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import FREE_TYPES
from robokin_ros.model.shapes import read_shapes

_MOST_LISTED = 60  # pairs or links in one note; enough for an arm with a gripper
_SHOWN_RESOLUTION = 1e-4  # m; a margin that is reduced by less would look unchanged in a note


class CollisionModel:
    """The gaps between a robot's shapes, and between its moving links and the walls.

    Without `with_shapes`, only the links' origins and the tool point are kept from the walls.
    `allowed` holds the pairs of links that may touch, and `margin` is in metres. Joint positions
    are in the order of `joint_names`. Raises `RobokinError` if anything cannot be guarded.
    """

    def __init__(
        self,
        chain: Path,
        with_shapes: bool,
        walls: Sequence[Wall],
        allowed: Collection[frozenset[str]],
        margin: float,
    ) -> None:
        self.notes: list[str] = []
        """What is guarded and what is not, for the log."""
        shapes = _shape_solids(chain, self.notes) if with_shapes else []
        groups = [*shapes, _moving_points(chain) if walls else [], walls]
        solids = [solid for group in groups for solid in group]
        bounds = accumulate(map(len, groups), initial=0)
        *of_shapes, of_points, of_walls = starmap(range, pairwise(bounds))
        self._kinematics = SolidKinematics(chain, solids)
        self.joint_names = self._kinematics.joint_names
        """The chain's joints, and then all others that move a solid."""
        links = dict.fromkeys(shape[0].link for shape in shapes)
        paths = [Path(chain.tree, chain.base, link) for link in links]
        self.shape_joints = {name for path in paths for name in path.joint_names}
        """The joints that move a shape."""

        pairs = movable_pairs(chain, solids, of_shapes, of_points, of_walls)
        pairs = self._without(
            pairs, lambda x: frozenset(x.names) in allowed, "the user allows them"
        )
        pairs = self._without(pairs, lambda x: x.are_neighbours, "they are neighbours")
        find_margins(pairs, self._kinematics, margin)
        _require_tip_inside(pairs, chain, margin)
        pairs = self._without(pairs, lambda x: x.always_touches, "they always touch")
        reduced = [pair for pair in pairs if pair.margin < margin - _SHOWN_RESOLUTION]
        close = [f"{pair.label} ({1000 * pair.margin:.1f} mm)" for pair in reduced]
        self._note("kept apart by a smaller margin, since they are always close", close)
        self.notes.append(f"pairs of shapes or walls that are kept apart: {len(pairs)}")
        self._pairs = pairs
        self._tracker = GapTracker(self._kinematics, pairs) if pairs else None

    def near(self, q: list[float], travel: list[float]) -> list[NearGap]:
        """The gaps at `q` that may be within their margins after the joints' `travel`."""
        return self._tracker.near(q, travel) if self._tracker else []

    def narrowest(self, q: list[float], to_walls: bool) -> tuple[ShapePair, Gap] | None:
        """The narrowest of all guarded gaps to the walls, or of those between links."""
        search, best = GapSearch(self._kinematics, q), None
        for pair in self._pairs:
            below = best[1].length if best else math.inf
            if pair.is_wall == to_walls and (gap := search.narrowest(pair, below)):
                best = pair, gap
        return best

    def _without(
        self, pairs: list[ShapePair], is_skipped: Callable[[ShapePair], bool], reason: str
    ) -> list[ShapePair]:
        """The pairs that are not skipped. The others go into a note."""
        self._note(f"not kept apart, since {reason}", [x.label for x in pairs if is_skipped(x)])
        return [pair for pair in pairs if not is_skipped(pair)]

    def _note(self, what: str, labels: list[str]) -> None:
        if labels:
            self.notes.append(f"{what}: {listed(dict.fromkeys(labels), _MOST_LISTED)}")


def require_shape_libraries() -> None:
    """Raises `RobokinError` unless coal and SciPy can be imported."""
    try:
        import robokin_ros.collision.convex  # noqa: F401
    except ImportError as error:
        raise RobokinError(
            f"avoid_collisions needs coal 3 and SciPy: {one_line(error)}; run pip install "
            "'.[collisions]' in the checkout, or in a ROS workspace rosdep install --from-paths "
            "src --ignore-src"
        ) from error


def _require_tip_inside(pairs: Sequence[ShapePair], chain: Path, margin: float) -> None:
    """A wall that the tip is always beyond would guard nothing, and must be a mistake."""
    of_tip = [pair for pair in pairs if pair.is_wall and pair.names[0] == chain.tip]
    for wall in dict.fromkeys(pair.names[1] for pair in of_tip):
        if all(pair.widest_gap < -margin for pair in of_tip if pair.names[1] == wall):
            raise RobokinError(
                f"{chain.tip} cannot get inside {wall}; give workspace_min and "
                f"workspace_max in metres, relative to {chain.base}"
            )


def _shape_solids(chain: Path, notes: list[str]) -> list[list[Solid]]:
    require_shape_libraries()
    from robokin_ros.collision.convex import convex_solids

    shapes = read_shapes(chain.tree)
    links = dict.fromkeys(shape.link for shape in shapes)
    for link in links:
        with within(f"avoid_collisions cannot place the shapes of {link!r}"):
            Path(chain.tree, chain.base, link)
    moving = _moving_links(chain)
    if not any(link in links for link in moving):
        raise RobokinError(
            "avoid_collisions needs a URDF whose moving links have <collision> shapes, and this "
            "description has none; without shapes, use workspace_min and workspace_max instead"
        )
    if bare := [link for link in moving if link not in links]:
        notes.append(f"moving links without a <collision>: {listed(bare, _MOST_LISTED)}")
    return convex_solids(shapes, notes)


def _moving_points(chain: Path) -> list[Solid]:
    """The origins of the moving links, and the tool point."""
    origins = [Solid(link, np.zeros(3)) for link in _moving_links(chain)]
    return [*origins, Solid(chain.tip, np.array(chain.offset))]


def _moving_links(chain: Path) -> list[str]:
    """The links that a joint of the chain moves relative to its base."""
    tree, moving = chain.tree, []
    pending, seen = [(chain.base, False)], {chain.base}
    while pending:
        link, moves = pending.pop()
        if moves:
            moving.append(link)
        above = [tree.joint_above[link]] if link in tree.joint_above else []
        for joint in (*above, *tree.joints_below[link]):
            other = joint.child if joint.parent == link else joint.parent
            if other not in seen and joint.type not in FREE_TYPES:
                seen.add(other)
                pending.append(
                    (other, moves or tree.drives[joint.name].driver in chain.joint_names)
                )
    return moving
