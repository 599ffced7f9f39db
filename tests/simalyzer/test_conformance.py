"""Every driver passes its roles' checks against its twin, and every check can fail."""

import contextlib
import math
import sys
from dataclasses import replace

import pytest

import simalyzer
from bench.settings.bench import BenchConfig
from drivers import catalog
from drivers.srs_lock_in import SQUARE_WAVE_RMS
from simalyzer import conformance
from simalyzer.plugins import Peak, Setting, Tone
from tests.support import ROOT

TONE = Tone(2e9, -20.0)


class Rig:
    """A simulated bench with no device. The circuit itself is the independent meter."""

    def __init__(self, simulation, stack):
        self.table, self.circuit = simulation.bench_table(), simulation.backend.circuit
        self.sleep = self.circuit.timeline.advance
        self.drivers = {
            name: stack.enter_context(
                conformance.connected(catalog.models()[entry["model"]], entry["address"])
            )
            for name, entry in self.table["instruments"].items()
        }

    def wire(self, section, role):
        wire = self.table[section][role]
        return self.drivers[wire["instrument"]], wire.get("channel", 1)

    def emit(self, port, role, tone):
        driver, channel = self.wire(f"port{port}", role)
        driver.source(channel).emit(tone)

    def wave(self, name):
        emission = self.circuit.emissions[name]
        return emission.wave if emission else 0

    def at_monitor(self):
        self.emit(2, "probe", Tone(2e9, 10.0))
        return sum(power for _, power in self.circuit.at_power_sensor())


def errors(rig):
    """An unknown command ends its message, so each costs a timeout."""
    for driver in {driver.model: driver for driver in rig.drivers.values()}.values():
        with driver.link.patient(0.05):
            conformance.check_errors(driver)


def source(rig):
    for port, role in ((1, "probe"), (2, "probe"), (1, "reference"), (2, "reference")):
        driver, channel = rig.wire(f"port{port}", role)
        conformance.check_source(
            driver, TONE, lambda n=f"{role}{port}": abs(rig.wave(n)) ** 2, channel
        )


def phase(rig):
    for port in (1, 2):
        driver, channel = rig.wire(f"port{port}", "reference")
        conformance.check_phase(
            driver, TONE, lambda n=f"reference{port}": abs(rig.wave(n) + 0.002j) ** 2, channel
        )


def detector(rig):
    for port in (1, 2):
        rig.emit(port, "reference", TONE)
        conformance.check_detector(rig.drivers[f"meter{port}"], 500 * 1e-6, rig.sleep)


def lock_in(rig):
    for port in (1, 2):
        rig.emit(port, "reference", replace(TONE, pulsed=True))
        driver = rig.drivers[f"lock_in{port}"]
        conformance.check_lock_in(driver, 500 * 1e-6, 1e3, port == 1, rig.sleep)


def supply(rig):
    for role, volts in (("gate", -1.0), ("drain", 2.0)):
        driver, channel = rig.wire("bias", role)
        conformance.check_supply(driver, volts, 0.01, channel, rig.sleep)


def tuner(rig):
    def measured():
        rig.sleep(1)
        return rig.circuit.settings[0].stubs

    conformance.check_tuner(rig.drivers["stub_driver"], [1, 2, 3], [1.0, 2.0, 3.0], measured)


def power_meter(rig):
    conformance.check_power_meter(rig.drivers["power_sensor"], 2e9, rig.at_monitor())


def analyzer(rig):
    level = 10 * math.log10(rig.at_monitor() / 1e-3)
    conformance.check_analyzer(rig.drivers["analyzer"], 2e9, level)


@pytest.fixture
def rig(request):
    models = getattr(request, "param", "second")
    with simalyzer.Simulation("ideal", 1, models) as simulation, contextlib.ExitStack() as stack:
        yield Rig(simulation, stack)


@pytest.mark.parametrize("rig", ["first", "second"], indirect=True)
@pytest.mark.parametrize(
    "check", [errors, source, phase, detector, lock_in, supply, tuner, power_meter, analyzer]
)
def test_our_drivers_conform(rig, check):
    check(rig)


def test_every_driver_has_a_twin():
    served = set()
    for models in ("first", "second"):
        with simalyzer.Simulation("ideal", 1, models) as simulation:
            served |= {e["model"] for e in simulation.bench_table()["instruments"].values()}
    assert served == set(catalog.BUILT_IN)


def scaled(factor):
    return lambda real: lambda *arguments, **named: factor * real(*arguments, **named)


@pytest.mark.parametrize(
    ("check", "target", "spoil", "words"),
    [
        (errors, "scpi.Driver.send", lambda _: lambda *_: [], "unknown command"),
        (
            source,
            "generator.Generator.emit",
            lambda real: lambda self, tone: real(self, tone and replace(tone, level=-20)),
            "6 dB lower",
        ),
        (
            phase,
            "rs_smb100a.RsSmb100A.phase",
            lambda real: lambda self, degrees: real(self, math.radians(degrees)),
            "hardly moves",
        ),
        (
            phase,
            "keysight_n5183b.KeysightN5183B.phase",
            lambda real: lambda self, degrees: real(self, math.degrees(degrees)),
            "off the sinusoid",
        ),
        (detector, "keysight_u2000.RESPONSIVITY", lambda _: 1.0, "the reading"),
        (lock_in, "srs_lock_in.SQUARE_WAVE_RMS", lambda _: 1.0, "the reading"),
        (
            lock_in,
            "srs_sr860.SrsSr860.read",
            lambda _: lambda self: float(self.send("OUTP? 0")[0]) / SQUARE_WAVE_RMS,
            "the reading",
        ),
        (
            supply,
            "rigol_dp832._Channel.set",
            lambda real: lambda self, volts: real(self, volts / 2),
            "present_volts",
        ),
        (
            tuner,
            "qdevil_qdac2._Stubs.move",
            lambda real: lambda self, volts: real(self, volts[::-1]),
            "channel 1",
        ),
        (power_meter, "keysight_u2000.KeysightU2000.read", scaled(1e3), "in watts"),
        (
            analyzer,
            "keysight_x_series.KeysightXSeries.peak",
            lambda real: lambda self, a, b, c: Peak((a + b) / 2, real(self, a, b, c).level),
            "the peak is at",
        ),
    ],
)
def test_a_faulty_driver_fails_and_is_left_off(rig, monkeypatch, check, target, spoil, words):
    module, *path, name = target.split(".")
    owner = sys.modules[f"drivers.{module}"]
    owner = getattr(owner, path[0]) if path else owner
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    with pytest.raises(conformance.NotConforming, match=words):
        check(rig)
    rig.sleep(5)
    if check in (source, phase, supply, tuner):
        assert not any(rig.circuit.emissions.values())
        assert not rig.circuit.is_live
        assert not any(rig.circuit.settings[0].stubs)


def test_a_supply_that_cannot_go_negative_says_so(rig):
    with pytest.raises(simalyzer.InstrumentError, match="cannot give a negative voltage"):
        conformance.check_supply(rig.drivers["drain_supply"], -1.0, 0.01, 2, rig.sleep)


def test_the_twins_refuse_their_relatives_commands(rig):
    for name, setting in (
        ("meter1", Setting.plain("VOLT:IMP:AUTO", 1)),
        ("lock_in1", Setting.plain("SENS", 3)),
        ("analyzer", Setting.plain("INP:ATT", 20)),
        ("probe1", Setting.plain("SOUR:PHAS", 90)),
        ("probe2", Setting.plain("OUTP2", 0)),
    ):
        with (
            rig.drivers[name].link.patient(0.05),
            pytest.raises(simalyzer.InstrumentError, match=r"error -|refused"),
        ):
            rig.drivers[name].apply(setting)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a package's module and metadata where an installer would."""
    modules = []

    def make(package, entry, code):
        folder = tmp_path / package
        info = folder / f"{package}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[simalyzer.drivers]\n{entry}\n")
        (folder / f"{package}.py").write_text(code)
        monkeypatch.syspath_prepend(folder)
        modules.append(package)

    yield make
    for module in modules:
        sys.modules.pop(module, None)


def with_sensor(table, model):
    table["instruments"]["power_sensor"]["model"] = model
    return BenchConfig.from_table(table, "bench.toml")


def test_the_guides_driver_plugs_in(install, rig):
    guide = (ROOT / "docs" / "how-to" / "own-drivers.md").read_text(encoding="utf-8")
    install(
        "my_sensor", "MySensor = my_sensor:MySensor", guide.split("```python")[1].split("```")[0]
    )
    install("broken", "Other = broken:Other", "raise RuntimeError")
    with_sensor(rig.table, "U2000")
    assert "my_sensor" not in sys.modules
    watts = rig.at_monitor()
    with simalyzer.Bench(with_sensor(rig.table, "mysensor")) as bench, bench.station.in_use():
        driver = bench.station.drivers["power_sensor"]
        assert type(driver).__module__ == "my_sensor"
        bench.station.emit({2: Tone(2e9, 10.0)})
        conformance.check_power_meter(driver, 2e9, watts)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import not_there", "does not load .ModuleNotFoundError"),
        ("raise SystemExit(1)", "does not load"),
        ("Bad = 3", "not a subclass"),
        ("from simalyzer.plugins import Driver\nclass Bad(Driver): pass", "must set model"),
    ],
)
def test_a_broken_plug_in_spoils_nothing_else(install, rig, code, words):
    install("bad", "Bad = bad:Bad\nnrp = bad:Bad", code)
    install("damaged", "no equals sign", "")
    with pytest.raises(simalyzer.InputError, match=rf"bench\.toml.*bad:Bad.*{words}"):
        with_sensor(rig.table, "Bad")
    with pytest.raises(simalyzer.InputError, match="cannot do this"):
        with_sensor(rig.table, "SR860")
    assert with_sensor(rig.table, "nrp").instruments["power_sensor"].model == "NRP"


def test_two_plug_ins_for_one_model_are_refused(install):
    install("one", "Twice = one:A", "")
    install("two", "twice = two:A", "")
    with pytest.raises(catalog.PluginError, match=r"one:A and two:A.*more than once"):
        catalog.models()["twice"]
