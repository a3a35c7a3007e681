"""Expand xacro with the `xacro` package, under the same rules for input as URDF."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from xml.dom import minidom

import xacro
from xacro import substitution_args

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.model.packages import find_package
from robokin_ros.model.text import as_text, read_text
from robokin_ros.model.xml_reader import parse_xml

_LOCK = threading.Lock()  # xacro keeps its state in globals


def expand_xacro(path: Path, arguments: Mapping[str, object], warnings: list[str]) -> str:
    mappings = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in arguments.items()
    }
    opened: list[str] = []

    def parse(_: None, filename: str) -> minidom.Document:
        try:
            opened.append(read_text(Path(filename), warnings))
        except RobokinError as error:
            # `optional` includes look for the OSError.
            raise xacro.XacroException(str(error), exc=error.__cause__) from error
        parse_xml(opened[-1], filename)
        return minidom.parseString(opened[-1].lstrip())

    with (
        _LOCK,
        _replaced(xacro, "parse", parse),
        _replaced(substitution_args, "_eval_find", lambda name: str(find_package(name, path))),
    ):
        try:
            text = xacro.process_file(str(path), mappings=mappings).toprettyxml(indent="  ")
        except Exception as error:  # xacro runs the file's expressions, which may raise anything
            raise RobokinError(f"{path}: xacro failed: {one_line(error)}") from error
    for name in mappings:
        if not any(re.search(rf"\b{re.escape(name)}\b", file) for file in opened):
            warnings.append(f"{path}: the xacro argument {name!r} is not used")
    return as_text(text, str(path), warnings)


@contextmanager
def _replaced(module: object, name: str, replacement: object) -> Iterator[None]:
    """xacro has no hook for reading a file or finding a package."""
    original = getattr(module, name)
    setattr(module, name, replacement)
    try:
        yield
    finally:
        setattr(module, name, original)
