import pytest

from bench.errors import InputError
from bench.settings.device import examples, load_device
from tests.support import write_two_port


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"0.5 GHz"', "0.5", "limits.frequency_min: 0.5 needs a unit"),
        ('"0.5 GHz"', '"15 GHz"', "limits.frequency_min: is above frequency_max"),
        ('"-2.5 V"', '"2.5 V"', "limits.gate_min: is above gate_max"),
        ('"70 mA"', "70", "limits.drain_current: 70 needs a unit"),
        ('dissipation = "200 mW"', "", "limits.dissipation: missing"),
    ],
)
def test_a_limit_that_would_not_protect_is_refused(tmp_path, old, new, said):
    text = examples()["fet"].read_text(encoding="utf-8")
    (tmp_path / "d.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"d.toml: {said}"):
        load_device("d.toml")


def test_the_current_limit_keeps_within_the_dissipation():
    config = load_device("fet").config
    assert config.supply_limits(4).drain_amps == pytest.approx(0.05)
    assert config.supply_limits(2).drain_amps == pytest.approx(0.07)


def test_a_touchstone_file_is_limited_to_its_data():
    device = load_device(write_two_port("a.s2p", [[0, 1], [1, 0]], (9e3, 3e9)))
    device.check("frequency", 3e9, "--freq")
    with pytest.raises(InputError, match=r"above 3 GHz, the end of the data in a\.s2p"):
        device.check("frequency", 3.1e9, "--freq")


@pytest.mark.parametrize("name", ["fte", "bench", "x" * 300], ids=lambda name: name[:5])
def test_an_unknown_name_lists_the_examples(name):
    with pytest.raises(InputError, match=r"no such device.*fet"):
        load_device(name)


def test_an_empty_file_is_not_a_device_without_limits(tmp_path):
    (tmp_path / "d.toml").write_text("")
    with pytest.raises(InputError, match=r"d\.toml: it is empty"):
        load_device("d.toml")
