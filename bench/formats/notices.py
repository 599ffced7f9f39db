"""Remarks on an input that was read, though not quite as it stood."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class InputNotice(UserWarning):
    """Something was assumed or mended to read a file."""


def give(text: str) -> None:
    warnings.warn(text, InputNotice, stacklevel=3)


@contextmanager
def shown(show: Callable[[str], None]) -> Iterator[None]:
    """Hand each different notice to ``show``, once. Other warnings go their usual way."""
    seen: set[str] = set()
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if not issubclass(category, InputNotice):
                usual(message, category, *rest, **more)
            elif str(message) not in seen:
                seen.add(str(message))
                show(str(message))

        warnings.simplefilter("always", InputNotice)
        warnings.showwarning = route
        yield
