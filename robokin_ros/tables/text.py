"""Decode a text file, and split its lines into cells."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from robokin_ros.errors import RobokinError, one_line

Row = list[str]

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
"""The pattern of an unsigned decimal number. `float` is too lenient: it takes `1_0` and `nan`."""

DELIMITERS = ";\t|, "
"""In the order in which they are tried. The comma comes late, since it may be a decimal comma."""

_LONGEST_LINE = 1_000_000  # characters; a row of 50,000 numbers, and it bounds the memory
_ENCODING_SAMPLE = 1 << 16  # bytes; non-ASCII text is in a table's titles, which come first

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def evident_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark or UTF-16's zero bytes show; None if there are none."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


class Lines:
    """The lines of a text file, with their line ends. Each iteration starts at the first line."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        start = file.read(_ENCODING_SAMPLE)
        encoding = _encoding(start)
        self.start = start.decode(encoding, "replace")
        """The start of the text, to recognise its format by."""
        self._text = io.TextIOWrapper(file, encoding, errors="replace", newline="")
        self.has_ended_its_line = True
        """Whether the latest line had a line end. A file that is cut off has none."""

    def __iter__(self) -> Iterator[str]:
        self._text.seek(0)
        while line := self._text.readline(_LONGEST_LINE):
            self.has_ended_its_line = line[-1] in "\r\n"
            if len(line) == _LONGEST_LINE:
                raise RobokinError(f"this is no table: a line has over {len(line):,} characters")
            yield line


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The cells of each line. A space as the delimiter stands for any run of spaces and tabs."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        yield from reader
    except csv.Error as error:
        raise RobokinError(f"line {reader.line_num}: {one_line(error)}") from error


def _encoding(start: bytes) -> str:
    if encoding := evident_encoding(start):
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeError:
        return "cp1252"  # what Windows programs write in the Americas and western Europe
    return "utf-8"
