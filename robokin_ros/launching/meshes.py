"""Addresses of meshes and textures that RViz can open.

RViz gets the description as text, and does not know its folder. It opens only `file://` addresses,
and `package://` addresses of installed packages.
"""

from pathlib import Path

from robokin_ros.model.mesh_files import find_mesh


def mesh_address(filename: str, robot_file: Path) -> str | None:
    """The address for a `filename` attribute of `robot_file`, or None if there is no such file."""
    scheme, separator, _ = filename.partition("://")
    if separator and scheme not in ("file", "package"):
        return filename
    if scheme == "package" and " " not in filename and find_mesh(filename, None):
        return filename
    place = find_mesh(filename, robot_file)
    return place.as_uri() if place else None
