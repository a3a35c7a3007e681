"""The package's exception and warning, and helpers that word their messages."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class RobokinError(ValueError):
    """The error for any input that cannot be used. Its message names the cause."""


class RobokinWarning(UserWarning):
    """The warning for a robot description that loads, but may not mean what was intended."""


_BRIEF = reprlib.Repr()
_BRIEF.maxstring = 120  # characters; about one line of a terminal
_BRIEF.maxother = _BRIEF.maxstring
_BRIEF.maxlevel = 2  # levels of nesting; enough for a matrix

_MOST_SUGGESTIONS = 4  # names; few enough to read at a glance
_LONGEST_COMPARED = 200  # characters of an unknown name; comparing a huge one would be slow


def quoted(value: object) -> str:
    """A user's value as `repr` gives it, shortened to fit in a message."""
    return _BRIEF.repr(value)


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message: the first `most`, and a count of the rest."""
    names = list(names)
    shown = ", ".join(name if name.isprintable() else quoted(name) for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown or "none"


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest ones that do."""
    nearest = difflib.get_close_matches(
        str(name)[:_LONGEST_COMPARED], list(valid), n=_MOST_SUGGESTIONS, cutoff=0.0
    )
    return f"unknown {kind} {quoted(name)}; nearest: {listed(nearest)}"


def one_line(error: BaseException) -> str:
    """An exception's message on one line, or its type's name if it has no message."""
    return " ".join(str(error).split()) or type(error).__name__


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `RobokinError` raised in the block."""
    try:
        yield
    except RobokinError as error:
        raise RobokinError(f"{place}: {error}") from None
