"""The words that books, toolboxes and students use in a DH table, and what each means."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.cells import plain, unit_named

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
_ADVICE = {
    "r": "books differ on r; write a for the length along x, and d for that along z",
}
_WITH_UNIT = re.compile(r"(.+?) ?(?:[(\[/_ ]|in )([^()\[\]/_ ]+?)(?:/s)?[)\]]?")
_SUBSCRIPT = re.compile(r"(.+?)\(?[ijn](-1)?\)?")
_SUBSCRIPT_LETTERS = str.maketrans("\u1d62\u2c7c\u2099\u208b", "ijn-")


class Entry(NamedTuple):
    value: Any
    unit: str | None = None
    """That the key names, as in `a (mm)`."""
    is_of_previous_link: bool = False
    """The key has the subscript i-1."""


def meaning(word: object, words: Mapping[str, Collection[str]]) -> str | None:
    short = re.sub(r"[\s_'.]", "", plain(str(word)).lower())
    return next((key for key, others in words.items() if short == key or short in others), None)


def choice(entries: Mapping[str, Entry], key: str, words: Mapping[str, Collection[str]]) -> str:
    value = entries[key].value if key in entries else None
    bare = re.sub(r"(?i)[ _-]*\b(d-?h|denavit.hartenberg|convention|joint)\b", "", str(value))
    meanings = {meaning(word, words) for word in re.findall(r"[^\s(),/-]+", bare)}
    if isinstance(value, str) and len(meanings) == 1 and (found := meanings.pop()):
        return found
    found = f"not {quoted(value)}" if key in entries else "but is missing"
    raise RobokinError(f"{key} must be {' or '.join(list(words)[:2])}, {found}")


def key_of(text: object, keys: Mapping[str, Collection[str]]) -> tuple[str, Entry] | None:
    """Its meaning, and what else it says."""
    word, unit = plain(str(text)).translate(_SUBSCRIPT_LETTERS).lower(), None
    if (match := _WITH_UNIT.fullmatch(word)) and (unit := unit_named(match[2])):
        word = match[1]
    if key := meaning(word, keys):
        return key, Entry(None, unit)
    match = _SUBSCRIPT.fullmatch(re.sub(r"[\s_]", "", word))
    if match and (key := meaning(match[1], keys)):
        return key, Entry(None, unit, bool(match[2]))
    return None


def entries_of(table: object, keys: Mapping[str, Collection[str]]) -> dict[str, Entry]:
    if not isinstance(table, Mapping):
        example = ", as in {type: revolute, a: 0.3, alpha: 90 deg}" * (keys is ROW_KEYS)
        raise RobokinError(f"expected keys and values{example}, not {quoted(table)}")
    entries: dict[str, Entry] = {}
    for text, value in table.items():
        if not (found := key_of(text, keys)):
            if keys is ROW_KEYS and (doubtful := key_of(text, dict.fromkeys(_ADVICE, ()))):
                raise RobokinError(_ADVICE[doubtful[0]])
            raise RobokinError(unknown("key", text, keys) + comma_hint(text))
        key, entry = found
        if key in entries and key != "joint":
            raise RobokinError(f"{key} is given twice, once as {quoted(text)}")
        entries[key] = entry._replace(value=value)
    return entries


def comma_hint(key: object) -> str:
    """YAML reads `{a: 0,5}` as two keys."""
    return " (is that a decimal comma? write a point)" if str(key)[:1].isdigit() else ""
