"""Find the file that a description's `<mesh filename="...">` stands for."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from robokin_ros.errors import RobokinError
from robokin_ros.model.packages import find_package


def find_mesh(filename: str, robot_file: Path | None) -> Path | None:
    """The file for a path, a `file://` address or a `package://` address; None if there is none.

    `robot_file` is the description's file, or None if the description came as text.
    """
    scheme, separator, rest = filename.partition("://")
    if not separator:
        places = _local_places(filename, robot_file)
    elif scheme == "file":
        places = (x for path in (rest, unquote(rest)) for x in _local_places(path, robot_file))
    elif scheme == "package":
        package, _, inside = rest.partition("/")
        places = (folder / inside.lstrip("/") for folder in _package_folders(package, robot_file))
    else:
        return None
    return next((place.resolve() for place in places if os.path.isfile(place)), None)


def _local_places(path: str, robot_file: Path | None) -> Iterator[Path]:
    """A relative path starts at the file's folder, or above it as in `urdf/` beside `meshes/`."""
    if robot_file:
        for folder in (robot_file.parent, robot_file.resolve().parent, robot_file.parent / ".."):
            yield folder / path
    elif os.path.isabs(path):
        yield Path(path)


def _package_folders(package: str, robot_file: Path | None) -> Iterator[Path]:
    """Where a package may be: installed, as sources near the file, or as a folder around it."""
    with suppress(RobokinError):
        yield find_package(package, robot_file)
    if robot_file:
        yield from (folder for folder in robot_file.resolve().parents if folder.name == package)
