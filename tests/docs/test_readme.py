"""The README's examples, as written, and its links. `make docs` checks those of the manual."""

import re
import shlex
from pathlib import Path

import pytest

from simalyzer import Run
from tests.support import ROOT, process

README = ROOT / "README.md"


def block(language):
    (text,) = re.findall(rf"```{language}\n(.*?)```", README.read_text("utf-8"), re.S)
    return text


def links(page):
    """Each relative link's file and anchor."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    return [(page.parent / name if name else page, anchor) for name, anchor in targets]


def test_the_commands_run_in_order():
    for line in block("sh").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "simalyzer"
        done = process(*arguments)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
    measured, pulled = sorted(map(Run.load, Path("runs").iterdir()), key=lambda r: len(r.points))
    assert abs(measured.points[0].load_reflection) == pytest.approx(0.3, abs=0.01)
    assert pulled.pulls[0].best().output_power > measured.points[0].output_power - 0.1
    assert all((run.path / "report.html").exists() for run in (measured, pulled))


def test_the_python_example(capsys):
    scope = {}
    exec(block("python"), scope)
    assert not scope["run"].flagged
    assert "dBm" in capsys.readouterr().out


def test_every_link_leads_somewhere():
    for file, anchor in links(README):
        assert file.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
