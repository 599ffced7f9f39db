import json
from pathlib import Path

import numpy as np
import pytest
import skrf
from typer.testing import CliRunner

from bench.errors import InputError
from bench.formats import touchstone
from simalyzer import deembed, fit_circuit
from simalyzer.cli.app import app
from tests.sim_backend import spice
from tests.simalyzer.api.offline.kit import Kit

F = np.linspace(0.5e9, 12e9, 116)
PERMITTIVITY = 2.647
PAPER = [21.31, 2.64, -0.175, 0.0169]


def component(circuit, values=PAPER, f=F, leads=(5, 5), gamma=None):
    """Built by scikit-rf, from the chain matrix."""
    r, c = values[0] + values[1] * f / 1e9, 1e-12 * (values[2] + values[3] * f / 1e9)
    y, chain = 1 / r + 2j * np.pi * f * c, np.tile(np.eye(2, dtype=complex), (len(f), 1, 1))
    if circuit == "series":
        chain[:, 0, 1] = 1 / y
    else:
        chain[:, 1, 0] = y
    gamma = 2j * np.pi * f * PERMITTIVITY**0.5 / 299792458 if gamma is None else gamma
    strip = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(f, unit="Hz"), gamma=gamma, z0=50)
    left = strip.line(leads[0], "mm") ** skrf.Network(frequency=strip.frequency, a=chain, z0=50)
    return left ** (strip.open() if circuit == "load" else strip.line(leads[1], "mm"))


def saved(network, noise=0.0, seed=0):
    network.s += np.random.default_rng(seed).normal(size=(*network.s.shape, 2)) @ [1, 1j] * noise
    path = Path(f"part.s{network.nports}p")
    path.write_text(touchstone.text(network))
    return path


@pytest.mark.parametrize("circuit", ["shunt", "series", "load"])
def test_the_papers_circuit_is_recovered_within_its_error_bars(circuit):
    shares = []
    for seed in range(12):
        file = saved(component(circuit), 0.003, seed)
        found = fit_circuit(file, circuit, permittivity=PERMITTIVITY)
        assert not list(found.notices)
        rows = zip(found.parameters, [*PAPER, 5, 5], strict=False)
        shares += [abs(value - truth) / u95 for (_, value, u95, _), truth in rows]
    assert np.mean(np.array(shares) < 1) > 0.85
    assert 0.2 < np.median(shares) < 0.55  # 0.34 for true error bars


@pytest.mark.parametrize(("circuit", "ohm"), [("shunt", 25.5), ("series", 100), ("load", 50)])
def test_ideal_resistors_need_no_leads(circuit, ohm):
    found = fit_circuit(saved(component(circuit, [ohm, 0, 0, 0], leads=(0, 0))), circuit, order=0)
    assert [row[1] for row in found.parameters] == pytest.approx([ohm, 0], abs=1e-6)


def test_the_wrong_circuit_is_said():
    found = fit_circuit(saved(component("series"), 0.003), "shunt", permittivity=PERMITTIVITY)
    assert "another circuit" in next(found.notices)


def test_from_the_fixture_to_the_circuit_at_the_terminal(tmp_path):
    kit = Kit(tmp_path, f=F)
    kit.device = component("shunt", leads=(3, 7), gamma=kit.gamma).s
    deembed(kit.dut(), "two-line", out="bare.s2p", **kit.standards("two-line"))
    line = "fit bare.s2p --circuit Shunt --line bare-line.csv --out part.cir --json"
    answer = json.loads(CliRunner().invoke(app, line.split()).stdout)
    values = [row["value"] for row in answer["parameters"].values()]
    assert values == pytest.approx([*PAPER, 3, 7], rel=1e-3)
    assert "<svg" in Path(answer["files"][2]).read_text(encoding="utf-8")
    assert CliRunner().invoke(app, line.split()).exit_code == 2


def test_a_line_table_of_version_1_still_serves():
    head = "format_version,frequency_hz,singular,effective_permittivity,loss_db_per_m"
    Path("old.csv").write_text(f"{head}\n1,1e8,0,2.647,0\n1,1e9,1,,\n1,2e10,0,2.647,0\n")
    found = fit_circuit(saved(component("shunt")), "shunt", line="old.csv")
    assert found.model.leads == pytest.approx([5, 5])


@spice.needs_ngspice
@pytest.mark.parametrize("circuit", ["shunt", "series", "load"])
def test_the_subcircuit_reflects_alike_in_ngspice(circuit):
    truth = component(circuit, leads=(4, 6))
    fit_circuit(saved(truth), circuit, permittivity=PERMITTIVITY, out="part.cir")
    bench = ["Vs s 0 AC 2", "Rs s in 50", "Rl out 0 50"]
    bench.append("X1 in component" if circuit == "load" else "X1 in out component")
    lines = [*Path("part.cir").read_text().splitlines(), *bench]
    _, real, imaginary = spice.run(lines, ["ac lin 116 0.5e9 12e9", "wrdata result v(in)"]).T
    np.testing.assert_allclose(real + 1j * imaginary - 1, truth.s[:, 0, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("circuit", "given", "words"),
    [
        ("load", {}, "ports"),
        ("pi", {}, "--circuit"),
        ("shunt", {"order": 9}, "--order"),
        ("shunt", {"band": "20GHz:30GHz"}, "frequencies"),
        ("shunt", {"line": "part.s2p"}, "-line.csv"),
        ("shunt", {"permittivity": 0.5}, "--permittivity"),
    ],
)
def test_bad_input_writes_nothing(circuit, given, words):
    with pytest.raises(InputError, match=words):
        fit_circuit(saved(component("shunt")), circuit, out="part.cir", **given)
    assert not Path("part.cir").exists()
