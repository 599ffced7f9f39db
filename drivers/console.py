"""The closing of a Windows console, which gives a process five seconds and no signal in time."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

CLOSING_EVENTS = (2, 5, 6)
"""The console is closed, the user logs off, or the system shuts down."""
GRACE = 4.9

closing = threading.Event()
"""Set once the process is about to be ended. There is then no time to ramp a supply down."""

Handler = Callable[[int], bool]


@contextmanager
def watched(signals: Sequence[int]) -> Iterator[None]:
    """Interrupt the job with the first of these signals, and hold Windows off until it is done."""
    done = threading.Event()

    def handle(event: int) -> bool:
        """Windows calls this in a thread of its own, and ends the process when it returns."""
        if event not in CLOSING_EVENTS or not signals:
            return False
        closing.set()
        signal.raise_signal(signals[0])
        done.wait(GRACE)
        return True

    remove = _install(handle)
    try:
        yield
    finally:
        done.set()  # first, since removing a handler waits for one that is running
        remove()


def _install(handler: Handler) -> Callable[[], object]:
    """Returns what removes it."""
    if sys.platform == "win32":
        routine = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handler)
        install = ctypes.windll.kernel32.SetConsoleCtrlHandler
        install(routine, True)
        return lambda: install(routine, False)
    return lambda: None
