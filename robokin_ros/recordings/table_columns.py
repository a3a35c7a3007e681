"""Which columns of a table hold the time, and a chain's positions and velocities."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed, unknown

ANGLES = {"rad": 1.0, "deg": math.pi / 180, "rev": math.tau, "rpm": math.tau / 60}
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
TIMES = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPELT = {
    **{unit: unit for unit in (*ANGLES, *LENGTHS, *TIMES) if unit != "min"},
    **dict.fromkeys(("\N{DEGREE SIGN}", "degree", "degrees", "grad"), "deg"),
    **dict.fromkeys(("radian", "radians", "rads"), "rad"),
    **dict.fromkeys(("sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("\N{MICRO SIGN}s", "\N{GREEK SMALL LETTER MU}s", "usec", "micros"), "us"),
    **dict.fromkeys(("nsec", "nsecs", "nanosec", "nanoseconds"), "ns"),
}
_UNIT = re.compile(
    rf"(?:[ _]?[(\[]|[ _/]| in )({'|'.join(_SPELT)})((?:/|_|_per_)(?:s|sec))?[)\]]?$"
)

_RATE = " rate"  # stands in a title's words for a unit per second
_POSITION = {"q", "pos", "position", "positions", "angle", "theta", "\N{GREEK SMALL LETTER THETA}"}
_JOINT = {"joint", "joints", "j", "jnt", "axis", "a", "field", "state", "states"}
_MEASURED = {"actual", "act", "measured", "meas", "feedback", "fb"}
_VELOCITY = {
    "qd",
    "dq",
    "qdot",
    "dot",
    "vel",
    "velocity",
    "velocities",
    "speed",
    "v",
    "omega",
    "rate",
}
_TARGET = re.compile(
    r"target|cmd|command(ed)?|des(ired)?|ref(erence)?|goal|set(point)?|demand|plan(ned)?"
)
_OTHER = re.compile(
    r"eff(ort)?s?|torques?|tau|currents?|acc(el(eration)?s?)?|qdd|ddq|q?ddot|moment|temp\w*|volt\w*"
    r"|tcp|pose|force|mode|err(or)?|name|tool|ee|jerk|limit|min|max|count|ticks?"
)


class Column(NamedTuple):
    """A table's column: its index, its title, and the unit that the title gives."""

    place: int
    title: str
    words: str
    """The title in lower case, without its unit."""
    unit: str | None

    @classmethod
    def of(cls, place: int, title: str) -> "Column":
        words = " ".join(title.lower().split()).lstrip("#- ")
        if not ((match := _UNIT.search(words)) and match.start()):
            return cls(place, title, words, None)
        is_rate = bool(match[2]) or match[1] == "rpm"
        return cls(place, title, words[: match.start()].strip() + _RATE * is_rate, _SPELT[match[1]])


class Family(NamedTuple):
    """One column for each joint of the chain."""

    pattern: str
    columns: list[Column]
    is_named: bool

    @property
    def is_target(self) -> bool:
        return any(map(_TARGET.fullmatch, _words(self.pattern)))

    @property
    def kind(self) -> str | None:
        """Only words that are known to mean so make positions or velocities."""
        before, _, after = self.pattern.partition("*")
        words = _words(f"{before.rpartition('/')[2]} {after}")  # a namespace says nothing
        if any(map(_OTHER.fullmatch, words)) or {"d", "q"} <= words:
            return None
        if words & _VELOCITY:
            return "velocities"
        # An unknown word before a joint's name may be a prefix, such as `left`.
        unknown = {x for x in (_words(after) if self.is_named else words) if x in self.owner}
        is_plain = all(map(_TARGET.fullmatch, unknown)) and (self.is_named or words & _JOINT)
        return "positions" if words & _POSITION or is_plain else None

    @property
    def owner(self) -> set[str]:
        """Such as `left` or `target`: positions and velocities must have the same."""
        return _words(self.pattern) - _POSITION - _VELOCITY - _JOINT - _MEASURED


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", text))


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(f"({text.strip('()[] ').lower()})"))


def families(columns: Sequence[Column], joints: Sequence[str]) -> list[Family]:
    """By the joints' names, else by numbers from 0 or 1."""
    named: dict[str, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    numbered: dict[str, dict[int, list[Column]]] = defaultdict(lambda: defaultdict(list))
    forms = {name.lower().removesuffix("_joint"): name for name in joints}
    forms |= {name.lower(): name for name in joints}
    forms = {form.replace("_", " "): name for form, name in forms.items()} | forms
    names = "|".join(map(re.escape, sorted(forms, key=len, reverse=True)))
    for column in columns:
        if match := re.search(rf"(?<![^\W_])(?:{names})(?![^\W_])", column.words):
            named[_starred(match)][forms[match[0]]].append(column)
        if match := re.search(r"\d{1,4}(?=\D*$)", column.words):
            numbered[_starred(match)][int(match[0])].append(column)
    found = [
        Family(pattern, _only([by_name[name] for name in joints]), True)
        for pattern, by_name in named.items()
        if len(by_name) == len(joints)
    ]
    taken = {column for family in found for column in family.columns}
    for pattern, by_number in numbered.items():
        numbers = sorted(by_number)
        is_a_row = numbers[0] < 2 and numbers == list(range(numbers[0], numbers[0] + len(joints)))
        # A message's arrays are in the order of its names, which need not be the chain's.
        if is_a_row and not re.search(r"joint_states|^field\.", pattern):
            family = Family(pattern, _only([by_number[number] for number in numbers]), False)
            found += [family] * taken.isdisjoint(family.columns)
    return found


def choose(
    columns: Sequence[Column],
    joints: Sequence[str],
    positions: Sequence[str],
    velocities: Sequence[str],
) -> tuple[Family, Family | None]:
    """The last two are the user's options."""
    found = families(columns, joints)
    if positions:
        q = _given("--positions", positions, columns, found, joints)
    else:
        candidates = [family for family in found if family.kind == "positions"]
        candidates = [x for x in candidates if not x.is_target] or candidates
        if not (best := _best("positions", candidates)):
            titles = listed((column.title for column in columns), most=20)
            raise RobokinError(
                f"no columns hold the positions of {listed(joints)}; the table has {titles}. Name "
                f"{len(joints)} columns, or give their numbers, with --positions"
            )
        q = best
    if list(velocities) == ["none"]:
        return q, None
    if velocities:
        return q, _given("--velocities", velocities, columns, found, joints)
    matching = [x for x in found if x.kind == "velocities" and x.owner == q.owner and q.pattern]
    return q, _best("velocities", [x for x in matching if x.is_named == q.is_named])


def column_named(option: str, word: str, columns: Sequence[Column]) -> Column:
    """By its title, or its number from 1."""
    for column in columns:
        if word.strip().lower() in (column.title.lower(), column.words):
            return column
    if word.isdecimal() and 0 < int(word) <= len(columns):
        return columns[int(word) - 1]
    raise RobokinError(f"{option}: {unknown('column', word, [column.title for column in columns])}")


def _best(kind: str, candidates: list[Family]) -> Family | None:
    if all(family.owner == candidates[0].owner for family in candidates):
        candidates = [x for x in candidates if _words(x.pattern) & _POSITION] or candidates
        candidates = [x for x in candidates if x.is_named] or candidates
    if len(candidates) > 1:
        patterns = listed(family.pattern for family in candidates)
        raise RobokinError(f"the {kind} could be any of {patterns}; choose one with --{kind}")
    return candidates[0] if candidates else None


def _given(
    option: str,
    words: Sequence[str],
    columns: Sequence[Column],
    found: list[Family],
    joints: Sequence[str],
) -> Family:
    """One word names a family; else there is one for each joint."""
    for family in found if len(words) == 1 else ():
        if words[0].lower().strip("*_ ") == family.pattern.removesuffix(_RATE).strip("*_ "):
            return family
    if len(words) != len(joints):
        others = f", or one of {listed(family.pattern for family in found)}" * bool(found)
        raise RobokinError(f"{option} needs a column for each of {listed(joints)}{others}")
    chosen = [column_named(option, word, columns) for word in words]
    return next((x for x in found if x.columns == chosen), Family("", chosen, False))


def _starred(match: re.Match[str]) -> str:
    return f"{match.string[: match.start()]}*{match.string[match.end() :]}"


def _only(candidates: list[list[Column]]) -> list[Column]:
    for first, *others in candidates:
        if others:
            numbers = f"columns {first.place + 1} and {others[0].place + 1}"
            raise RobokinError(f"{numbers} are both called {first.title!r}; rename one")
    return [columns[0] for columns in candidates]
