import time

import pytest

from bench.clock import WallClock


@pytest.mark.parametrize(("since", "end"), [(99.75, 100.25), (90.0, 100.0)])
def test_a_pause_ignores_the_date_and_outlasts_a_short_sleep(monkeypatch, since, end):
    passed = [100.0]
    monkeypatch.setattr(time, "time", lambda: 1e9)
    monkeypatch.setattr(time, "perf_counter", lambda: sum(passed))
    monkeypatch.setattr(time, "sleep", lambda seconds: passed.append(min(seconds, 0.125)))
    assert WallClock().pause(0.5, since) == end


def test_a_simulated_pause_counts_the_time_that_has_passed(bench):
    clock = bench.station.clock
    since = clock.tick()
    clock.sleep(0.3)
    assert clock.pause(0.5, since) == pytest.approx(since + 0.5, abs=1e-5)
    assert clock.pause(0.1, since) == pytest.approx(since + 0.5, abs=1e-5)
