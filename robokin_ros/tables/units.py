"""The units that a table may name, and how to find one in a column's title."""

import math
import re
from collections.abc import Collection
from typing import Literal, NamedTuple

Dimension = Literal["angle", "length", "time"]


class Unit(NamedTuple):
    """A unit of angle, length or time, or of an angle's or a length's rate of change."""

    symbol: str
    dimension: Dimension
    size: float
    """In radians, metres or seconds. For a rate, in rad/s or m/s."""
    is_rate: bool = False

    @property
    def is_angle_or_length(self) -> bool:
        """False for a time and for a rate."""
        return self.dimension != "time" and not self.is_rate

    def per(self, time: "Unit") -> "Unit":
        """The unit of this quantity's rate of change, as deg/s is for deg."""
        return Unit(f"{self.symbol}/{time.symbol}", self.dimension, self.size / time.size, True)


def _metres(prefix: str) -> str:
    return " ".join(prefix + stem for stem in ("metre", "metres", "meter", "meters"))


# Each unit, and its other spellings in lower case. "Grad" is German for a degree.
_SPELLINGS = {
    Unit("rad", "angle", 1.0): "rads radian radians",
    Unit("mrad", "angle", 1e-3): "milliradian milliradians",
    Unit("deg", "angle", math.pi / 180): "\N{DEGREE SIGN} \u00ba degs degree degrees grad",
    Unit("mdeg", "angle", math.pi / 180e3): "millideg millidegree millidegrees",
    Unit("arcmin", "angle", math.pi / 180 / 60): "",
    Unit("arcsec", "angle", math.pi / 180 / 3600): "",
    Unit("gon", "angle", math.pi / 200): "gradian gradians",
    Unit("rev", "angle", math.tau): "revs revolution revolutions rotations turn turns",
    Unit("m", "length", 1.0): _metres(""),
    Unit("cm", "length", 0.01): _metres("centi"),
    Unit("mm", "length", 1e-3): _metres("milli"),
    Unit("um", "length", 1e-6): f"\u00b5m \u03bcm micron microns {_metres('micro')}",
    Unit("in", "length", 0.0254): "\N{DOUBLE PRIME} inch inches",
    Unit("ft", "length", 0.3048): "foot feet",
    Unit("h", "time", 3600.0): "hr hrs hour hours",
    Unit("min", "time", 60.0): "mins minute minutes",
    Unit("s", "time", 1.0): "sec secs second seconds",
    Unit("ms", "time", 1e-3): "msec msecs millis millisecond milliseconds",
    Unit("us", "time", 1e-6): "\u00b5s \u03bcs usec usecs micros microsecond microseconds",
    Unit("ns", "time", 1e-9): "nsec nsecs nanosec nanosecond nanoseconds",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit.symbol, *words.split())}
"""Every unit, under each of its spellings."""
UNITS |= {
    "rpm": UNITS["rev"].per(UNITS["min"]),
    "rps": UNITS["rev"].per(UNITS["s"]),
    "dps": UNITS["deg"].per(UNITS["s"]),
}

_TIME = "|".join(word for word, unit in UNITS.items() if unit.dimension == "time")
# What makes a unit a rate, as in deg/s, deg_s, deg_per_sec or deg s^-1.
_PER = rf"(?: ?/ ?|[ _]per[ _]|_)(?P<over>{_TIME})|[ *.\u00b7](?P<inverse>{_TIME})\^?(?:-1|⁻¹)"
_UNIT = re.compile(rf"(?P<base>{'|'.join(UNITS)})(?:{_PER})?")
_BRACKETS = re.compile(r"[ _]?[(\[]([^()\[\]]*)[)\]]")
# A unit that follows a separator or a digit, and is not the start of a longer word.
_UNIT_AS_WORD = re.compile(
    rf"(?:[ _]in[ _]|[ _/.-]|(?<![^\W\d]))(?P<unit>{_UNIT.pattern})(?![^\W_])"
)
_ALSO_WORDS = ("in", "m", "h", "s", "min", "ft", "turn", "second")  # these are also plain words


def unit_named(text: str) -> Unit | None:
    """The unit that a text such as `mm`, `[deg]` or `rad/s` spells; None if it spells none."""
    if not (match := _UNIT.fullmatch(text.lower().strip("()[] ").removeprefix("in "))):
        return None
    unit = UNITS[match["base"]]
    if not (time := match["over"] or match["inverse"]):
        return unit
    return unit.per(UNITS[time]) if unit.is_angle_or_length else None


def split_bracketed_unit(title: str) -> tuple[str, Unit | None]:
    """A title such as `a (mm)` without its unit, and that unit. Other brackets stay."""
    for match in _BRACKETS.finditer(title):
        if unit := unit_named(match[1]):
            return _without(match), unit
    return title, None


def split_unit(title: str, dimensions: Collection[Dimension]) -> tuple[str, Unit | None]:
    """A title in lower case without its unit, and that unit.

    A unit in brackets always counts. A plain word, as in `a_mm` or `a in mm`, counts only if it
    has one of `dimensions`. So the `s` of `axis_s` is not taken for seconds in a column of angles.
    """
    rest, unit = split_bracketed_unit(title)
    if unit:
        return rest, unit
    for match in reversed(list(_UNIT_AS_WORD.finditer(title))):
        unit = unit_named(match["unit"])
        may_be_a_word = match["unit"] in _ALSO_WORDS and match.end() < len(title)
        if unit and unit.dimension in dimensions and _without(match) and not may_be_a_word:
            return _without(match), unit
    return title, None


def units_mentioned(text: str) -> list[Unit]:
    """The units that a remark names, as in "angles in degrees" but not in "turned by 5 degrees"."""
    matches = _UNIT_AS_WORD.finditer(re.sub(r"\d ?[^\s,;]+", "", text.lower()))
    units = (unit_named(match["unit"]) for match in matches if match["unit"] not in _ALSO_WORDS)
    return [unit for unit in units if unit]


def bracketed(title: str) -> list[str]:
    """The texts that a title has in round or square brackets."""
    return _BRACKETS.findall(title)


def symbols(dimension: Dimension) -> str:
    """The units of a dimension, as a list for a message."""
    return ", ".join(unit.symbol for unit in _SPELLINGS if unit.dimension == dimension)


def _without(match: re.Match[str]) -> str:
    return (match.string[: match.start()] + match.string[match.end() :]).strip("_ ")
