"""The simulated instruments, and the bench file that describes them."""

from collections.abc import Mapping
from typing import Any

from sim_backend import data_sheets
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
from sim_backend.instruments.scpi import Instrument
from sim_backend.instruments.sr830 import Sr830
from sim_backend.instruments.sr860 import Sr860
from sim_backend.instruments.u2000 import U2000
from sim_backend.instruments.x_series import XSeries
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import Port
from sim_backend.server import HOST

PADS_DB = (10.0, 20.0)

Models = dict[str, tuple[str, Instrument]]
"""Each instrument's model in the bench file, and its twin."""


def _first(circuit: Circuit, serial: str) -> Models:
    return {
        "synthesizer": ("APMS", Apms(circuit, serial)),
        "meter1": ("34461A", Keysight34461A(circuit, f"{serial}-1", 1)),
        "meter2": ("34461A", Keysight34461A(circuit, f"{serial}-2", 2)),
        "lock_in1": ("SR830", Sr830(circuit, f"{serial}-1", 1)),
        "lock_in2": ("SR830", Sr830(circuit, f"{serial}-2", 2)),
        "gate_supply": ("2400", Keithley2400(circuit, serial)),
        "drain_supply": ("E36313A", KeysightE36313A(circuit, serial)),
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


class Rack:
    def __init__(self, circuit: Circuit, name: str, models: str) -> None:
        self.circuit = circuit
        self.name = name
        self._models = MODEL_SETS[models](circuit, name.upper())
        self.instruments = {name: twin for name, (_, twin) in self._models.items()}

    def bench_table(self, ports: Mapping[str, int]) -> dict[str, Any]:
        """The content of a bench file: addresses, wiring, and what data sheets would state."""
        profile = self.circuit.profile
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
            },
            "monitor": {
                "power_meter": {"instrument": "power_sensor"},
                "analyzer": {"instrument": "analyzer"},
            },
            **data_sheets.tables(profile, self.circuit.seed),
        }

    def _entry(self, name: str, ports: Mapping[str, int]) -> dict[str, Any]:
        (model, twin), port = self._models[name], ports[name]
        if twin.baud:
            return {"model": model, "address": f"socket://{HOST}:{port}", "baud": twin.baud}
        return {"model": model, "address": f"TCPIP::{HOST}::{port}::SOCKET"}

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
            "pad": f"{PADS_DB[port - 1]:g} dB",
            "reference_loss": f"{Port.REFERENCE_LOSS_DB:g} dB",
        }
