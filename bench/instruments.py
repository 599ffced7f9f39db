"""The open connections to one bench's instruments, each behind its supervisor."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from bench.clock import Clock
from bench.formats import notices
from bench.records.trace import Trace
from bench.settings.bench import BenchConfig
from drivers.errors import InstrumentError, Unlocked
from drivers.link import Link
from drivers.recovery import Supervisor
from drivers.scpi import Driver

LOCKING_TIME, LOCKING_TRIES = 1.0, 5


class Instruments:
    def __init__(self, config: BenchConfig, trace: Trace | None = None) -> None:
        self.drivers: dict[str, Driver] = {}
        self._config = config
        self._trace = trace
        self._supervisors: dict[str, Supervisor] = {}
        self._told: set[str] = set()

    def connect(self, name: str) -> Driver:
        if name not in self.drivers:
            entry = self._config.instruments[name]
            tell = partial(self._trace.tell, name) if self._trace else None
            self.drivers[name] = driver = entry.driver(Link(name, entry.endpoint, trace=tell))
            driver.cabling = entry.cabling
            self._supervisors[name] = Supervisor(driver)
            self._supervisors[name].connect()
        return self.drivers[name]

    def role(self, name: str, role: str, *arguments: object) -> Any:
        self.connect(name)
        return self._supervisors[name].role(role, *arguments)

    def method(self, name: str, method: str) -> Callable[..., Any] | None:
        """One of the driver's own, if it has it."""
        found = getattr(self.drivers[name], method, None)
        return partial(self._supervisors[name].call, found) if found else None

    def check(self, names: Iterable[str] | None = None) -> None:
        """Raises if any has restarted, since what was read after that is wrong."""
        for name in self._supervisors if names is None else names:
            self._supervisors[name].check()

    def check_timebase(self, clock: Clock) -> None:
        """Of all that make or measure a frequency, only one can run on its own 10 MHz."""
        roles = {name: role for _, role, name, _ in self._config.wiring()}
        free = [
            name
            for name, role in roles.items()
            if role in ("source", "analyzer") and self._runs_free(name, clock)
        ]
        advice = 'Feed all but one from a common 10 MHz, and give those timebase = "external"'
        if len(sources := [name for name in free if roles[name] == "source"]) > 1:
            raise InstrumentError(
                sources[1], f"it runs on its own 10 MHz, and so does {sources[0]}. {advice}"
            )
        if len(free) > 1:
            self.drivers[free[1]].remark(
                f"it runs on its own 10 MHz, and so does {free[0]}, which an oscillator's "
                f"frequency depends on. {advice}"
            )

    @contextmanager
    def shutting_down(self) -> Iterator[None]:
        """Switching off needs no earlier setting, so a restart does not stand in its way."""
        for supervisor in self._supervisors.values():
            supervisor.shutting_down = True
        try:
            yield
        finally:
            for supervisor in self._supervisors.values():
                supervisor.shutting_down = False

    def tell_remarks(self) -> None:
        for name, driver in self.drivers.items():
            for remark in (f"{name}: {text}" for text in driver.remarks):
                if remark not in self._told:
                    self._told.add(remark)
                    notices.give(remark)

    def close(self) -> None:
        for driver in self.drivers.values():
            with suppress(Exception):
                driver.link.close()
        try:
            with suppress(Warning):  # raised, it would hide what the job ended with
                self.tell_remarks()
        finally:
            self.drivers.clear()
            self._supervisors.clear()

    def _runs_free(self, name: str, clock: Clock) -> bool | None:
        ask = partial(self._supervisors[name].call, self.drivers[name].runs_free)
        for _ in range(LOCKING_TRIES - 1):
            with suppress(Unlocked):
                return ask()
            clock.sleep(LOCKING_TIME)
        return ask()
