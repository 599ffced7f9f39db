import json
import re
from pathlib import Path

import numpy as np
import pytest
import skrf
import typer
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from typer.testing import CliRunner

from bench.errors import InputError
from rfmath.ladder import scattering
from rfmath.matching import generalised_scattering
from simalyzer.api.offline import ladders
from simalyzer.api.offline.export import export, read_touchstone
from simalyzer.cli.ladders import register
from tests.sim_backend import spice

X = np.linspace(0.01, 1.5, 41)
PAPER = "butterworth --source 100 --load 200 --order 5 --cutoff 1591.5494Hz --out net.s2p"


def run(line):
    app = typer.Typer()
    register(app)
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def make(order, ripple, kind="", constant=1, source=None, cutoff=1e9):
    """For a load of 50 ohm whose time constant is given in units of 1/(2π GHz)."""
    tau = constant / (2e9 * np.pi)
    own = {"C": {"load_c": f"{tau / 50} F"}, "L": {"load_l": f"{tau * 50} H"}, "": {}}[kind]
    common = {"source": source, "load": 50, "order": order, "cutoff": cutoff, **own}
    return ladders.chebyshev(ripple=ripple, **common) if ripple else ladders.butterworth(**common)


def check_in_scikit_rf(ladder):
    order, ripple, hertz = ladder.shape.order, ladder.shape.ripple_db, X * ladder.cutoff
    media = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(hertz, unit="Hz"), z0=50)
    parts = [*ladder.elements, *filter(None, [ladder.absorbed])]
    assert all(part.value > 0 for part in parts)
    net = skrf.network.cascade_list(
        [(media.inductor if p.kind == "L" else media.shunt_capacitor)(p.value) for p in parts]
    )
    a, b = ((r - 50) / (r + 50) for r in (ladder.source, ladder.load))
    s11, s12, s21, s22 = net.s.reshape(-1, 4).T
    gain = (
        (1 - a**2)
        * (1 - b**2)
        * abs(s21 / ((1 - s11 * a) * (1 - s22 * b) - s12 * s21 * a * b)) ** 2
    )
    loss = (
        (10 ** (ripple / 10) - 1) * Chebyshev.basis(order)(X) ** 2 if ripple else X ** (2 * order)
    )
    np.testing.assert_allclose(gain, ladder.peak_gain / (1 + loss), rtol=1e-7)
    np.testing.assert_allclose(gain, ladder.gain(hertz), rtol=1e-7)
    assert gain[X <= 1].min() <= ladder.bode_fano_gain


def test_the_papers_example():
    answer = json.loads(run(f"{PAPER} --json").stdout)
    values = [31.331e-3, 0.92371e-6, 30.510e-3, 0.49552e-6, 6.8566e-3]
    assert [e["value"] for e in answer["elements"]] == pytest.approx(values, rel=1e-4)
    for net in (skrf.Network("net.s2p"), read_touchstone("net.s2p")):
        assert (net.z0 == [100, 200]).all()
        gain = 8 / 9 / (1 + (2 * np.pi * net.f / 1e4) ** 10)
        np.testing.assert_allclose(abs(net.s[:, 1, 0]) ** 2, gain, rtol=1e-6)
    assert "! In the original: Reference imp" in export("net.s2p", "net-50.s2p").read_text()


@pytest.mark.parametrize("name", ["net.s2p", "net.cir"])
def test_nothing_is_overwritten(name):
    Path(name).write_text("mine")
    assert run(PAPER).exit_code == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


orders, ripples = st.integers(1, 30), st.sampled_from([0, 0, 0.01, 0.5, 3])


@given(orders, ripples, st.sampled_from([1, 8, 49.999, 50, 75, 400, 5000]))
def test_a_resistive_ladder_gives_its_gain(order, ripple, source):
    if order % 2 == 0 and 10 ** (ripple / 10) * 200 * source > (50 + source) ** 2:
        with pytest.raises(InputError, match="odd order"):
            make(order, ripple, source=source)
    else:
        check_in_scikit_rf(make(order, ripple, source=source))


@given(orders, ripples, st.sampled_from("CL"), st.floats(0.05, 20))
def test_a_reactive_load_is_absorbed(order, ripple, kind, constant):
    check_in_scikit_rf(make(order, ripple, kind, constant))


@pytest.mark.parametrize("kind", "CL")
@pytest.mark.parametrize(("source", "ripple"), [(20, 0), (50, 0.5), (120, 0.1)])
def test_a_refusal_names_a_cutoff_that_works(kind, source, ripple):
    with pytest.raises(InputError, match=r"beyond .* Bode-Fano limit.* 0\.1186") as refusal:
        make(5, ripple, kind, 49.75, source)
    highest = re.search(r"can be ([\d.]+) MHz", str(refusal.value))[1]
    check_in_scikit_rf(make(5, ripple, kind, 49.75, source, f"{highest} MHz"))
    with pytest.raises(InputError, match="attainable"):
        make(5, ripple, kind, 49.75, source, float(highest) * 1.001e6)


@pytest.mark.parametrize(("order", "ripple"), [(3, 0), (4, 0.5), (15, 0.1)])
def test_the_generalised_matrix_is_that_of_the_ladder(order, ripple):
    ladder = make(order, ripple, "C", 3)
    shape, sign = ladder.shape, 1 if ladder.elements[0].kind == "L" else -1
    h = shape.polynomial(-shape.reach(np.sqrt(1 - ladder.peak_gain)), sign)
    load = Polynomial([0, -3]), Polynomial([2, 3])
    s = generalised_scattering((h, shape.reflection(ladder.peak_gain)[1]), load, X[X < 1.1])
    built = scattering(ladder.elements, X[X < 1.1] * 1e9, ladder.source, 50)
    built[:, [0, 1], [1, 0]] *= np.sign((s / built)[0, 0, 1].real)
    np.testing.assert_allclose(s, built, atol=1e-8)


@spice.needs_ngspice
@pytest.mark.parametrize(
    "case", [(15, 0, "", 1, 20), (4, 0.5, "C", 3), (7, 0.1, "L", 2), (1, 0, "C", 3)]
)
def test_the_netlist_gives_the_gain_in_ngspice(case):
    ladder = make(*case)
    lines = ladders.write_ladder(ladder, "net.s2p")[1].read_text().splitlines()
    hertz, real, imaginary = spice.run(lines[:-1], ["run", "wrdata result v(gain)"]).T
    np.testing.assert_allclose(real**2 + imaginary**2, ladder.gain(hertz), rtol=1e-6)


@pytest.mark.parametrize(
    "extra",
    ["--order 0", "--load -5", "--cutoff 0", "--load-c 2", "--load-c 1pF --load-l 1nH", "--freq x"],
)
def test_bad_input_writes_nothing(extra):
    assert run(f"{PAPER} {extra}").exit_code == 2
    assert not list(Path().iterdir())
