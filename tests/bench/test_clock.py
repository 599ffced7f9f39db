import time

import pytest

from bench.clock import WallClock


@pytest.mark.parametrize(("since", "left"), [(99.75, 0.25), (90.0, 0.0), (3700.0, 0.5)])
def test_a_pause_is_what_is_left_even_of_a_clock_that_was_set_back(monkeypatch, since, left):
    slept = []
    monkeypatch.setattr(time, "time", lambda: 100.0)
    monkeypatch.setattr(time, "sleep", slept.append)
    assert WallClock().pause(0.5, since) == 100.0
    assert slept == [left]


def test_a_simulated_pause_counts_the_time_that_has_passed(bench):
    clock = bench.station.clock
    since = clock.now()
    clock.sleep(0.3)
    assert clock.pause(0.5, since) == pytest.approx(since + 0.5, abs=1e-5)
    assert clock.pause(0.1, since) == pytest.approx(since + 0.5, abs=1e-5)
