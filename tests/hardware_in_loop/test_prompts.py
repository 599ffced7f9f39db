"""A person at the console: numbered steps, a step done again, and the report of a failed run."""

import re
from collections import ChainMap

import pytest

import simalyzer
from bench.settings.bench import BenchConfig


@pytest.fixture
def by_hand(monkeypatch):
    """A bench, what was asked, and why steps were done again. The mistakes are then mended."""
    monkeypatch.setattr("bench.operators.hands.require_terminal", lambda _: None)
    simulation, asked, problems = simalyzer.Simulation("ideal", 1), [], []
    table = simulation.bench_table()
    table["operator"]["kind"] = "console"

    def again(problem):
        assert not simulation.is_live
        problems.append(problem)
        simulation.backend.hands.mistakes.clear()
        return len(problems) < 3

    config = BenchConfig.from_table(table, "bench.toml")
    with simalyzer.Bench(config, simulation, asked.append, again=again) as bench:
        yield bench, asked, problems


def numbers(asked):
    return [tuple(map(int, re.match(r"Step (\d+) of (\d+)\. ", text).groups())) for text in asked]


@pytest.mark.parametrize("fixture", ["matched", "two-line-reflect"])
def test_every_prompt_is_numbered(by_hand, fixture):
    bench, asked, _ = by_hand
    cal = simalyzer.calibrate(bench, "2GHz", tuners=False, fixture=fixture)
    assert numbers(asked) == [(n + 1, len(asked)) for n in range(len(asked))]
    asked.clear()
    simalyzer.measure(bench, cal=cal, dut="fet")
    assert numbers(asked) == [(1, 2), (2, 2)]


@pytest.mark.parametrize("step", ["through", "calibrator"])
def test_a_rejected_step_alone_is_done_again(by_hand, step):
    bench, asked, problems = by_hand
    bench.simulation.backend.hands.mistakes[step] = "nothing"
    cal = simalyzer.calibrate(bench, "2GHz", tuners=False)
    assert len(problems) == 1
    assert len(asked) == len(set(numbers(asked))) + 1 == numbers(asked)[0][1] + 1
    bench.simulation.backend.hands.mistakes["through"] = "nothing"
    asked.clear()
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet").points
    assert numbers(asked) == [(1, 2), (1, 2), (2, 2)]
    assert simalyzer.s_error(point.s, bench.simulation.truth(point).s).max() < 0.001


def test_an_operator_may_give_up(by_hand):
    bench, _, problems = by_hand
    bench.simulation.backend.hands.mistakes = ChainMap({}, {"short": "nothing"})  # for good
    with pytest.raises(simalyzer.CheckFailed):
        simalyzer.calibrate(bench, "2GHz", tuners=False)
    assert len(problems) == 3


@pytest.mark.reports
@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_a_run_that_is_cut_short_gets_its_report(bench, cal, tmp_path, error):
    steps = []

    def cut(status):
        steps.append(status.step.startswith("Device"))
        if sum(steps) == 2:
            raise error

    with pytest.raises(error):
        simalyzer.measure(bench, cal=cal, dut="fet", drain=[2, 3], out="run", progress=cut)
    page = (tmp_path / "run" / "report.html").read_text()
    assert "Incomplete" in page
    assert "1 (none flagged)" in page


def test_no_schedule_needs_hands_for_the_through(tmp_path):
    with simalyzer.Simulation() as simulation:
        simulation.write_bench_file(tmp_path / "bench.toml", prompts=True)
    assert simalyzer.schedule("bench.toml")
    with pytest.raises(simalyzer.InputError, match="a person connects the through"):
        simalyzer.schedule("bench.toml", through=True)
