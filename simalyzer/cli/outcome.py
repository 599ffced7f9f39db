"""How a command ends: one message or one JSON object, and an exit code."""

import errno
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bench.formats import notices
from drivers import interrupts
from drivers.errors import SimalyzerError

if TYPE_CHECKING:
    from simalyzer.cli.screen import Screen

INTERRUPTED = 130
_BAD_PATH = (errno.ENAMETOOLONG, errno.EACCES)

_reported = False


@contextmanager
def reported(as_json: bool) -> Iterator["Screen"]:
    from simalyzer.cli.screen import Screen

    global _reported
    _reported = True
    screen = Screen(as_json)
    try:
        with interrupts.guarded(), notices.shown(screen.warn):
            yield screen
    except SimalyzerError as error:
        screen.fail(error.exit_code, _with_notes(str(error), error))
    except OSError as error:  # even asking whether a path exists can fail
        if error.filename is None or error.errno not in _BAD_PATH:
            raise
        screen.fail(2, f"{error.filename}: cannot be used ({error.strerror}). Name another")
    except KeyboardInterrupt as error:
        screen.fail(INTERRUPTED, _with_notes("interrupted", error))
    screen.finish()
    if screen.exit_code:
        raise SystemExit(screen.exit_code)


def _with_notes(message: str, error: BaseException) -> str:
    """Bad input is not mended by resuming, so it gets no note that says how to."""
    notes = () if getattr(error, "exit_code", 0) == 2 else getattr(error, "__notes__", ())
    return ". ".join((message, *notes))


def usage_error() -> None:
    """With ``--json``, even a wrong flag gets its one object."""
    if not _reported:
        error = "the command line is wrong; standard error says how"
        print(json.dumps({"ok": False, "exit_code": 2, "error": error}))
