import pytest

from bench.errors import InputError
from bench.formats import files


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [("a = '10 µm at 25 °C'\n", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    + [("# полевой транзистор\n", e) for e in ("cp1251", "cp866", "koi8-r")],
)
def test_encodings_and_line_ends(tmp_path, text, encoding, end):
    (tmp_path / "a").write_bytes(text.replace("\n", end).encode(encoding))
    assert files.read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("data", "said"),
    [(b"PK\3\4\0\0some archive", "not a text file"), (b"#" * (2**20 + 1), "larger than 1 MB")],
    ids=["binary", "large"],
)
def test_refused_files(tmp_path, data, said):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=said):
        files.read_text(tmp_path / "a")


def test_nothing_is_overwritten(tmp_path):
    path = tmp_path / "a"
    files.create_text(path, "first")
    for act in (files.check_absent, files.create_folder, lambda p: files.create_text(p, "second")):
        with pytest.raises(InputError, match="exists already"):
            act(path)
    assert path.read_text() == "first"
    assert files.unused_name(path).name == "a-2"


def test_a_stray_byte_spoils_only_itself():
    assert files.decode("−3 V, 10 µm # ".encode() + b"\xeb") == "−3 V, 10 µm # \ufffd"
