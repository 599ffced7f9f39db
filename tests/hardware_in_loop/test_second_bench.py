"""The whole job, from a bench file made of the second models."""

import numpy as np
import pytest

import simalyzer
from bench.settings.bench import BenchConfig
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


def test_a_negative_gate_on_a_dp832_is_refused_before_the_drain_is_on():
    with simalyzer.Simulation("ideal", 1, models="second") as simulation:
        table, circuit, drain = simulation.bench_table(), simulation.backend.circuit, []
        table["bias"]["gate"] = {"instrument": "drain_supply", "channel": 1}
        with simalyzer.Bench(BenchConfig.from_table(table, "bench.toml")) as bench:
            cal = simalyzer.calibrate(bench, "2GHz", tuners=False, report=False)
            circuit.timeline.watchers.append(lambda *_: drain.append(circuit.bias.drain))
            with pytest.raises(simalyzer.InputError, match="cannot go below 0 V"):
                simalyzer.measure(bench, cal=cal, dut="fet")
        assert not any(drain)
