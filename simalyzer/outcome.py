"""How a command ends: one message or one JSON object, and an exit code."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from drivers import interrupts
from drivers.errors import SimalyzerError

if TYPE_CHECKING:
    from simalyzer.screen import Screen

INTERRUPTED = 130

_reported = False


@contextmanager
def reported(as_json: bool) -> Iterator["Screen"]:
    from simalyzer.screen import Screen

    global _reported
    _reported = True
    screen = Screen(as_json)
    try:
        with interrupts.guarded():
            yield screen
    except SimalyzerError as error:
        screen.fail(error.exit_code, str(error))
    except KeyboardInterrupt:
        screen.fail(INTERRUPTED, "interrupted")
    screen.finish()
    if screen.exit_code:
        raise SystemExit(screen.exit_code)


def usage_error() -> None:
    """With ``--json``, even a wrong flag gets its one object."""
    if not _reported:
        error = "the command line is wrong; standard error says how"
        print(json.dumps({"ok": False, "exit_code": 2, "error": error}))
