"""An operator made of programs that drive a switch and a motorised short."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench.connection import Connection
from bench.errors import InputError
from bench.operators.hands import ConsoleOperator, Operator, ask_at_terminal, require_terminal
from bench.settings.operator import PLACEHOLDER, OperatorConfig, Step
from drivers.errors import InstrumentError

QUOTED_BYTES = 300


class CommandOperator:
    """A step with no command is asked of a person; ``then`` is as for ``ConsoleOperator``."""

    def __init__(
        self,
        config: OperatorConfig,
        ask: Callable[[str], None] = ask_at_terminal,
        then: Operator | None = None,
    ) -> None:
        self._config = config
        self._console = ConsoleOperator(ask, then)

    def expect(self, connection: Connection) -> None:
        if self._command(connection.what):
            self._program(connection.what)
        elif connection.what in ("calibrator", "line") and self._command("sensor"):
            raise InputError(
                f"operator.commands.{connection.what}: missing. It follows the sensor, and must "
                "switch that back. Add it to the bench file"
            )
        else:
            self._console.expect(connection)
        if connection.what == "short":
            if self._command("slide"):
                self._program("slide")
            else:
                require_terminal(f"Slide the short on port {connection.port}")

    def connect(self, connection: Connection) -> None:
        switched = bool(self._command(connection.what))
        if switched:
            self._console.return_sensor()
            self._run(
                connection.what, port=str(connection.port), length_mm=f"{connection.millimetres:g}"
            )
        else:
            self._console.connect(connection)
        if connection.what == "short" and (switched or self._command("slide")):
            self.slide(connection.port or 1, 0.0)

    def slide(self, port: int, offset: float) -> None:
        if self._command("slide"):
            metres, millimetres = f"{offset:.7f}", f"{offset * 1e3:.4f}"
            self._run("slide", port=str(port), offset=metres, offset_mm=millimetres)
        else:
            self._console.slide(port, offset)

    def _command(self, step: Step) -> tuple[str, ...]:
        return self._config.commands.of(step)

    def _program(self, step: Step) -> str:
        name, folder = self._command(step)[0], Path(self._config.folder)
        if not folder.is_dir():
            raise InputError(
                f"operator.folder: there is no folder {folder}. Correct the bench file"
            )
        found = shutil.which(str(folder.absolute() / name) if Path(name).name != name else name)
        if not found:
            raise InputError(
                f"operator.commands.{step}: {name!r} is not a program that can be run. Give its "
                "whole path in the bench file"
            )
        return str(Path(found).absolute())

    def _run(self, step: Step, **values: str) -> None:
        arguments = [PLACEHOLDER.sub(lambda m: values[m[1]], w) for w in self._command(step)[1:]]
        name, timeout = f"operator.commands.{step}", self._config.timeout
        try:
            # Not a pipe, which a child of the program could hold open for ever.
            with tempfile.TemporaryFile() as output:
                code = subprocess.run(
                    [self._program(step), *arguments],
                    cwd=self._config.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    timeout=timeout,
                    check=False,
                ).returncode
                output.seek(max(output.seek(0, os.SEEK_END) - QUOTED_BYTES, 0))
                said = " ".join(output.read(QUOTED_BYTES).decode(errors="replace").split())
        except subprocess.TimeoutExpired:
            raise InstrumentError(
                name, f"not done after {timeout:g} s. Check what it drives, or operator.timeout"
            ) from None
        except OSError as error:
            raise InstrumentError(name, f"cannot be run ({error.strerror})") from None
        if code:
            raise InstrumentError(name, f"failed with exit code {code}: {said or 'no message'}")
