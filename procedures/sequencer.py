"""Runs rows of a table on the bench, and records what the supplies and the power meter say."""

from collections.abc import Mapping
from dataclasses import replace

from bench.calibration import Calibration
from bench.logbook import Recorder
from bench.readings import Reading, Scalar, Tags
from bench.receiver import Averaging, Receiver
from bench.station import Station, Tones
from drivers.roles import Tone
from procedures.interpret import Interpreter
from procedures.tables import Row, Table
from rfmath.decibels import watts


class Sequencer:
    def __init__(self, station: Station, recorder: Recorder, calibration: Calibration) -> None:
        self.station = station
        self.config = station.config
        self.recorder = recorder
        self.interpreter = Interpreter(station.config, calibration)
        self.receiver = Receiver(station, recorder, calibration.detector_laws)

    def tones(self, row: Row, frequency: float, levels: Mapping[int, float]) -> Tones:
        tones = {port: Tone(frequency, levels[port]) for port in row.continuous}
        shifted = Tone(frequency + self.config.receiver.offset, 0.0, pulsed=True)
        return tones | {port: replace(shifted, level=levels[port]) for port in row.modulated}

    def run(self, rows: Table, frequency: float, levels: Mapping[int, float]) -> dict[str, Reading]:
        """``levels`` are the probes' generators', in dBm."""
        return {row.quantity: self._read(row, frequency, levels) for row in rows}

    def supplies(self) -> dict[str, Scalar]:
        """Nothing, for a device with no bias."""
        if not (self.station.supplies and self.station.supplies.applied):
            return {}
        gate, drain = self.station.supplies.read()
        values = {
            "gate_current": gate.amps,
            "drain_voltage": drain.volts,
            "drain_current": drain.amps,
        }
        return {name: self._scalar(name, value) for name, value in values.items()}

    def monitor(self, frequency: float) -> Scalar:
        return self._scalar("monitor_power", self.station.power_meter.read(frequency))

    def _scalar(self, quantity: str, value: float) -> Scalar:
        return self.recorder.scalar(self.station.clock.now(), Tags(quantity=quantity), value)

    def _read(self, row: Row, frequency: float, levels: Mapping[int, float]) -> Reading:
        tones, port = self.tones(row, frequency, levels), row.reference
        probes = row.modulated or row.continuous
        # A reflection is wanted to a share of the incident wave, a transmission to one of itself.
        wires, probe = self.config.port(port), port if port in probes else probes[0]
        incident = levels[probe] - self.config.port(probe).probe_loss - wires.bridge_loss
        averaging = Averaging(
            self.config.receiver.precision / 100, watts(incident - (3 if probe == port else 34))
        )
        tags = Tags(quantity=row.quantity, connected=row.connected)
        return self.receiver.read(port, tones[probes[0]].frequency, tones, tags, averaging)
