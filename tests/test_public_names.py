"""A program that was written against a release keeps working, and finds our packages."""

import importlib
import inspect
import pydoc
import subprocess
import sys
import tomllib

import pytest
import typer.main

import simalyzer
from bench.settings.plan import Plan
from simalyzer.cli.app import app
from simalyzer.shadowing import PACKAGES
from tests.support import ROOT

OFFERED = tomllib.loads((ROOT / "tests" / "offered-by-be30217.toml").read_text("utf-8"))
COMMANDS = OFFERED.pop("commands")


def test_every_command_keeps_its_arguments_and_flags():
    for words, offered in COMMANDS.items():
        command = typer.main.get_command(app)
        for word in words.split():
            command = command.commands[word]
        now = [name for one in command.params for name in (*one.opts, *one.secondary_opts)]
        then = offered.split()
        assert {flag for flag in then if flag[0] == "-"} <= set(now), words
        assert [f"<{n}>" for n in now if n[0] != "-"] == [n for n in then if n[0] == "<"], words


@pytest.mark.parametrize("module", OFFERED)
def test_every_name_keeps_its_parameters_and_attributes(module):
    for name, offered in OFFERED[module].items():
        found, then = getattr(importlib.import_module(module), name), offered.strip("()").split()
        if offered.startswith("("):
            now = inspect.signature(found).parameters
            placed = [one for one in then if one[0] != "*"]
            assert [n for n, p in now.items() if p.kind <= p.POSITIONAL_OR_KEYWORD][
                : len(placed)
            ] == placed, name
            assert {one.lstrip("*") for one in then} <= set(now), name
        elif then:
            assert set(then) <= {*dir(found), *getattr(found, "__annotations__", ())}, name


def test_help_shows_every_key_of_a_plan_that_a_pull_takes():
    shown = inspect.signature(simalyzer.loadpull).parameters
    assert set(Plan.model_fields) - set(shown) == {"version", "goal", "search", "network"}
    text = pydoc.plain(pydoc.render_doc(simalyzer.measure))
    assert "compression=None" in text
    assert "**" not in text


def test_a_misspelt_keyword_is_offered_the_nearest(bench):
    with pytest.raises(simalyzer.InputError, match=r"driv: .*'drive'"):
        simalyzer.measure(bench, dut="fet", driv=0)


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("own", ["bench.py", "drivers/__init__.py", "rfmath.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, own):
    (path := tmp_path / own).parent.mkdir(exist_ok=True)
    path.write_text("raise SystemExit('it was imported')")
    name = own.split("/")[0]
    for words in (["-c", "import simalyzer"], ["-m", "simalyzer", "--help"]):
        said = python(*words).stderr
        assert f"{tmp_path / name} hides simalyzer's own package" in said
        assert f"my_{name}" in said
    assert "Traceback" not in said


def test_a_users_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "configs").mkdir()
    assert python("-c", "import simalyzer; simalyzer.InputError").returncode == 0


def test_the_plugin_leaves_a_project_with_those_names_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    for name in PACKAGES:
        (tmp_path / f"{name}.py").write_text("THEIRS = True")
    (tmp_path / "test_theirs.py").write_text(
        f"import {', '.join(PACKAGES)}\n"
        f"def test_own(): assert all(module.THEIRS for module in ({', '.join(PACKAGES)}))\n"
        "def test_ours(simulated_bench): pass\n"
    )
    said = python("-m", "pytest", "-q", "-p", "simalyzer.testing").stdout
    assert "1 passed, 1 error" in said
    assert "bench.py hides simalyzer's own package 'bench'" in said
