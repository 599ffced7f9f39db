"""Checks that a connected driver does what its role promises, for a driver's own tests.

No check has a default for anything that it switches on, and none goes beyond the values that it
is given. Each one that sets an output leaves it off, or at zero, even if it fails.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from drivers.errors import InstrumentError, Overload
from drivers.link import Link
from drivers.roles import Detector, Source, Supply, Tone
from drivers.scpi import Driver
from drivers.transports import Endpoint

Sleep = Callable[[float], None]
TOLERANCE = 0.15
"""Of a level. It is wide, since the checks look for wrong units and lost commands."""


class NotConforming(AssertionError):
    """A driver broke a promise of its role."""


@contextmanager
def connected(model: type[Driver], address: str, **settings: Any) -> Iterator[Driver]:
    """``settings`` are ``timeout`` in seconds, ``baud``, and others of a bench file's entry."""
    driver = model(
        Link(
            model.model,
            Endpoint(address, terminator=model.terminator, stop_bits=model.stop_bits, **settings),
        )
    )
    try:
        driver.connect()
        yield driver
    finally:
        driver.link.close()


def check_errors(driver: Driver) -> None:
    """A command that no instrument knows is reported, and the next message is unharmed."""
    try:
        driver.send("XYZZY")
    except InstrumentError:
        _require(
            driver, driver.send("*OPC?") in (["1"], ["+1"]), "it is out of step after an error"
        )
    else:
        _require(driver, False, "an unknown command raised no InstrumentError")


def check_source(driver: Driver, tone: Tone, watts: Callable[[], float], channel: int = 1) -> None:
    """``tone`` is safe to emit, and ``watts`` reads a meter that sees it, through any loss."""
    source: Source = _role(driver, "source", channel)
    tone = replace(tone, pulsed=False)

    def seen(emitted: Tone | None) -> float:
        source.emit(emitted)
        return watts()

    try:
        dark, full = seen(None), seen(tone)
        _require(driver, full > 20 * abs(dark), "the meter sees no clear change from off to on")
        _near(
            driver,
            "the share left 6 dB lower",
            seen(replace(tone, level=tone.level - 6)) / full,
            0.25,
        )
        _require(driver, abs(seen(None)) < full / 20, "the output stays on after emit(None)")
        _near(driver, "the power after switching on again", seen(tone), full)
    finally:
        source.emit(None)


def check_phase(driver: Driver, tone: Tone, watts: Callable[[], float], channel: int = 1) -> None:
    """``watts`` sees ``tone`` added to a steady, coherent wave within 15 dB of it."""
    source: Source = _role(driver, "source", channel)
    powers = {}
    try:
        for phase in (0, 90, 180, 270, 45, 135):
            source.emit(replace(tone, phase=phase, pulsed=False))
            powers[phase] = watts()
    finally:
        source.emit(None)
    mean = sum(powers[phase] for phase in (0, 90, 180, 270)) / 4
    cosine, sine = (powers[0] - powers[180]) / 2, (powers[90] - powers[270]) / 2
    swing = math.hypot(cosine, sine)
    _require(driver, swing > 0.2 * abs(mean), "the phase hardly moves. Check its unit")
    for phase, power in powers.items():
        angle = math.radians(phase)
        miss = abs(power - mean - cosine * math.cos(angle) - sine * math.sin(angle))
        _require(
            driver, miss < 0.05 * swing, f"{phase} degrees is off the sinusoid. Check its unit"
        )


def check_detector(driver: Driver, volts: float, sleep: Sleep = time.sleep) -> None:
    """You apply a steady signal that should read as ``volts``."""
    _check_reading(driver, _role(driver, "detector"), volts, sleep)


def check_lock_in(
    driver: Driver, volts: float, chop: float, leads: bool, sleep: Sleep = time.sleep
) -> None:
    """You apply a signal that the chop switches between zero and ``volts``."""
    _check_reading(driver, _role(driver, "lock_in", chop, leads), volts, sleep)


def check_supply(
    driver: Driver, volts: float, max_amps: float, channel: int = 1, sleep: Sleep = time.sleep
) -> None:
    """Switches ``volts`` on, limited to ``max_amps``. The load must draw less than that."""
    if not (abs(volts) >= 0.2 and max_amps > 0):
        raise ValueError("give at least 0.2 V of either sign, and a current limit above zero")
    supply: Supply = _role(driver, "supply", channel)
    try:
        supply.switch(False)
        supply.protect(abs(volts), max_amps)
        _require(driver, supply.present_volts() is None, "it is not off after protect()")
        supply.set(0.0)
        supply.switch(True)
        for wanted in (volts / 2, volts):
            supply.set(wanted)
            sleep(supply.settling_time)
            reading = supply.read()
            _near(driver, "present_volts()", supply.present_volts(), wanted, 0.02)
            _near(driver, "the measured voltage", reading.volts, wanted, 0.05)
            if hasattr(supply, "glance"):
                _near(driver, "the voltage at a glance", supply.glance().volts, wanted, 0.05)
            within = not reading.limiting and abs(reading.amps) < max_amps
            _require(driver, within, f"it reports its current limit, at {reading.amps:g} A")
        supply.set(0.0)
        supply.switch(False)
        _require(driver, supply.present_volts() is None, "it is not off after switch(False)")
    finally:
        supply.switch(False)


def check_tuner(
    driver: Driver,
    channels: Sequence[int],
    volts: Sequence[float],
    measured: Callable[[], Sequence[float]],
) -> None:
    """``volts`` are safe for the stubs, and ``measured`` reads what the stubs really get."""
    if len(volts) != len(channels) or not all(volts):
        raise ValueError("give one voltage other than zero for each channel")
    tuner, home = _role(driver, "tuner", channels), [0.0] * len(channels)
    try:
        tuner.move(home)
        _require(driver, tuner.move(volts), "move() did not report a change")
        for channel, found, wanted in zip(channels, measured(), volts, strict=True):
            _near(driver, f"the voltage of channel {channel}", found, wanted, 0.02)
        _require(driver, not tuner.move(volts), "move() reported a change where there was none")
    finally:
        tuner.move(home)


def check_power_meter(driver: Driver, frequency: float, watts: float) -> None:
    """You apply a steady tone of this frequency and power."""
    meter = _role(driver, "power_meter")
    _near(driver, "the power in watts", meter.read(frequency), watts)
    if hasattr(meter, "start_power"):
        meter.start_power(frequency)
        for _ in range(2):
            _near(driver, "fetch_power()", meter.fetch_power(), watts)


def check_analyzer(driver: Driver, frequency: float, level: float) -> None:
    """You apply a steady tone of this frequency and level in dBm, 30 dB or more above the noise."""
    analyzer = _role(driver, "analyzer")
    for span in (frequency / 10, frequency / 1000):
        peak = analyzer.peak(frequency - span / 4, frequency + 3 * span / 4, span / 500)
        found = abs(peak.frequency - frequency) <= span / 500
        _require(driver, found, f"the peak is at {peak.frequency:g} Hz, not {frequency:g} Hz")
        _require(
            driver, abs(peak.level - level) <= 2, f"the peak is {peak.level:g} dBm, not {level:g}"
        )
    beside = analyzer.peak(1.1 * frequency, 1.2 * frequency, frequency / 5000)
    _require(driver, beside.level < level - 20, "a sweep beside the tone still shows it")


def _check_reading(driver: Driver, detector: Detector, volts: float, sleep: Sleep) -> None:
    """On a range that is too small, the right number and ``Overload`` both pass."""
    for expected in (2 * volts, volts / 100, 2 * volts):
        detector.expect(expected)
        sleep(detector.settling_time)
        try:
            _near(driver, f"the reading after expect({expected:g})", detector.read(), volts)
        except Overload:
            _require(driver, abs(expected) < abs(volts), "overload within the expected range")
    if hasattr(detector, "fetch_several"):
        samples = detector.fetch_several(3)
        _require(driver, len(samples) == 3, f"fetch_several(3) gives {len(samples)} samples")
        for sample in samples:
            _near(driver, "a sample of fetch_several()", sample, volts)


def _role(driver: Driver, role: str, *arguments: object) -> Any:
    _require(driver, hasattr(driver, role), f"it has no method {role}()")
    return getattr(driver, role)(*arguments)


def _near(
    driver: Driver, what: str, found: float | None, wanted: float, share: float = TOLERANCE
) -> None:
    near = found is not None and abs(found - wanted) <= share * abs(wanted)
    _require(driver, near, f"{what} is {found}, not {wanted:g}")


def _require(driver: Driver, holds: bool, problem: str) -> None:
    if not holds:
        raise NotConforming(f"{driver.model}: {problem}")
