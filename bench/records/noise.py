"""Which of the analyzer's sweeps a point's noise rests on, by their ids in the log."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NoiseLook:
    """Through the preamplifier: the noise with all probes off, and a tone of probe 1."""

    floor: int
    """The analyzer's own noise in the same range, read on the coupler."""
    noise: int
    tone: int


@dataclass(frozen=True)
class NoisePath:
    """Read with the through in."""

    levels: tuple[float, float]
    """Of probe 1: the tone's, and a stronger one that the bridge has read."""
    tones: tuple[int, int]
    """Both on the coupler, which shows how they compare."""
    at_home: NoiseLook
    blocked: NoiseLook
    """With tuner 2 set to pass next to nothing."""


@dataclass(frozen=True)
class NoiseFigureTaken:
    path: NoisePath
    look: NoiseLook
    source: tuple[float, ...]
    load: tuple[float, ...]
    """The stubs' volts, which make up for a generator that is off."""


@dataclass(frozen=True)
class Skirt:
    """Sweeps across a carrier and both its sidebands, and one well away from it."""

    offset: float
    sweeps: tuple[int, ...]
    dark: int


@dataclass(frozen=True)
class PhaseNoiseTaken:
    oscillation: tuple[Skirt, ...]
    generator: tuple[Skirt, ...] = ()
    """Of probe 1, for the floor. A search's trial has none."""
    undisturbed: Skirt | None = None
    """Of the oscillation with all probes off, if some are on for the others."""
