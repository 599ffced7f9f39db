"""Opening a bench, real or simulated. From here on, nothing knows which it is."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench.clock import Clock, SimulatedClock, WallClock
from bench.config import BenchConfig
from bench.control import ControlPort
from bench.errors import InputError
from bench.files import PathLike
from bench.operator import ConsoleOperator, Operator, SimulatedHands, ask_at_terminal
from bench.station import Station

if TYPE_CHECKING:
    from simalyzer.simulation import Simulation


class Bench:
    """A bench that jobs can run on. Each job connects by itself, and ends with everything off."""

    def __init__(
        self,
        config: BenchConfig,
        simulation: "Simulation | None" = None,
        ask: Callable[[str], None] = ask_at_terminal,
    ) -> None:
        self.config = config
        self.simulation = simulation
        """The simulation that was started for this bench, if any."""
        self._control = ControlPort(config.simulator.control) if config.simulator else None
        hands = SimulatedHands(self._control) if self._control else None
        clock: Clock = SimulatedClock(self._control) if self._control else WallClock()
        operator: Operator = ConsoleOperator(ask, then=hands)
        if hands and config.operator.kind == "simulator":
            operator = hands
        self.station = Station(config, operator, clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._control:
            self._control.close()
        if self.simulation:
            self.simulation.close()


def open_bench(
    bench: PathLike, *, seed: int | None = None, ask: Callable[[str], None] = ask_at_terminal
) -> Bench:
    """``bench`` is a bench file, ``sim``, or ``sim:`` with ``ideal``, ``typical`` or ``worst``.

    ``seed`` draws a simulated bench's hidden imperfections. ``ask`` shows an instruction to the
    operator, and returns once it has been carried out.
    """
    kind, _, profile = str(bench).partition(":")
    if kind.lower() != "sim":
        config = BenchConfig.from_toml(Path(bench))
        if seed is not None:
            raise InputError(
                f"{bench}: a seed has no effect on a bench file. Leave it out, or give it to "
                "`simalyzer sim serve`"
            )
        return Bench(config, ask=ask)
    from simalyzer.simulation import Simulation

    simulation = Simulation(profile.lower() or "typical", seed or 0)
    return Bench(BenchConfig.from_table(simulation.bench_table(), str(bench)), simulation, ask)
