"""Message objects without rosidl's Python constructors and properties.

A service cannot be given serialised messages, as a topic can. Its request goes through a generated
converter, which finds each class by name in its module, and whose constructors make every nested
default only to have it replaced. That takes longer than the answer does.
"""

import sys
from array import array
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message


def unchecked(message: Any) -> Any:
    """This message, from now on with fields that keep whatever they are given."""
    for part in list(_parts(message)):
        part.__class__ = _plain_kind(part.__class__)
    return message


def plain_taker(take: Callable[[type], Any], kind: type) -> Callable[[], Any]:
    """`take(kind)`, but its messages are `unchecked` ones, where the converter accepts that.

    The classes are swapped while it runs, so no other thread may take messages.
    """
    swaps = [
        (vars(sys.modules[part.__module__]), type(part).__name__, type(part), _blank_maker(part))
        for part in _parts(kind())
    ]

    def plainly(take: Callable[[type], Any]) -> Any:
        try:
            for module, name, _, make_blank in swaps:
                module[name] = make_blank
            return take(kind)
        finally:
            for module, name, usual, _ in swaps:
                module[name] = usual

    trial = partial(deserialize_message, serialize_message(kind()))
    expected = trial(kind)  # first, in case a converter remembers the classes that it finds
    try:
        fits = repr(plainly(trial)) == repr(expected)
    except (AttributeError, TypeError, SystemError):
        fits = False
    return partial(plainly, take) if fits else partial(take, kind)


def _fields(message: Any) -> dict[str, Any]:
    return {name: getattr(message, name) for name in message.get_fields_and_field_types()}


def _parts(message: Any) -> Iterator[Any]:
    yield message
    for value in _fields(message).values():
        if hasattr(value, "get_fields_and_field_types"):
            yield from _parts(value)


@cache
def _plain_kind(kind: Any) -> Any:
    """A subclass of the same name, in which each field is the slot behind its property."""
    fields = kind.get_fields_and_field_types()
    slots = {name: getattr(kind, f"_{name}", getattr(kind, name)) for name in fields}
    return type(kind)(
        kind.__name__, (kind,), {"__module__": kind.__module__, "__slots__": (), **slots}
    )


def _blank_maker(default: Any) -> Callable[[], Any]:
    """The converter sets every field, but for arrays of numbers, which it fills."""
    new = partial(object.__new__, _plain_kind(default.__class__))
    arrays = [(name, x.typecode) for name, x in _fields(default).items() if isinstance(x, array)]

    def with_arrays() -> Any:
        blank = new()
        for name, typecode in arrays:
            setattr(blank, name, array(typecode))
        return blank

    return with_arrays if arrays else new
