"""Helpers that several test modules share."""

import json
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from simalyzer.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "simalyzer"]


def cli(*arguments):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def cli_json(*arguments):
    result = cli(*arguments, "--json")
    answer = json.loads(result.stdout)
    assert answer["exit_code"] == result.exit_code
    return answer


def process(*arguments, **options):
    """Run a command in a process of its own, with no terminal."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
        **options,
    )


def write_two_port(path, s, frequencies=(0.1e9, 18e9)):
    """A Touchstone file with the same matrix at every frequency."""
    row = " ".join(
        f"{complex(z).real} {complex(z).imag}" for z in (s[0][0], s[1][0], s[0][1], s[1][1])
    )
    Path(path).write_text("# Hz S RI R 50\n" + "".join(f"{f} {row}\n" for f in frequencies))
    return str(path)
