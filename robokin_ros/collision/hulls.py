"""Cover a mesh with a few convex hulls, whose distances are quick to compute.

A hull also fills the mesh's hollows. Its *excess* is how far its surface gets from the mesh. The
part with the largest excess is cut in two, until every excess is small or there are enough parts.
The hulls always contain the whole mesh, so a distance between hulls is never too large.

Lengths are in metres.
"""

from typing import NamedTuple

import coal
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from robokin_ros.collision.meshes import Mesh
from robokin_ros.kinematics.arguments import Array, Indices

# Each hull makes the start and the steps slower. So the excess that is accepted grows with their
# number: a link gets about five hulls, and only a mesh with deep hollows, such as a bin, gets more.
_SMALL_EXCESS = 0.003  # m that are always accepted; a third of the default margin
_EXCESS_PER_HULL = 0.002  # m
_MOST_HULLS = 32
_PROBED_FACETS = 24  # of a hull; only a facet with a long edge can bridge a deep hollow
_CUT_PLACES = np.array([0.5, 0.35, 0.65, 0.2, 0.8])  # along a part; the first of equals is taken
_MOST_TRIANGLES = 250  # with which the cuts are compared; a sample is enough for that
_THICKNESS = 1e-5  # m that a flat part is given, since a hull needs a volume
_ON_PLANE = 10 * _THICKNESS  # m; a point this near to a cut lies in it


class Hull(NamedTuple):
    """The convex hull of a part of a mesh."""

    vertices: Array
    facets: Indices
    """(count, 3): indices into `vertices`."""
    excess: float


class _Part(NamedTuple):
    """A part of a mesh, with its hull."""

    triangles: Array
    cuts: tuple[tuple[int, float], ...]
    """The planes that it was cut along, each as an axis and a coordinate."""
    hull: Hull
    lid_normal: Array
    """The normal of the hull's facet that has the excess."""


def convex_cover(mesh: Mesh) -> list[Hull]:
    """Convex hulls that together contain the mesh."""
    parts = [_part(mesh, mesh.triangles, ())]
    while len(parts) < _MOST_HULLS:
        parts.sort(key=lambda part: part.hull.excess)
        if parts[-1].hull.excess <= max(_SMALL_EXCESS, _EXCESS_PER_HULL * len(parts)):
            break
        worst = parts.pop()
        cut = _best_cut(worst)
        halves = _halves(worst.triangles, *cut)
        parts += [_part(mesh, half, (*worst.cuts, cut)) for half in halves if len(half)]
    return [part.hull for part in parts]


def _part(mesh: Mesh, triangles: Array, cuts: tuple[tuple[int, float], ...]) -> _Part:
    hull = _hull(triangles)
    corners = hull.points[hull.simplices]
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    for axis, place in cuts:  # a facet in a cut lies inside the solid, far from its surface
        edges[(abs(corners[:, :, axis] - place) < _ON_PLANE).all(axis=1)] = 0.0
    longest = edges.max(axis=1)
    excess, lid = 0.0, 0
    for facet in np.argsort(-longest)[:_PROBED_FACETS]:
        if longest[facet] > _SMALL_EXCESS:
            end = edges[facet].argmax()
            middle_of_edge = (corners[facet, end] + corners[facet, end - 1]) / 2
            for point in (middle_of_edge, corners[facet].mean(axis=0)):
                excess, lid = max((excess, lid), (_distance_to(mesh, point), facet))
    facets = np.searchsorted(hull.vertices, hull.simplices)
    return _Part(
        triangles, cuts, Hull(hull.points[hull.vertices], facets, excess), hull.equations[lid, :3]
    )


def _distance_to(mesh: Mesh, point: Array) -> float:
    place = coal.Transform3s()
    place.setTranslation(point)
    request, result = coal.DistanceRequest(), coal.DistanceResult()
    return float(
        coal.distance(mesh.model, coal.Transform3s(), coal.Sphere(0.0), place, request, result)
    )


def _best_cut(part: _Part) -> tuple[int, float]:
    """The axis and the coordinate of the cut that leaves the two hulls the least volume."""
    sample = part.triangles[:: 1 + len(part.triangles) // _MOST_TRIANGLES]
    lowest, highest = part.hull.vertices.min(axis=0), part.hull.vertices.max(axis=0)
    # A cut parallel to the facet over a hollow would leave the hollow covered.
    across = np.argsort(abs(part.lid_normal))[:2]
    axes = sorted(across, key=lambda axis: lowest[axis] - highest[axis])
    cuts = [
        (int(axis), float(place))
        for axis in axes
        for place in lowest[axis] + _CUT_PLACES * (highest - lowest)[axis]
    ]
    volumes = np.array(
        [sum(_hull(x).volume for x in _halves(sample, *cut) if len(x)) for cut in cuts]
    )
    return cuts[int((volumes <= 1.001 * volumes.min()).argmax())]


def _halves(triangles: Array, axis: int, place: float) -> tuple[Array, Array]:
    """The triangles below a plane and those above it. One that crosses the plane becomes three."""
    is_above = triangles[:, :, axis] > place
    count_above = is_above.sum(axis=1)
    crosses = count_above % 3 != 0
    tip_is_above = count_above[crosses] == 1

    # The tip is the corner that is alone on its side. The edges from it are cut at `b_cut` and
    # `c_cut`.
    tip_index = (is_above[crosses] == tip_is_above[:, None]).argmax(axis=1)
    tip, b, c = (triangles[crosses, (tip_index + turn) % 3] for turn in range(3))
    b_cut, c_cut = (
        tip + (end - tip) * ((place - tip[:, axis]) / (end - tip)[:, axis])[:, None]
        for end in (b, c)
    )
    tips = np.stack([tip, b_cut, c_cut], axis=1)
    bases = np.stack([b_cut, b, c], axis=1), np.stack([b_cut, c, c_cut], axis=1)

    def half(whole: NDArray[np.bool_], has_tip: NDArray[np.bool_]) -> Array:
        return np.concatenate([triangles[whole], tips[has_tip], *(x[~has_tip] for x in bases)])

    return half(count_above == 0, ~tip_is_above), half(count_above == 3, tip_is_above)


def _hull(triangles: Array) -> ConvexHull:
    points = triangles.reshape(-1, 3)
    try:
        return ConvexHull(points)
    except QhullError:  # the points lie in a plane
        offsets = _THICKNESS * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
        return ConvexHull((points[:, None] + offsets).reshape(-1, 3))
