"""The one place where files are read and bytes become text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from robokin_ros.errors import RobokinError, quoted

MAX_BYTES = 20_000_000

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
"""An unsigned decimal. Python's `float` also takes `1_0`, `nan` and other scripts' digits."""

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")


class NumberedMapping(dict[str, Any]):
    """One that knows on which line of its file it starts."""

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
    """Text as it is; bytes by their byte-order mark, their XML declaration, or as UTF-8."""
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
        raise RobokinError(f"{source}:{line}: not valid {encoding} text") from error


def _require_size(data: str | bytes, source: str) -> None:
    if len(data) > MAX_BYTES:
        raise RobokinError(f"{source}: larger than the limit of {MAX_BYTES // 10**6} MB")


def _as_utf8_or_latin1(data: bytes, source: str, warnings: list[str]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        # A wrong guess can garble a name, never a number.
        warnings.append(f"{source}:{line}: not valid UTF-8, so read as Latin-1")
        return data.decode("cp1252", "replace")  # Latin-1, with the signs that Windows adds


def number_hint(text: str) -> str:
    """What to add to "not a number" where the cause is a common one."""
    return "; write a decimal point, not a comma" if re.search(r"\d,\d", text) else ""


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(data)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return "utf-8" if name.startswith("utf") else name
