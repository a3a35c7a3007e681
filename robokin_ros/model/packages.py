"""Where packages and bundled robots are, with or without ROS."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from robokin_ros.errors import RobokinError, quoted


def find_package(name: str, near: Path | None = None) -> Path:
    """A package's share folder; failing that, its source folder around `near`, or by it."""
    for prefix in [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]:
        marker = Path(prefix, "share/ament_index/resource_index/packages", name)
        if prefix and os.path.isfile(marker):
            return Path(prefix, "share", name)
    for folder in _source_folders(name, near) if near else ():
        if _package_name(folder) == name:
            return folder
    advice = "source its workspace" + ", or put it beside this file's package" * bool(near)
    raise RobokinError(f"package {quoted(name)} not found; {advice}")


def bundled_robots() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    installed, in_checkout = package / "resource", package.parent / "resource"
    folder = installed if installed.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.*"))}


def _source_folders(name: str, near: Path) -> Iterator[Path]:
    """Nearest first. Checkouts often sort their packages into folders."""
    packages = [x for x in near.absolute().parents if (x / "package.xml").is_file()]
    for folder in packages:
        yield from (folder, folder.parent / name)
    for folder in packages:
        yield folder.parent.parent / name


def _package_name(folder: Path) -> str | None:
    try:
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    except (OSError, ElementTree.ParseError):
        return None
