import pytest

from bench.errors import InputError
from bench.settings.plan import Plan, load_plan


def test_flags_override_the_file_and_the_device_is_beside_it(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text("dut = 'parts\\a.toml'\ndrive = -3\nload = '2V,0V,4V'\n")
    request = load_plan(path, {"drive": "1 mW", "load": None}, {"drive": "--drive"})
    assert request.plan.dut == str(tmp_path / "parts" / "a.toml")
    assert (request.plan.drive, request.plan.load[0].volts) == ((0,), (2, 0, 4))
    assert (request.where("drive"), request.where("load")) == ("--drive", f"{path}: load")
    assert Plan.model_validate_json(request.plan.model_dump_json()) == request.plan


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("drive = -3 dBm", "straight quotes"),
        ('dut = "C:\\Users\\a.toml"', "single quotes"),
        ("drive = 1\ndrive = 2", "each key and each table once"),
        ("drive =\u00a0-3", "invisible no-break space"),
        ("```toml\ndrive = -3\n```", "Delete the ```"),
        ('dut = "fet"\nfrequencies = "1, 2, 3 GHz"', "frequencies: '1' has no unit"),
    ],
)
def test_mistakes_are_named(tmp_path, line, said):
    (tmp_path / "p.toml").write_text(line, encoding="utf-8")
    with pytest.raises(InputError, match=f"p.toml: .*{said}"):
        load_plan(tmp_path / "p.toml", {})
