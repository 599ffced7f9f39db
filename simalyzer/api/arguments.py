"""Refusing an argument by its name."""

from collections.abc import Iterator
from contextlib import contextmanager

from bench.errors import InputError
from bench.formats import units

Quantity = float | str


@contextmanager
def named(name: str) -> Iterator[None]:
    """A parser's ``ValueError`` becomes bad input that names the flag or the key."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def within(name: str, kind: units.Kind, given: object, low: float, high: float) -> float:
    with named(name):
        value = kind.parse(given)
    if not low <= value <= high:
        raise InputError(
            f"{name}: {value:g} {kind.base} is out of range. "
            f"Give from {low:g} to {high:g} {kind.base}"
        )
    return value
