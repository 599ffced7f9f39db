"""The simulated instruments, and the bench file that describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sim_backend import data_sheets
from sim_backend.chance import stream
from sim_backend.instruments.apms import Apms
from sim_backend.instruments.fsv import Fsv
from sim_backend.instruments.generators import Generator, KeysightN5183B, RsSmb100A
from sim_backend.instruments.hp_34401a import Hp34401A
from sim_backend.instruments.keithley_2400 import Keithley2400
from sim_backend.instruments.keysight_34461a import Keysight34461A
from sim_backend.instruments.keysight_e36313a import DRAIN_CHANNEL, KeysightE36313A
from sim_backend.instruments.nrp import Nrp
from sim_backend.instruments.qdac2 import Qdac2
from sim_backend.instruments.rigol_dp832 import RigolDp832
from sim_backend.instruments.scpi import Instrument, Joining
from sim_backend.instruments.sr830 import Sr830
from sim_backend.instruments.sr860 import Sr860
from sim_backend.instruments.u2000 import U2000
from sim_backend.instruments.x_series import XSeries
from sim_backend.links.server import HOST
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import Port

Models = dict[str, tuple[str, Instrument]]
"""Each instrument's model in the bench file, and its twin."""


def _first(circuit: Circuit, serial: str) -> Models:
    """A bench for watts needs 28 V, which an E36313A does not give."""
    return {
        "synthesizer": ("APMS", Apms(circuit, serial)),
        "meter1": ("34461A", Keysight34461A(circuit, f"{serial}-1", 1)),
        "meter2": ("34461A", Keysight34461A(circuit, f"{serial}-2", 2)),
        "lock_in1": ("SR830", Sr830(circuit, f"{serial}-1", 1)),
        "lock_in2": ("SR830", Sr830(circuit, f"{serial}-2", 2)),
        "gate_supply": ("2400", Keithley2400(circuit, serial)),
        "drain_supply": ("DP832", RigolDp832(circuit, serial))
        if circuit.drivers
        else ("E36313A", KeysightE36313A(circuit, serial)),
        "stub_driver": ("QDAC-II", Qdac2(circuit, serial)),
        "power_sensor": ("NRP", Nrp(circuit, serial)),
        "analyzer": ("FSV", Fsv(circuit, serial)),
    }


def _second(circuit: Circuit, serial: str) -> Models:
    """Each make of generator is a probe on one port and a reference on the other."""
    return {
        "probe1": ("N5183B", KeysightN5183B(circuit, f"{serial}-1", "probe1")),
        "probe2": ("SMB100A", RsSmb100A(circuit, f"{serial}-2", "probe2")),
        "reference1": ("SMB100A", RsSmb100A(circuit, f"{serial}-1", "reference1")),
        "reference2": ("N5183B", KeysightN5183B(circuit, f"{serial}-2", "reference2")),
        "meter1": ("34401A", Hp34401A(circuit, serial, 1)),
        "meter2": ("U2000", U2000(circuit, f"{serial}-2", 2)),
        "lock_in1": ("SR860", Sr860(circuit, f"{serial}-1", 1)),
        "lock_in2": ("SR860", Sr860(circuit, f"{serial}-2", 2)),
        "gate_supply": ("2400", Keithley2400(circuit, serial)),
        "drain_supply": ("DP832", RigolDp832(circuit, serial)),
        "stub_driver": ("QDAC-II", Qdac2(circuit, serial)),
        "power_sensor": ("U2000", U2000(circuit, serial)),
        "analyzer": ("X-series", XSeries(circuit, serial)),
    }


MODEL_SETS = {"first": _first, "second": _second}
LINKS = ("socket", "vxi11", "hislip")
ADDRESSES = {
    "serial": "socket://{host}:{port}",
    "socket": "TCPIP::{host}::{port}::SOCKET",
    "hislip": "TCPIP::{host}::hislip0,{port}::INSTR",
    "vxi11": "TCPIP::{host},{port}::inst0::INSTR",
    "gpib": "TCPIP::{host},{port}::gpib0,1::INSTR",
}
REFUSALS: tuple[Joining, ...] = ("refused", "cut", "on lines")


@dataclass(frozen=True)
class Manners:
    """How the instruments are reached, and how they behave at first contact."""

    link: str = "socket"
    """Of those on the network. With ``vxi11``, those that have GPIB are behind a gateway."""
    joins: bool = True
    inherited: int | None = None
    """The seed of the state that someone else left."""


def _link(twin: Instrument, wanted: str) -> str:
    if twin.baud:
        return "gpib" if twin.has_gpib and wanted == "vxi11" else "serial"
    return wanted


def _make_plain(twin: Instrument, number: int) -> None:
    """Take away what no source promises. The SR830's manual does promise joined queries."""
    if type(twin) is not Sr830:
        twin.joining = REFUSALS[number % len(REFUSALS)]
    twin.forget("*CLS", *["*ESR"] * isinstance(twin, Qdac2))


class Rack:
    def __init__(self, circuit: Circuit, name: str, models: str, manners: Manners) -> None:
        self.circuit = circuit
        self.name = name
        self._models = MODEL_SETS[models](circuit, name.upper())
        self.instruments = {name: twin for name, (_, twin) in self._models.items()}
        self.links = {name: _link(twin, manners.link) for name, twin in self.instruments.items()}
        profile, inherited = circuit.profile, manners.inherited
        if inherited is None and profile.inherits:
            inherited = circuit.seed
        for number, (name, twin) in enumerate(self.instruments.items()):
            if self.links[name] == "gpib":
                twin.use_gpib()
            if not manners.joins:
                _make_plain(twin, number + circuit.seed)
            if inherited is not None:
                twin.inherit(stream(inherited, "inherited", name), profile.states_standards)

    def bench_table(self, ports: Mapping[str, int]) -> dict[str, Any]:
        """The content of a bench file: addresses, wiring, and what data sheets would state."""
        profile = self.circuit.profile
        is_coarse = isinstance(self.instruments["drain_supply"], RigolDp832)
        return {
            "version": 2 if profile.states_standards else 1,
            "name": self.name,
            "simulator": {"control": f"{HOST}:{ports['control']}"},
            "operator": {"kind": "simulator"},
            "instruments": {name: self._entry(name, ports) for name in self._models},
            "port1": self._port(1),
            "port2": self._port(2),
            "bias": {
                "gate": {"instrument": "gate_supply"},
                "drain": {"instrument": "drain_supply", "channel": DRAIN_CHANNEL},
                **({"step": "2 V"} if self.circuit.drivers else {}),
            },
            "monitor": {
                "power_meter": {"instrument": "power_sensor"},
                "analyzer": {"instrument": "analyzer"},
                **data_sheets.noise_path(profile),
            },
            **data_sheets.tables(profile, self.circuit.seed, is_coarse),
        }

    def _entry(self, name: str, ports: Mapping[str, int]) -> dict[str, Any]:
        (model, twin), port = self._models[name], ports[name]
        address = ADDRESSES[self.links[name]].format(host=HOST, port=port)
        entry: dict[str, Any] = {"model": model, "address": address}
        if twin.baud:
            entry["baud"] = twin.baud
        if self.circuit.profile.states_standards:
            if isinstance(twin, Apms | Fsv):
                entry["timebase"] = "internal" if model == "APMS" else "external"
            if isinstance(twin, Keithley2400 | Keysight34461A):
                entry["terminals"] = "front"
        return entry

    def _sources(self, port: int) -> dict[str, Any]:
        if probe := self.instruments.get(f"probe{port}"):
            assert isinstance(probe, Generator)
            return {
                "probe": {"instrument": f"probe{port}"},
                "reference": {"instrument": f"reference{port}"},
                "probe_max": f"{min(probe.levels[1], 19.9):g} dBm",
            }
        return {
            "probe": {"instrument": "synthesizer", "channel": port},
            "reference": {"instrument": "synthesizer", "channel": port + 2},
        }

    def _port(self, port: int) -> dict[str, Any]:
        return {
            **self._sources(port),
            "detector": {"instrument": f"meter{port}"},
            "lock_in": {"instrument": f"lock_in{port}"},
            "tuner": {
                "instrument": "stub_driver",
                "channels": [3 * port - n for n in (2, 1, 0)],
                **data_sheets.tuner(self.circuit.profile),
            },
            "coupling": f"{self.circuit.profile.coupling_db:g} dB",
            "pad": f"{self.circuit.profile.pads_db[port - 1]:g} dB",
            "reference_loss": f"{Port.REFERENCE_LOSS_DB:g} dB",
            **data_sheets.driver(self.circuit.profile),
        }
