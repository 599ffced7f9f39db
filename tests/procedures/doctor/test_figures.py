"""What the doctor measures, against the sizes that the simulator was given."""

import re
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from bench.settings.bench import BenchConfig
from procedures.doctor import tolerances
from procedures.doctor.connections import rejoinings
from procedures.doctor.examine import COHERENT_STEPS, doctor
from procedures.doctor.tolerances import Scatter
from sim_backend.profiles import FLAWS, REAL, TYPICAL, with_flaw
from simalyzer.api.bench import Bench
from simalyzer.api.simulation import Simulation

FREQUENCY = 2e9


class Examined:
    """A bench whose file states no tolerances, so that the defaults apply."""

    def __init__(self, profile, seed, connections=None):
        with Simulation(profile, seed) as sim:
            self.table, self.circuit = sim.bench_table(), sim.backend.circuit
            del self.table["tolerances"]
            with Bench(BenchConfig.from_table(self.table, "test")) as bench:
                self.diagnosis = doctor(bench.station, FREQUENCY, connections=connections)
            assert not sim.is_live
            self.actions = sim.backend.hands.actions
        self.findings = {finding.check: finding for finding in self.diagnosis.findings}
        self.failed = {finding.check for finding in self.diagnosis.failed}

    def numbers(self, check):
        return [float(n) for n in re.findall(r"-?\d+\.?\d*", self.findings[check].seen)]

    def pasted(self):
        table = self.table | {"tolerances": self.diagnosis.tolerances}
        return BenchConfig.from_table(table, "pasted").tolerances

    def load(self, port, is_on, level):
        echoes = self.circuit.channels[f"probe{port}"].echoes(is_on, level)
        setting = replace(self.circuit.settings[port - 1], generator=echoes)
        return self.circuit.ports[port - 1].view(np.array([FREQUENCY]), setting).load[0]


@pytest.fixture
def leave_out(monkeypatch):
    """Saves the time of steps that a test is not about."""

    def leave(*names):
        steps = tuple(step for step in COHERENT_STEPS if step[0] not in names)
        assert len(steps) + len(names) == len(COHERENT_STEPS)
        monkeypatch.setattr("procedures.doctor.examine.COHERENT_STEPS", steps)

    return leave


@pytest.fixture(scope="module")
def real():
    return Examined(REAL, 1, connections=12)


def test_the_real_bench_passes_with_the_default_tolerances(real):
    assert {finding.result for finding in real.findings.values()} == {"passed"}
    assert real.actions == 1 + 1 + 12


@pytest.mark.parametrize(
    ("key", "size", "within"),
    [
        ("detector_noise", 100 * REAL.noise_share, 0.3),
        ("detector_floor", -65.2, 0.025),
        ("phase_setting", REAL.phase_error_deg, 0.45),
        ("phase_jitter", REAL.jitter_deg, 0.5),
        ("connection_magnitude", 100 * REAL.connection_share, 0.55),
        ("connection_phase", REAL.connection_deg, 0.55),
        ("connection_reflection", REAL.connection_reflection, 0.45),
        ("tuner_return", REAL.tuner_return, 0.45),
        ("phase_wander", REAL.wander_deg, 0.5),
    ],
)
def test_the_pasted_table_holds_the_set_sizes(real, key, size, within):
    assert key in real.diagnosis.tolerances
    margin = 1 if key.startswith("detector") else 1.15
    assert getattr(real.pasted(), key) == pytest.approx(margin * size, rel=within)


def test_level_wander_is_near_its_set_size_though_it_may_be_only_a_bound(real):
    seen = real.numbers("levels wander no more than stated")[0]
    assert seen == pytest.approx(REAL.wander_db, rel=0.5)


@pytest.mark.parametrize("port", [1, 2])
def test_ripple_leakage_and_backlash_have_their_set_sizes(real, port):
    ripple = real.numbers(f"level of reference {port} over its phase settings")[0]
    assert ripple == pytest.approx(REAL.phase_ripple_db, abs=0.002)
    leak = real.numbers(f"probe {port} stays out of diode {3 - port}")[0]
    assert leak == pytest.approx(90, abs=3)
    backlash = real.numbers(f"backlash of tuner {port} is taken up")[0]
    assert backlash == pytest.approx(100 * REAL.backlash, abs=0.08)


@pytest.mark.parametrize("port", [1, 2])
def test_a_generators_reflection_and_the_pad_that_cures_it(real, port):
    check = f"reflection of the generator of probe {port}"
    on, off = [real.load(port, True, level) for level in range(7, -41, -5)], real.load(port, 0, 7)
    expected = [abs(off - on[0]), max(abs(a - b) for a, b in combinations(on, 2))]
    assert real.numbers(check) == pytest.approx(expected, rel=0.15)
    pad = int(re.search(r"pad of (\d+) dB", real.findings[check].advice)[1])
    widest = max(abs(a - b) for a, b in combinations([*on, off], 2))
    assert 0.006 < widest * 10 ** (-2 * pad / 20) < 0.0115


@pytest.mark.parametrize("name", ["probe 1", "probe 2", "reference 1", "reference 2"])
def test_level_steps(real, name):
    db, degrees, low, high = real.numbers(f"level steps of {name}")
    channel = real.circuit.channels[name.replace(" ", "")]
    levels = np.arange(low, high + 1, 5 if "probe" in name else 10)
    gains = [channel.wave(level, 0.0, FREQUENCY) / 10 ** (level / 20) for level in levels]
    steps = np.array([after / before for before, after in pairwise(gains)])
    assert db == pytest.approx(np.abs(20 * np.log10(np.abs(steps))).max(), abs=0.07)
    assert degrees == pytest.approx(np.abs(np.angle(steps, deg=True)).max(), abs=0.4)


def test_generators_five_times_worse_get_advice_and_pass(leave_out):
    leave_out("Tuners' return", "Wander")
    flaws = ("generator off", "generator range", "fine steps", "range steps", "phase ripple")
    sizes = {field: getattr(with_flaw(name, 5), field) for name in flaws for field in FLAWS[name]}
    bench = Examined(replace(TYPICAL, **sizes), 3)
    assert bench.diagnosis.exit_code == 0
    advised = {check for check, finding in bench.findings.items() if finding.advice}
    assert advised >= {f"reflection of the generator of probe {port}" for port in (1, 2)}
    assert advised >= {f"level of reference {port} over its phase settings" for port in (1, 2)}
    assert any(check.startswith("level steps") for check in advised)
    assert bench.pasted().phase_setting == pytest.approx(TYPICAL.phase_error_deg, rel=0.45)


def test_leaks_and_loose_connections_fail_their_own_checks(leave_out):
    leave_out("Generators' reflections", "Level steps", "Tuners' return", "Wander")
    profile = replace(TYPICAL, crosstalk=10 ** (-55 / 20), connection_deg=1.5)
    bench = Examined(profile, 4, connections=10)
    leaks = {
        f"{kind} {port} stays out of diode {3 - port}"
        for kind in ("probe", "reference")
        for port in (1, 2)
    }
    assert bench.failed == leaks | {
        "connections repeat within 1 % and 1°",
        "phase of a connection repeats as stated",
    }
    assert [bench.numbers(check)[0] for check in leaks] == pytest.approx([55] * 4, abs=1.5)


def test_wander_poor_tuners_and_a_coarse_phase_fail_their_own_checks(leave_out):
    leave_out("Generators' reflections", "Level steps")
    profile = replace(TYPICAL, wander_deg=0.25, wander_db=0.01, phase_error_deg=1.0)
    profile = replace(profile, backlash=0.04, tuner_return=0.01)
    bench = Examined(profile, 5)
    assert bench.failed == {
        "phases wander no more than stated",
        "levels wander no more than stated",
        "phase settings are true",
        "tuners return to a setting",
        "backlash of tuner 1 is taken up",
        "backlash of tuner 2 is taken up",
    }
    assert bench.pasted().phase_wander == pytest.approx(0.25, rel=0.5)
    assert bench.pasted().level_wander == pytest.approx(0.01, rel=0.5)


def test_a_figure_within_the_noise_is_only_a_bound():
    assert not Scatter(1.1, 1.0, 20).is_resolved
    assert Scatter(1.1, 1.0, 20).agrees_with(0.0)
    assert Scatter(10.0, 1.0, 20).rms == 3
    assert Scatter(10.0, 1.0, 200).tolerance == pytest.approx(10**0.5)


def test_a_figure_that_no_bench_file_takes_is_left_out():
    measured = {"detector_floor": -20.0, "connection_reflection": 0.3, "phase_jitter": 0.0234}
    assert tolerances.table(measured) == {"phase_jitter": "0.023 deg"}


def test_the_operator_is_told_to_undo_each_connection():
    first, second, *_ = rejoinings(10)
    assert first.instruction.startswith("Take the short off")
    assert re.fullmatch(r"Undo the through\. .*, 2 of 10", second.instruction)
