"""Which pairs of shapes are kept apart, and by what margin. Lengths are in metres.

A pair is guarded if a joint of the chain moves one shape relative to the other. It is skipped if
the user allows its links to touch, if they are neighbours, or if the two shapes touch in every one
of many random poses. Each shape counts by itself, since one link may hold a whole cell's fixtures.

Some shapes, such as those of a wrist, never get far apart. So a pair's margin is at most half of
the widest gap that it ever has. Otherwise that pair would hold the arm in every pose.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations, islice, product

import numpy as np

from robokin_ros.collision.kinematics import SolidKinematics
from robokin_ros.collision.solids import Gap, Solid, Wall
from robokin_ros.kinematics.arguments import Indices
from robokin_ros.kinematics.path import Path

_SAMPLES = 300  # poses; a pair that is apart in 2% of all poses is then found 998 times in 1,000
_TOUCHING = 1e-4  # m; a gap below this is a contact, within the error of a distance


@dataclass
class ShapePair:
    """Two shapes, or a shape or point and a wall, with the indices of their solids."""

    names: tuple[str, str]
    """Those of the two links, or of the link and the wall."""
    firsts: Indices
    seconds: Indices
    """With `firsts`, every combination of a solid of the one and a solid of the other."""
    path: Path
    """From the one link to the other."""
    is_wall: bool
    widest_gap: float = -math.inf
    """Among the random poses. The search ends at twice the user's margin."""
    margin: float = 0.0
    """The gap at which the arm comes to rest."""

    @property
    def label(self) -> str:
        return " and ".join(self.names)

    @property
    def are_neighbours(self) -> bool:
        """Whether one link is the other's parent."""
        return not self.is_wall and len(self.path.steps) == 1

    @property
    def always_touches(self) -> bool:
        return self.widest_gap < _TOUCHING


def movable_pairs(
    chain: Path, solids: Sequence[Solid], shapes: Sequence[range], points: range, walls: range
) -> list[ShapePair]:
    """The pairs whose gap the chain can change. The ranges are indices into `solids`.

    Each of `shapes` is the range of one shape's solids. A point meets only walls.
    """
    each_point, each_wall = ([range(x, x + 1) for x in indices] for indices in (points, walls))
    path_between = cache(partial(Path, chain.tree))
    pairs = []
    for firsts, seconds in (*combinations(shapes, 2), *product([*shapes, *each_point], each_wall)):
        first, second = solids[firsts[0]], solids[seconds[0]]
        path = path_between(first.link, second.link)
        if path.shares_a_joint_with(chain):
            names = first.link, second.label if isinstance(second, Wall) else second.link
            indices = np.array(list(product(firsts, seconds))).T
            pairs.append(ShapePair(names, indices[0], indices[1], path, isinstance(second, Wall)))
    return pairs


def find_margins(pairs: Sequence[ShapePair], kinematics: SolidKinematics, margin: float) -> None:
    """Set each pair's `widest_gap` and `margin`. `margin` is the user's."""
    wide_enough = 2 * max(margin, _TOUCHING)
    for q in islice(kinematics.random_positions(), _SAMPLES):
        if not (undecided := [pair for pair in pairs if pair.widest_gap < wide_enough]):
            break
        search = GapSearch(kinematics, q)
        for pair in undecided:
            gap = search.narrowest(pair, below=wide_enough, any_below=max(pair.widest_gap, 0.0))
            pair.widest_gap = max(pair.widest_gap, gap.length if gap else wide_enough)
    for pair in pairs:
        pair.margin = min(margin, pair.widest_gap / 2)


class GapSearch:
    """Finds a pair's narrowest gap in one pose. Bounding spheres rule most solids out."""

    def __init__(self, kinematics: SolidKinematics, q: list[float]) -> None:
        self._kinematics = kinematics
        self._centres = kinematics.centres(q)
        self._poses, _ = kinematics.links(q)

    def narrowest(self, pair: ShapePair, below: float, any_below: float = -math.inf) -> Gap | None:
        """The narrowest gap, if it is under `below`. A gap under `any_below` ends the search."""
        radii = self._kinematics.radii
        between = self._centres[pair.firsts] - self._centres[pair.seconds]
        bounds = np.linalg.norm(between, axis=1) - radii[pair.firsts] - radii[pair.seconds]
        best = None
        for index in np.argsort(bounds):
            if bounds[index] >= below or below < any_below:
                break
            gap = self._kinematics.gap(pair.firsts[index], pair.seconds[index], self._poses)
            if gap.length < below:
                best, below = gap, gap.length
        return best
