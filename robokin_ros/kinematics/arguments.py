"""Check a caller's vectors, and run a function over one state or over a batch in blocks."""

import re
from collections.abc import Callable, Mapping, Sequence
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robokin_ros.errors import RobokinError, listed, quoted
from robokin_ros.model.joint import LARGEST

Array = NDArray[np.float64]
VectorLike = ArrayLike | Mapping[str, ArrayLike]
Indices = NDArray[np.intp]
Values = list[float] | Array
"""A checked argument: a list for one state, an (N, n) array for a batch."""

_FLOAT = np.dtype(float)


def checked(what: str, values: Any, names: Sequence[str]) -> Values:
    # The usual forms skip NumPy's conversion, which costs as much as the kinematics.
    if type(values) is np.ndarray and values.dtype is _FLOAT and values.ndim == 1:
        state: list[float] = values.tolist()
    elif type(values) in (list, tuple) and set(map(type, values)) == {float}:
        state = list(values)
    else:
        return _converted(what, values, names)
    if len(state) == len(names) and hypot(*state) < LARGEST:
        return state
    return _converted(what, values, names)


def as_batches(arguments: Sequence[Values]) -> list[Array]:
    """Arrays, all of one length. A single state among them holds for every row."""
    counts = {len(argument) for argument in arguments if not isinstance(argument, list)}
    if len(counts) > 1:
        raise RobokinError(f"the batches differ in length: {listed(map(str, sorted(counts)))}")
    (count,) = counts
    return [np.broadcast_to(argument, (count, np.shape(argument)[-1])) for argument in arguments]


def as_doubles(array: Array) -> Array:
    return np.require(array, float, ["ALIGNED", "ENSUREARRAY"])


def blockwise(function: Callable[..., Any], arguments: Sequence[Values], block_size: int) -> Array:
    """`function` over a batch, so that what it works with takes little memory."""
    batches = as_batches(arguments)
    count = len(batches[0])

    def block(start: int) -> Any:
        return function(*(as_doubles(batch[start : start + block_size]) for batch in batches))

    first = block(0)
    result = np.empty((count, *first.shape[1:]))
    result[:block_size] = first
    for start in range(block_size, count, block_size):
        result[start : start + block_size] = block(start)
    return result


def as_numbers(what: str, values: Any, names: Sequence[str]) -> Array:
    """One state or a batch, as an array in the order of `names`. It may hold NaN or infinity."""
    values = _by_labels(what, values, names)
    by_name = isinstance(values, Mapping)
    if by_name and (missing := [name for name in names if name not in values]):
        raise RobokinError(f"{what} lacks {listed(missing)}; it has {listed(map(str, values))}")
    try:
        if by_name and names:
            array = np.stack(np.broadcast_arrays(*(values[name] for name in names)), axis=-1)
        else:
            array = np.asarray([] if by_name else values)
    except (TypeError, ValueError):
        raise RobokinError(f"{what} has rows of unequal length") from None
    if array.dtype.kind not in "iuf":
        raise RobokinError(f"{what} must hold real numbers, not {quoted(values)}")
    if array.ndim not in (1, 2) or array.shape[-1] != len(names):
        expected = f"{len(names)} values ({listed(names)})"
        raise RobokinError(f"{what} needs {expected}, but has shape {array.shape}")
    return array


def _converted(what: str, values: Any, names: Sequence[str]) -> Values:
    array = as_numbers(what, values, names)
    if array.size and not (float(array.min()) > -LARGEST and float(array.max()) < LARGEST):
        *row, column = np.argwhere(~(abs(array.astype(float)) < LARGEST))[0]
        place = f"{names[column]} in row {row[0]}" if row else names[column]
        value = array[(*row, column)]
        raise RobokinError(
            f"{what} for {place} is {value}; it must be finite and below {LARGEST:g}"
        )
    return array if array.ndim == 2 else list(map(float, array))


def _by_labels(what: str, values: Any, names: Sequence[str]) -> Any:
    """A data frame or series whose labels name the joints, as a mapping. Else what was given."""
    if isinstance(values, list | tuple) and values and hasattr(values[0], "loc"):
        return [checked(what, row, names) for row in values]
    for axis in ("columns", "index"):
        labels = getattr(values, axis, None)
        if labels is None or callable(labels) or getattr(labels, "inferred_type", "") == "integer":
            continue
        labels = list(labels)
        meant = [label if label in names else None for label in labels]
        if len(labels) == len(names):
            within = [_name_in(str(label), names) for label in labels]  # as in `elbow_position`
            meant = within if set(within) == set(names) else meant
        if names and sorted(filter(None, meant)) == sorted(names):
            rows = values.loc if axis == "index" and hasattr(values, "loc") else values
            return {name: np.asarray(rows[label]) for name, label in zip(meant, labels) if name}
        if any(name and name != due for name, due in zip(meant, names)):
            raise RobokinError(
                f"{what} has the labels {listed(map(str, labels))}, but needs each of "
                f"{listed(names)} once"
            )
    return values


def _name_in(label: str, names: Sequence[str]) -> str | None:
    """The longest that stands in it as a word."""
    found = (x for x in names if re.search(rf"(?<![^\W_]){re.escape(x)}(?![^\W_])", label))
    return max(found, key=len, default=None)
