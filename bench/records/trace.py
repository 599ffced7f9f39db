"""``--trace``: every message to and from the instruments, with its time, for a bug report."""

import contextlib
import platform
from datetime import UTC, datetime
from pathlib import Path

from bench.errors import InputError
from bench.formats import files, notices
from bench.version import __version__
from drivers.transports.traced import Direction

HEADING = "# simalyzer trace, version 1. Time (UTC), instrument, > sent or < received or !, text"


class Trace:
    """Each line is on disk at once, so that it outlives a crash."""

    def __init__(self, path: Path) -> None:
        files.check_absent(path)
        self._path = path
        self._problem: str | None = None
        try:
            self._file = path.open("x", encoding="ascii", errors="backslashreplace", buffering=1)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Name another"
            ) from None
        system = f"Python {platform.python_version()} on {platform.platform()}"
        self._write(f"{HEADING}\n# simalyzer {__version__}, {system}")

    def tell(self, instrument: str, direction: Direction, text: str) -> None:
        fields = (
            field.encode("unicode_escape").decode() for field in (instrument, direction, text)
        )
        self._write("\t".join((datetime.now(UTC).isoformat(timespec="microseconds"), *fields)))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
        if self._problem:
            notices.give(f"{self._path}: the trace is cut short ({self._problem})")

    def _write(self, line: str) -> None:
        """A full disk must not keep a message from the instrument: it may be switching off."""
        if not self._problem:
            try:
                self._file.write(line + "\n")
            except (OSError, ValueError) as error:
                self._problem = str(error)
