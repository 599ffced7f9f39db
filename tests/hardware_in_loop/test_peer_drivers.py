"""PyMeasure's and QCoDeS's own drivers against the twins: the outside check on our command sets.

Both are imported within the tests, so that collecting the suite does not pay for them.
"""

import math
from contextlib import ExitStack

import pytest

from bench.settings.device import load_device
from sim_backend.physics.sources import Emission
from simalyzer.api.simulation import Simulation

FREQUENCY = 2e9

pytestmark = pytest.mark.filterwarnings(
    "ignore:It is not known whether this device:FutureWarning",
    "ignore:Parameter ch._databuffer on instrument",
)


class Rig:
    """A simulated bench, and other people's drivers on its ports."""

    def __init__(self, stack, models):
        self._stack = stack
        self.backend = stack.enter_context(Simulation("ideal", 1, models)).backend
        self.circuit = self.backend.circuit
        self.backend.hands.connect("through")
        self._open = []

    def address(self, name):
        return f"TCPIP::127.0.0.1::{self.backend.server.ports[name]}::SOCKET"

    def pymeasure(self, driver, name, end="\n"):
        from pymeasure.adapters import VISAAdapter

        adapter = VISAAdapter(
            self.address(name), visa_library="@py", read_termination=end, write_termination="\n"
        )
        self._stack.callback(adapter.close)
        return self._opened(name, driver(adapter))

    def qcodes(self, driver, name, **options):
        instrument = driver(name, self.address(name), visalib="@py", **options)
        self._stack.callback(instrument.close)
        return self._opened(name, instrument)

    def _opened(self, name, instrument):
        self._open.append((self.backend.instruments[name], instrument))
        return instrument

    def settle(self):
        """Once all that was written has been carried out, let a second pass."""
        for twin, instrument in self._open:
            instrument.ask("*IDN?")
            assert [error.text for error in twin.errors] == []
        with self.backend.server.lock:
            self.circuit.timeline.advance(1.0)

    def light(self, channel, watts, pulse=None):
        self.circuit.emit(channel, Emission(FREQUENCY, math.sqrt(watts), pulse))

    def diode_volts(self, port):
        return self.circuit.video(port).volts

    def mount_fet(self):
        self.backend.hands.connect("device", description=load_device("fet").stand_in)


@pytest.fixture
def rig(request):
    with ExitStack() as stack:
        rig = Rig(stack, getattr(request, "param", "first"))
        yield rig
        rig.settle()


second = pytest.mark.parametrize("rig", ["second"], indirect=True)


def test_pymeasure_2400(rig):
    from pymeasure.instruments.keithley import Keithley2400

    rig.mount_fet()
    supply = rig.pymeasure(Keithley2400, "gate_supply")
    supply.source_mode = "voltage"
    supply.compliance_current = 2e-3
    supply.source_voltage = 0.65
    supply.source_enabled = True
    rig.settle()
    forward = rig.circuit.solution().response.gate_current
    assert 1e-5 < forward < 2e-3
    assert supply.current == pytest.approx(forward, rel=1e-5)
    assert supply.voltage == rig.circuit.bias.gate == pytest.approx(0.65)
    assert supply.check_errors() == []


def test_qcodes_2400(rig):
    from qcodes.instrument_drivers.Keithley import Keithley2400

    rig.mount_fet()
    supply = rig.qcodes(Keithley2400, "gate_supply")
    supply.mode("VOLT")
    supply.rangev(2)
    supply.compliancei(2e-3)
    supply.volt(0.65)
    supply.output(True)
    rig.settle()
    assert supply.volt() == rig.circuit.bias.gate == pytest.approx(0.65)
    assert supply.curr() == pytest.approx(rig.circuit.solution().response.gate_current, rel=1e-5)


def test_pymeasure_e36312a(rig):
    from pymeasure.instruments.keysight import KeysightE36312A

    rig.mount_fet()
    rig.circuit.set_bias(gate=-0.85)
    supply = rig.pymeasure(KeysightE36312A, "drain_supply")
    supply.ch_2.current_limit = 0.07
    supply.ch_2.voltage_setpoint = 3
    supply.ch_2.output_enabled = True
    rig.settle()
    drawn = rig.circuit.solution().response.drain_current
    assert drawn > 0.01
    assert supply.ch_2.current == pytest.approx(drawn, abs=1e-6)
    assert supply.ch_2.voltage == pytest.approx(3, abs=1e-3)
    assert supply.check_errors() == []


def chopped_rms(rig):
    """Chop reference 1, and give the fundamental of the square wave at its diode."""
    rig.settle()
    rig.light("reference1", 1e-4, "EXT")
    rig.settle()
    assert rig.circuit.chop_frequency == 1300
    return pytest.approx(rig.diode_volts(1) * math.sqrt(2) / math.pi, rel=1e-3)


def test_pymeasure_sr830(rig):
    from pymeasure.instruments.srs import SR830

    rig.backend.instruments["lock_in1"].stored["OUTX"] = 0  # the front panel's choice of RS-232
    lock_in = rig.pymeasure(SR830, "lock_in1", end="\r")
    lock_in.frequency = 1300
    lock_in.time_constant = 0.01
    lock_in.sensitivity = 0.005
    expected = chopped_rms(rig)
    assert lock_in.magnitude == expected
    assert math.hypot(*lock_in.snap("X", "Y")) == expected
    assert (lock_in.time_constant, lock_in.sensitivity) == (0.01, 0.005)


def test_qcodes_sr830(rig):
    from qcodes.instrument_drivers.stanford_research import SR830

    rig.backend.instruments["lock_in1"].stored["OUTX"] = 0
    lock_in = rig.qcodes(SR830, "lock_in1", terminator="\r")
    lock_in.frequency(1300)
    lock_in.time_constant(0.01)
    lock_in.sensitivity(0.005)
    lock_in.ch1_display("R")
    expected = chopped_rms(rig)
    assert lock_in.R() == expected
    assert math.hypot(*lock_in.snap("x", "y")) == expected
    assert lock_in.ch1_display() == "R"


def test_qcodes_34461a(rig):
    from qcodes.instrument_drivers.Keysight import Keysight34461A

    rig.light("reference1", 1e-4)
    meter = rig.qcodes(Keysight34461A, "meter1")
    meter.range(0.1)
    meter.NPLC(1)
    assert meter.volt() == pytest.approx(rig.diode_volts(1), rel=2e-3)
    assert meter.resolution() == pytest.approx(3e-7)
    assert meter.error() == (0, "No error")


def test_pymeasure_fsl_on_the_fsv(rig):
    from pymeasure.instruments.rohdeschwarz.fsseries import FSL

    rig.light("probe1", 1e-3)
    analyzer = rig.pymeasure(FSL, "analyzer")
    analyzer.continuous_sweep_enabled = False
    analyzer.freq_center = FREQUENCY + 1e6
    analyzer.freq_span = 10e6
    analyzer.res_bandwidth = 100e3
    analyzer.single_sweep()
    frequencies, levels = analyzer.read_trace()
    ((_, watts),) = rig.circuit.at_power_sensor()
    assert levels.max() == pytest.approx(10 * math.log10(watts / 1e-3), abs=0.1)
    assert frequencies[levels.argmax()] == pytest.approx(FREQUENCY, abs=30e3)
    marker = analyzer.create_marker()
    marker.to_peak()
    assert marker.y == pytest.approx(levels.max(), abs=1e-3)
    assert analyzer.check_errors() == []


def test_pymeasure_apsin_on_the_apms(rig):
    from pymeasure.instruments.anapico import APSIN12G

    generator = rig.pymeasure(APSIN12G, "synthesizer")
    generator.frequency = 2.5e9
    generator.power = 3
    generator.enable_rf()
    rig.settle()
    emission = rig.circuit.emissions["probe1"]
    assert generator.frequency == emission.frequency == 2.5e9
    assert generator.power == pytest.approx(10 * math.log10(abs(emission.wave) ** 2 / 1e-3))


@second
def test_pymeasure_34401a(rig):
    from pymeasure.instruments.hp import HP34401A

    rig.light("reference1", 1e-4)
    meter = rig.pymeasure(HP34401A, "meter1", end="\r\n")
    meter.remote_control_enabled = True
    meter.function_ = "DCV"
    meter.range_ = 0.1
    meter.nplc = 1
    assert meter.reading == pytest.approx(rig.diode_volts(1), rel=2e-3)
    assert meter.check_errors() == []


@second
def test_pymeasure_sr860(rig):
    from pymeasure.instruments.srs import SR860

    lock_in = rig.pymeasure(SR860, "lock_in1")
    lock_in.frequency = 1300
    lock_in.time_constant = 0.01
    expected = chopped_rms(rig)
    assert lock_in.magnitude == expected
    assert math.hypot(lock_in.x, lock_in.y) == expected
