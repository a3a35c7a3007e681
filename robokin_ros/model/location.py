"""A place in a description, for error messages and warnings."""

from dataclasses import dataclass, field

from robokin_ros.errors import RobokinError

_EXCERPT_LENGTH = 120  # characters of a line in a message; enough for one usual tag
_EXCERPT_LEAD = 30  # characters shown before the fault in a longer line, to help find it


@dataclass(frozen=True, slots=True)
class Location:
    """A place in a description. It prints as its `label`, such as `arm.urdf:12`."""

    label: str
    text: str = field(default="", repr=False, compare=False)
    """The whole description, or nothing if there is no text to show."""
    offset: int = 0
    """The index of the place in `text`."""

    def __str__(self) -> str:
        return self.label

    @classmethod
    def in_text(cls, source: str, text: str, offset: int) -> "Location":
        """The place at `offset` in `text`, labelled with `source` and its line number."""
        line = text.count("\n", 0, offset) + 1
        return cls(f"{source}:{line}", text, offset)

    def error(self, cause: str) -> RobokinError:
        """An error that gives this place, the cause and the text of the line."""
        excerpt = self._excerpt()
        shown = f"; the line reads: {excerpt}" if excerpt else ""
        return RobokinError(printable(f"{self.label}: {cause}{shown}"))

    def _excerpt(self) -> str:
        """The line around `offset`. A long line is shortened, and `...` marks each cut."""
        start = self.text.rfind("\n", 0, self.offset) + 1
        end = self.text.find("\n", self.offset)
        if end < 0:
            end = len(self.text)
        first = max(start, min(self.offset - _EXCERPT_LEAD, end - _EXCERPT_LENGTH))
        last = min(end, first + _EXCERPT_LENGTH)
        before = "..." if self.text[start:first].strip() else ""
        after = "..." if self.text[last:end].strip() else ""
        return before + self.text[first:last].replace("\t", " ").strip(" ") + after


def printable(text: str) -> str:
    """The text with control characters and invisible characters written as escapes."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
