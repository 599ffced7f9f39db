"""Keeping a job and its simulator on one core.

They take turns, and waking an idle core for each message can cost more than the message.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SWITCH = "SIMALYZER_ONE_CORE"
CORE_FIELD = 36
"""In Linux's ``stat`` of a thread, counted from the one after its name."""


@contextmanager
def if_asked() -> Iterator[None]:
    """This thread, and those that it starts, stay on the core that it is on. Only Linux can."""
    allowed = None
    if sys.platform == "linux" and os.environ.get(SWITCH) == "1":
        with suppress(OSError, ValueError, IndexError):
            fields = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
            allowed = os.sched_getaffinity(0)
            os.sched_setaffinity(0, {int(fields[CORE_FIELD])})
    try:
        yield
    finally:
        if sys.platform == "linux" and allowed:
            with suppress(OSError):
                os.sched_setaffinity(0, allowed)
