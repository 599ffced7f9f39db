import pytest

import simalyzer
from bench.settings.device import examples
from benchmarks.cases import count_moves, true_optimum
from rfmath.decibels import dbm
from tests.support import cli_json


@pytest.mark.parametrize("dut", ["fet", "bipolar"])
def test_the_most_power_in_few_moves(dut, calibrations):
    cal = calibrations("typical", tuners=True)
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        run = simalyzer.tune(bench, cal=cal, dut=dut, drive=6.5, goal={"maximise": "output"})
        (point,) = run.points
        reached = dbm(bench.simulation.truth(point).output_power)
        assert reached >= dbm(true_optimum(bench.simulation, cal, point)) - 0.1
    assert 1 <= count_moves(run) <= 12


@pytest.mark.parametrize("kind", ["none", "microstrip"])
def test_bounds_over_a_band(bench, calibrations, kind):
    cal = calibrations("ideal", "1.9GHz:2.1GHz:3", tuners=True)
    goal = {"output_min": 17.5, "input_return_loss_min": 15, "gain_min": 13}
    search = {"drive": [0, 6]}
    run = simalyzer.tune(
        bench,
        cal=cal,
        dut="bipolar",
        frequencies="1.9GHz,2.1GHz",
        goal=goal,
        search=search,
        network={"kind": kind},
    )
    assert [bound.met for bound in run.bounds] == [True] * 3
    assert len(run.network.f) == 2
    assert bool(run.amplifier) == (kind != "none")
    for point in run.points:
        assert dbm(bench.simulation.truth(point).output_power) >= 17.5
    assert not bench.simulation.overstress


def test_the_bias_is_searched_too(bench, tuned_cal):
    search = {"load": False, "gate": ["-1.3 V", "-0.7 V"], "drain": ["1.5 V", "3.5 V"]}
    goal = {"efficiency_min": "30 %"}
    run = simalyzer.tune(bench, cal=tuned_cal, dut="fet", drive=3, goal=goal, search=search)
    assert run.trials[0].efficiency < 0.3 <= run.points[0].efficiency
    assert run.points[0].state.bias.drain < 3
    assert count_moves(run) == 0


def test_an_unmet_specification_exits_1_with_the_best_point(tuned_cal, tmp_path):
    (tmp_path / "spec.toml").write_text('dut = "fet"\ndrive = 6\n[goal]\noutput_min = "20 dBm"\n')
    answer = cli_json(
        "tune", "spec.toml", "--bench", "sim:ideal", "--seed", 1, "--cal", tuned_cal.path
    )
    assert answer["exit_code"] == 1
    assert "output_min is 1" in answer["error"]
    assert answer["points"][0]["output_dBm"] > 15.8


@pytest.mark.parametrize("start", [{}, {"source": "50", "load": "50"}])
def test_an_oscillator_is_set_to_its_frequency(bench, calibrations, start):
    cal = calibrations("ideal", "1.9GHz:2.1GHz:3", tuners=True)
    run = simalyzer.tune(bench, examples()["oscillator-spec"], cal=cal, **start)
    (point,) = run.points
    assert bench.simulation.truth(point).frequency == pytest.approx(2.04e9, rel=1e-3)
    assert all(bound.met for bound in run.bounds), (run.bounds, point.flags)
    last = next(trial for trial in run.trials if trial.state == point.state)
    assert last.output_power == pytest.approx(point.output_power, abs=0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "goal: missing"),
        ({"goal": {"frequency": "2GHz"}}, "an amplifier's band"),
        ({"goal": {"gain_min": 9}, "search": {"drive": [0, 30]}}, "search.drive: 30 dBm is above"),
        ({"goal": {"gain_min": 9}, "drive": "0,3"}, "starts from one value"),
    ],
)
def test_bad_specifications(bench, tuned_cal, options, message):
    with pytest.raises(simalyzer.InputError, match=message):
        simalyzer.tune(bench, cal=tuned_cal, dut="fet", **options)
