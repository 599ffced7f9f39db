from pathlib import Path

import pytest

from bench.errors import InputError
from bench.formats import csv_tables, files, notices, schema, units

COLUMNS = {"frequency": units.FREQUENCY, "power": units.LEVEL, "ratio": None}
HEAD = "frequency (GHz),power,ratio\n"


def read(text, encoding="utf-8", **options):
    Path("t.csv").write_bytes(text.encode(encoding))
    return {
        k: v.tolist() for k, v in csv_tables.read_csv(Path("t.csv"), COLUMNS, **options).items()
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize(
    "text",
    [
        HEAD + "2.125,-10,0.5\n3,0,1\n",
        "sep=;\r\nRatio;POWER [dBm];Frequency, GHz\r\n0,5;-10;2,125\r\n;;\r\n1;0;3\r\n",
        "Замер\n# frequency, power, ratio\nfrequency_Hz\tpower\tratio\tnote\n"
        "2.125e9\t-10\t.5\tда\n! remark\n3000000000\t0\t1\t\n",
        'frequency,power,ratio,\n2125 MHz,0.1 mW,"0,5",\n3ghz,0 dBm,1,\n',
        "```csv\nFrequency G Hz,Power D Bm,Ratio\n2.125,-10,0.5\n3,0,1\n```\n",
        "frequency,power,ratio\n[MHz],dBm,-\n2125,-10,0.5\n3000,0,1\n",
        "# frequency/MHz, power in mW, ratio\n2125, 0.1, 0.5\n3000, 1, 1",
    ],
)
def test_every_spelling_gives_the_same_table(text, encoding):
    table = read(text, encoding)
    assert table["frequency"] == [2.125e9, 3e9]
    assert table["power"] == pytest.approx([-10, 0])
    assert table["ratio"] == [0.5, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n", "no header"),
        (HEAD, "no rows"),
        ("frequency,power\n1e9,2\n", "line 1: there is no column 'ratio'"),
        ("frequency,power,ratio,Ratio\n", "more than one"),
        ("frequency (V),power,ratio\n", "line 1, column 'frequency': 'v' is no unit"),
        ("frequency,power,ratio\n2.4,0,1\n", "line 2, column 'frequency': .*needs a unit"),
        ("frequency,power,ratio\n2 GHz,0,1\n3,0,1\n", "line 3, .*others have"),
        (HEAD + "2,4,-10,1\n", "line 2: .*decimal points"),
        (HEAD + "MHz,dBm,-\n2,0,1\n", "line 2, column 'frequency'"),
        (HEAD + "2,,1\n", "line 2, column 'power': .*empty"),
        (HEAD + "2,nan,1\n", "line 2, column 'power'"),
        (HEAD + "#N/A,0,1\n", "line 2, column 'frequency'"),
        (HEAD + '2.5,0,"1,234"\n', "line 2, column 'ratio': .*thousands"),
        (HEAD.replace(",", ";") + "2,5;0;1.234\n", "thousands"),
    ],
)
def test_a_fault_is_named_with_its_place(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_optional_column_may_be_absent():
    assert read("frequency,power\n1e9,2", optional=["ratio"]) == {"frequency": [1e9], "power": [2]}


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="more than 200001 rows"):
        read(HEAD + "1,2,3\n" * (files.MAX_ROWS + 1))


@pytest.mark.parametrize(
    ("text", "encoding", "count"),
    [
        ('name = "功放"', "gbk", 1),
        ('name = "功放"', "utf-16", 0),
        ("a = 1 # усилитель", "cp1251", 0),
    ],
)
def test_a_toml_value_in_a_guessed_code_page_gets_a_notice(text, encoding, count):
    Path("a.toml").write_bytes(text.encode(encoding))
    said = []
    with notices.shown(said.append):
        schema.read_toml(Path("a.toml"))
    assert len(said) == count
