"""The messages in a bag's files, from front to back.

rosbags' own readers need the index at a file's end, which a recording that is cut off lacks, and
hold ROS 1's in memory. So the records are walked here, and rosbags reads the messages.
"""

import bz2
import re
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from robokin_ros.errors import RobokinError, one_line, quoted

_MCAP, _ROS1, _SQLITE, _ZSTD = (
    b"\x89MCAP0\r\n",
    b"#ROSBAG V2.0\n",
    b"SQLite format 3\0",
    b"(\xb5/\xfd",
)
SUFFIXES = (".mcap", ".db3", ".bag")


class Topic(NamedTuple):
    """A topic in a bag: its name and its message type."""

    name: str
    type: str
    """As ROS 2 writes it."""
    is_ros1: bool = False


Message = tuple[Topic, int, bytes]
"""With the time of its recording, in nanoseconds."""


class CutOffError(Exception):
    """The file ends early, or is damaged from here on."""


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == "metadata.yaml" or path.suffix.lower() in SUFFIXES:
        return True
    with path.open("rb") as file:
        return file.read(16).startswith((_MCAP, b"#ROSBAG", _SQLITE, _ZSTD))


def files_of(path: Path) -> list[Path]:
    """Of a ROS 2 folder, in the order of their numbers."""
    path = path.parent if path.name == "metadata.yaml" else path
    if not path.is_dir():
        return [path]
    files = [x for x in path.iterdir() if x.name.removesuffix(".zstd").endswith(SUFFIXES[:2])]
    files = [x for x in files if x.suffix != ".zstd" or x.with_suffix("") not in files]
    if not files:
        raise RobokinError(f"{path}: this folder has no .mcap or .db3 file of a ROS 2 bag")
    return sorted(files, key=lambda x: re.sub(r"\d+", lambda digits: digits[0].zfill(20), x.name))


def messages_in(path: Path, report: Callable[[float], None]) -> Iterator[Message]:
    """`report` is told the share that has been read."""
    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        if file.peek(4).startswith(_ZSTD):
            packed, file = file, stack.enter_context(tempfile.NamedTemporaryFile())
            try:
                shutil.copyfileobj(_zstd().open(packed, "rb"), file)
            except (EOFError, _zstd().ZstdError):
                pass  # its content will show that it is cut off
            file.flush()
        size, _ = file.seek(0, 2), file.seek(0)
        start = file.read(16)

        def read(count: int) -> bytes:
            """Short at the end of the file, and never larger than that."""
            report(file.tell() / size)
            return bytes(file.read(min(count, size)))

        try:
            if start.startswith(_SQLITE):
                yield from _sqlite(Path(file.name), report)
            elif start.startswith(_MCAP):
                file.seek(len(_MCAP))
                yield from _Mcap().messages(read)
            elif start.startswith(_ROS1):
                file.seek(len(_ROS1))
                yield from _Ros1().messages(read)
            elif size < len(_SQLITE):
                raise CutOffError
            else:
                raise RobokinError(f"{path}: this is no MCAP, SQLite or ROS 1 (version 2.0) bag")
        except (struct.error, KeyError, UnicodeError, sqlite3.DatabaseError) as error:
            raise CutOffError(one_line(error)) from error


def unpacked(data: bytes) -> bytes:
    """A ROS 2 message, which the recorder may have compressed by itself."""
    return _decompressed("zstd", data) if data.startswith(_ZSTD) else data


def _sqlite(path: Path, report: Callable[[float], None]) -> Iterator[Message]:
    # A recorder that was killed leaves its last messages in a log beside the file.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # or a short file is refused as a whole
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: Topic(name, kind) for key, name, kind in rows}
        try:
            (last,) = database.execute("SELECT max(id) FROM messages").fetchone()
        except sqlite3.DatabaseError:
            last = 0
        query = "SELECT id, topic_id, timestamp, data FROM messages ORDER BY id"
        for number, key, time, data in database.execute(query):
            if last and not number % 1024:
                report(number / last)
            yield topics[key], time, data


class _Mcap:
    """Reads the messages of an MCAP file in order, without its index."""

    _HEAD, _MESSAGE = struct.Struct("<BQ"), struct.Struct("<H4xQ")

    def __init__(self) -> None:
        self._types: dict[int, str] = {0: ""}
        self._topics: dict[int, Topic] = {}

    def messages(self, read: Callable[[int], bytes]) -> Iterator[Message]:
        while True:
            kind, size = self._HEAD.unpack(head := read(self._HEAD.size))
            if kind in (0x02, 0x0F):  # the footer, and the end of the data
                return
            body = read(size)
            if kind == 0x06:  # a chunk; one that is still being written has no true size
                compression, end = _text(body, 28)
                yield from self._records(_decompressed(compression, body[end + 8 :]))
            else:
                yield from self._records(head + body)
            if len(body) < size or not kind:
                raise CutOffError

    def _records(self, data: bytes) -> Iterator[Message]:
        head, message, topics = self._HEAD.unpack_from, self._MESSAGE.unpack_from, self._topics
        end, length = 0, len(data)
        while end < length:
            kind, size = head(data, end)
            start, end = end + 9, end + 9 + size
            if end > length:
                raise CutOffError
            if kind == 0x05:
                key, time = message(data, start)
                yield topics[key], time, data[start + 22 : end]
            elif kind == 0x03:
                self._types[struct.unpack_from("<H", data, start)[0]] = _text(data, start + 2)[0]
            elif kind == 0x04:
                key, schema = struct.unpack_from("<HH", data, start)
                name, after = _text(data, start + 4)
                encoding = _text(data, after)[0]
                known = _modern(self._types[schema]) if encoding in ("cdr", "ros1") else encoding
                topics[key] = Topic(name, known, encoding == "ros1")


class _Ros1:
    """Reads the messages of a ROS 1 bag in order, without its index."""

    _SIZE = struct.Struct("<I").unpack_from

    def __init__(self) -> None:
        self._topics: dict[bytes, Topic] = {}

    def messages(self, read: Callable[[int], bytes]) -> Iterator[Message]:
        is_indexed = False
        while start := read(4):
            header = _fields(read(self._SIZE(start)[0]))
            (size,) = self._SIZE(read(4))
            if header[b"op"] == b"\x03" and b"encryptor" in header:
                raise RobokinError("the bag is encrypted")
            is_indexed |= header[b"op"] == b"\x06"
            is_chunk = header[b"op"] == b"\x05"
            body = read(size if size or not is_chunk else 2**31)  # an unfinished chunk has no size
            if is_chunk:
                yield from self._records(_decompressed(header[b"compression"].decode(), body))
            if len(body) < size:
                raise CutOffError
        if self._topics and not is_indexed:
            raise CutOffError

    def _records(self, data: bytes) -> Iterator[Message]:
        size_at, end, length = self._SIZE, 0, len(data)
        while end < length:
            middle = end + 4 + size_at(data, end)[0]
            header = _fields(data[end + 4 : middle])
            end = middle + 4 + size_at(data, middle)[0]
            if end > length:
                raise CutOffError
            if header[b"op"] == b"\x02":
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                time = seconds * 10**9 + nanoseconds
                yield self._topics[header[b"conn"]], time, data[middle + 4 : end]
            elif header[b"op"] == b"\x07":
                kind = _modern(_fields(data[middle + 4 : end])[b"type"].decode())
                self._topics[header[b"conn"]] = Topic(header[b"topic"].decode(), kind, True)


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, end = {}, 0
    while end < len(data):
        start, end = end + 4, end + 4 + int.from_bytes(data[end : end + 4], "little")
        name, _, fields[name] = data[start:end].partition(b"=")
    return fields


def _text(data: bytes, start: int) -> tuple[str, int]:
    """With its end."""
    end = start + 4 + struct.unpack_from("<I", data, start)[0]
    return data[start + 4 : end].decode(), end


def _modern(kind: str) -> str:
    return kind if "/msg/" in kind else kind.replace("/", "/msg/")


def _decompressed(compression: str, data: bytes) -> bytes:
    """As much as there is."""
    if compression in ("", "none"):
        return data
    makers: dict[str, Callable[[], Any]] = {
        "bz2": bz2.BZ2Decompressor,
        "lz4": lambda: import_module("lz4.frame").LZ4FrameDecompressor(),
        "zstd": lambda: _zstd().ZstdDecompressor(),
    }
    if compression not in makers:
        raise CutOffError(f"unknown compression {quoted(compression)}")
    unpacker = makers[compression]()
    try:
        return bytes(unpacker.decompress(data))
    except Exception as error:  # each library has its own
        raise CutOffError(one_line(error)) from error


def _zstd() -> Any:
    """rosbags brings the backport."""
    try:
        return import_module("compression.zstd")
    except ImportError:
        return import_module("backports.zstd")
