"""What a column's title says: which joint, which quantity, and which unit."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from robokin_ros.tables.units import Unit, split_bracketed_unit, split_unit

Quantity = Literal["positions", "velocities"]

RATE = " rate"  # stands in a title's words for a unit per second

# The words that titles are made of.
POSITION_WORDS = {"q", "pos", "position", "positions", "angle", "angles", "theta", "\u03b8"}
VELOCITY_WORDS = {
    *("qd", "dq", "qdot", "dot", "vel", "velocity", "velocities", "speed", "v", "omega", "rate")
}
_JOINT_WORDS = {"joint", "joints", "j", "jnt", "axis", "a", "field", "state", "states"}
_MEASURED_WORDS = {"actual", "act", "measured", "meas", "feedback", "fb"}
_PLAIN_WORDS = {
    "left",
    "right",
    "arm",
    "filtered",
    "value",
    "values",
    "data",
    "si",
    "t",
    "sim",
    "utc",
}
_TARGET = re.compile(
    r"target|cmd|command(ed)?|des(ired)?|ref(erence)?|goal|set(point)?|demand|plan(ned)?"
)
_OTHER_QUANTITY = re.compile(
    r"eff(ort)?s?|torques?|tau|currents?|acc(el(eration)?s?)?|qdd|ddq|q?ddot|moment|temp\w*|volt\w*"
    r"|tcp|pose|force|mode|err(or)?|name|tool|ee|jerk|limit|min|max"
)
# A text that is a name, or is between quotes. Brackets and list separators end a name.
_NAME_IN_A_CELL = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,;|:=()\[\]{}'"#]+)""")


class JointNames:
    """Recognises joints' names in any letter case, with other separators, and without `_joint`."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        forms = {name.lower().removesuffix("_joint"): name for name in self._exact}
        forms |= {name.lower(): name for name in self._exact}
        self._forms = {
            form.replace("_", mark): name for mark in ("", "-", " ") for form, name in forms.items()
        } | forms
        longest_first = "|".join(map(re.escape, sorted(self._forms, key=len, reverse=True)))
        self._in_title = re.compile(rf"(?<![^\W_])(?:{longest_first})(?![^\W_])")
        self._endings = tuple(f"{mark}{name.lower()}" for name in self._exact for mark in "_/.")

    def named(self, text: str) -> str | None:
        """The joint whose name is the whole text."""
        return text if text in self._exact else self._forms.get(text.strip().lower())

    def search(self, title: str) -> re.Match[str] | None:
        """The first joint's name within a title in lower case."""
        return self._in_title.search(title)

    def mentioned_in(self, text: str) -> list[str]:
        """The words of a text that are joints' names. One with a prefix is given as it stands."""
        words = [text] if self.named(text) else names_in(text)
        return [
            self.named(x) or x for x in words if self.named(x) or x.lower().endswith(self._endings)
        ]


class Column(NamedTuple):
    """A table's column, and what its title says."""

    place: int
    """Its index, from 0."""
    title: str
    words: str
    """The title in lower case and without its unit."""
    unit: Unit | None
    joint: str | None
    """The joint that the title names."""
    pattern: str
    """`words` with a star in place of that joint's name."""

    @classmethod
    def of(cls, place: int, title: str, joints: JointNames) -> "Column":
        """The joint's name is found before the unit, since a name may end like one: `axis_m`."""
        pattern, unit = split_bracketed_unit(title.lower().lstrip("#- "))
        name = ""
        if match := joints.search(pattern):
            name = match[0]
            pattern = starred(match)
        if not unit:
            pattern, unit = split_unit(pattern, ("angle", "length"))
        if unit and unit.is_rate:
            pattern += RATE
        words = pattern.replace("*", name, 1) if name else pattern
        return cls(place, title, words, unit, joints.named(name), pattern)

    def numbered(self) -> tuple[str, int | None]:
        """`words` with a star in place of their last number, and that number."""
        match = re.search(r"\d{1,4}(?=\D*$)", self.words)
        return (starred(match), int(match[0])) if match else (self.words, None)


class Family(NamedTuple):
    """Columns whose titles differ only in a joint's name or in a number, which is `*` here."""

    pattern: str
    columns: list[Column]
    is_named: bool

    @property
    def is_target(self) -> bool:
        """Whether these are a controller's setpoints, and not measurements."""
        return any(map(_TARGET.fullmatch, words_in(self.pattern)))

    @property
    def quantity(self) -> Quantity | None:
        """What the columns hold. A title with an unknown word and no known quantity gives None."""
        before, _, after = self.pattern.partition("*")
        words = words_in(f"{before.rpartition('/')[2]} {after}")  # a namespace says nothing
        if any(map(_OTHER_QUANTITY.fullmatch, words)) or {"d", "q"} <= words:
            return None
        if words & VELOCITY_WORDS:
            return "velocities"
        # An unknown word before a joint's name may be a prefix, such as `left`.
        unknown = (words_in(after) if self.is_named else words) & self.qualifiers
        is_plain = all(map(_TARGET.fullmatch, unknown)) and (self.is_named or words & _JOINT_WORDS)
        return "positions" if words & POSITION_WORDS or is_plain else None

    @property
    def qualifiers(self) -> set[str]:
        """Words such as `left` or `target`, which positions and their velocities must share."""
        known = POSITION_WORDS | VELOCITY_WORDS | _JOINT_WORDS | _MEASURED_WORDS
        return words_in(self.pattern) - known


def unknown_words(text: str) -> set[str]:
    """The words of a title that are not known to describe a joint's position or velocity."""
    words = Family(text, [], False).qualifiers - _PLAIN_WORDS
    return {word for word in words if not _TARGET.fullmatch(word)}


def words_in(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", text))


def names_in(cell: str) -> list[str]:
    """The names in a list such as `['a', 'b']` or `a;b`."""
    return ["".join(groups) for groups in _NAME_IN_A_CELL.findall(cell)]


def starred(match: re.Match[str]) -> str:
    """The searched text, with a star in place of the match."""
    return f"{match.string[: match.start()]}*{match.string[match.end() :]}"
