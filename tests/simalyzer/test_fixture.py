"""The public fixture, as another project's tests meet it."""

import os
import subprocess
import sys
import tomllib

import pytest

import simalyzer
from tests.support import ROOT

pytest_plugins = ["pytester"]

THEIR_TESTS = """
import pytest
import simalyzer

def burn(bench):
    backend = bench.simulation.backend
    backend.circuit.overstress.append("1.000 s: too hot")

@pytest.mark.simulated_bench(profile="ideal", seed=3)
def test_fault(simulated_bench):
    assert simulated_bench.config.name == "sim-ideal-3"
    fault = simulated_bench.inject("error", at=6, instrument="meter2")
    with pytest.raises(simalyzer.InstrumentError, match="meter2"):
        simalyzer.calibrate(simulated_bench, "2GHz")
    assert fault.struck == "meter2"

def test_burnt(simulated_bench):
    burn(simulated_bench)

@pytest.mark.simulated_bench(allow_overstress=True)
def test_burnt_on_purpose(simulated_bench):
    burn(simulated_bench)
"""


def test_marker_faults_and_overstress(pytester, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.makepyfile(THEIR_TESTS)
    plugin = project["entry-points"]["pytest11"]["simalyzer"]
    result = pytester.runpytest_subprocess("-p", plugin, "--strict-markers")
    result.assert_outcomes(passed=3, errors=1)
    result.stdout.fnmatch_lines(["*teardown of test_burnt *", "*overstressed at 1.000 s: too hot"])


def test_the_plugin_loads_nothing_heavy():
    heavy = {"numpy", "pyvisa", "bench", "configs", "drivers", "procedures"}
    code = f"import sys, simalyzer.testing; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can")
@pytest.mark.parametrize("switch", ["0", "1"])
def test_a_simulation_keeps_to_one_core_if_asked_and_only_while_it_lives(monkeypatch, switch):
    monkeypatch.setenv("SIMALYZER_ONE_CORE", switch)
    before = os.sched_getaffinity(0)
    first = simalyzer.Simulation()
    with simalyzer.Simulation():
        first.close()
        assert len(os.sched_getaffinity(0)) == (1 if switch == "1" else len(before))
    assert os.sched_getaffinity(0) == before
