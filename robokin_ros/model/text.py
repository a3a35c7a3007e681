"""Read description files and decode their bytes into text."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.tables.text import evident_encoding

MAX_BYTES = 20_000_000
"""Far more than a real description has. It bounds the time and memory that loading can take."""

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")


class NumberedMapping(dict[str, Any]):
    """A dictionary read from a file, with the number of the line on which it starts."""

    line: int


def read_bytes(path: Path) -> bytes:
    """A file's content. Reading stops just past the size limit, which decoding then enforces."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RobokinError(f"{path}: cannot be read: {error.strerror}") from error


def as_xml_text(data: str | bytes, source: str, warnings: list[str]) -> str:
    """Like `as_text`, but a wrong encoding declaration or a stray byte does not stop a file.

    ROS ignores the declaration, and reads the markup as ASCII.
    """
    _require_size(data, source)
    if isinstance(data, str):  # a lone surrogate in a name could not be printed or published
        return data.removeprefix("\ufeff").encode("utf-8", "backslashreplace").decode()
    encoding = encoding_of(data)
    if encoding == "utf-8-sig":
        return data.decode(encoding, "backslashreplace")
    if encoding.startswith(("utf-16", "utf-32")) and b"<robot" not in data:
        return as_text(data, source, warnings)
    with suppress(LookupError, UnicodeError):
        if (text := data.decode(encoding)).lstrip().startswith("<?xml"):
            return text
    return _as_utf8_or_latin1(data, source, warnings)


def as_text(data: str | bytes, source: str, warnings: list[str]) -> str:
    """Decode bytes in the encoding that `encoding_of` finds. A string only loses its BOM."""
    _require_size(data, source)
    if isinstance(data, str):
        return data.removeprefix("\ufeff")
    encoding = encoding_of(data)
    if encoding == "utf-8":
        return _as_utf8_or_latin1(data, source, warnings)
    try:
        return data.decode(encoding)
    except LookupError as error:
        raise RobokinError(f"{source}:1: unknown encoding {quoted(encoding)}") from error
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise RobokinError(
            f"{source}:{line}: not valid {encoding} text; save it as UTF-8"
        ) from error


def _require_size(data: str | bytes, source: str) -> None:
    if len(data) > MAX_BYTES:
        raise RobokinError(
            f"{source}: the description is larger than the limit of {MAX_BYTES // 10**6} MB"
        )


def _as_utf8_or_latin1(data: bytes, source: str, warnings: list[str]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        # A wrong guess can garble a name, never a number.
        warnings.append(f"{source}:{line}: not valid UTF-8, so it is read as Latin-1")
        return data.decode("cp1252", "replace")  # Latin-1, with the characters that Windows adds


def number_hint(text: str) -> str:
    """Advice to append to "not a number" if the text has a decimal comma, else nothing."""
    return "; write a decimal point, not a comma" if re.search(r"\d,\d", text) else ""


def encoding_of(data: bytes) -> str:
    """The encoding that a byte-order mark or an XML declaration shows, or else UTF-8."""
    if encoding := evident_encoding(data):
        return encoding
    declared = _DECLARED_ENCODING.match(data)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return "utf-8" if name.startswith("utf") else name
