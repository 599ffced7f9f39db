import json

import numpy as np
import pytest

import simalyzer
from drivers.roles import Tone
from procedures.level_plan import through_level
from sim_backend.devices import linear
from sim_backend.physics.ports import PortSetting
from tests.support import write_two_port


def true_view(bench, port, frequency):
    return bench.simulation.backend.circuit.ports[port - 1].view(
        np.array([frequency]), PortSetting()
    )


def test_constants_are_those_of_the_hidden_circuit(bench, cal):
    for constants in (*cal.carriers, *cal.sidebands):
        for port in (1, 2):
            view, found = true_view(bench, port, constants.frequency), constants.port(port)
            alpha, beta = view.detector[0]
            assert found.alpha / found.beta == pytest.approx(alpha / beta, abs=1e-5)
            assert found.home_load == pytest.approx(view.load[0], abs=1e-5)
            level = through_level(bench.config, port)
            wave = bench.simulation.backend.circuit.channels[f"probe{port}"].wave(level, 0)
            sent = found.levels.generated(Tone(constants.frequency, level))
            assert abs(found.home_source * sent) == pytest.approx(
                abs(view.source[0] * wave), rel=1e-4
            )


def test_level_steps_are_measured_not_assumed(calibrations):
    found = calibrations("ideal").carriers[0].port(1).levels.probes
    with simalyzer.Simulation("ideal", 1) as simulation:
        channel = simulation.backend.circuit.channels["probe1"]
        true = {start: channel.wave(start + 5, 0) / 10 ** ((start + 5) / 20) for start in found}
    assert sorted(found) == [-40, -30, -20, -10, 0, 10]
    assert max(abs(step - 1) for step in found.values()) > 0.005
    for start, step in found.items():
        assert step == pytest.approx(true[start] / true[-10], abs=1e-4)


def test_detector_law_undoes_the_diode(calibrations):
    law = calibrations("worst").detector_laws[1]
    with simalyzer.Simulation("worst", 1) as simulation:
        diode = simulation.backend.circuit.diodes[0]
    powers = np.geomspace(1e-6, 1e-4, 9)
    readings = np.array([diode.volts(((1, 0),), [np.sqrt(p)]) for p in powers]) / 0.05
    assert np.ptp(np.log(readings / powers)) > 0.2
    assert np.ptp(np.log(law.power(readings) / powers)) < 0.004


def test_each_connection_is_made_once_for_all_frequencies(bench):
    cal = simalyzer.calibrate(bench, "1GHz,2.5GHz,4GHz", tuners=False)
    assert bench.simulation.backend.hands.actions == 6 + 2 * (len(cal.short_offsets) - 1)


@pytest.mark.parametrize(
    ("wanted", "connected", "step"),
    [
        ("through", "nothing", "through"),
        ("through", "short", "through"),
        ("through", "calibrator", "through"),
        ("short", "nothing", "sliding short"),
        ("short", "calibrator", "sliding short"),
        ("short", "through", "sliding short"),
        ("sensor", "calibrator", "absolute power"),
        ("sensor", "through", "absolute power"),
        ("sensor", "nothing", "absolute power"),
        ("calibrator", "short", "microstrip calibrator"),
        ("calibrator", "nothing", "microstrip calibrator"),
        ("calibrator", "sensor", "microstrip calibrator"),
        ("calibrator", "through", "microstrip calibrator"),
    ],
)
def test_a_wrong_standard_is_rejected_by_name(wanted, connected, step, tmp_path):
    with simalyzer.open_bench("sim:typical", seed=2) as bench:
        bench.simulation.backend.hands.mistakes[wanted] = connected
        with pytest.raises(simalyzer.CheckFailed, match=f"at the step '{step}"):
            simalyzer.calibrate(bench, "2GHz", tuners=False, out="cal")
        with pytest.raises(simalyzer.InputError, match="no calibration yet"):
            simalyzer.measure(bench, dut="fet")
    record = json.loads((tmp_path / "cal" / "calibration.json").read_text())
    assert (record["status"], record["carriers"]) == ("failed", [])
    with pytest.raises(simalyzer.InputError, match="it is failed"):
        simalyzer.Calibration.load("cal")


def test_a_short_at_the_wrong_position_is_rejected():
    with simalyzer.open_bench("sim:typical", seed=2) as bench:
        hands, slides = bench.simulation.backend.hands, iter([0, 0, 0.001, *[0] * 20])
        slide = hands.slide
        hands.slide = lambda offset: slide(offset + next(slides))
        with pytest.raises(simalyzer.CheckFailed, match=r"sliding short, port 1.*misfit"):
            simalyzer.calibrate(bench, "2GHz", tuners=False)


def test_a_lossy_through_is_rejected(monkeypatch):
    pad = linear.Linear(lambda _: np.array([[0, 0.94], [0.94, 0]], complex))
    monkeypatch.setattr(linear, "through", lambda: pad)
    with (
        simalyzer.open_bench("sim:typical", seed=2) as bench,
        pytest.raises(simalyzer.CheckFailed, match="transmission"),
    ):
        simalyzer.calibrate(bench, "2GHz", tuners=False)


def test_the_whole_band_of_the_bench(bench):
    cal = simalyzer.calibrate(bench, "0.1GHz,18GHz", tuners=False)
    pad = write_two_port("pad.s2p", [[0.2j, 0.5], [0.5, -0.1]], (0.05e9, 20e9))
    run = simalyzer.measure(bench, cal=cal, dut=pad)
    for point in run.points:
        assert simalyzer.s_error(point.s, bench.simulation.truth(point).s).max() < 0.001


def test_progress_counts_down_to_the_end(bench):
    seen = []
    cal = simalyzer.calibrate(bench, "2GHz,3GHz", tuners=False, progress=seen.append)
    done = [status.done for status in seen]
    assert done == sorted(done)
    assert done[-1] > 0.95
    assert seen[0].seconds_left == pytest.approx(cal.bench_time, rel=0.5)
    assert seen[-1].seconds_left < 5


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: record["carriers"][0]["ports"][0].update(r21=[1.2, 0.0]),
        lambda record: record["sidebands"][0]["ports"][1]["levels"].update(probes={}),
        lambda record: record.update(laws=[[], []]),
        lambda record: record.pop("checksum"),
    ],
)
def test_altered_constants_are_refused(cal, tmp_path, damage):
    record, file = json.loads((cal.path / "calibration.json").read_text()), tmp_path / "c.json"
    file.write_text(json.dumps(record, sort_keys=True))
    assert simalyzer.Calibration.load(file).carriers == cal.carriers
    damage(record)
    file.write_text(json.dumps(record))
    with pytest.raises(simalyzer.InputError, match="checksum"):
        simalyzer.Calibration.load(file)


def test_two_tuners_in_resonance_do_not_reject_a_sound_bench():
    """Here the tuners face each other with a loop of 0.2, which magnifies every error."""
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        cal = simalyzer.calibrate(bench, "2.89GHz")
    assert all(port.tuner for port in cal.carriers[0].ports)
