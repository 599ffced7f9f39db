"""SRS SR860 lock-in amplifier: the SR830's filter and wiring, behind other commands."""

from dataclasses import replace

from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import Instrument, Request
from sim_backend.instruments.sr830 import OUTPUT_OVERLOAD, Sr830
from sim_backend.physics.circuit import Circuit

CHANNEL_1_OVERLOAD = 1


class Sr860(Sr830):
    identity = "Stanford_Research_Systems,SR860,{serial},V1.47"
    terminator = "\n"
    reply_separator = ";"
    baud = None  # type: ignore[assignment]
    has_gpib = False

    def __init__(self, circuit: Circuit, serial: str, port: int) -> None:
        super().__init__(circuit, serial, port)
        self.forget("OUTX", "FMOD", "RSLP", "SENS", "OFLT", "DDEF", "SRAT")
        self._keep_index("RSRC", 0, 1)
        self._keep_index("RTRG", 0, 2)
        self._keep_index("SCAL", 0, 27)
        self._keep_index("OFLT", 10, 21)

    def _add_own_commands(self, panel: Panel) -> None:
        for name, sound, other in (
            ("IVMD", 0, 1),
            ("IRNG", 0, 4),
            ("ADVFILT", 0, 1),
            ("BLAZEX", 2, 0) if self._port == 1 else ("REFZ", 1, 0),
        ):
            panel.add(name, name, sound, other)
        for name in ("COFA", "CEXP", "CRAT"):
            panel.add(name, name, 0, 1, index=1)
        self._keep_index("REFZ" if self._port == 1 else "BLAZEX", 0, 2)

    def _answers(self) -> bool:
        return True

    def split(self, unit: str) -> tuple[str, str]:
        """An argument needs a space before it."""
        return Instrument.split(self, unit)

    def changed(self, name: str) -> None:
        if name == "RSRC":
            self.stored["FMOD"] = 1 - int(self.value("RSRC"))
        super().changed(name)

    @property
    def _time_constant(self) -> float:
        return super()._time_constant / 10

    @property
    def _full_scale(self) -> float:
        index = int(self.value("SCAL"))
        return (1.0, 0.5, 0.2)[index % 3] / 10.0 ** (index // 3)

    def _outputs(self, request: Request, count: int) -> str:
        """It counts its outputs from zero."""
        shifted = [str(int(request.number(0, 3, index=index)) + 1) for index in range(count)]
        return super()._outputs(replace(request, arguments=shifted), count)

    def _read_status(self) -> int:
        status = super()._read_status()
        return status & ~OUTPUT_OVERLOAD | (CHANNEL_1_OVERLOAD if status & OUTPUT_OVERLOAD else 0)
