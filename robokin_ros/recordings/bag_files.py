"""Read the serialised messages in a bag's files, from front to back.

rosbags' own readers need the index at a file's end, which a recording that is cut off lacks. They
also hold a ROS 1 bag's index in memory. So the records are read here, and rosbags only decodes.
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

# The first bytes of each kind of file.
_MCAP = b"\x89MCAP0\r\n"
_ROS1 = b"#ROSBAG V2.0\n"
_SQLITE = b"SQLite format 3\0"
_ZSTD = b"(\xb5/\xfd"

_ROS2_SUFFIXES = (".mcap", ".db3")
_PROGRESS_ROWS = 1024  # rows of a database between reports; a report for each would be slow

# The kinds of record in an MCAP file, and in a ROS 1 bag.
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_ROS1_MESSAGE, _ROS1_HEADER, _ROS1_CHUNK = b"\x02", b"\x03", b"\x05"
_ROS1_CHUNK_INFO, _ROS1_CONNECTION = b"\x06", b"\x07"


class Topic(NamedTuple):
    """A topic in a bag: its name and its message type."""

    name: str
    type: str
    """In ROS 2's form, such as `sensor_msgs/msg/JointState`."""
    is_ros1: bool = False


Message = tuple[Topic, int, bytes]
"""A message's topic, its receive time in nanoseconds, and its serialised bytes."""


class CutOffError(Exception):
    """The file ends early, or is damaged from here on."""


def is_bag(path: Path) -> bool:
    """Whether a file or a folder is a bag, by its name or its first bytes."""
    has_bag_suffix = path.suffix.lower() in (*_ROS2_SUFFIXES, ".bag")
    if has_bag_suffix or path.is_dir() or path.name == "metadata.yaml":
        return True
    with path.open("rb") as file:
        return file.read(16).startswith((_MCAP, b"#ROSBAG", _SQLITE, _ZSTD))


def files_of(path: Path) -> list[Path]:
    """A bag's files. Those in a ROS 2 folder come in the order of their numbers."""
    path = path.parent if path.name == "metadata.yaml" else path
    if not path.is_dir():
        return [path]
    files = [x for x in path.iterdir() if x.name.removesuffix(".zstd").endswith(_ROS2_SUFFIXES)]
    files = [x for x in files if x.suffix != ".zstd" or x.with_suffix("") not in files]
    if not files:
        raise RobokinError(f"{path}: this folder has no .mcap or .db3 file of a ROS 2 bag")
    return sorted(files, key=lambda x: re.sub(r"\d+", lambda digits: digits[0].zfill(20), x.name))


def messages_in(path: Path, report: Callable[[float], None]) -> Iterator[Message]:
    """The messages in one file. `report` is called with the share that has been read."""
    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        if file.peek(4).startswith(_ZSTD):
            packed, file = file, stack.enter_context(tempfile.NamedTemporaryFile())
            try:
                shutil.copyfileobj(_zstd().open(packed, "rb"), file)
            except (EOFError, _zstd().ZstdError):
                pass  # its content will show that it is cut off
            file.flush()
        size = file.seek(0, 2)
        file.seek(0)
        start = file.read(16)

        def read(count: int) -> bytes:
            """The next bytes. A damaged record may ask for any count, so the size bounds it."""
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


def unpacked(data: bytes, is_ros1: bool) -> bytes:
    """A message without the compression that ROS 2 can give each one; empty if it is damaged."""
    if is_ros1 or not data.startswith(_ZSTD):
        return data
    try:
        return _decompressed("zstd", data)
    except CutOffError:
        return b""


def _sqlite(path: Path, report: Callable[[float], None]) -> Iterator[Message]:
    # A recorder that was killed leaves its last messages in a log beside the file.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # or a short file is refused as a whole
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: Topic(str(name), kind) for key, name, kind in rows}
        try:
            (last,) = database.execute("SELECT max(id) FROM messages").fetchone()
        except sqlite3.DatabaseError:
            last = 0
        query = "SELECT id, topic_id, timestamp, data FROM messages ORDER BY id"
        for number, key, time, data in database.execute(query):
            # SQLite checks no types, so a damaged row can hold anything.
            if not (isinstance(number, int) and isinstance(time, int) and isinstance(data, bytes)):
                raise CutOffError
            if last and not number % _PROGRESS_ROWS:
                report(number / last)
            yield topics[key], time, data


class _Mcap:
    """Reads the messages of an MCAP file in order, without its index."""

    _HEAD = struct.Struct("<BQ")  # a record's kind and size
    _MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # a message's channel and receive time
    _COMPRESSION_AT = 28  # bytes into a chunk, after its times, its size and its checksum

    def __init__(self) -> None:
        self._types: dict[int, str] = {0: ""}
        self._topics: dict[int, Topic] = {}

    def messages(self, read: Callable[[int], bytes]) -> Iterator[Message]:
        while True:
            kind, size = self._HEAD.unpack(head := read(self._HEAD.size))
            if kind in (_FOOTER, _DATA_END):
                return
            body = read(size)
            if kind == _CHUNK:  # a chunk that is still being written has no true size
                compression, end = _text(body, self._COMPRESSION_AT)
                yield from self._records(_decompressed(compression, body[end + 8 :]))
            else:
                yield from self._records(head + body)
            if len(body) < size or not kind:
                raise CutOffError

    def _records(self, data: bytes) -> Iterator[Message]:
        # Local names make this loop faster, and it runs for every message.
        head = self._HEAD.unpack_from
        head_size = self._HEAD.size
        message = self._MESSAGE_HEAD.unpack_from
        message_size = self._MESSAGE_HEAD.size
        topics = self._topics
        length = len(data)
        end = 0
        while end < length:
            kind, size = head(data, end)
            start = end + head_size
            end = start + size
            if end > length:
                raise CutOffError
            if kind == _MESSAGE:
                key, time = message(data, start)
                yield topics[key], time, data[start + message_size : end]
            elif kind == _SCHEMA:
                self._types[struct.unpack_from("<H", data, start)[0]] = _text(data, start + 2)[0]
            elif kind == _CHANNEL:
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
            if header[b"op"] == _ROS1_HEADER and b"encryptor" in header:
                raise RobokinError("the bag is encrypted")
            is_indexed |= header[b"op"] == _ROS1_CHUNK_INFO
            is_chunk = header[b"op"] == _ROS1_CHUNK
            body = read(size if size or not is_chunk else 2**31)  # an unfinished chunk has no size
            if is_chunk:
                yield from self._records(_decompressed(header[b"compression"].decode(), body))
            if len(body) < size:
                raise CutOffError
        if self._topics and not is_indexed:
            raise CutOffError

    def _records(self, data: bytes) -> Iterator[Message]:
        size_at = self._SIZE
        length = len(data)
        end = 0
        while end < length:
            middle = end + 4 + size_at(data, end)[0]
            header = _fields(data[end + 4 : middle])
            end = middle + 4 + size_at(data, middle)[0]
            if end > length:
                raise CutOffError
            if header[b"op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                time = seconds * 10**9 + nanoseconds
                yield self._topics[header[b"conn"]], time, data[middle + 4 : end]
            elif header[b"op"] == _ROS1_CONNECTION:
                kind = _modern(_fields(data[middle + 4 : end])[b"type"].decode())
                self._topics[header[b"conn"]] = Topic(header[b"topic"].decode(), kind, True)


def _fields(data: bytes) -> dict[bytes, bytes]:
    """The fields of a ROS 1 record's header. Each is its size, and then `name=value`."""
    fields = {}
    end = 0
    while end < len(data):
        start, end = end + 4, end + 4 + int.from_bytes(data[end : end + 4], "little")
        name, _, fields[name] = data[start:end].partition(b"=")
    return fields


def _text(data: bytes, start: int) -> tuple[str, int]:
    """The MCAP string at `start`, and the index after it."""
    end = start + 4 + struct.unpack_from("<I", data, start)[0]
    return data[start + 4 : end].decode(), end


def _modern(kind: str) -> str:
    """A message type's name in ROS 2's form."""
    return kind if "/msg/" in kind else kind.replace("/", "/msg/")


def _decompressed(compression: str, data: bytes) -> bytes:
    """The data without its compression. Data that is cut off gives what it has."""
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
    """The zstd module of Python 3.14, or else its backport, which rosbags installs."""
    try:
        return import_module("compression.zstd")
    except ImportError:
        return import_module("backports.zstd")
