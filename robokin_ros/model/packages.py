"""Where packages and bundled robots are, with or without ROS."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from robokin_ros.errors import RobokinError, quoted


def find_package(name: str, near: Path | None = None) -> Path:
    """A package's share folder; failing that, its source folder around or beside `near`."""
    for prefix in [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]:
        marker = Path(prefix, "share/ament_index/resource_index/packages", name)
        if prefix and os.path.isfile(marker):
            return Path(prefix, "share", name)
    for folder in _source_folders(name, near) if near else ():
        if _package_name(folder) == name:
            return folder
    raise RobokinError(f"package {quoted(name)} not found; is its workspace sourced?")


def bundled_robots() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    installed, in_checkout = package / "resource", package.parent / "resource"
    folder = installed if installed.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.*"))}


def _source_folders(name: str, near: Path) -> Iterator[Path]:
    for folder in near.absolute().parents:
        if (folder / "package.xml").is_file():
            yield from (folder, folder.parent / name)


def _package_name(folder: Path) -> str | None:
    try:
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    except (OSError, ElementTree.ParseError):
        return None
