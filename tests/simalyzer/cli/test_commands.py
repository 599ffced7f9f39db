import json
import subprocess
import sys

import pytest

import simalyzer
from tests.support import cli, cli_json, process


def test_the_files_of_init_run_as_they_are(tmp_path):
    assert cli("init", "mine").exit_code == 0
    assert cli("calibrate", "--bench", "sim:ideal", "--freq", "2GHz,3GHz").exit_code == 0
    answer = cli_json(
        "measure", "--bench", "sim:ideal", "--plan", "mine/amplifier.toml", "--drive", "-10dBm"
    )
    assert [round(point["drive_dBm"]) for point in answer["points"]] == [-10, -10]
    assert answer["points"][0]["load_re"] == pytest.approx(0.181, abs=0.002)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "fet.toml").write_text("mine")
    assert cli("init", ".").exit_code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["fet.toml"]
    assert (tmp_path / "fet.toml").read_text() == "mine"


def test_a_flagged_point_exits_with_1(cal):
    bench = ("--bench", "sim:ideal", "--seed", 1, "--cal", cal.path)
    result = cli("measure", *bench, "--dut", "fet", "--drive", "6dBm", "--probe", "10dBm")
    assert result.exit_code == 1
    assert "probe 2 moves the operating point" in result.stdout


def test_json_answers_even_a_wrong_flag():
    result = process("measure", "--bnech", "sim", "--json")
    assert result.returncode == json.loads(result.stdout)["exit_code"] == 2


def test_a_served_bench_file_is_replaced_only_while_unedited(tmp_path):
    with simalyzer.Simulation() as simulation:
        path = simulation.write_bench_file("bench.toml")
        simulation.write_bench_file(path)
    path.write_text(path.read_text() + "# mine\n")
    assert cli("sim", "serve", "--out", path).exit_code == 2
    assert path.read_text().endswith("# mine\n")


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys, simalyzer.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "pydantic", "pyvisa", "skrf", "matplotlib"}


def test_every_public_name_exists():
    assert all(getattr(simalyzer, name) is not None for name in simalyzer.__all__)


@pytest.mark.parametrize("command", ["init", "resume", "report"])
def test_a_name_that_the_system_refuses_is_bad_input(command):
    answer = cli_json(command, "x" * 300)
    assert answer["exit_code"] == 2
    assert "x" * 300 in answer["error"]


def test_resume_refuses_a_seed_that_it_would_ignore(cal):
    answer = cli_json("resume", cal.path, "--seed", 5)
    assert answer["exit_code"] == 2
    assert answer["error"].startswith("--seed")


def test_an_absurd_delay_is_refused():
    answer = cli_json("mixer", "through.csv", "direct.csv", "comb.csv", "--delay", "1e300s")
    assert answer["exit_code"] == 2
    assert answer["error"].startswith("--delay")
