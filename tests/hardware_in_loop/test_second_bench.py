"""The whole job, from a bench file made of the second models."""

import numpy as np
import pytest

import simalyzer
from benchmarks.cases import stubs_near
from rfmath.decibels import dbm


@pytest.mark.parametrize(("profile", "limit"), [("ideal", 0.003), ("typical", 0.02)])
def test_an_amplifier_and_an_oscillator(profile, limit):
    with (
        simalyzer.Simulation(profile, 1, models="second") as simulation,
        simalyzer.open_bench(simulation.write_bench_file("bench.toml")) as bench,
    ):
        cal = simalyzer.calibrate(bench, "1.9GHz:2.1GHz:3", tuners=False, report=False)
        run = simalyzer.measure(bench, cal=cal, dut="fet", frequencies="2GHz", drive=6.5)
        (point,) = run.points
        assert not point.flags
        assert simalyzer.s_error(point.s, simulation.truth(point).s).max() <= limit

        target = 0.6 * np.exp(-1j * np.radians(30))
        source, load = (stubs_near(simulation, port, 2e9, target) for port in (1, 2))
        (point,) = simalyzer.measure(
            bench, cal=cal, dut="oscillator-fet", mode="oscillator", source=source, load=load
        ).points
        truth = simulation.truth(point)
        assert not point.flags
        assert simalyzer.s_error(point.s, truth.s).max() <= 0.05
        assert point.frequency == pytest.approx(truth.frequency, abs=100)
        assert point.output_power == pytest.approx(dbm(truth.output_power), abs=0.1)
        assert not simulation.overstress
        assert not simulation.backend.circuit.is_live
