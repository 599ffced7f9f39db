"""Keeping a job and its simulator on one core.

They take turns, and waking an idle core for each message can cost more than the message.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SWITCH = "SIMALYZER_ONE_CORE"
CORE_FIELD = 36
"""In Linux's ``stat`` of a thread, counted from the one after its name."""

_pinned: dict[int, tuple[set[int], int]] = {}
"""For each thread, the cores that it had, and how many simulations hold it."""


@contextmanager
def if_asked() -> Iterator[None]:
    """This thread, and those that it starts, stay on the core that it is on. Only Linux can."""
    if sys.platform != "linux" or os.environ.get(SWITCH) != "1":
        yield
        return
    thread = threading.get_native_id()
    allowed, users = _pinned.get(thread) or (os.sched_getaffinity(0), 0)
    _pinned[thread] = allowed, users + 1
    with suppress(OSError, ValueError, IndexError):
        fields = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
        os.sched_setaffinity(0, {int(fields[CORE_FIELD])})
    try:
        yield
    finally:
        if (users := _pinned.pop(thread)[1] - 1) > 0:
            _pinned[thread] = allowed, users
        else:
            with suppress(OSError):
                os.sched_setaffinity(thread, allowed)
