"""The steps of switching off. Each is tried, whatever became of those before it."""

from collections.abc import Callable
from typing import Self

from drivers.errors import InstrumentError

TRIES = 3
BY_HAND = "Switch its output off by hand"


class Shutdown:
    """Whatever a step raises is held until the end. A driver's own bug may be of any type."""

    def __init__(self) -> None:
        self._failure: InstrumentError | None = None
        self._exit: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if held := self._failure or self._exit:
            raise held

    def step(self, instrument: str, action: Callable[[], None], advice: str = BY_HAND) -> bool:
        """Whether it worked. A failure with advice of its own is the one to be reported."""
        for _ in range(TRIES):
            try:
                action()
            except InstrumentError as error:
                name, problem = error.instrument, error.problem
            except BaseException as error:
                name, problem = instrument, f"its driver failed with {error!r}"
                if not isinstance(error, Exception):
                    self._exit = error
            else:
                return True
        if not self._failure or advice != BY_HAND:
            self._failure = InstrumentError(name, f"{problem}. THE BENCH MAY BE LIVE. {advice}")
        return False
