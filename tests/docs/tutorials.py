"""Follows a tutorial as a reader would. As a program, it writes the results into the pages.

A ``console`` block has commands after ``$``, each followed by what it prints. A block with a
``title`` is a file to save. An image's title names the plot that it is a copy of.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import ROOT

PAGES = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.S | re.M)
PLOT = re.compile(r'!\[[^]]*\]\((\S+) "([^"]+)"\)')
PROGRAMS = {"simalyzer": ["-m", "simalyzer"], "python": [], "pytest": ["-m", "pytest"]}


def printed(command, folder):
    """Standard output, and then the warnings. Progress is left out."""
    program, *arguments = shlex.split(command)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
    own = {"SIMALYZER_HOME": str(folder / "store"), "COLUMNS": "100", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, *PROGRAMS[program], *arguments],
        cwd=folder,
        env=inherited | own,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    warnings = [line for line in done.stderr.splitlines() if line.startswith("warning")]
    return "".join(f"{line.rstrip()}\n" for line in (*done.stdout.splitlines(), *warnings))


def followed(text, folder):
    """The page, with what its commands print now."""

    def follow(block):
        language, name, body = block.groups()
        if name:
            (folder / name).write_text(body, "utf-8")
        if language != "console":
            return block[0]
        commands = re.findall(r"^\$ (.*)", body, re.M)
        return "```console\n" + "".join(f"$ {c}\n{printed(c, folder)}" for c in commands) + "```"

    return BLOCK.sub(follow, text)


def main():
    for page in (p for p in PAGES if p.stem in sys.argv[1:] or not sys.argv[1:]):
        with tempfile.TemporaryDirectory() as name:
            text = followed(page.read_text("utf-8"), Path(name))
            page.write_text(text, "utf-8")
            for copy, plot in PLOT.findall(text):
                shutil.copyfile(Path(name, plot), page.parent / copy)


if __name__ == "__main__":
    main()
