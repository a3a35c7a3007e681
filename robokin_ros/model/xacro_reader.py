"""Expand a xacro file into URDF with the `xacro` package, and explain its failures."""

import os
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from xml.dom import minidom
from xml.parsers import expat

import xacro
from xacro import substitution_args

from robokin_ros.errors import RobokinError, listed, one_line
from robokin_ros.model.location import Location
from robokin_ros.model.packages import find_package
from robokin_ros.model.text import as_xml_text, read_bytes
from robokin_ros.model.xml_reader import with_plain_newlines

_MAX_FILES_SEARCHED = 200  # in each folder, so that the advice in an error message comes quickly
_LOCK = threading.Lock()  # xacro keeps its state in globals
_XML_ADVICE = {
    expat.errors.XML_ERROR_NO_ELEMENTS: "the file may be cut off",
    expat.errors.XML_ERROR_UNCLOSED_TOKEN: "the file may be cut off",
    expat.errors.XML_ERROR_INVALID_TOKEN: (
        "xacro accepts only standard XML: write &amp; for &, &lt; for <, and no -- in a comment"
    ),
    expat.errors.XML_ERROR_UNBOUND_PREFIX: (
        'declare the prefix in <robot>, as in xmlns:xacro="http://www.ros.org/wiki/xacro"'
    ),
}


def expand_xacro(path: Path, arguments: Mapping[str, object], warnings: list[str]) -> str:
    """The URDF text that a xacro file expands to, with the given xacro arguments."""
    mappings = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in arguments.items()
    }
    opened: list[str] = []

    def parse(_: None, filename: str) -> minidom.Document:
        try:
            opened.append(_read(Path(filename), warnings))
        except RobokinError as error:
            # xacro skips an `optional` include only if it finds the OSError in `exc`.
            raise xacro.XacroException(str(error), exc=error.__cause__) from error
        return _parse_strictly(opened[-1], filename)

    with (
        _LOCK,
        _replaced(xacro, "parse", parse),
        _replaced(substitution_args, "_eval_find", lambda name: str(find_package(name, path))),
    ):
        try:
            document = xacro.process_file(str(path), mappings=mappings)
            expanded = document.toprettyxml(indent="  ")
        except Exception as error:  # xacro runs the file's expressions, which may raise anything
            raise RobokinError(f"{path}: xacro failed: {_explain(error, path)}") from error
    if not document.getElementsByTagName("link") and any("xacro:macro" in x for x in opened):
        raise RobokinError(
            f"{path}: it only defines macros, and has no links{_includer_advice(path)}"
        )
    for name in mappings:
        if not any(re.search(rf"\b{re.escape(name)}\b", file) for file in opened):
            warnings.append(f"{path}: the xacro argument {name!r} is not used")
    return as_xml_text(expanded, str(path), warnings)


def _read(path: Path, warnings: list[str]) -> str:
    return with_plain_newlines(as_xml_text(read_bytes(path), str(path), warnings))


def _parse_strictly(text: str, source: str) -> minidom.Document:
    """Parse standard XML, as the xacro program does, but refuse a file that defines entities."""
    body = text.lstrip()
    checker = expat.ParserCreate()

    def where(line: int, column: int) -> Location:
        earlier_lines = body.split("\n", line - 1)[:-1]
        offset = len(text) - len(body) + sum(len(x) + 1 for x in earlier_lines) + column
        return Location.in_text(source, text, offset)

    def refuse_entity(*_: object) -> None:
        place = where(checker.CurrentLineNumber, checker.CurrentColumnNumber)
        raise place.error("XML entities are not accepted; use <xacro:property> instead")

    checker.EntityDeclHandler = refuse_entity
    try:
        checker.Parse(body, True)
        return minidom.parseString(body)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        advice = _XML_ADVICE.get(cause, "xacro accepts only standard XML")
        raise where(error.lineno, error.offset).error(f"broken XML: {cause}; {advice}") from error


def _explain(error: Exception, path: Path) -> str:
    """The cause of a xacro failure, with advice.

    xacro wraps an error again at each level and repeats its text, so this unwraps the error.
    """
    inner: BaseException | None = error
    missing = ""
    while inner:
        if isinstance(inner, RobokinError):
            return str(inner)
        if isinstance(inner, substitution_args.ArgException | KeyError) and "arg" in str(error):
            missing = str(inner.args[0])
        inner = getattr(inner, "exc", None) or inner.__cause__ or inner.__context__
    text = re.sub(r"<class '[\w.]*'>: (?:(.+?) (?=\1))?", "", one_line(error))
    if missing:
        return (
            f"it needs the argument {missing!r}; pass --xacro-args {missing}:=VALUE, or set it in "
            f"xacro_args{_includer_advice(path)}"
        )
    if "unknown macro name" in text or "is not defined" in text:
        return f"{text}; check the spelling and the includes{_includer_advice(path)}"
    return text


def _includer_advice(path: Path) -> str:
    """Advice for a file that may be only a part of a robot: the nearby files that include it."""
    includers = []
    include = re.compile(rf"include\b[^>]*[/\"']{re.escape(path.name)}[\"']")
    for folder in (path.parent, path.absolute().parent.parent):
        for other in sorted(islice(folder.glob("*.xacro"), _MAX_FILES_SEARCHED)):
            with suppress(RobokinError):
                if other.is_file() and include.search(_read(other, [])):
                    includers.append(os.path.relpath(other, path.parent))
    if includers:
        return f"; if it is only a part, load one of the files that include it: {listed(includers)}"
    return "; if it is only a part, load the file that includes it"


@contextmanager
def _replaced(module: object, name: str, replacement: object) -> Iterator[None]:
    """Replace a module's function in the block. xacro has no hooks for files or packages."""
    original = getattr(module, name)
    setattr(module, name, replacement)
    try:
        yield
    finally:
        setattr(module, name, original)
