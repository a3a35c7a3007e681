"""Find ROS packages and the bundled robots on disk, with or without a ROS installation."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from robokin_ros.errors import RobokinError, quoted


def find_package(name: str, near: Path | None = None) -> Path:
    """The share folder of an installed package, or else its source folder close to `near`."""
    for prefix in [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]:
        marker = Path(prefix, "share/ament_index/resource_index/packages", name)
        if prefix and os.path.isfile(marker):
            return Path(prefix, "share", name)
    for folder in _source_folders(name, near) if near else ():
        if _package_name(folder) == name:
            return folder
    advice = "source its workspace"
    if near:
        advice += ", or put it beside this file's package"
    raise RobokinError(f"package {quoted(name)} not found; {advice}")


def bundled_robots() -> dict[str, Path]:
    """The file of each robot that ships with this package, by the robot's name."""
    package = Path(__file__).parents[1]
    installed = package / "resource"
    in_checkout = package.parent / "resource"
    folder = installed if installed.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.*"))}


def _source_folders(name: str, near: Path) -> Iterator[Path]:
    """The folders that may hold the source of package `name`, nearest to the file `near` first.

    These are the packages around the file, their siblings, and the folders one level further up,
    because a repository often groups its packages in subfolders.
    """
    packages = [x for x in near.absolute().parents if (x / "package.xml").is_file()]
    for folder in packages:
        yield from (folder, folder.parent / name)
    for folder in packages:
        yield folder.parent.parent / name


def _package_name(folder: Path) -> str | None:
    """The name in the folder's package.xml, or None if that file cannot be read."""
    try:
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    except (OSError, ElementTree.ParseError):
        return None
