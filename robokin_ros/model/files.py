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
from robokin_ros.tables.formats import binary_format_named

_YAML_SUFFIXES = (".yaml", ".yml")
_DH_TEXT_SUFFIXES = (*_YAML_SUFFIXES, ".csv", ".tsv")

_MAX_DH_CHARACTERS = 1_000_000
"""Far more than a real DH table has. YAML is slow to parse, so this is below the URDF limit."""


def read_file(name: str | os.PathLike[str], xacro_args: Mapping[str, object] | None = None) -> Tree:
    """The robot in a file. The suffix selects xacro, a DH table, or else URDF."""
    path = _locate(name)
    suffix = path.suffix.lower()
    warnings: list[str] = []
    if xacro_args and not isinstance(xacro_args, Mapping):
        raise RobokinError(f"xacro_args must map names to values, not {quoted(xacro_args)}")
    if suffix == ".xacro":
        from robokin_ros.model.xacro_reader import expand_xacro  # slow to import

        text = expand_xacro(path, xacro_args or {}, warnings)
        return read_urdf(text, f"{path} (expanded)", warnings, path)
    if xacro_args:
        raise RobokinError(f"{path}: xacro arguments were given, but this is not a .xacro file")
    text = _read_text(path, warnings)
    if not _is_dh_file(path, text):
        return read_urdf(text, str(path), warnings, path)
    if len(text) > _MAX_DH_CHARACTERS:
        raise RobokinError(f"{path}: the file is larger than the limit of 1 MB for a DH file")
    if suffix in _YAML_SUFFIXES:
        from robokin_ros.model.yaml_reader import parse_yaml  # slow to import

        table = parse_yaml(text, str(path))
    else:
        from robokin_ros.model.dh_csv import read_dh_table  # slow to import

        table = read_dh_table(path, warnings)
    return read_dh(table, str(path), path.stem, warnings)


def read_urdf_source(name: str, xacro_args: Mapping[str, object]) -> tuple[Path, str]:
    """The path of a file that `read_file` accepts, and its URDF text with any xacro expanded.

    The text is empty for a DH table.
    """
    path = _locate(name)
    if path.suffix.lower() == ".xacro":
        from robokin_ros.model.xacro_reader import expand_xacro  # slow to import

        return path, expand_xacro(path, xacro_args, [])
    text = _read_text(path, [])
    return path, "" if _is_dh_file(path, text) else text


def read_description(text: str | bytes, source: str) -> Tree:
    """The robot in URDF text, such as that of a topic. The text is never run as xacro."""
    if not isinstance(text, str | bytes):
        raise RobokinError(f"{source}: expected URDF text, not {quoted(text)}")
    warnings: list[str] = []
    return read_urdf(as_xml_text(text, source, warnings), source, warnings)


def path_of(text: str) -> Path:
    """The path for a file's name as a user gives it, which may be a `package://` address."""
    if text.startswith("package://"):
        package, _, inside = text.removeprefix("package://").partition("/")
        return find_package(package) / inside
    return Path(os.path.expanduser(text.removeprefix("file://")))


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
    """A file's text; empty for a binary file, such as a workbook."""
    data = read_bytes(path)
    if binary_format_named(path) and not data.lstrip().startswith(b"<"):
        return ""
    decode = as_text if path.suffix.lower() in _DH_TEXT_SUFFIXES else as_xml_text
    return decode(data, str(path), warnings)


def _is_dh_file(path: Path, text: str) -> bool:
    """Whether the name is that of a DH file. A table that is in fact XML is read as URDF."""
    suffix = path.suffix.lower()
    is_table = suffix in _DH_TEXT_SUFFIXES or bool(binary_format_named(path))
    return suffix in _YAML_SUFFIXES or (is_table and not text.lstrip().startswith("<"))


def _locate(name: str | os.PathLike[str]) -> Path:
    """The path that `name` stands for. An existing file wins over a bundled robot of that name."""
    if not isinstance(name, str | os.PathLike):
        raise RobokinError(f"expected a file name, not {quoted(name)}")
    text = os.fsdecode(name)
    path = path_of(text)
    bundled = bundled_robots()
    if text in bundled and not os.path.isfile(path):
        return bundled[text]
    if not os.path.exists(path):
        shown = str(path) if text.startswith("package://") else text
        raise RobokinError(f"no such file: {quoted(shown)}; bundled robots: {listed(bundled)}")
    return path
