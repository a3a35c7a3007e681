"""Load a robot from a path, a `package://` address, a bundled name or URDF text."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.model.dh_reader import read_dh
from robokin_ros.model.packages import bundled_robots, find_package
from robokin_ros.model.text import as_text, as_xml_text, read_bytes
from robokin_ros.model.tree import Tree
from robokin_ros.model.urdf_reader import read_urdf

_DH_SUFFIXES = (".yaml", ".yml", ".csv", ".tsv")

_MAX_DH_CHARACTERS = 1_000_000
"""Far more than a real DH table has. YAML is slow to parse, so this is below the URDF limit."""


def read_file(name: str | os.PathLike[str], xacro_args: Mapping[str, object] | None = None) -> Tree:
    """The robot in a file. The suffix selects xacro, a DH table in YAML or CSV, or else URDF."""
    path = _locate(name)
    suffix = path.suffix.lower()
    warnings: list[str] = []
    if xacro_args and not isinstance(xacro_args, Mapping):
        raise RobokinError(f"xacro_args must map names to values, not {quoted(xacro_args)}")
    if suffix == ".xacro":
        from robokin_ros.model.xacro_reader import expand_xacro  # slow to import

        text = expand_xacro(path, xacro_args or {}, warnings)
        return read_urdf(text, f"{path} (expanded)", warnings)
    if xacro_args:
        raise RobokinError(f"{path}: xacro arguments were given, but this is not a .xacro file")
    text = _read_text(path, warnings)
    if suffix in (".yaml", ".yml"):
        from robokin_ros.model.yaml_reader import parse_yaml as parse  # slow to import
    elif suffix in (".csv", ".tsv") and not text.lstrip().startswith("<"):
        from robokin_ros.model.dh_csv import parse_csv as parse
    else:
        return read_urdf(text, str(path), warnings)
    if len(text) > _MAX_DH_CHARACTERS:
        raise RobokinError(f"{path}: the file is larger than the limit of 1 MB for a DH file")
    return read_dh(parse(text, str(path)), str(path), path.stem, warnings)


def read_urdf_source(name: str, xacro_args: Mapping[str, object]) -> tuple[Path, str]:
    """The path of a file that `read_file` accepts, and its URDF text with any xacro expanded.

    The text is empty for a DH table.
    """
    path = _locate(name)
    if path.suffix.lower() == ".xacro":
        from robokin_ros.model.xacro_reader import expand_xacro  # slow to import

        return path, expand_xacro(path, xacro_args, [])
    text = _read_text(path, [])
    is_table = path.suffix.lower() in _DH_SUFFIXES
    return path, "" if is_table and not text.lstrip().startswith("<") else text


def read_description(text: str | bytes, source: str) -> Tree:
    """The robot in URDF text, such as that of a topic. The text is never run as xacro."""
    if not isinstance(text, str | bytes):
        raise RobokinError(f"{source}: expected URDF text, not {quoted(text)}")
    warnings: list[str] = []
    return read_urdf(as_xml_text(text, source, warnings), source, warnings)


def parse_xacro_args(words: Iterable[str]) -> dict[str, str]:
    """The names and values of xacro arguments that are written as `name:=value`."""
    arguments = {}
    for word in words:
        name, sign, value = word.partition(":=")
        if not (name and sign):
            raise RobokinError(f"a xacro argument is written name:=value, not {quoted(word)}")
        arguments[name] = value
    return arguments


def _read_text(path: Path, warnings: list[str]) -> str:
    decode = as_text if path.suffix.lower() in _DH_SUFFIXES else as_xml_text
    return decode(read_bytes(path), str(path), warnings)


def _locate(name: str | os.PathLike[str]) -> Path:
    """The path that `name` stands for. An existing file wins over a bundled robot of that name."""
    if not isinstance(name, str | os.PathLike):
        raise RobokinError(f"expected a file name, not {quoted(name)}")
    text = os.fsdecode(name)
    if text.startswith("package://"):
        package, _, inside = text.removeprefix("package://").partition("/")
        text = str(find_package(package) / inside)
    path = Path(os.path.expanduser(text.removeprefix("file://")))
    bundled = bundled_robots()
    if text in bundled and not os.path.isfile(path):
        return bundled[text]
    if not os.path.exists(path):
        raise RobokinError(f"no such file: {quoted(text)}; bundled robots: {listed(bundled)}")
    return path
