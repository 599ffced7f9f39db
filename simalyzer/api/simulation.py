"""A simulated bench, running in the background of this process."""

import contextlib
import zlib
from pathlib import Path
from typing import Any, Self

import tomli_w

from bench.errors import InputError
from bench.formats import files
from bench.formats.files import PathLike
from drivers import interrupts
from procedures.results.point import Point
from sim_backend.devices.base import Truth
from sim_backend.faults import Fault
from sim_backend.profiles import PROFILES, Profile
from sim_backend.rack import LINKS, MODEL_SETS, Manners
from sim_backend.simulator import Simulator
from simalyzer.api import one_core

HEADING = "# Written by `simalyzer sim serve`. Its addresses hold while that server runs.\n"


class Simulation:
    """Serves the simulated instruments on loopback, and alone knows the true answers."""

    def __init__(
        self,
        profile: str | Profile = "typical",
        seed: int = 0,
        models: str = "first",
        *,
        link: str = "socket",
        joins: bool = True,
        inherited: int | None = None,
    ) -> None:
        """``link`` is ``socket``, ``vxi11`` or ``hislip``. Without ``joins`` the instruments take
        one command at a time. ``inherited`` seeds the settings that someone else left them with.
        """
        if link not in LINKS:
            raise InputError(f"no kind of link is called {link!r}. Use {', '.join(LINKS)}")
        if not isinstance(profile, Profile) and profile not in PROFILES:
            raise InputError(f"no simulated bench is called {profile!r}. Use {', '.join(PROFILES)}")
        if models not in MODEL_SETS:
            raise InputError(f"no set of models is called {models!r}. Use {', '.join(MODEL_SETS)}")
        with contextlib.ExitStack() as stack:
            stack.enter_context(one_core.if_asked())
            self.backend = Simulator(profile, int(seed), models, Manners(link, joins, inherited))
            self._release = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.backend.close()
        self._release()

    def bench_table(self) -> dict[str, Any]:
        """The content of a bench file that points at this simulation."""
        return self.backend.bench_table()

    def write_bench_file(self, path: PathLike, prompts: bool = False) -> Path:
        """With ``prompts``, a person confirms each connection before the simulator makes it.

        Only a file that an earlier server wrote, and that nobody has edited, is replaced.
        """
        path, table = Path(path), self.bench_table()
        if prompts:
            table["operator"]["kind"] = "console"
        body = tomli_w.dumps(table)
        if path.is_file() and _is_as_written(files.read_text(path)):
            path.unlink()
        files.check_absent(path)
        files.replace_text(path, f"{HEADING}{_seal(body)}\n{body}")
        return path

    def keep_time(self, **request: Any) -> float:
        """What the control port answers a clock, for one in this process: it asks very often."""
        with interrupts.held, self.backend.server.lock:
            return float(self.backend.hands.handle(request)["now"])

    def truth(self, point: Point) -> Truth:
        """The true answer for a point that was measured on this simulation."""
        return self.backend.truth(point.time, point.frequency, point.offset)

    def noise_figure(self, point: Point, source: complex | None = None) -> float:
        """The true one in dB, at the point's true source reflection or at another."""
        return self.backend.noise_figure(point.time, point.frequency, source)

    def phase_noise(self, point: Point, offset: float) -> float:
        """The true one in dBc/Hz, this many hertz from the point's oscillation."""
        return self.backend.phase_noise(point.time, offset)

    def inject(self, kind: str, at: int = 1, instrument: str | None = None) -> Fault:
        """Strike at the ``at``-th message from now: of all, or of those to ``instrument``.

        The answer's ``struck`` says what was hit, and is None until then.
        """
        try:
            with self.backend.server.lock:
                return self.backend.faults.inject(kind, at, instrument)
        except ValueError as error:
            raise InputError(str(error)) from None

    def messages(self, instrument: str | None = None) -> int:
        """How many have been sent so far: to all instruments, or to one."""
        return self.backend.faults.counts[instrument]

    @property
    def is_live(self) -> bool:
        """Whether any bias or any probe is on."""
        return self.backend.circuit.is_live

    @property
    def overstress(self) -> list[str]:
        """Each occasion on which the transistor was beyond what it can stand."""
        return list(self.backend.circuit.overstress)


def _seal(body: str) -> str:
    return f"# checksum {zlib.crc32(body.encode()):08x}"


def _is_as_written(text: str) -> bool:
    seal, _, body = text.removeprefix(HEADING).partition("\n")
    return text.startswith(HEADING) and seal == _seal(body)
