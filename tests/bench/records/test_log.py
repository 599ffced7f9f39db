import pytest

from bench.errors import InputError
from bench.records.log import FILE, Log, Recorder
from bench.records.marks import PartMark
from bench.records.readings import Reading


@pytest.fixture
def book(tmp_path):
    recorder = Recorder(tmp_path)
    reading = Reading(recorder.next_id(), 1.0, {"step": "a"}, 1, 2e9, {}, False, 1e-6)
    recorder.begin(reading)
    recorder.reference(reading, -16.0, "four-phase")
    recorder.sample(reading, "both", 0.1 + 0.2, 90.0)
    recorder.end(reading)
    recorder.scalar(2.0, {"what": "drain"}, 0.03)
    recorder.mark(PartMark(part="short 1", used=[1, 0.1 + 0.2]))
    recorder.close()
    return recorder.log


def test_the_file_gives_what_was_recorded_and_is_never_reopened(tmp_path, book):
    with pytest.raises(InputError, match="exists already"):
        Recorder(tmp_path)
    assert Log.load(tmp_path) == book


def test_a_crash_at_any_byte_leaves_only_whole_entries(tmp_path, book):
    data = (tmp_path / FILE).read_bytes()
    for length in range(len(data)):
        (tmp_path / FILE).write_bytes(data[:length])
        whole = b'"end", "id": 1}' in data[:length]
        assert Log.load(tmp_path).readings == (book.readings if whole else {})


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("{", "line 8 is damaged"),
        ("[1]", "line 8 is damaged"),
        ('{"kind": "end", "id": 9}', "line 8 is damaged"),
        ('{"kind": "part", "part": "short 2"}', "line 8 is damaged (part.used: Field required)"),
        ('{"kind": "format", "version": 99}', "version 99 needs a newer"),
    ],
)
def test_damage_is_named(tmp_path, book, line, said):
    with (tmp_path / FILE).open("a") as file:
        file.write(line + "\n")
    with pytest.raises(InputError) as caught:
        Log.load(tmp_path)
    assert f"{tmp_path / FILE}: {said}" in str(caught.value)
