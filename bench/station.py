"""The instruments of one bench in their roles, and the way to its safe state."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from bench import lock
from bench.bias import BiasSupplies, NamedSupply
from bench.clock import Clock
from bench.connection import Connection
from bench.errors import CheckFailed, InputError
from bench.instruments import Instruments
from bench.operators.hands import Operator
from bench.operators.prompts import Prompts
from bench.power_meter import ConfirmedPowerMeter
from bench.records.trace import Trace
from bench.settings.bench import PORTS, BenchConfig, Wire
from bench.shutdown import Shutdown
from drivers import console, interrupts
from drivers.errors import InstrumentError
from drivers.roles import Analyzer, Detector, Source, Tone, Tuner
from rfmath.decibels import watts
from rfmath.tuner import overshoot

DRAIN_ADVICE = "The gate bias was left on. Switch off the drain by hand, then the gate"

Tones = Mapping[int, Tone]
"""What each port's probe, or each port's reference, emits. A port left out is off."""


class Station:
    """Touches no instrument until ``in_use``."""

    def __init__(
        self,
        config: BenchConfig,
        operator: Operator,
        clock: Clock,
        wait: float = 0.0,
        trace: Trace | None = None,
        prompts: Prompts | None = None,
    ) -> None:
        self.prompts = prompts or Prompts()
        self.wait = wait
        """How many seconds to wait for a bench that is in use."""
        self.found_live = False
        """Whether the last job found a supply on, as a killed one leaves it."""
        self.config = config
        self.operator = operator
        self.clock = clock
        self.instruments = Instruments(config, trace)
        self.drivers = self.instruments.drivers
        self._role = self.instruments.role
        self.probes: dict[int, Source] = {}
        self.references: dict[int, Source] = {}
        self._together: Callable[..., None] | None = None
        """Sets all four sources, if they are channels of one instrument that can."""
        self._channels = [
            (port, config.port(port).probe.channel, config.port(port).reference.channel)
            for port in PORTS
        ]
        self.detectors: dict[int, Detector] = {}
        self.lock_ins: dict[int, Detector] = {}
        self.tuners: dict[int, Tuner] = {}
        self._stubs: dict[int, tuple[float, ...]] = {}
        """Where each tuner is known to be."""
        self.supplies: BiasSupplies | None = None
        self.power_meter: ConfirmedPowerMeter
        self.analyzer: Analyzer | None = None
        self._noise_switch: Tuner | None = None

    @property
    def identities(self) -> dict[str, str]:
        return {name: driver.link.identity for name, driver in self.drivers.items()}

    @contextmanager
    def in_use(self, meters: bool = True) -> Iterator[None]:
        """Connect, start from the safe state, and return to it on every way out."""
        self.prompts.begin(0)
        with interrupts.guarded(), lock.held(self.config, self.wait):
            try:
                try:
                    self._connect_outputs()
                    self.found_live = bool(self.supplies and self.supplies.are_on())
                    self.make_safe()
                    if meters:
                        self._connect_meters()
                    yield
                finally:
                    self._shut_down()
            except KeyboardInterrupt:
                self._shut_down()  # in case it struck just as the shutdown was to begin
                raise

    def emit(self, probes: Tones, references: Tones | None = None) -> None:
        """Exactly these tones are on afterwards. Those that go off do so first."""
        references = references or {}
        probes = {port: self.at_generator(port, tone) for port, tone in probes.items()}
        if self._together:
            self._together(
                {channel: probes.get(port) for port, channel, _ in self._channels},
                {channel: references.get(port) for port, _, channel in self._channels},
            )
            return
        # Probe 2 may be an active load, so it is on only while the drive is.
        wanted = [(self.probes[port], probes.get(port)) for port in (PORTS if probes else (2, 1))]
        wanted += [(self.references[port], references.get(port)) for port in PORTS]
        for source, tone in sorted(wanted, key=lambda pair: pair[1] is not None):
            source.emit(tone)

    def at_generator(self, port: int, tone: Tone) -> Tone:
        """A probe's tone before its driver amplifier, which is never given more than it takes."""
        if not (driver := self.config.port(port).driver):
            return tone
        level = round(tone.level - driver.gain, 2)
        if level > driver.input_max + 0.01:
            raise InputError(
                f"the bench {self.config.name!r}: port{port}.driver.input_max: the job needs "
                f"{level:g} dBm into the driver. Lower the drive"
            )
        return replace(tone, level=level)

    def move_tuners(self, source: Sequence[float], load: Sequence[float]) -> None:
        """Both move at once. Every stub arrives from below, so that its backlash is the same."""
        wanted = {n: tuple(volts) for n, volts in zip(PORTS, (source, load), strict=True)}
        start, self._stubs = self._stubs, {}
        below = {
            n: overshoot(start.get(n), volts, self.config.port(n).tuner.backlash_volts)
            for n, volts in wanted.items()
        }
        for setting in (wanted,) if below == wanted else (below, wanted):
            moved = [n for n in PORTS if self.tuners[n].move(setting[n])]
            self.clock.sleep(max((self.config.port(n).tuner.settling for n in moved), default=0.0))
        self._stubs = wanted

    @contextmanager
    def on_noise_path(self) -> Iterator[None]:
        """The switch moves with all probes off. If it cannot be put back now, the next job does."""
        self.emit({})
        self._switch_noise_path(True)
        try:
            yield
        except BaseException:
            with suppress(InstrumentError):
                self.emit({})
                self._switch_noise_path(False)
            raise
        self.emit({})
        self._switch_noise_path(False)

    def _switch_noise_path(self, is_in: bool) -> None:
        path = self.config.monitor.noise
        if path and self._noise_switch and self._noise_switch.move([path.volts * is_in]):
            self.clock.sleep(path.settling)

    def home(self, port: int) -> tuple[float, ...]:
        return (0.0,) * len(self.config.port(port).tuner.channels)

    def connect(self, connection: Connection) -> None:
        """Nobody is asked to touch the fixture while anything is on."""
        self.make_safe()
        self.prompts.done += 1
        self.operator.connect(connection)

    def slide(self, port: int, offset: float) -> None:
        self.make_safe()
        self.prompts.done += 1
        self.operator.slide(port, offset)

    def until_accepted(self, steps: Callable[[], None]) -> None:
        """For as long as a check rejects the steps, and the operator wants to try again."""
        while True:
            done = self.prompts.done
            try:
                return steps()
            except CheckFailed as error:
                self.make_safe()
                if not self.prompts.again(str(error)):
                    raise
                self.prompts.done = done

    def check_instruments(self) -> None:
        """Raises if any has restarted, since what was read after that is wrong."""
        self.instruments.check()

    def check_supplies(self) -> None:
        """The same for the supplies alone, which is quick enough to do between readings."""
        if self.supplies:
            names = (self.supplies.gate.name, self.supplies.drain.name)
            self.instruments.check(dict.fromkeys(names))

    def make_safe(self) -> None:
        """Everything off, and the job fit to go on."""
        self._switch_off()
        self.check_instruments()

    def _switch_off(self) -> None:
        """RF off, then the drain, then the gate.

        Every step is tried whatever became of the others, except that the gate bias stays for
        as long as the drain may be on.
        """
        with interrupts.held, self._despite_restarts(), Shutdown() as shutdown:
            for sources, wires in self._sources():
                for port, source in sources.items():
                    shutdown.step(wires[port].instrument, partial(_silence, source))
            if supplies := self.supplies:
                gate, drain = supplies.gate, supplies.drain
                hurry = console.closing.is_set()
                at_once = hurry or self.drivers[gate.name].link.restarted
                if shutdown.step(
                    drain.name, partial(supplies.remove, drain, at_once), DRAIN_ADVICE
                ):
                    shutdown.step(gate.name, partial(supplies.remove, gate, hurry))

    def _sources(self) -> Iterator[tuple[dict[int, Source], dict[int, Wire]]]:
        """The probes and then the references: those that are connected, and the wires of all."""
        yield self.probes, {port: self.config.port(port).probe for port in PORTS}
        yield self.references, {port: self.config.port(port).reference for port in PORTS}

    @contextmanager
    def _despite_restarts(self) -> Iterator[None]:
        """A source that has restarted is taken afresh: what it was known to emit is void."""
        with self.instruments.shutting_down():
            for port in PORTS:
                wires = self.config.port(port)
                for known, wire in ((self.probes, wires.probe), (self.references, wires.reference)):
                    if port in known and self.drivers[wire.instrument].link.restarted:
                        with suppress(Exception):
                            known[port] = self._role(wire.instrument, "source", wire.channel)
            yield

    def _connect_outputs(self) -> None:
        """Whatever could be live comes first; what can be reached is made safe in any case."""
        failures: dict[str, Exception] = {}
        for port in PORTS:
            wires = self.config.port(port)
            for sources, wire in ((self.probes, wires.probe), (self.references, wires.reference)):
                if wire.instrument not in failures:
                    try:
                        sources[port] = self._role(wire.instrument, "source", wire.channel)
                    except Exception as failure:
                        failures[wire.instrument] = failure
        if bias := self.config.bias:
            try:
                gate = self._supply(bias.gate)
            except Exception:
                self._remove_drain_alone(bias.drain)
                raise
            drain = self._supply(bias.drain)
            self.supplies = BiasSupplies(gate, drain, bias.step, self.clock, self.check_supplies)
        if failures:
            raise next(iter(failures.values()))
        name, *others = {name for _, role, name, _ in self.config.wiring() if role == "source"}
        self._together = None if others else self.instruments.method(name, "emit_together")

    def _remove_drain_alone(self, wire: Wire) -> None:
        """A gate supply that does not answer may be off, and a drain must not stay on without."""
        with suppress(InstrumentError):  # the shutdown that follows reports a source that is on
            self._switch_off()
        with interrupts.held, suppress(Exception):  # with both out of reach, the gate is reported
            self._supply(wire).supply.switch(False)

    def _connect_meters(self) -> None:
        self._stubs = {}
        for port in PORTS:
            wires = self.config.port(port)
            self.detectors[port] = self._role(wires.detector.instrument, "detector")
            self.tuners[port] = self._role(wires.tuner.instrument, "tuner", wires.tuner.channels)
            if wires.lock_in:
                chop = self.config.receiver.chop
                self.lock_ins[port] = self._role(
                    wires.lock_in.instrument, "lock_in", chop, port == 1
                )
        name, floor = (
            self.config.monitor.power_meter.instrument,
            self.config.tolerances.detector_floor,
        )
        self.power_meter = ConfirmedPowerMeter(name, self._role(name, "power_meter"), watts(floor))
        if analyzer := self.config.monitor.analyzer:
            self.analyzer = self._role(analyzer.instrument, "analyzer")
        if path := self.config.monitor.noise:
            self._noise_switch = self._role(path.switch.instrument, "tuner", (path.switch.channel,))
            self._switch_noise_path(False)
        self.instruments.check_timebase(self.clock)
        self.instruments.tell_remarks()

    def _supply(self, wire: Wire) -> NamedSupply:
        return NamedSupply(wire.instrument, self._role(wire.instrument, "supply", wire.channel))

    def _shut_down(self) -> None:
        with interrupts.held:
            try:
                self._switch_off()
            finally:
                self._disconnect()

    def _disconnect(self) -> None:
        for roles in (self.probes, self.references, self.lock_ins):
            roles.clear()
        self.supplies = self.analyzer = self._together = self._noise_switch = None
        self.instruments.close()


def _silence(source: Source) -> None:
    source.emit(None)
