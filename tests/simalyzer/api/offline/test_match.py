import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0, MLine

import simalyzer
from bench.settings.device import examples
from benchmarks.closing import build
from procedures.offline.matching.networks import design
from rfmath import presenting, smith
from rfmath.microstrip import Substrate
from simalyzer.api.offline.match import match_run
from tests.sim_backend import spice
from tests.support import cli_json

BOARD = Substrate(3.66, 0.508e-3, 35e-6, 0.0037)
BAND = "1.9GHz:2.1GHz:3"
NETWORKS = [(d, s) for d in ("lumped", "microstrip") for s in ("input", "output")]


@pytest.fixture(scope="module")
def runs(calibrations, tmp_path_factory):
    """``runs(name)``, made once."""
    plans = {
        "amplifier": (simalyzer.tune, "2GHz", {"spec": examples()["amplifier-spec"]}),
        "oscillator": (simalyzer.tune, BAND, {"spec": examples()["oscillator-spec"]}),
        "band": (simalyzer.measure, BAND, {"dut": "fet", "source": "0.3@120", "load": "0.4@30"}),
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


def cascade(elements, board, hertz):
    frequency = skrf.Frequency.from_f(hertz, unit="Hz")
    ideal = DefinedGammaZ0(frequency, z0=50)
    whole = ideal.thru()
    for part in elements:
        if part["kind"] == "series L":
            whole **= ideal.inductor(part["inductance_H"])
        elif part["kind"] == "shunt C":
            whole **= ideal.shunt_capacitor(part["capacitance_F"])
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
            whole **= strip if part["kind"] == "line" else ideal.shunt(strip ** ideal.open())
    return whole


@pytest.mark.parametrize(("name", "side"), NETWORKS)
def test_the_elements_cascade_to_the_promise_and_the_file(written, name, side):
    folder, summary = written
    promise, hertz = summary[name][side], summary["frequencies_Hz"]
    whole = cascade(promise["elements"], summary["substrate"], hertz)
    assert whole.s[:, 0, 0] == pytest.approx(complexes(promise["presented"]), abs=1e-5)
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


def test_any_one_reflection_is_reached_with_two_elements():
    at = np.array([2e9])
    for wanted in (0j, *smith.spread(8, 0.9)):
        target = np.array([wanted])
        for network in (presenting.lumped(at, target), presenting.microstrip(at, target, BOARD)):
            assert abs(network.reflection(at)[0] - wanted) < 0.003
            assert len(network.elements) <= 2


def test_a_band_that_a_ladder_can_follow_is_followed():
    at = np.linspace(1.5e9, 2.5e9, 7)
    parts = [("series L", "inductance_H", 2e-9), ("shunt C", "capacitance_F", 2.5e-12)] * 2
    wanted = cascade([{"kind": k, key: v} for k, key, v in parts], None, at).s[:, 0, 0]
    assert presenting.lumped(at, wanted).reflection(at) == pytest.approx(wanted, abs=0.01)


def test_the_amplifier_gives_its_measured_power(runs):
    run = runs("amplifier")
    (point,) = run.points
    for made in design(run, BOARD).designs:
        assert build(run, point, made, point.drive).in_load == pytest.approx(
            point.output_power, abs=0.2
        )
        built = build(run, point, made, made.drive[0])
        assert built.in_load == pytest.approx(made.output_power[0], abs=0.05)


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
    assert "DC blocks are not included" in page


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
