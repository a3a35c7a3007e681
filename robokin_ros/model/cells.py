"""Quantities as people type them: `0.3`, `1e-3`, `-pi/2`, `90 deg`, `l1/2`. Never evaluated."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Literal

from robokin_ros.errors import RobokinError, quoted, unknown
from robokin_ros.model.joint import LARGEST, NamedValue
from robokin_ros.model.text import NUMBER, number_hint

Dimension = Literal["angle", "length"]

PI_NAMES = ("pi", "Pi", "PI", "\N{GREEK SMALL LETTER PI}")
UNITS: dict[str, tuple[Dimension, float]] = {
    **dict.fromkeys(("deg", "degree", "degrees", "\N{DEGREE SIGN}"), ("angle", math.pi / 180)),
    "rad": ("angle", 1.0),
    "m": ("length", 1.0),
    "cm": ("length", 0.01),
    "mm": ("length", 0.001),
}
_UNIT = "|".join(UNITS)
_CELL = re.compile(
    rf"(?P<sign>[+-]?) ?(?:(?P<number>{NUMBER}) ?(?:\* ?(?=[^\W\d]))?)?"
    rf"(?:(?!(?:{_UNIT})\b)(?P<name>[^\W\d]\w*))?"
    rf"(?: ?/ ?(?P<divisor>{NUMBER}))? ?(?:(?P<unit>{_UNIT})(?P<per_second>/s)?)?"
)


def read_cell(
    cell: object,
    dimension: Dimension | None = None,
    values: Mapping[str, object] | None = None,
    *,
    is_rate: bool = False,
) -> float:
    """A cell in SI units. `values` holds the cells that names stand for."""
    if isinstance(cell, str):
        number = _parse(cell, dimension, values or {}, is_rate)
    elif isinstance(cell, Real) and not isinstance(cell, bool):
        number = float(cell) if abs(cell) < LARGEST else math.inf  # type: ignore[operator]
    else:
        raise RobokinError(f"{quoted(cell)} is not a number")
    if not abs(number) < LARGEST:
        raise RobokinError(f"{quoted(cell)} is not a finite number below {LARGEST:g}")
    return number


def _parse(
    cell: str, dimension: Dimension | None, values: Mapping[str, object], is_rate: bool
) -> float:
    match = _CELL.fullmatch(" ".join(cell.replace("\N{MINUS SIGN}", "-").split()))
    if not match or not (match["number"] or match["name"]) or (match["per_second"] and not is_rate):
        hint = number_hint(cell) or "; use a form such as 0.3, -pi/2 or 90 deg"
        raise RobokinError(f"{quoted(cell)} is not a number{hint}")
    divisor = float(match["divisor"] or 1)
    if divisor == 0:
        raise RobokinError(f"{quoted(cell)} divides by zero")
    factor = float(match["sign"] + (match["number"] or "1")) / divisor
    name = match["name"]
    if match["unit"]:
        unit_dimension, size = UNITS[match["unit"]]
        if dimension not in (None, unit_dimension):
            raise RobokinError(f"{quoted(cell)} has a unit of {unit_dimension}, not of {dimension}")
        factor *= size
    if not name:
        return factor
    if name in PI_NAMES:
        return factor * math.pi
    if name not in values:
        raise RobokinError(unknown("name", name, [*values, "pi"]))
    if match["unit"] and re.search(_UNIT, str(values[name])):
        raise RobokinError(f"{quoted(cell)} has a unit, and so has the value of {name}; keep one")
    return NamedValue.of(name, read_cell(values[name], dimension, is_rate=is_rate), factor)
