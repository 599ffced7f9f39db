import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0, MLine

import simalyzer
from bench.settings.device import examples
from bench.settings.network import NetworkConfig
from benchmarks.closing import build
from procedures.offline.matching.networks import design
from rfmath import networks, presenting, smith
from sim_backend.devices.base import Bias
from sim_backend.devices.transistor import Transistor
from simalyzer.api.offline.match import match_run
from simalyzer.reports import match_tables
from simalyzer.reports.formats import polar
from tests.sim_backend import spice
from tests.support import cli_json

BOARD = NetworkConfig()
BAND = "1.9GHz:2.1GHz:3"
NETWORKS = [(d, s) for d in ("lumped", "microstrip") for s in ("input", "output")]


@pytest.fixture(scope="module")
def runs(calibrations, tmp_path_factory):
    """``runs(name)``, made once."""
    plans = {
        "amplifier": (simalyzer.tune, "2GHz", {"spec": examples()["amplifier-spec"]}),
        "oscillator": (simalyzer.tune, BAND, {"spec": examples()["oscillator-spec"]}),
        "band": (simalyzer.measure, BAND, {"dut": "fet", "source": "0.3@120", "load": "0.4@30"}),
        "networks": (simalyzer.tune, BAND, {"spec": examples()["band-spec"], "frequencies": BAND}),
        "sweep": (simalyzer.measure, "2GHz", {"dut": "fet", "load": ["0.2@0", "0.4@90"]}),
        "pull": (simalyzer.loadpull, "2GHz", {"dut": "fet", "drive": 3, "loads": 7}),
    }
    made = {}

    def get(name):
        if name not in made:
            command, frequencies, plan = plans[name]
            cal, out = (
                calibrations("ideal", frequencies, tuners=True),
                tmp_path_factory.mktemp(name),
            )
            with simalyzer.open_bench("sim:ideal", seed=1) as bench:
                made[name] = command(bench, cal=cal, out=out, report=False, **plan)
        return made[name]

    return get


@pytest.fixture(scope="module", params=["amplifier", "band"])
def written(request, runs, tmp_path_factory):
    out = tmp_path_factory.mktemp("match")
    board = {"permittivity": 4.4, "height": "1.6mm", "loss_tangent": 0.02}
    match_run(
        runs(request.param), out=out, report=False, **(board if request.param == "band" else {})
    )
    return out, json.loads((out / "match.json").read_text())


def complexes(pairs):
    return np.array(pairs) @ [1, 1j]


def lumped(part, parts, ideal):
    """In series."""
    omega = 2 * np.pi * parts["centre"]
    if henries := part.get("inductance_H"):
        own = 1 / (1j * ideal.frequency.w * henries) + 1 / (omega * henries * parts["inductor_q"])
        return ideal.resistor(1 / own)
    loss = ideal.resistor(1 / (omega * part["capacitance_F"] * parts["capacitor_q"]))
    lead = ideal.inductor(parts["capacitor_inductance"])
    return ideal.capacitor(part["capacitance_F"]) ** loss**lead


def cascade(elements, board, parts, hertz):
    frequency = skrf.Frequency.from_f(hertz, unit="Hz")
    ideal = DefinedGammaZ0(frequency, z0=50)
    whole = ideal.thru()
    for part in elements:
        if "width_m" not in part:
            own = lumped(part, parts, ideal)
            whole **= own if "series" in part["kind"] else ideal.shunt(own ** ideal.short())
        else:
            strip = MLine(
                frequency,
                z0_port=50,
                w=part["width_m"],
                h=board["height"],
                t=board["thickness"],
                ep_r=board["permittivity"],
                tand=board["loss_tangent"],
                diel="frequencyinvariant",
            ).line(part["length_m"], "m")
            end = ideal.open() if part["kind"] == "open stub" else ideal.short()
            whole **= strip if part["kind"] == "line" else ideal.shunt(strip**end)
    return whole


@pytest.mark.parametrize(("name", "side"), NETWORKS)
def test_the_elements_cascade_to_the_promise_and_the_file(written, name, side):
    folder, summary = written
    promise, hertz = summary[name][side], summary["frequencies_Hz"]
    whole = cascade(
        promise["elements"] + promise["bias"], summary["substrate"], summary["parts"], hertz
    )
    assert whole.s[:, 0, 0] == pytest.approx(complexes(promise["presented"]), abs=1e-5)
    for part in promise["elements"] + promise["bias"]:
        if value := part.get("inductance_H") or part.get("capacitance_F"):
            assert int(f"{value:.5e}"[:3].replace(".", "")) in networks.E24
            assert value == float(f"{value:.1e}")
    miss = np.abs(whole.s[:, 0, 0] - complexes(promise["wanted"])).max()
    assert miss <= summary[name]["worst_miss"] + 1e-5
    stored = skrf.Network(folder / f"{name}-{side}.s2p")
    stored = stored.flipped() if side == "input" else stored
    assert stored.s[np.isin(stored.f, hertz)] == pytest.approx(whole.s, abs=1e-5)


@spice.needs_ngspice
@pytest.mark.parametrize(("name", "side"), NETWORKS)
def test_the_netlist_gives_the_promise(written, name, side):
    folder, summary = written
    promise = summary[name][side]
    circuit = [
        *(folder / f"{name}-{side}.cir").read_text().splitlines(),
        f"X1 {'far near' if side == 'input' else 'near far'} {name}_{side}",
        *("V1 emf 0 DC 0 AC 2", "R1 emf near 50", "R2 far 0 50"),
    ]
    commands = ["set appendwrite"]
    for hertz in summary["frequencies_Hz"]:
        commands += [f"ac lin 1 {hertz} {hertz}", "wrdata result v(near) v(far)"]
    rows = spice.run(circuit, commands)
    reflection, through = complexes(rows[:, 1:3]) - 1, complexes(rows[:, 3:5])
    # The netlist's strips have a real impedance, where a lossy one's turns by half the tangent.
    tolerance = 1e-5 if name == "lumped" else summary["substrate"]["loss_tangent"]
    assert reflection == pytest.approx(complexes(promise["presented"]), abs=tolerance)
    loss = 10 * np.log10((1 - abs(reflection) ** 2) / abs(through) ** 2)
    assert loss == pytest.approx(promise["loss_dB"], abs=10 * tolerance)


def test_any_one_reflection_is_reached():
    at = np.array([2e9])
    for wanted in (0j, *smith.spread(4, 0.9)):
        for on in (None, BOARD.substrate):
            network = presenting.fit(at, np.array([wanted]), on)
            assert abs(network.reflection(at)[0] - wanted) < 0.003
            assert len(network.elements) <= 2
            real = presenting.fit(at, np.array([wanted]), on, BOARD.parts(2e9))
            assert abs(real.reflection(at)[0] - wanted) < 0.015


def test_a_band_that_a_ladder_can_follow_is_followed():
    at = np.linspace(1.5e9, 2.5e9, 7)
    ideal = DefinedGammaZ0(skrf.Frequency.from_f(at, unit="Hz"), z0=50)
    half = ideal.inductor(2e-9) ** ideal.shunt_capacitor(2.5e-12)
    wanted = (half**half).s[:, 0, 0]
    assert presenting.fit(at, wanted).reflection(at) == pytest.approx(wanted, abs=0.01)


def test_a_band_is_tuned_as_networks_and_proved(runs):
    run = simalyzer.Run.load(runs("networks").path)
    assert [bound.met for bound in run.bounds] == [True] * 3
    match = design(run, BOARD)
    assert (match.lumped.is_proved, match.microstrip.is_proved, match.problems) == (True, False, ())
    assert match.lumped.worst_miss < 0.005
    assert match.lumped.bounds == run.bounds
    assert all(run.at_connectors["gain"] < [point.gain - 0.1 for point in run.points])
    assert not design(run, NetworkConfig(inductor_q=20)).lumped.is_proved


@spice.needs_ngspice
@pytest.mark.parametrize("name", ["lumped", "microstrip"])
def test_the_netlists_give_the_predicted_power_in_ngspice(runs, name):
    run = runs("networks")
    made = getattr(match_run(run, out="m", report=False), name)
    for n in (0, 2):
        table, hertz = run.record.device.simulation, run.points[n].frequency
        power = spice.amplifier(table, "m", name, hertz, made.drive[n], periods=100)
        assert power == pytest.approx(made.output_power[n], abs=0.3)


def test_the_yield_falls_with_the_tolerance(runs):
    run = runs("networks")
    close, wide = (
        design(run, NetworkConfig(tolerance=t)).lumped.production for t in ("1 %", "15 %")
    )
    assert close.share > wide.share
    assert close.output_spread < wide.output_spread / 3


def test_a_pull_has_its_input_matched_and_names_its_load(runs):
    run = runs("pull")
    match = design(run, BOARD)
    (point,), made = match.points, match.lumped
    assert point.input_return_loss < 5 < 20 < made.figures["input_return_loss"][0]
    assert made.drive[0] < point.drive - 1.5  # the mismatch loss, less that of the parts
    built = build(run, point, made, made.drive[0])
    assert built.in_load == pytest.approx(made.output_power[0], abs=0.15)
    facts = match_tables.facts(match)
    assert polar(point.state.load_target) in facts["State"]
    assert "not tuned" in facts["Input"]
    assert not design(runs("band"), BOARD).matches_input


@pytest.mark.parametrize("feedback", [True, False])
def test_stability_is_judged_where_s_is_known(runs, feedback):
    """Without its feedback and with a resonator, the FET oscillates far below the band."""
    run = runs("networks")
    table = dict(run.record.device.simulation)
    if not feedback:
        resonator = {"nodes": ["d", "g"], "R_ohm": 5, "L_nH": 100, "C_pF": 1}
        shunts = [{"nodes": [node, "0"], "C_pF": 12} for node in "gd"]
        table["package"] = [*table["package"][:-1], resonator, *shunts]
    hertz, bias = np.geomspace(10e6, 12e9, 250), Bias(-0.85, 3)
    s = [Transistor.described_by(table).small_signal(f, bias) for f in hertz]
    skrf.Network(f=hertz, f_unit="Hz", s=s).write_touchstone("wide.s2p")
    answer = cli_json("match", run.path, "--small-signal", "wide.s2p", "--out", "m")
    assert answer["stability_checked_Hz"] == [[10e6, 12e9]]
    assert bool(answer["lumped"]["may_oscillate_Hz"]) != feedback
    assert answer["exit_code"] == (0 if feedback else 1)
    assert ("unlike the measured" in " ".join(answer["warnings"])) != feedback


def test_where_s_is_unknown_that_is_said(runs):
    assert "NOT checked" in design(runs("band"), BOARD, is_ideal=True).limits[-1]
    assert "from 1.9 GHz to 2.1 GHz only" in design(runs("networks"), BOARD).limits[-1]


def test_the_amplifier_gives_its_measured_power(runs):
    run = runs("amplifier")
    (point,) = run.points
    for made in design(run, BOARD).designs:
        built = build(run, point, made, made.drive[0])
        assert built.at_transistor == pytest.approx(point.output_power, abs=0.2)
        assert built.in_load == pytest.approx(made.output_power[0], abs=0.2)


def test_the_oscillator_starts_at_its_measured_frequency(runs):
    run = runs("oscillator")
    (point,) = run.points
    for made in design(run, BOARD).designs:
        assert build(run, point, made, None).frequency == pytest.approx(point.frequency, rel=0.005)


def test_a_pull_is_matched_at_its_best(runs):
    (point,) = design(runs("pull"), BOARD).points
    assert point.output_power == max(p.output_power for p in runs("pull").points if not p.flags)


def test_a_sweep_needs_its_state(runs):
    run = runs("sweep")
    for state, message in ((None, "--state 1 to 2"), (0, "no state 0"), (3, "no state 3")):
        with pytest.raises(simalyzer.InputError, match=message):
            design(run, BOARD, state)
    assert design(run, BOARD, 2).lumped.output.presented[0] == pytest.approx(0.4j, abs=0.02)


def test_flagged_points_are_never_used(runs):
    run = runs("band")
    flagged = [replace(point, flags=("overload",)) for point in run.points]
    match = design(replace(run, points=(*flagged[:2], run.points[2])), BOARD)
    assert match.frequencies.tolist() == [2.1e9]
    assert "1.9 GHz is left out: overload" in match.warnings
    with pytest.raises(simalyzer.InputError, match="overload"):
        design(replace(run, points=tuple(flagged)), BOARD)


def test_a_large_miss_exits_1_and_predicts_nothing(runs, monkeypatch, tmp_path):
    run = runs("band")
    loads = zip(run.points, (0.6, -0.6, 0.6), strict=True)
    jumping = replace(run, points=tuple(replace(p, load_reflection=g + 0j) for p, g in loads))
    monkeypatch.setattr(simalyzer.Run, "load", lambda folder: jumping)
    answer = cli_json("match", run.path, "--out", "m")
    assert answer["exit_code"] == 1
    assert "lumped output network misses" in answer["error"]
    assert None in answer["lumped"]["output_dBm"]
    page = (tmp_path / "m" / "report.html").read_text("utf-8")
    assert "Do not build" in page
    assert "RF ground" in page


def test_nothing_is_overwritten(runs):
    run = runs("amplifier")
    match_run(run.path, report=False)
    assert (run.path / "match" / "lumped-input.cir").exists()
    with pytest.raises(simalyzer.InputError, match="exists already"):
        match_run(run.path, report=False)


@pytest.mark.parametrize(
    "board",
    [{"height": "0.5"}, {"height": "5 m"}, {"permittivity": "nan"}, {"loss_tangent": -1}],
)
def test_a_bad_substrate(board):
    with pytest.raises(simalyzer.InputError, match=next(iter(board)).replace("_", " ")):
        match_run("run", **board)
