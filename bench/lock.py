"""One user for each bench. The system drops a dead process's lock by itself."""

import contextlib
import getpass
import hashlib
import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from bench.errors import BenchBusy, RecordError
from bench.settings.bench import BenchConfig

EVERYONE = 0o666


def folder() -> Path:
    """Shared by all users of this computer."""
    base = os.environ.get("PROGRAMDATA") if sys.platform == "win32" else "/tmp"
    return Path(base or tempfile.gettempdir()) / "simalyzer-locks"


@contextlib.contextmanager
def held(config: BenchConfig, wait: float) -> Iterator[None]:
    """The lock goes by probe 1's address, so two bench files for one bench exclude each other."""
    address = config.instruments[config.port1.probe.instrument].address.lower()
    path = folder() / hashlib.sha256(address.encode()).hexdigest()[:16]
    lock, holder = FileLock(path.with_suffix(".lock"), mode=EVERYONE), path.with_suffix(".txt")
    try:
        if not path.parent.exists():
            path.parent.mkdir(exist_ok=True)
            path.parent.chmod(0o1777)
        lock.acquire(timeout=wait)
    except Timeout:
        who = "another process"
        with contextlib.suppress(OSError):
            who = holder.read_text("utf-8", "replace")[:500] or who
        raise BenchBusy(
            f"the bench {config.name!r} is in use by {who}. Try later, or give --wait"
        ) from None
    except OSError as error:
        raise RecordError(f"{path.parent}: cannot hold the bench's lock ({error})") from None
    try:
        with contextlib.suppress(OSError, KeyError):  # it only serves a message
            holder.unlink(missing_ok=True)
            with holder.open("x", encoding="utf-8") as file:
                file.write(_this_process())
        yield
    finally:
        with contextlib.suppress(OSError):
            holder.unlink()
        lock.release()


def _this_process() -> str:
    command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:2]])
    return (
        f"{getpass.getuser()} on {socket.gethostname()}, process {os.getpid()} ({command}), "
        f"since {datetime.now():%Y-%m-%d %H:%M:%S}"
    )
