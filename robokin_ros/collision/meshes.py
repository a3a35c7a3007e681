"""Read a mesh file with coal. Lengths are in metres."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import coal
import numpy as np

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.kinematics.arguments import Array

_LARGEST_FILE = 20_000_000  # bytes; a mesh of this size adds several seconds to the start
_LARGEST_COORDINATE = 1e4  # m; beyond it, distances of a millimetre are lost in rounding


class Mesh(NamedTuple):
    """A surface of triangles."""

    triangles: Array
    """(count, 3, 3): the three corners of each."""
    model: Any
    """The same surface for coal."""


def read_mesh(path: Path, scale: tuple[float, ...]) -> Mesh:
    """The mesh in a file, scaled along its axes. Raises `RobokinError` if it cannot be used."""
    try:
        if (size := path.stat().st_size) > _LARGEST_FILE:
            raise RobokinError(
                f"it has {size / 1e6:.0f} MB, and the limit is {_LARGEST_FILE / 1e6:.0f} MB; "
                "give this <collision> a simpler mesh"
            )
        model = coal.MeshLoader().load(str(path), np.multiply(scale, _unit_of(path)))
    except (OSError, ValueError, RuntimeError, ElementTree.ParseError) as error:
        # coal puts its own source file and line before the cause, and a guess after it.
        cause = re.sub(r"^From file: .*? message: | Hint: .*", "", one_line(error))
        raise RobokinError(f"the mesh {path} cannot be read: {cause}") from error
    if not model.num_tris or not abs(model.vertices()).max() < _LARGEST_COORDINATE:
        raise RobokinError(
            f"the mesh {path} needs triangles whose corners are within {_LARGEST_COORDINATE:g} m; "
            "check the file, and its scale"
        )
    corners = [(x[0], x[1], x[2]) for x in map(model.tri_indices, range(model.num_tris))]
    return Mesh(model.vertices()[np.array(corners)], model)


def _unit_of(path: Path) -> float:
    """The metres in one unit of the file. RViz obeys a COLLADA file's <unit>, but coal does not."""
    if path.suffix.lower() != ".dae":
        return 1.0
    with path.open("rb") as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] == "asset":
                unit = element.find("{*}unit")
                metres = 1.0 if unit is None else float(unit.get("meter", "1"))
                if not metres > 0:
                    raise RobokinError(f"its <unit> is {metres:g} m")
                return metres
    return 1.0
