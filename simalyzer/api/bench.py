"""Opening a bench, real or simulated. From here on, nothing knows which it is."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench.clock import Clock, SimulatedClock, WallClock
from bench.errors import InputError
from bench.formats import units
from bench.formats.files import PathLike
from bench.operators.commands import CommandOperator
from bench.operators.hands import ConsoleOperator, Operator, SimulatedHands, ask_at_terminal
from bench.operators.prompts import Prompts
from bench.records.trace import Trace
from bench.settings.bench import BenchConfig
from bench.simulator_client import ControlPort
from bench.station import Station
from simalyzer.api.arguments import named

if TYPE_CHECKING:
    from simalyzer.api.simulation import Simulation

Again = Callable[[str], bool]


class Bench:
    """A bench that jobs can run on. Each job connects by itself, and ends with everything off."""

    def __init__(
        self,
        config: BenchConfig,
        simulation: "Simulation | None" = None,
        ask: Callable[[str], None] = ask_at_terminal,
        wait: float = 0.0,
        trace: PathLike | None = None,
        again: Again | None = None,
    ) -> None:
        self.config = config
        self._trace = None if trace is None else Trace(Path(trace))
        self.simulation = simulation
        """The simulation that was started for this bench, if any."""
        self._control = ControlPort(config.simulator.control) if config.simulator else None
        hands = SimulatedHands(self._control) if self._control else None
        clock: Clock = WallClock()
        if self._control:
            clock = SimulatedClock(simulation.keep_time if simulation else self._control.request)
        prompts = Prompts(ask, again if config.operator.kind == "console" else None)
        operator: Operator = ConsoleOperator(prompts.ask, then=hands)
        if hands and config.operator.kind == "simulator":
            operator = hands
        elif config.operator.kind == "commands":
            operator = CommandOperator(config.operator, prompts.ask, then=hands)
        self.station = Station(config, operator, clock, wait, self._trace, prompts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._control:
            self._control.close()
        if self.simulation:
            self.simulation.close()
        if self._trace:
            self._trace.close()


def open_bench(
    bench: PathLike,
    *,
    seed: int | None = None,
    ask: Callable[[str], None] = ask_at_terminal,
    wait: str | float | None = None,
    trace: PathLike | None = None,
    again: Again | None = None,
) -> Bench:
    """Open a bench, for use in a ``with`` block. No instrument is touched until a job runs.

    ``bench`` is a bench file, ``sim``, or ``sim:`` with a profile's name.
    The profiles are ``ideal``, ``typical``, ``worst``, ``real`` and ``power``.
    ``seed`` draws a simulated bench's hidden imperfections. ``ask`` shows an instruction to the
    operator, and returns once it has been carried out. A job waits for a bench that is in use for
    as long as ``wait`` says, such as ``"10 min"``, and then raises ``BenchBusy``. ``trace`` is a
    new file that gets every message to and from the instruments. ``again`` is shown why a step
    was rejected on a bench that is worked by hand, and returns whether to do it again.
    """
    seconds = _seconds(wait)
    kind, _, profile = str(bench).partition(":")
    if kind.lower() != "sim":
        config = BenchConfig.from_toml(Path(bench))
        if seed is not None:
            raise InputError(
                f"{bench}: a seed has no effect on a bench file. Leave it out, or give it to "
                "`simalyzer sim serve`"
            )
        operator, standards = config.operator, config.standards
        config = config.model_copy(
            update={
                "operator": operator.beside(Path(bench)),
                "standards": standards.beside(Path(bench)),
            }
        )
        return Bench(config, ask=ask, wait=seconds, trace=trace, again=again)
    from simalyzer.api.simulation import Simulation

    started_as = (profile.lower() or "typical", seed or 0)
    simulation = Simulation(*started_as)
    try:
        table = simulation.bench_table()
        table["simulator"]["started_as"] = started_as
        return Bench(BenchConfig.from_table(table, str(bench)), simulation, ask, seconds, trace)
    except BaseException:
        simulation.close()
        raise


def reopen_bench(
    config: BenchConfig,
    ask: Callable[[str], None] = ask_at_terminal,
    wait: str | float | None = None,
    trace: PathLike | None = None,
    again: Again | None = None,
) -> Bench:
    """The bench that a record was made on. A record, which may be anyone's, runs no program."""
    if config.operator.kind == "commands":
        raise InputError(f"the bench {config.name!r} runs programs. Name its file with --bench")
    if config.simulator and config.simulator.started_as:
        profile, seed = config.simulator.started_as
        return open_bench(f"sim:{profile}", seed=seed, ask=ask, wait=wait, trace=trace)
    return Bench(config, ask=ask, wait=_seconds(wait), trace=trace, again=again)


def _seconds(wait: str | float | None) -> float:
    with named("--wait"):
        return max(units.DURATION.parse(wait) if isinstance(wait, str) else wait or 0.0, 0.0)
