"""A description's collision shapes as convex solids, whose gaps coal computes.

Importing this module imports coal and SciPy. Lengths are in metres.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import coal
import numpy as np

from robokin_ros.collision.hulls import Hull, convex_cover
from robokin_ros.collision.meshes import read_mesh
from robokin_ros.collision.solids import Gap, Solid, Wall
from robokin_ros.errors import within
from robokin_ros.kinematics.arguments import Array
from robokin_ros.model.shapes import Shape

_NOTABLE_EXCESS = 0.02  # m; a user would wonder why the arm stops this much too early
_REQUEST = coal.DistanceRequest()
_IN_BASE = coal.Transform3s()


@dataclass(frozen=True, eq=False)
class ConvexSolid(Solid):
    """A primitive shape, or one convex hull of a mesh."""

    geometry: Any = None
    placement: Any = None
    """Of `geometry` in the link's frame, as coal's transform."""

    def gap_to(self, other: Solid, pose: Array, other_pose: Array) -> Gap:
        if isinstance(other, ConvexSolid):
            theirs = other.geometry, other.placed(other_pose)
        elif isinstance(other, Wall):
            theirs = coal.Halfspace(-other.outward, -other.side * other.place), _IN_BASE
        else:
            raise TypeError("a shape has no gap to a point")
        result = coal.DistanceResult()
        length = coal.distance(self.geometry, self.placed(pose), *theirs, _REQUEST, result)
        return Gap(length, result.getNearestPoint1(), result.normal.copy())

    def placed(self, pose: Array) -> Any:
        """coal's transform of `geometry` in the base, with the link at `pose`."""
        link = coal.Transform3s()
        link.setTransform(pose[:3, :3], pose[:3, 3])  # several times as fast as the constructor
        return link * self.placement


def convex_solids(shapes: Sequence[Shape], notes: list[str]) -> list[list[Solid]]:
    """For each shape, solids that together contain it. Adds a note if they fit a mesh badly."""
    solids: list[list[Solid]] = []
    covers: dict[object, list[Hull]] = {}  # fingers and second arms use the same meshes
    for shape in shapes:
        if shape.file is None:
            solids.append([_primitive(shape)])
            continue
        if (key := (shape.file, shape.size)) not in covers:
            with within(str(shape.where)):
                covers[key] = convex_cover(read_mesh(shape.file, shape.size))
        solids.append([_hull_solid(shape, hull) for hull in covers[key]])
        if (excess := max(hull.excess for hull in covers[key])) > _NOTABLE_EXCESS:
            notes.append(
                f"the hollows of {shape.file.name} on {shape.link} count as filled, by up to "
                f"{1000 * excess:.0f} mm; to reach into them, describe it with several shapes"
            )
    return solids


def _primitive(shape: Shape) -> Solid:
    size = shape.size
    if shape.kind == "box":
        geometry, radius = coal.Box(*size), math.hypot(*size) / 2
    elif shape.kind == "cylinder":
        geometry, radius = coal.Cylinder(*size), math.hypot(size[0], size[1] / 2)
    elif shape.kind == "capsule":
        geometry, radius = coal.Capsule(*size), size[0] + size[1] / 2
    else:
        geometry, radius = coal.Sphere(*size), size[0]
    return _placed_solid(shape, geometry, np.zeros(3), radius)


def _hull_solid(shape: Shape, hull: Hull) -> Solid:
    vertices, facets = coal.StdVec_Vec3s(), coal.StdVec_Triangle()
    vertices.extend(hull.vertices)
    facets.extend(coal.Triangle(*corners) for corners in hull.facets.tolist())
    centre = (hull.vertices.min(axis=0) + hull.vertices.max(axis=0)) / 2
    radius = float(np.linalg.norm(hull.vertices - centre, axis=1).max())
    return _placed_solid(shape, coal.Convex(vertices, facets), centre, radius)


def _placed_solid(shape: Shape, geometry: Any, centre: Array, radius: float) -> Solid:
    """`centre` is in the shape's own frame."""
    R_link_shape, origin = shape.origin.rotation(), np.array(shape.origin.xyz, float)
    placement = coal.Transform3s(R_link_shape, origin)
    return ConvexSolid(shape.link, R_link_shape @ centre + origin, radius, geometry, placement)
