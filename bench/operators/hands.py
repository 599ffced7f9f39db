"""Whoever changes the connections: a person at the console, or the simulator's hands."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Protocol

from bench.connection import Coaxial, Connection
from bench.errors import InputError
from bench.simulator_client import ControlPort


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
            f'this job needs a person ("{instruction}"), but there is no terminal to ask at. Run '
            "it from one, or give that step a command under [operator.commands] in the bench file"
        )


def ask_at_terminal(instruction: str) -> None:
    """Prompts go to standard error, which keeps standard output for results."""
    require_terminal(instruction)
    _discard_typeahead()
    print(f"{instruction}, then press Enter: ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise KeyboardInterrupt  # the terminal has gone, or Ctrl-D


def again_at_terminal(problem: str) -> bool:
    """Whether a rejected step is to be done again. With no terminal it is not."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    _discard_typeahead()
    question = "RF and bias are off. Fix the cause. Repeat this step? [y/N] "
    print(f"{problem}\n{question}", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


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
