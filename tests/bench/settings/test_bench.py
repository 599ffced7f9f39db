"""The example's addresses are placeholders: these tests parse it, and never open it."""

import pytest

from bench.errors import InputError
from bench.settings.bench import BenchConfig
from bench.settings.device import examples


def edited(tmp_path, old, new):
    text = examples()["bench"].read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "b.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return BenchConfig.from_toml(tmp_path / "b.toml")


@pytest.mark.parametrize(
    ("old", "new"),
    [('"2400"', "2400"), ('"APMS"', '" apms"'), ('"COM3"', '"COM3 "'), ('"300 mm"', '"0,3 m"')],
)
def test_other_spellings_give_the_same_bench(tmp_path, old, new):
    config = edited(tmp_path, old, new)
    assert config == BenchConfig.from_toml(examples()["bench"])
    assert BenchConfig.model_validate_json(config.model_dump_json()) == config


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("pad =", "padd =", "port1.padd: unknown key. Did you mean 'pad'"),
        ("baud =", "boud =", "instruments.lock_in1.boud: unknown key. Did you mean 'baud'"),
        ("version = 2", "version = 99\nnew = 1", "version: .*Upgrade"),
        ("version = 2", 'version = "2"', "version: expected a whole number"),
        ("version = 2", "version = 2.0", "version: expected a whole number"),
        ("version = 2", "version = " + "9" * 5000, "not valid TOML"),
        ('"COM4"', '"com3"', "instruments.lock_in2.address: lock_in1 has it too"),
        ('"300 mm"', "300", "fixture.short_travel: .*needs a unit"),
        ("[fixture]", "[fixture]\nfrequency_max = 18", "fixture.frequency_max: is below"),
        ("[receiver]", "[receiver]\nsubranges = [-20, -20]", "receiver.subranges: .*twice"),
        ("channel = 3", "channel = 1", "port1.reference: port1.probe has that"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(tmp_path, old, new, said):
    with pytest.raises(InputError, match=f"b.toml: {said}"):
        edited(tmp_path, old, new)
