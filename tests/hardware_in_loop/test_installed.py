"""An installed copy, in an empty folder."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def install(source, tmp_path):
    """Returns a function that runs the installed command here, and gives its JSON answer."""
    target = tmp_path / "installed"
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--no-compile", "--target", target, source], check=True
    )
    options = {"env": os.environ | {"PYTHONPATH": str(target)}, "text": True}
    where = "import configs, simalyzer; print(configs.__file__, simalyzer.__file__)"
    assert subprocess.check_output([sys.executable, "-c", where], **options).count(str(target)) == 2
    script = next(target.glob("bin/simalyzer*"))
    return lambda *words: json.loads(subprocess.check_output([script, *words, "--json"], **options))


def test_the_demo_from_a_wheel_shows_a_compressed_fet_beside_the_truth(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    answer = install(next(tmp_path.glob("*.whl")), tmp_path)("demo")
    assert 2.5 <= answer["compression_dB"] <= 3.5
    assert answer["worst_error"] < 0.02 < 0.2 < answer["worst_small_signal_error"]
    assert (tmp_path / answer["path"] / "run" / "result.s2p").exists()
    assert "<svg" in (tmp_path / answer["report"]).read_text("utf-8")


def test_a_git_url_brings_the_examples_and_the_templates(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    run = install(f"git+{ROOT.as_uri()}", tmp_path)
    assert run("init", "mine")["ok"]
    assert (tmp_path / "mine" / "fet.toml").exists()
    run("calibrate", "--bench", "sim:ideal", "--freq", "2GHz", "--no-tuners", "--out", "cal")
    assert "<svg" in (tmp_path / "cal" / "report.html").read_text("utf-8")
