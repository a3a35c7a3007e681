"""The one exception, the one warning, and the wording that their messages share."""

import difflib
import reprlib
from collections.abc import Iterable


class RobokinError(ValueError):
    """Input that cannot be used. The message names the cause."""


class RobokinWarning(UserWarning):
    """A robot description that loads, but may not mean what its author intended."""


_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 120
_BRIEF.maxlevel = 2


def quoted(value: object) -> str:
    """A user's value, on one line and of bounded length."""
    return _BRIEF.repr(value)


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message: the first `most`, and a count of the rest."""
    names = list(names)
    shown = ", ".join(name if name.isprintable() else quoted(name) for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown or "none"


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest ones that do."""
    nearest = difflib.get_close_matches(str(name)[:200], list(valid), n=4, cutoff=0.0)
    return f"unknown {kind} {quoted(name)}; nearest: {listed(nearest)}"


def one_line(error: BaseException) -> str:
    """Another library's error, fit to stand inside one of our messages."""
    return " ".join(str(error).split()) or type(error).__name__
