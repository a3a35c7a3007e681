"""Fast message objects for services, which skip rosidl's Python constructors and type checks.

A topic can deliver serialised messages, but a service cannot. Each request goes through a generated
converter, which looks up each message class by name in its module and calls it. The constructors
build every nested default, which the converter then replaces. That takes longer than computing the
answer, so this module gives the converter plain subclasses that do neither.
"""

import sys
from array import array
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message


def unchecked(message: Any) -> Any:
    """Turn off the type checks on this message's fields, nested ones included, and return it."""
    for part in list(_parts(message)):
        part.__class__ = _plain_kind(part.__class__)
    return message


def plain_taker(take: Callable[[type], Any], kind: type) -> Callable[[], Any]:
    """A function that calls `take(kind)`, and has the converter build `unchecked` messages.

    If a trial shows that the converter does not accept those, the messages are ordinary ones. The
    function replaces the classes in their modules while it runs, so no other thread may take
    messages meanwhile.
    """
    swaps = [
        (vars(sys.modules[part.__module__]), type(part).__name__, type(part), _blank_maker(part))
        for part in _parts(kind())
    ]

    def take_plain(take: Callable[[type], Any]) -> Any:
        try:
            for module, name, _, make_blank in swaps:
                module[name] = make_blank
            return take(kind)
        finally:
            for module, name, usual, _ in swaps:
                module[name] = usual

    trial = partial(deserialize_message, serialize_message(kind()))
    expected = trial(kind)  # this comes first, in case the converter caches the classes it finds
    try:
        fits = repr(take_plain(trial)) == repr(expected)
    except (AttributeError, TypeError, SystemError):
        fits = False
    return partial(take_plain, take) if fits else partial(take, kind)


def _fields(message: Any) -> dict[str, Any]:
    return {name: getattr(message, name) for name in message.get_fields_and_field_types()}


def _parts(message: Any) -> Iterator[Any]:
    """The message and all that are nested in it, except those in arrays."""
    yield message
    for value in _fields(message).values():
        if hasattr(value, "get_fields_and_field_types"):
            yield from _parts(value)


@cache
def _plain_kind(kind: Any) -> Any:
    """A subclass with the same name, whose fields are bare slots and not checking properties."""
    fields = kind.get_fields_and_field_types()
    slots = {name: getattr(kind, f"_{name}", getattr(kind, name)) for name in fields}
    plain = type(kind)(
        kind.__name__, (kind,), {"__module__": kind.__module__, "__slots__": (), **slots}
    )
    # The empty `__slots__` has kept the parent's memory layout. From here on the subclass must
    # inherit the parent's `__slots__`, because Humble's `repr` finds a message's fields there.
    del plain.__slots__
    return plain


def _blank_maker(default: Any) -> Callable[[], Any]:
    """A function that makes a message of `default`'s type with its fields unset.

    Only arrays of numbers are created, since the converter appends to those. It assigns the rest.
    """
    new = partial(object.__new__, _plain_kind(default.__class__))
    arrays = [(name, x.typecode) for name, x in _fields(default).items() if isinstance(x, array)]

    def with_arrays() -> Any:
        blank = new()
        for name, typecode in arrays:
            setattr(blank, name, array(typecode))
        return blank

    return with_arrays if arrays else new
