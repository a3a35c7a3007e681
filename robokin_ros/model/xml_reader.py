"""Read XML by the grammar of ROS's parser, TinyXML-2, which is looser than the XML standard.

A document is a sequence of these items, with any text between them:

    <!-- ... -->   <![CDATA[ ... ]]>   <? ... ?>   <! ... >     skipped, whatever they hold
    <name key="value" ...>   <name .../>   </name>              tags

Each item must be complete and each element must be closed, so a file that is cut off is refused.
A document ends at a NUL character, or at an end tag outside all elements. A DOCTYPE is skipped
like any other `<! ... >`, so no entity is ever defined, expanded or fetched.

Unlike ROS, this reader allows `<? ... ?>` anywhere and any depth of nesting, as the standard does.
"""

import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.model.location import Location

_KINEMATICS_DEPTH = 3  # levels of elements: <robot>, <joint> and its children

# A name may hold any character outside ASCII. Listing the excluded ones compiles much faster.
_NAME_START = r"[^\x00-\x39\x3b-\x40\x5b-\x5e\x60\x7b-\x7f]"  # letters, `_` and `:`
_NAME_PART = r"[^\x00-\x2c\x2f\x3b-\x40\x5b-\x5e\x60\x7b-\x7f]"  # also digits, `.` and `-`
_NAME = rf"{_NAME_START}{_NAME_PART}*(?!{_NAME_PART})"
_VALUE = r"""(?:"[^"]*"|'[^']*')"""
_TAG_START = rf"\s*(?P<end>/)?(?P<tag>{_NAME})(?P<attributes>(?:\s*{_NAME}\s*=\s*{_VALUE})*)\s*"
_SKIPPED = r"!--.*?-->|!\[CDATA\[.*?\]\]>|\?.*?\?>|!(?!--|\[CDATA\[)[^>]*>"

_FLAGS = re.ASCII | re.DOTALL
_ITEM = re.compile(rf"<(?:{_TAG_START}(?P<empty>/)?>|(?P<skipped>{_SKIPPED})|)", _FLAGS)
"""Matches at every `<`. Where no complete item follows, it matches only the `<`."""
_UNFINISHED_TAG = re.compile(f"<{_TAG_START}", _FLAGS)
_ATTRIBUTE = re.compile(rf"({_NAME})\s*=\s*({_VALUE})", _FLAGS)
_NOT_BLANK = re.compile(r"\S", _FLAGS)
_REFERENCE = re.compile(r"&(?:(amp|lt|gt|quot|apos)|#0*([0-9]{1,7})|#x0*([0-9a-fA-F]{1,6}));")
_NAMED_CHARACTERS = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_ENDINGS = {"<!--": "-->", "<![CDATA[": "]]>", "<?": "?>", "<!": ">"}


@dataclass(slots=True)
class Element:
    """An XML element, with its attributes, its child elements and the place of its start tag."""

    tag: str
    attributes: dict[str, str]
    where: Location
    children: list["Element"] = field(default_factory=list)

    def where_is(self, key: str) -> Location:
        """The place of an attribute, which may be on a later line than the start of the tag."""
        text, start = self.where.text, self.where.offset
        offset = next(x.start() for x in _ATTRIBUTE.finditer(text, start) if x[1] == key)
        source, _, line = self.where.label.rpartition(":")
        later_lines = text.count("\n", start, offset)
        return Location(f"{source}:{int(line) + later_lines}", text, offset)


def parse_xml(
    text: str,
    source: str,
    warnings: list[str],
    on_child: Callable[[Element], None] = lambda _: None,
    depth: int = _KINEMATICS_DEPTH,
) -> list[Element]:
    """The top-level elements, and those inside them down to `depth` levels. There is at least one.

    `on_child` gets each child of a top-level element as it opens, and may raise to stop early.
    """
    return _Parser(text, source, warnings, on_child, depth).parse()


class ElementSpan(NamedTuple):
    """An element at any depth, and where it stands in the text, so that it can be edited."""

    path: tuple[str, ...]
    """The tags from the top level to this element, as in ("robot", "joint", "limit")."""
    attributes: dict[str, str]
    start: int
    start_tag_end: int
    end: int


def element_spans(text: str) -> Iterator[ElementSpan]:
    """Every element of a text that `parse_xml` accepts. Each one comes after its children."""
    open_tags: list[re.Match[str]] = []
    for item in _ITEM.finditer(text):
        if item["tag"] and (item["empty"] or not item["end"]):
            open_tags.append(item)
        if open_tags and (item["empty"] or item["end"]):
            path = tuple(tag["tag"] for tag in open_tags)
            tag = open_tags.pop()
            attributes = {key: _value(x) for key, x in _ATTRIBUTE.findall(tag["attributes"])}
            yield ElementSpan(path, attributes, tag.start(), tag.end(), item.end())


def with_plain_newlines(text: str) -> str:
    """The text with Windows and old Macintosh line endings turned into line feeds."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


class _Parser:
    """One pass over one document. It does not recurse, and its time is linear in the length."""

    def __init__(
        self,
        text: str,
        source: str,
        warnings: list[str],
        on_child: Callable[[Element], None],
        depth: int,
    ) -> None:
        self._whole_text = with_plain_newlines(text)
        self._text = self._whole_text.partition("\0")[0]
        self._source = source
        self._warnings = warnings
        self._on_child = on_child
        self._kept_depth = depth
        self._top_level: list[Element] = []
        self._open_tags: list[re.Match[str]] = []
        self._line = 1
        self._counted_to = 0
        """The offset whose line number is `_line`."""

    def parse(self) -> list[Element]:
        for item in _ITEM.finditer(self._text):
            if not item["tag"]:
                self._skip(item)
            elif item["empty"] or not item["end"]:  # ROS reads </name/> as <name/>
                self._open(item)
            elif self._open_tags:
                self._close(item)
            elif self._top_level:
                self._warn(item, "this end tag closes nothing; the text after it is ignored")
                return self._top_level
            else:
                raise self._error(item.start(), "this end tag closes nothing")
        if self._open_tags:
            cause = f"the text ends before {self._described(self._open_tags[-1])} is closed"
            raise self._error_at_end(cause)
        if not self._top_level:
            raise self._error_at_end("the text ends before its first element")
        if stray := _NOT_BLANK.search(self._text, item.end()):
            raise self._error(stray.start(), "there is text after the last tag; delete it")
        return self._top_level

    def _skip(self, item: re.Match[str]) -> None:
        if not item["skipped"]:
            raise self._broken_item(item.start())
        if item[0].startswith(("<!DOCTYPE", "<!ENTITY")) and "<!ENTITY" in item[0]:
            self._warn(item, "this XML entity is not expanded, here or in ROS")

    def _open(self, tag: re.Match[str]) -> None:
        depth = len(self._open_tags)
        if depth < self._kept_depth:
            values = {key: _value(written) for key, written in self._attributes(tag).items()}
            element = Element(tag["tag"], values, self._where(tag.start()))
            siblings = self._top_level
            for _ in range(depth):
                siblings = siblings[-1].children
            siblings.append(element)
            if depth == 1:
                self._on_child(element)
        elif tag["attributes"].count("=") > 1:
            self._attributes(tag)  # only to refuse a duplicate
        if not tag["empty"]:
            self._open_tags.append(tag)

    def _attributes(self, tag: re.Match[str]) -> dict[str, str]:
        """A tag's attributes as they are written, with their quotes."""
        pairs = _ATTRIBUTE.findall(tag["attributes"])
        attributes = dict(pairs)
        if len(attributes) < len(pairs):
            seen = set()
            for found in _ATTRIBUTE.finditer(self._text, *tag.span("attributes")):
                if found[1] in seen:
                    raise self._error(found.start(), f"duplicate attribute {quoted(found[1])}")
                seen.add(found[1])
        return attributes

    def _close(self, end_tag: re.Match[str]) -> None:
        start_tag = self._open_tags.pop()
        if start_tag["tag"] != end_tag["tag"]:
            cause = f"mismatched tag: {self._described(start_tag)} is still open"
            raise self._error(end_tag.start(), cause)

    def _broken_item(self, offset: int) -> RobokinError:
        """The error for a `<` that starts no complete item."""
        for start, ending in _ENDINGS.items():
            if self._text.startswith(start, offset):
                return self._error(offset, f"the text ends before {ending} closes this {start}")
        tag = _UNFINISHED_TAG.match(self._text, offset)
        if self._text.find(">", tag.end() if tag else offset) < 0:
            return self._error_at_end("the text ends inside a tag")
        if not tag:
            return self._error(offset, "a tag name must follow <; in text, write &lt; for <")
        cause = f'expected name="value", > or /> in {self._described(tag)}'
        return self._error(tag.end(), cause)

    def _described(self, tag: re.Match[str]) -> str:
        line = self._text.count("\n", 0, tag.start()) + 1
        return f"<{quoted(tag['tag'])[1:-1]}> from line {line}"

    def _where(self, offset: int) -> Location:
        """The place at `offset`. Offsets must not decrease, so that each line is counted once."""
        self._line += self._text.count("\n", self._counted_to, offset)
        self._counted_to = offset
        return Location(f"{self._source}:{self._line}", self._text, offset)

    def _warn(self, item: re.Match[str], text: str) -> None:
        self._warnings.append(f"{self._where(item.start())}: {text}")

    def _error(self, offset: int, cause: str) -> RobokinError:
        where = Location.in_text(self._source, self._whole_text, offset)
        return where.error(f"broken XML: {cause}")

    def _error_at_end(self, cause: str) -> RobokinError:
        if len(self._text) < len(self._whole_text):
            return self._error(len(self._text), f"{cause}, because a NUL character ends it")
        return self._error(len(self._text.rstrip()), f"{cause}; the file may be cut off")


def _value(written: str) -> str:
    """An attribute's value without its quotes. An `&` that starts no known reference is kept."""
    value = written[1:-1].replace("\t", " ").replace("\n", " ")
    return _REFERENCE.sub(_character, value) if "&" in value else value


def _character(reference: re.Match[str]) -> str:
    """The character that a reference such as `&amp;` or `&#228;` stands for."""
    name, decimal, hexadecimal = reference.groups()
    if name:
        return _NAMED_CHARACTERS[name]
    code = int(decimal) if decimal else int(hexadecimal, 16)
    is_character = 0 < code <= sys.maxunicode and not 0xD800 <= code <= 0xDFFF
    return chr(code) if is_character else reference[0]
