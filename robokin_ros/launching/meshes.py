"""Addresses of meshes and textures that RViz can open.

RViz gets the description as text, and does not know its folder. It opens only `file://` addresses,
and `package://` addresses of installed packages.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from robokin_ros.errors import RobokinError
from robokin_ros.model.packages import find_package


def mesh_address(filename: str, robot_file: Path) -> str | None:
    """The address for a `filename` attribute of `robot_file`, or None if there is no such file."""
    scheme, separator, rest = filename.partition("://")
    if not separator:
        places = _local_places(filename, robot_file)
    elif scheme == "file":
        places = (x for path in (rest, unquote(rest)) for x in _local_places(path, robot_file))
    elif scheme == "package":
        package, _, inside = rest.partition("/")
        inside = inside.lstrip("/")
        with suppress(RobokinError):
            if os.path.isfile(find_package(package) / inside) and " " not in filename:
                return filename
        places = (folder / inside for folder in _package_folders(package, robot_file))
    else:
        return filename
    return next((place.resolve().as_uri() for place in places if os.path.isfile(place)), None)


def _local_places(path: str, robot_file: Path) -> Iterator[Path]:
    """A relative path starts at the file's folder, or above it as in `urdf/` beside `meshes/`."""
    for folder in (robot_file.parent, robot_file.resolve().parent, robot_file.parent / ".."):
        yield folder / path


def _package_folders(package: str, robot_file: Path) -> Iterator[Path]:
    """Where a package may be: installed, as sources near the file, or as a folder around it."""
    with suppress(RobokinError):
        yield find_package(package, robot_file)
    yield from (folder for folder in robot_file.resolve().parents if folder.name == package)
