"""The words that books, toolboxes and students use in a DH table, and what each means."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.cells import plain
from robokin_ros.tables.units import Unit, bracketed, split_unit, symbols

# Each of these four tables maps a word to its other spellings, in lower case and without spaces.
CONVENTIONS = {
    "standard": ("classic", "classical", "std", "sdh", "distal", "spong"),
    "modified": ("craig", "craigs", "mdh", "mod", "proximal"),
}
TYPES = {
    "revolute": ("r", "rev", "rot", "rotary", "rotational", "continuous"),
    "prismatic": ("p", "pris", "linear", "slide", "sliding", "translational"),
    "fixed": ("f",),
}
TABLE_KEYS = {
    "convention": (),
    "joints": ("links", "rows"),
    "name": (),
    "tool": (),
    "units": ("unit",),
    "values": (),
}
ROW_KEYS = {
    "type": ("jointtype", "r/p"),
    "name": ("jointname",),
    "joint": ("link", "i", "j", "n", "no", "#", "axis", "frame", "index", "kinematics"),
    "a": ("linklength",),
    "alpha": ("\N{GREEK SMALL LETTER ALPHA}", "twist", "linktwist"),
    "d": ("linkoffset",),
    "theta": ("\N{GREEK SMALL LETTER THETA}", "\N{GREEK THETA SYMBOL}", "jointangle"),
    "offset": ("jointoffset",),
    "lower": ("min", "qmin"),
    "upper": ("max", "qmax"),
    "limits": ("qlim", "range"),
    "velocity": ("maxvelocity", "speed"),
}
_AMBIGUOUS_KEYS = {
    "r": "books differ on r; write a for the length along x, and d for the length along z",
}
_SUBSCRIPT = re.compile(r"(.+?)\(?[ijn](-1)?\)?")
_SUBSCRIPT_LETTERS = str.maketrans("\u1d62\u2c7c\u2099\u208b", "ijn-")


class Entry(NamedTuple):
    """A value from a DH table, with the unit and the subscript that its key carries."""

    value: Any
    unit: Unit | None = None
    """The unit in the key, as in `a (mm)`."""
    is_of_previous_link: bool = False
    """True if the key has the subscript i-1."""


def meaning(word: object, words: Mapping[str, Collection[str]]) -> str | None:
    """The key of `words` that `word` is a spelling of, or None."""
    short = re.sub(r"[\s_'.]", "", plain(str(word)).lower())
    return next((key for key, others in words.items() if short == key or short in others), None)


def choice(entries: Mapping[str, Entry], key: str, words: Mapping[str, Collection[str]]) -> str:
    """The key of `words` that the entry `key` spells. Raises if it is missing or spells none."""
    value = entries[key].value if key in entries else None
    bare = re.sub(r"(?i)[ _-]*\b(d-?h|denavit.hartenberg|convention|joint)\b", "", str(value))
    meanings = {meaning(word, words) for word in re.findall(r"[^\s(),/-]+", bare)}
    if isinstance(value, str) and len(meanings) == 1 and (found := meanings.pop()):
        return found
    found = f"not {quoted(value)}" if key in entries else "but is missing"
    raise RobokinError(f"{key} must be {' or '.join(list(words)[:2])}, {found}")


def key_of(text: object, keys: Mapping[str, Collection[str]]) -> tuple[str, Entry] | None:
    """The key that a title such as `a_i-1 (mm)` spells, and an entry with its unit and subscript.

    Returns None if the title spells none of `keys`.
    """
    word = plain(str(text)).translate(_SUBSCRIPT_LETTERS).lower()
    word, unit = split_unit(word, ("angle", "length"))
    if key := meaning(word, keys):
        return key, Entry(None, unit)
    match = _SUBSCRIPT.fullmatch(re.sub(r"[\s_]", "", word))
    if match and (key := meaning(match[1], keys)):
        return key, Entry(None, unit, bool(match[2]))
    return None


def entries_of(table: object, keys: Mapping[str, Collection[str]]) -> dict[str, Entry]:
    """A mapping's entries under their standard keys. Raises for an unknown or repeated key."""
    if not isinstance(table, Mapping):
        example = ", as in {type: revolute, a: 0.3, alpha: 90 deg}" if keys is ROW_KEYS else ""
        raise RobokinError(f"expected keys and values{example}, not {quoted(table)}")
    entries: dict[str, Entry] = {}
    for text, value in table.items():
        if not (found := key_of(text, keys)):
            if keys is ROW_KEYS and (ambiguous := key_of(text, dict.fromkeys(_AMBIGUOUS_KEYS, ()))):
                raise RobokinError(_AMBIGUOUS_KEYS[ambiguous[0]])
            _require_known_unit(str(text), keys)
            raise RobokinError(unknown("key", text, keys) + comma_hint(text))
        key, entry = found
        if key in entries and key != "joint":
            raise RobokinError(f"{key} is given twice, once as {quoted(text)}")
        entries[key] = entry._replace(value=value)
    return entries


def _require_known_unit(title: str, keys: Mapping[str, Collection[str]]) -> None:
    """Raise if a title would be one of `keys` but for the text in its last brackets."""
    if bracketed(title) and key_of(re.sub(r"[(\[][^(\[]*$", "", title), keys):
        raise RobokinError(
            f"unknown unit {quoted(bracketed(title)[-1])} in {quoted(title)}; convert the numbers "
            f"to one of {symbols('angle')}, {symbols('length')}, and name that unit"
        )


def comma_hint(key: object) -> str:
    """Advice for a key that starts with a digit, because YAML reads `{a: 0,5}` as two keys."""
    return (
        "; if this follows a decimal comma, write a point instead" if str(key)[:1].isdigit() else ""
    )
