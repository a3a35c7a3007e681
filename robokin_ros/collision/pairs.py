"""Which pairs of links are kept apart, and by what margin. Lengths are in metres.

A pair is guarded if a joint of the chain moves one link relative to the other. It is skipped if the
user allows it, if the two are neighbours, or if they touch in every one of many random poses.

Some links, such as those of a wrist, never get far apart. So a pair's margin is at most half of the
widest gap that it ever has. Otherwise that pair would hold the arm in every pose.
"""

import math
import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from robokin_ros.collision.kinematics import SolidKinematics
from robokin_ros.collision.solids import Gap, Solid, Wall
from robokin_ros.kinematics.arguments import Indices
from robokin_ros.kinematics.path import Path
from robokin_ros.model.joint import Joint

_SAMPLES = 300  # poses; a pair that is apart in 2% of all poses is then found 998 times in 1,000
_TOUCHING = 1e-4  # m; a gap below this is a contact, within the error of a distance
_LONGEST_SLIDE = 10.0  # m each way, for a prismatic joint without limits


@dataclass
class LinkPair:
    """Two links, or a link and a wall, with the indices of their solids."""

    names: tuple[str, str]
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
    def always_touches(self) -> bool:
        return self.widest_gap < _TOUCHING


def movable_pairs(chain: Path, solids: Sequence[Solid], shape_count: int) -> list[LinkPair]:
    """The pairs whose gap the chain can change. The first `shape_count` solids are shapes.

    The other solids are points and walls. A point meets only walls.
    """
    by_link: dict[str, list[int]] = {}
    walls: list[tuple[Wall, int]] = []
    for index, solid in enumerate(solids):
        if isinstance(solid, Wall):
            walls.append((solid, index))
        else:
            by_link.setdefault(solid.link, []).append(index)

    def pair(names: tuple[str, str], firsts: list[int], seconds: list[int]) -> Iterator[LinkPair]:
        other = solids[seconds[0]]
        path = Path(chain.tree, names[0], other.link)
        if not set(path.joint_names).isdisjoint(chain.joint_names):
            indices = np.array(list(product(firsts, seconds))).T
            yield LinkPair(names, indices[0], indices[1], path, isinstance(other, Wall))

    shapes = {link: [x for x in indices if x < shape_count] for link, indices in by_link.items()}
    pairs: list[LinkPair] = []
    for first, second in combinations([link for link in shapes if shapes[link]], 2):
        pairs += pair((first, second), shapes[first], shapes[second])
    for link, (wall, index) in product(by_link, walls):
        pairs += pair((link, wall.label), by_link[link], [index])
    return pairs


def are_neighbours(pair: LinkPair, links_with_shapes: Collection[str]) -> bool:
    """Whether only one moving joint, and no link with a shape, lies between the two links."""
    moving_joints = sum(step.joint.moves for step in pair.path.steps)
    has_link_between = any(link in links_with_shapes for link in pair.path.link_names[1:-1])
    return not pair.is_wall and moving_joints == 1 and not has_link_between


def find_margins(pairs: Sequence[LinkPair], kinematics: SolidKinematics, margin: float) -> None:
    """Set each pair's `widest_gap` and `margin`. `margin` is the user's."""
    if not pairs:
        return
    joints = [pairs[0].path.tree.joints[name] for name in kinematics.joint_names]
    draw = random.Random(0).uniform
    wide_enough = 2 * max(margin, _TOUCHING)
    for _ in range(_SAMPLES):
        if not (undecided := [pair for pair in pairs if pair.widest_gap < wide_enough]):
            break
        search = GapSearch(kinematics, [draw(*_range(joint)) for joint in joints])
        for pair in undecided:
            gap = search.narrowest(pair, below=wide_enough, any_below=max(pair.widest_gap, 0.0))
            pair.widest_gap = max(pair.widest_gap, gap.length if gap else wide_enough)
    for pair in pairs:
        pair.margin = min(margin, pair.widest_gap / 2)


class GapSearch:
    """Finds a pair's narrowest gap in one pose, measuring only solids whose balls are near."""

    def __init__(self, kinematics: SolidKinematics, q: list[float]) -> None:
        self._kinematics = kinematics
        self._centres = kinematics.centres(q)
        self._poses, _ = kinematics.links(q)

    def narrowest(self, pair: LinkPair, below: float, any_below: float = -math.inf) -> Gap | None:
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


def _range(joint: Joint) -> tuple[float, float]:
    """The positions to draw from. For an unknown limit there is one turn, or a long slide."""
    span = 2 * _LONGEST_SLIDE if joint.type == "prismatic" else math.tau
    lower, upper = joint.limits.lower, joint.limits.upper
    if upper - lower <= span:
        return lower, upper
    start = min(max(lower, -span / 2), upper - span)
    return start, start + span
