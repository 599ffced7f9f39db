"""The demonstration, from an installed copy, in an empty folder."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def demo_from(source, tmp_path):
    target, empty = tmp_path / "installed", tmp_path / "empty"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, source], check=True)
    empty.mkdir()
    options = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(target)}, "text": True}
    where = "import configs, simalyzer; print(configs.__file__, simalyzer.__file__)"
    assert subprocess.check_output([sys.executable, "-c", where], **options).count(str(target)) == 2
    script = next(target.glob("bin/simalyzer*"))
    answer = json.loads(subprocess.check_output([script, "demo", "--json"], **options))
    assert answer["worst_error"] < 0.02
    assert (empty / answer["path"] / "run" / "result.s2p").exists()


def test_from_a_wheel(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    demo_from(next(tmp_path.glob("*.whl")), tmp_path)


def test_from_a_git_url(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    demo_from(f"git+{ROOT.as_uri()}", tmp_path)
