"""Parse a quantity as people type it, such as `0.3`, `-pi/2`, `90 deg` or `l1 + l2/2`.

A cell is a sum of terms. A term is a number, a name or a sum in brackets, with an optional factor,
divisor and unit. The text is never evaluated as Python.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.joint import LARGEST
from robokin_ros.model.text import NUMBER, number_hint

Dimension = Literal["angle", "length"]

PI_NAMES = ("pi", "Pi", "PI", "\N{GREEK SMALL LETTER PI}")
# The dimension of each unit, and its size in radians or metres. The double prime is the inch.
UNITS: dict[str, tuple[Dimension, float]] = {
    **dict.fromkeys(("deg", "degree", "degrees", "\N{DEGREE SIGN}"), ("angle", math.pi / 180)),
    "rad": ("angle", 1.0),
    "m": ("length", 1.0),
    "cm": ("length", 0.01),
    "mm": ("length", 0.001),
    "\N{DOUBLE PRIME}": ("length", 0.0254),
}
# Every spelling of a unit. Only the keys of `UNITS` are reserved; the rest may also name values.
_SPELLINGS = {
    **{word: word for word in UNITS},
    **dict.fromkeys(("radian", "radians", "rads"), "rad"),
    **dict.fromkeys(("in", "inch", "inches"), "\N{DOUBLE PRIME}"),
    **{
        f"{prefix}{stem}{plural}": f"{prefix[:1]}m"
        for prefix in ("", "centi", "milli")
        for stem in ("metre", "meter")
        for plural in ("", "s")
    },
    "degs": "deg",
}
# Typeset minus signs, multiplication signs and subscripts, and their ASCII forms.
_TYPESET = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
        **dict.fromkeys("\u00d7\u00b7\u22c5", "*"),
        **{chr(0x2080 + digit): str(digit) for digit in range(10)},
        **dict.fromkeys("${}\\"),  # LaTeX markup is deleted
        "\U0001d70b": "pi",
    }
)
_NOT_NUMBERS = ("nan", "inf", "infinity", "true", "false", "null", "none")
_MAX_BRACKET_DEPTH = 8  # more than a real cell needs; it bounds the recursion
_GROUP = "_group_"  # the name that replaces a sum in brackets while its term is matched
_UNIT = "|".join(UNITS)
_TERM = re.compile(
    r"(?P<sign>[+-]?) ?"
    rf"(?:(?P<number>{NUMBER}) ?(?:(?:/ ?(?P<under>{NUMBER}) ?)?\* ?(?=[^\W\d]))?)?"
    rf"(?:(?!(?:{_UNIT})(?!\w))(?P<name>[^\W\d]\w*)(?: ?\* ?(?P<times>{NUMBER}))?)?"
    rf"(?: ?/ ?(?P<divisor>{NUMBER}))? ?(?:(?P<unit>{_UNIT})(?P<per_second>/(?:s|sec))?)?"
)


@dataclass
class Sum:
    """A parsed cell: a constant in SI units, plus a factor for each name."""

    constant: float = 0.0
    factors: dict[str, float] = field(default_factory=dict)
    has_bare_number: bool = False
    """True if a number has no unit. `90` is a bare number; `90 deg` and `pi/2` are not."""
    has_unit: bool = False
    names_with_unit: set[str] = field(default_factory=set)

    def add(self, other: "Sum", factor: float) -> None:
        """Add `factor` times `other` to this sum."""
        self.constant += factor * other.constant
        for name, own in other.factors.items():
            self.factors[name] = self.factors.get(name, 0.0) + factor * own
        self.has_bare_number |= other.has_bare_number
        self.has_unit |= other.has_unit
        self.names_with_unit |= other.names_with_unit


def plain(text: str) -> str:
    """The text with LaTeX, typeset symbols, `np.pi` and extra spaces turned into plain forms."""
    text = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"(\1)/\2", text)
    text = re.sub(r"\^\{?\\circ\}?|(?<![^\W\d])[\u00ba\u02da]", "\N{DEGREE SIGN}", text)
    return " ".join(
        re.sub(r"\b(np|numpy|math|sp|sympy)\.pi\b", "pi", text).translate(_TYPESET).split()
    )


def unit_named(word: str) -> str | None:
    """The key in `UNITS` of the unit that `word` spells, or None if it is not a unit."""
    return _SPELLINGS.get(plain(word).lower())


def read_cell(cell: object, dimension: Dimension | None = None, *, is_rate: bool = False) -> float:
    """The value of a cell in SI units. The cell may use no name except `pi`."""
    total = read_sum(cell, dimension, is_rate=is_rate)
    for name in total.factors:
        raise RobokinError(unknown("name", name, ["pi"]))
    return total.constant


def read_sum(
    cell: object,
    dimension: Dimension | None = None,
    names: Mapping[str, object] | None = None,
    *,
    unit: str | None = None,
    is_rate: bool = False,
) -> Sum:
    """Parse a cell that may use names.

    A bare number is in `unit`, or in SI units if that is None. A word in `names` is never read as
    a unit. `is_rate` also allows units per second, such as `deg/s`.
    """
    if isinstance(cell, str):

        def respelt(word: re.Match[str]) -> str:
            if word[0] in (names or ()):
                return word[0]
            if word[0].lower() in _NOT_NUMBERS:
                raise RobokinError(f"{quoted(cell)} is not a number")
            return unit_named(word[0]) or word[0]

        text = re.sub(r"(?<![^\W\d])[^\W\d]\w*", respelt, plain(cell))
        total = _Parser(cell, dimension, unit, is_rate).sum(text, 0)
    elif isinstance(cell, Real) and not isinstance(cell, bool):
        number = float(cell) if abs(cell) < LARGEST else math.inf  # type: ignore[operator]
        total = Sum(number * (UNITS[unit][1] if unit else 1), has_bare_number=not unit)
    else:
        raise RobokinError(f"{quoted(cell)} is not a number")
    if not all(abs(number) < LARGEST for number in (total.constant, *total.factors.values())):
        raise RobokinError(f"{quoted(cell)} is not a finite number below {LARGEST:g}")
    return total


@dataclass
class _Parser:
    """The parser of one cell. It keeps the cell's original text for error messages."""

    cell: str
    dimension: Dimension | None
    unit: str | None
    is_rate: bool

    def sum(self, text: str, depth: int) -> Sum:
        total = Sum()
        for term in _terms(text):
            total.add(self._term(term.strip(), depth), 1.0)
        if total.has_bare_number and total.has_unit:
            raise RobokinError(f"{quoted(self.cell)}: give each number of the sum its unit")
        return total

    def _term(self, text: str, depth: int) -> Sum:
        before, bracket, rest = text.partition("(")
        inside, _, after = rest.rpartition(")")
        match = _TERM.fullmatch(f"{before}{_GROUP}{after}" if bracket else text)
        if (
            not match
            or not (match["number"] or match["name"])
            or (match["per_second"] and not self.is_rate)
            or (bracket and (match["name"] != _GROUP or depth == _MAX_BRACKET_DEPTH))
        ):
            hint = number_hint(self.cell) or "; use a form such as 0.3, -pi/2, 90 deg or l1 + l2"
            raise RobokinError(f"{quoted(self.cell)} is not a number{hint}")
        divisor = float(match["divisor"] or 1) * float(match["under"] or 1)
        if divisor == 0:
            raise RobokinError(f"{quoted(self.cell)} divides by zero")
        factor = float(match["sign"] + (match["number"] or "1")) / divisor
        factor *= float(match["times"] or 1) * self._size(match["unit"])
        name = match["name"]
        has_unit = bool(match["unit"])
        term = Sum()
        if bracket:
            inner = _Parser(self.cell, self.dimension, None if has_unit else self.unit, False)
            term.add(inner.sum(inside, depth + 1), factor)
            if has_unit and term.has_unit:
                raise RobokinError(f"{quoted(self.cell)} has two units; keep one")
        elif name in PI_NAMES:
            term.constant = factor * math.pi
        elif name:
            term.factors[name] = factor
        else:
            term.constant = factor * (1 if has_unit else self._size(self.unit))
            term.has_bare_number = not self.unit and factor != 0
        if has_unit:
            term.has_unit = True
            term.has_bare_number = False
            term.names_with_unit.update(term.factors)
        return term

    def _size(self, unit: str | None) -> float:
        """The size of a unit in radians or metres. Raises if its dimension is wrong."""
        dimension, size = UNITS[unit] if unit else (self.dimension, 1.0)
        if self.dimension not in (None, dimension):
            wrong = f"a unit of {dimension}, not of {self.dimension}"
            raise RobokinError(f"{quoted(self.cell)} has {wrong}")
        return size


def _terms(text: str) -> Iterator[str]:
    """The terms of a sum, each with its sign. Signs in exponents and brackets do not split it."""
    start = depth = 0
    for token in re.finditer(rf"[^\W\d]\w*|{NUMBER}|\S", text):
        depth += (token[0] == "(") - (token[0] == ")")
        if token[0] in "+-" and not depth and text[start : token.start()].strip():
            if text[start : token.start()].strip() != "+":  # as in `l1 + -0.2`
                yield text[start : token.start()]
            start = token.start()
    yield text[start:]
