"""Ctrl-C and SIGTERM, kept out of the moments at which they would do harm."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from drivers import console

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class _Hold(threading.local):
    """A context within which an interruption waits. Python delivers signals to one thread only."""

    depth = 0
    pending = False
    raised = False
    guarding = False

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, failure: object, *_: object) -> None:
        self.depth -= 1
        if failure is None:  # an error on its way out, which may warn of a live bench, goes first
            self.deliver()

    def deliver(self) -> None:
        if self.pending and not self.depth and not self.raised:
            self.raised = True
            raise KeyboardInterrupt


held = _Hold()


def _interrupt(number: int, frame: FrameType | None) -> None:
    held.pending = True
    held.deliver()


@contextmanager
def guarded() -> Iterator[None]:
    """Turn the first request to stop into ``KeyboardInterrupt``, outside any ``held`` block.

    Later ones are ignored, so that an impatient second Ctrl-C cannot cut the shutdown short.
    """
    if held.guarding or threading.current_thread() is not threading.main_thread():
        yield
        return
    held.guarding, held.pending, held.raised = True, False, False
    # A signal that is ignored, as SIGHUP is under nohup, stays ignored.
    watched = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, _interrupt) for number in watched}
    try:
        with console.watched(watched):
            yield
    finally:
        held.guarding, held.pending = False, False
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
