"""What the bench needs of an instrument in each role.

A method returns once the instrument has confirmed the setting, and raises ``InstrumentError``
otherwise. Waiting for an effect to settle is the caller's job.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Tone:
    frequency: float
    level: float
    """In dBm."""
    phase: float = 0.0
    """In degrees."""
    pulsed: bool = False
    """Chopped by the clock on the source's pulse input."""


@dataclass(frozen=True)
class SupplyReading:
    volts: float
    amps: float
    limiting: bool


@dataclass(frozen=True)
class Peak:
    frequency: float
    level: float
    """In dBm."""


@dataclass(frozen=True)
class MeanSweep:
    """The mean power behind the analyzer's filter, at evenly spaced frequencies."""

    start: float
    stop: float
    bandwidth: float
    seconds: float
    levels: tuple[float, ...]
    """In dBm."""


class Source(Protocol):
    """One RF channel. Its phase against the others must survive retuning and switching off.

    ``preset(tone)`` is optional: it makes the settings of a tone with the output off, so that
    ``doctor`` can try the ends of the level range.
    """

    def emit(self, tone: Tone | None) -> None:
        """Send this tone, or nothing."""


class Detector(Protocol):
    """A voltmeter on a detector diode.

    Two more methods are optional, and save time. ``fetch()`` is ``read`` without what the next or
    the last ``read`` covers: a meter's autozero, or a lock-in's latched status. ``start()`` begins
    the sample that the next ``fetch`` returns, so that two meters integrate at once.
    A meter may also have ``fetch_several(count)``, for that many samples in a row.

    A lock-in may state ``dwell_spacing``: the length of a plain mean with its filter's noise
    bandwidth. A steady signal is then sampled that often, instead of once in a settling time.
    """

    settling_time: float
    """From a change of the signal to a true reading, in seconds."""

    def expect(self, volts: float) -> None:
        """Choose a range that holds this much."""

    def read(self) -> float:
        """The diode's volts; for a lock-in, the height of their chopped part."""


class Supply(Protocol):
    """``glance()`` is optional: a quicker ``read`` that shows any fault, and gives no result.

    It may state ``resolution``, the volts and amperes of one step of its readings, and
    ``reading_age``, the seconds for which it may show an earlier reading.
    """

    settling_time: float

    def protect(self, max_volts: float, max_amps: float) -> None:
        """Program the instrument's own limits, which outlive this process."""

    def set(self, volts: float) -> None: ...

    def switch(self, on: bool) -> None: ...

    def present_volts(self) -> float | None:
        """The voltage that it is set to, or None if the output is off."""

    def read(self) -> SupplyReading: ...


class Tuner(Protocol):
    def move(self, volts: Sequence[float]) -> bool:
        """Set each stub's voltage, and say whether any changed."""


class PowerMeter(Protocol):
    """Two more methods are optional, and let it integrate while the supplies are read.

    ``start_power(frequency)`` begins a reading. ``fetch_power()`` returns it, at every call.
    It may also have ``zero()``, which is called with nothing on.
    """

    def read(self, frequency: float) -> float:
        """In watts."""


class Analyzer(Protocol):
    """Noise needs one more method, which averages power and returns a ``MeanSweep``.

    In ``mean_sweep(start, stop, bandwidth, seconds, strongest)`` the filter is at most
    ``bandwidth`` wide. The attenuation follows from ``strongest`` alone, which is in dBm.
    """

    def peak(self, start: float, stop: float, resolution: float) -> Peak:
        """The highest point of one sweep, which is noise if there is no signal.

        Its frequency is within ``max(resolution, (stop - start)/500)`` of the signal's.
        """
