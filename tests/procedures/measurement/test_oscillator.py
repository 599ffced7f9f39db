import numpy as np
import pytest

import simalyzer
from bench.records.log import Log
from benchmarks.cases import stubs_near
from procedures import tables
from rfmath.decibels import dbm

BAND = "1.9GHz:2.1GHz:3"


def tuned(bench, angle=-30):
    target = 0.6 * np.exp(1j * np.radians(angle))
    source, load = (stubs_near(bench.simulation, port, 2e9, target) for port in (1, 2))
    return {"dut": "oscillator-fet", "source": source, "load": load}


@pytest.mark.parametrize(("profile", "miss"), [("ideal", 0.01), ("typical", 0.05)])
def test_an_oscillator_is_measured_on_both_sides(profile, miss, calibrations):
    cal = calibrations(profile, BAND)
    with simalyzer.open_bench(f"sim:{profile}", seed=1) as bench:
        run = simalyzer.measure(bench, cal=cal, mode="oscillator", **tuned(bench))
        (point,) = run.points
        truth = bench.simulation.truth(point)
        assert not bench.simulation.overstress
    assert not point.flags
    assert point.oscillation_miss <= miss
    assert simalyzer.s_error(point.s, truth.s).max() <= 0.05
    assert point.frequency == pytest.approx(truth.frequency, abs=100)
    assert point.output_power == pytest.approx(dbm(truth.output_power), abs=0.1)
    missed = abs(point.output_power - dbm(truth.output_power))
    assert missed < 1.5 * run.rows()[0]["output_u95_dB"] < 0.1
    assert point.load_reflection == pytest.approx(truth.load_reflection, abs=0.01)
    (mark,) = Log.load(run.path).points()
    for side in ("upper", "lower"):
        assert {f"{row.quantity} {side}" for row in tables.TABLE_4_OSCILLATOR} <= set(mark.readings)


def test_generators_whose_reflection_changes_stay_on_for_every_sample(calibrations):
    """Switched off while a reference was read, they moved the oscillation onto it."""
    cal = calibrations("real", BAND)
    with simalyzer.open_bench("sim:real", seed=1) as bench:
        circuit, idle = bench.simulation.backend.circuit, []

        def watch(start, end):
            is_read = circuit.bias.drain and circuit.pulses and end - start > 5e-3
            idle.append(
                is_read and not (circuit.emissions["probe1"] and circuit.emissions["probe2"])
            )

        circuit.timeline.watchers.append(watch)
        (point,) = simalyzer.measure(bench, cal=cal, mode="oscillator", **tuned(bench)).points
        truth = bench.simulation.truth(point)
    assert not point.flags
    assert not any(idle)
    assert simalyzer.s_error(point.s, truth.s).max() <= 0.03


def test_no_oscillation_is_said_plainly(bench, calibrations):
    cal = calibrations("ideal", BAND)
    run = simalyzer.measure(bench, cal=cal, dut="oscillator-fet", mode="oscillator")
    assert "does not oscillate" in run.points[0].flags[0]
    assert not list(run.path.glob("*.s2p"))


def test_so_is_a_locked_one(bench, calibrations):
    cal, plan = calibrations("ideal", BAND), {"probe": -5, "offset": "100kHz"}
    run = simalyzer.measure(bench, cal=cal, mode="oscillator", **tuned(bench), **plan)
    assert "locks the oscillator" in run.points[0].flags[0]
    assert not bench.simulation.overstress


def test_an_oscillation_outside_the_calibration_is_refused(bench, cal, calibrations):
    with pytest.raises(simalyzer.InputError, match="on both sides"):
        simalyzer.dry_run(bench, cal=cal, mode="oscillator", **tuned(bench))
    cal = calibrations("ideal", "1.9GHz,2GHz")
    with pytest.raises(simalyzer.InputError, match=r"oscillates at 2\.01.*outside the calibration"):
        simalyzer.measure(bench, cal=cal, mode="oscillator", **tuned(bench))
    assert not bench.simulation.backend.circuit.is_live


@pytest.mark.parametrize("analyzer", [True, False])
def test_an_amplifier_that_oscillates_loses_its_bias_and_is_flagged(bench, cal, analyzer):
    circuit, driven = bench.simulation.backend.circuit, []
    circuit.timeline.watchers.append(
        lambda *_: driven.append(bool(circuit.bias.drain and circuit.emissions["probe1"]))
    )
    monitor = bench.config.monitor
    monitor = monitor if analyzer else monitor.model_copy(update={"analyzer": None})
    with simalyzer.Bench(bench.config.model_copy(update={"monitor": monitor})) as used:
        run = simalyzer.measure(used, cal=cal, **tuned(bench))
    (flag,) = run.points[0].flags
    assert ("oscillates near 2.0" if analyzer else "oscillates with no drive") in flag
    assert np.isnan(run.points[0].s).all()
    assert run.rows()[0]["output_dBm"] is None
    assert not any(driven)


def test_a_parasitic_that_overloads_a_meter_is_still_a_flag(bench, cal, monkeypatch):
    circuit = bench.simulation.backend.circuit
    for diode in circuit.diodes:
        honest = diode.volts

        def blinded(orders, waves, honest=honest):
            return 50.0 if circuit.bias.drain > 2.9 else honest(orders, waves)

        monkeypatch.setattr(diode, "volts", blinded)
    (point,) = simalyzer.measure(bench, cal=cal, **tuned(bench)).points
    assert "it oscillates near" in point.flags[0]
    assert not circuit.is_live
