import numpy as np
import pytest

import simalyzer
from tests.support import write_two_port


def polar(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


S = [[polar(0.6, -160), polar(0.045, 16)], [polar(2.5, 30), polar(0.5, -90)]]


def test_a_search_that_matches_both_ports_writes_the_set(bench, tuned_cal):
    dut = write_two_port("part.s2p", S)
    run = simalyzer.tune(bench, cal=tuned_cal, dut=dut, drive=-10, goal={"maximise": "gain"})
    (found,) = run.non_standard
    assert found.source == pytest.approx(polar(0.6622, 166.08), abs=0.02)
    assert found.load == pytest.approx(polar(0.5809, 99.85), abs=0.02)
    np.testing.assert_allclose(
        simalyzer.read_touchstone(simalyzer.export(run.path / "non_standard.csv", "s.s2p")).s[0],
        S,
        atol=0.03,
    )


def test_one_that_does_not_writes_none(bench, tuned_cal):
    dut = write_two_port("part.s2p", S)
    run = simalyzer.tune(
        bench,
        cal=tuned_cal,
        dut=dut,
        drive=-10,
        goal={"maximise": "output"},
        search={"source": False},
    )
    assert not run.non_standard
    assert not (run.path / "non_standard.csv").exists()
