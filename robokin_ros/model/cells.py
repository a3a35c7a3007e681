"""Parse a quantity as people type it, such as `0.3`, `-pi/2`, `90 deg` or `l1 + l2/2`.

A cell is a sum of terms. A term is a number, a name or a sum in brackets, with an optional factor,
divisor and unit. The text is never evaluated as Python.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.joint import LARGEST
from robokin_ros.model.text import number_hint
from robokin_ros.tables.text import NUMBER
from robokin_ros.tables.units import UNITS, Dimension, Unit, unit_named

PI_NAMES = ("pi", "Pi", "PI", "\N{GREEK SMALL LETTER PI}")
RESERVED_UNITS = ("deg", "degree", "degrees", "rad", "m", "cm", "mm")
"""These words are always units. Any other unit's word can also be a name, such as `ft`."""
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
_UNIT_MARK = "$"  # put before each unit, to tell it from a name; `plain` has removed any other
_WORD = re.compile(r"(?<![^\W\d])[^\W\d]\w*|[\N{DEGREE SIGN}\N{DOUBLE PRIME}]")
_TERM = re.compile(
    r"(?P<sign>[+-]?) ?"
    rf"(?:(?P<number>{NUMBER}) ?(?:(?:/ ?(?P<under>{NUMBER}) ?)?\* ?(?=[^\W\d]))?)?"
    rf"(?:(?P<name>[^\W\d]\w*)(?: ?\* ?(?P<times>{NUMBER}))?)?"
    rf"(?: ?/ ?(?P<divisor>{NUMBER}))? ?"
    rf"(?:{re.escape(_UNIT_MARK)}(?P<unit>[a-z]+)(?P<per_second>/(?:s|sec))?)?"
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
    unit: Unit | None = None,
    is_rate: bool = False,
) -> Sum:
    """Parse a cell that may use names.

    A bare number is in `unit`, or in SI units if that is None. A word in `names` is never read as
    a unit. `is_rate` also allows units per second, such as `deg/s`.
    """
    if isinstance(cell, str):
        total = _Parser(cell, dimension, unit, is_rate).sum(_mark_units(cell, names or {}), 0)
    elif isinstance(cell, Real) and not isinstance(cell, bool):
        number = float(cell) if abs(cell) < LARGEST else math.inf  # type: ignore[operator]
        total = Sum(number * (unit.size if unit else 1), has_bare_number=not unit)
    else:
        raise RobokinError(f"{quoted(cell)} is not a number")
    if not all(abs(number) < LARGEST for number in (total.constant, *total.factors.values())):
        raise RobokinError(f"{quoted(cell)} is not a finite number below {LARGEST:g}")
    return total


def _mark_units(cell: str, names: Mapping[str, object]) -> str:
    """A cell's plain text, with each unit replaced by `_UNIT_MARK` and the unit's symbol."""

    def marked(word: re.Match[str]) -> str:
        if word[0] in names:
            return word[0]
        if word[0].lower() in _NOT_NUMBERS:
            raise RobokinError(f"{quoted(cell)} is not a number")
        unit = unit_named(word[0])
        if not (unit and unit.is_angle_or_length):
            return word[0]
        follows_a_quantity = re.search(r"[\w.)] ?$", word.string[: word.start()][-2:])
        is_unit = follows_a_quantity or word[0] in RESERVED_UNITS
        return _UNIT_MARK + unit.symbol if is_unit else word[0]

    return _WORD.sub(marked, plain(cell))


@dataclass
class _Parser:
    """The parser of one cell. It keeps the cell's original text for error messages."""

    cell: str
    dimension: Dimension | None
    unit: Unit | None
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
        factor *= float(match["times"] or 1) * self._size(UNITS.get(match["unit"]))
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

    def _size(self, unit: Unit | None) -> float:
        """The size of a unit in radians or metres. Raises if its dimension is wrong."""
        if unit and self.dimension not in (None, unit.dimension):
            wrong = f"a unit of {unit.dimension}, not of {self.dimension}"
            raise RobokinError(f"{quoted(self.cell)} has {wrong}")
        return unit.size if unit else 1.0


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
