import re
from pathlib import Path, PureWindowsPath

from hypothesis import example, given
from hypothesis import strategies as st

from bench.records import store


@given(st.text())
@example("CON")
@example("com1")
@example("../a")
def test_names_are_safe_everywhere(text):
    name = store.file_name(text)
    assert re.fullmatch(r"[\w+-]{1,67}", name, re.ASCII)
    assert not PureWindowsPath(name).is_reserved()
    assert name != store.file_name(text + "?")


def test_a_damaged_line_or_a_lost_folder_hides_no_other(tmp_path, cal):
    kept = store.Store("lab")
    assert kept.folders() == []
    kept.add(cal.path)
    with (kept.folder / store.INDEX).open("ab") as index:
        index.write(b'\n{"version": 1, "fol\0\0\0\xff')
    kept.add(tmp_path / "gone")
    assert kept.folders() == [(tmp_path / "gone").resolve(), cal.path.resolve()]
    assert [found.path for found in kept.complete()] == [cal.path.resolve()]


def test_the_home_may_start_with_a_tilde(monkeypatch):
    monkeypatch.setenv(store.HOME_VARIABLE, "~/store")
    assert store.home() == Path.home() / "store"
