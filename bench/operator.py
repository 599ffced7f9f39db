"""Whoever changes the connections: a person at the console, or the simulator's hands."""

import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Literal, Protocol

from bench.errors import InputError
from bench.settings.device import Device
from bench.simulator_client import ControlPort


@dataclass(frozen=True)
class Strip:
    """A piece of microstrip, as the bench file describes it."""

    length: float
    ohm: float
    permittivity: float


@dataclass(frozen=True, kw_only=True)
class Mounted(Device):
    """A device on a carrier, with this much strip on each side of it."""

    lead: Strip


@dataclass(frozen=True)
class Coaxial(Device):
    """A device with connectors of its own, which goes between the adapters."""


@dataclass(frozen=True)
class Connection:
    what: Literal["short", "through", "sensor", "calibrator", "line", "reflect", "empty", "device"]
    port: int | None = None
    device: Device | None = None
    strip: Strip | None = None
    end: Literal["short", "open"] | None = None
    """What a reflect's strip ends in."""

    @property
    def piece(self) -> Strip | None:
        """A standard's strip, or each of a device's leads."""
        return self.device.lead if isinstance(self.device, Mounted) else self.strip

    @property
    def millimetres(self) -> float:
        return self.piece.length * 1e3 if self.piece else 0.0

    @property
    def instruction(self) -> str:
        name = self.device.config.name if self.device else ""
        size = f"{self.millimetres:g} mm"
        carrier = f", on a carrier with {size} of line on each side" if self.millimetres else ""
        if isinstance(self.device, Coaxial):
            return f"Connect {name} between the two adapters, input at port 1"
        return {
            "short": f"Connect the sliding short to port {self.port}, set to 0.0 mm",
            "through": "Connect the through: the two adapters butted, or joined by their line",
            "sensor": f"Move the power sensor from behind tuner 2 to port {self.port}",
            "calibrator": f"Connect the matched microstrip calibrator to port {self.port}",
            "line": f"Put the {size} strip line in the fixture",
            "reflect": f"Connect the {size} strip that ends in the {self.end} to port {self.port}",
            "empty": "Close the fixture with nothing in it, its two contacts apart",
            "device": f"Put {name} in the fixture, input at port 1{carrier}",
        }[self.what]


class Operator(Protocol):
    def expect(self, connection: Connection) -> None:
        """Raise ``InputError`` now, before anything is on, if this could not be done later."""

    def connect(self, connection: Connection) -> None: ...

    def slide(self, port: int, offset: float) -> None:
        """Move the short to this many metres."""


class SimulatedHands:
    def __init__(self, control: ControlPort) -> None:
        self._control = control

    def expect(self, connection: Connection) -> None:
        if not (device := connection.device):
            return
        if device.stand_in is None:
            raise InputError(
                f"{device.origin}: simulation: missing. A simulated bench needs this table to "
                "build the device; copy it from an example, or give a Touchstone file"
            )
        try:
            self._control.request(do="inspect", device=device.stand_in)
        except InputError as error:
            raise InputError(f"{device.origin}: simulation.{error}") from None

    def connect(self, connection: Connection) -> None:
        stand_in = connection.device.stand_in if connection.device else None
        self._control.request(
            do="connect",
            what=f"{connection.end} reflect" if connection.end else connection.what,
            port=connection.port,
            device=stand_in,
            strip=asdict(connection.piece) if connection.piece else None,
            coaxial=isinstance(connection.device, Coaxial),
        )

    def slide(self, port: int, offset: float) -> None:
        self._control.request(do="slide", offset=offset)


def require_terminal(instruction: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(
            f'this job needs hands ("{instruction}"), but there is no terminal to ask at. Run '
            "it from one, or give that step a command under [operator.commands] in the bench file"
        )


def ask_at_terminal(instruction: str) -> None:
    """Prompts go to standard error, which keeps standard output for results."""
    require_terminal(instruction)
    _discard_typeahead()
    print(f"{instruction}, then press Enter: ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise KeyboardInterrupt  # the terminal has gone, or Ctrl-D


def _discard_typeahead() -> None:
    """A key pressed twice must not confirm a connection that was never made."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


class ConsoleOperator:
    """Asks a person. On a simulated bench, ``then`` does what the person has confirmed."""

    def __init__(
        self, ask: Callable[[str], None] = ask_at_terminal, then: Operator | None = None
    ) -> None:
        self._ask = ask
        self._then = then
        self._sensor_moved = False

    def expect(self, connection: Connection) -> None:
        require_terminal(connection.instruction)
        if self._then:
            self._then.expect(connection)

    def connect(self, connection: Connection) -> None:
        first = "Put the power sensor back behind tuner 2. " if self._sensor_moved else ""
        self._ask(f"RF and bias are off. {first}{connection.instruction}")
        self._sensor_moved = connection.what == "sensor"
        if self._then:
            self._then.connect(connection)

    def slide(self, port: int, offset: float) -> None:
        self._ask(f"Slide the short on port {port} to {offset * 1e3:.1f} mm")
        if self._then:
            self._then.slide(port, offset)

    def return_sensor(self) -> None:
        """For when the step after the sensor's is not a person's."""
        if self._sensor_moved:
            self._ask("RF and bias are off. Put the power sensor back behind tuner 2")
            self._sensor_moved = False
