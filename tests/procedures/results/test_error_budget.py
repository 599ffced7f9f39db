import numpy as np
import pytest

import simalyzer
from bench.records.log import Log
from bench.settings.bench import BenchConfig
from benchmarks.coverage import judged, plan_of


@pytest.fixture
def typical():
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        yield bench


def test_the_regions_hold_the_truth_without_being_wide(typical, calibrations):
    """A sample of ``benchmarks.coverage``, with the tuners' model and swept detection too."""
    cal, held = calibrations("typical", tuners=True), []
    for plan in ({}, {"load": "0.6@60", "drive": 5}, {"detection": "swept", "drive": 0}):
        run = simalyzer.measure(typical, cal=cal, dut="fet", **plan)
        held += judged(typical.simulation, run.points[0]).values()
        assert 0.005 < run.points[0].uncertainty.worst < 0.03
        assert run.rows()[0]["s21_u95"] == run.points[0].uncertainty.s[1, 0]
    assert np.mean(held) >= 0.85


def test_an_old_calibration_is_tied_again(typical, calibrations):
    """A reference has turned by a degree, which would move S11 by 0.014."""
    circuit = typical.simulation.backend.circuit
    circuit.channels["reference2"].drift = np.radians(1) / (20 * 3600)
    typical.station.clock.sleep(20 * 3600)
    (point,) = simalyzer.measure(typical, cal=calibrations("typical"), dut="fet").points
    assert simalyzer.s_error(point.s, typical.simulation.truth(point).s).max() < 0.009
    assert point.uncertainty.worst < 0.015


def test_averaging_follows_the_accuracy_asked_for(typical, calibrations):
    options, samples = {"cal": calibrations("typical"), "dut": "fet"}, []
    for accuracy in (0.05, 0.014):
        run = simalyzer.measure(typical, accuracy=accuracy, **options)
        assert run.points[0].uncertainty.worst <= accuracy
        samples.append(sum(len(r.phases) for r in Log.load(run.path).readings.values()))
    assert samples[1] > 1.5 * samples[0]
    with pytest.raises(simalyzer.InputError, match=r"repeatability forbids 0\.002"):
        simalyzer.measure(typical, accuracy=0.002, **options)


def test_a_compressed_diode_widens_s22_and_the_truth_stays_inside():
    """With this seed the image of probe 2 moves S22 by 0.009, more than the joints do."""
    with simalyzer.open_bench("sim:worst", seed=1061) as bench:
        _, plan = plan_of("through", 1061, bench.simulation)
        cal = simalyzer.calibrate(bench, "1.5GHz", tuners=False)
        plan["drive"] = [-20, 6]
        weak, strong = simalyzer.measure(bench, cal=cal, **plan).points
        assert judged(bench.simulation, strong)["s22"]
        before, after = ((p.s - bench.simulation.truth(p).s)[1, 1] for p in (weak, strong))
    on_s22 = 2 * strong.uncertainty.budget["detector law"]  # the budget is an rms of four
    assert on_s22 / 2 < abs(after - before) < 3 * on_s22
    assert weak.uncertainty.budget.get("detector law", 0) < 0.0005


def test_the_efficiencies_take_the_supply_and_the_power(calibrations):
    with simalyzer.Simulation("typical", 1) as simulation:
        table = simulation.bench_table()
        table["tolerances"] |= {"supply_readback": "1 %", "supply_offset": "0.2 mA"}
        with simalyzer.Bench(BenchConfig.from_table(table, "bench"), simulation) as bench:
            run = simalyzer.measure(bench, cal=calibrations("typical"), dut="fet", drive=5)
    (point,), (row,) = run.points, run.rows()
    amps = 1.96 * np.hypot(0.01, 0.2e-3 / point.drain_current)
    assert row["drain_u95_A"] == pytest.approx(amps * point.drain_current)
    share = np.linalg.norm([10 ** (point.uncertainty.output_power / 10) - 1, 0.0196, amps])
    assert row["efficiency_u95"] == pytest.approx(share * point.efficiency, rel=0.01)
    assert row["power_added_efficiency_u95"] == pytest.approx(row["efficiency_u95"], rel=0.1)
