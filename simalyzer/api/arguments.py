"""Refusing an argument by its name."""

from collections.abc import Iterator
from contextlib import contextmanager

from bench.errors import InputError


@contextmanager
def named(name: str) -> Iterator[None]:
    """A parser's ``ValueError`` becomes bad input that names the flag or the key."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
