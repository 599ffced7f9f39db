"""The example transistors against ngspice. ``pytest -s`` prints the differences."""

import tomllib

import numpy as np
import pytest

from sim_backend.devices.base import Bias, Incident
from sim_backend.devices.transistor import Transistor
from tests.sim_backend import spice
from tests.support import ROOT

pytestmark = spice.needs_ngspice


def example(name):
    file = tomllib.loads((ROOT / "configs" / f"{name}.toml").read_text("utf-8"))
    file["bias"].setdefault("gate", "-2.8 V")  # where the GaN draws its idq
    bias = Bias(*(float(file["bias"][supply].removesuffix("V")) for supply in ("gate", "drain")))
    return file["simulation"], bias


@pytest.mark.parametrize("name", ["fet", "bipolar", "gan"])
def test_small_signal(name):
    table, bias = example(name)
    frequencies = [20e6, 0.5e9, 2e9, 6e9, 12e9, 20e9]
    ours = [Transistor.described_by(table).small_signal(f, bias) for f in frequencies]
    difference = np.abs(ours - spice.small_signal(table, bias, frequencies)).max()
    print(f"{name}: S differs by {difference:.1e}")
    assert difference <= 0.001


@pytest.mark.parametrize(("source", "load"), [(0, 0), (0, 0.3 + 0.4j), (0.3j, -0.3 - 0.4j)])
@pytest.mark.parametrize(("name", "dbm"), [("fet", 6.5), ("bipolar", 7.0), ("gan", 26.0)])
def test_waves_in_compression(name, dbm, source, load):
    table, bias = example(name)
    wave = np.sqrt(1e-3 * 10 ** (dbm / 10))
    sides = [spice.Termination.reflecting(side, 2e9) for side in (source, load)]
    ours = Transistor.described_by(table).respond(
        (Incident(2e9, (wave, 0j)),), spice.loads(sides), bias
    )
    theirs = spice.transient(table, bias, 2e9, wave, sides)
    a, b = theirs.waves(2e9)
    row = ours.orders.index((1, 0))
    incoming = 2 if load else 1  # a matched load sends nothing back
    ratio = np.append(ours.b[row] / b, ours.a[row, :incoming] / a[:incoming])
    decibels, degrees = np.abs(20 * np.log10(abs(ratio))), np.abs(np.angle(ratio, deg=True))
    print(f"{name}: the waves differ by {decibels.max():.4f} dB and {degrees.max():.3f}°")
    assert decibels.max() <= 0.05
    assert degrees.max() <= 0.5
    assert ours.drain_current == pytest.approx(theirs.coefficients(2e9, 0)[1][1].real, rel=0.005)
