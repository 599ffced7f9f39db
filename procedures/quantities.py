"""The names of readings and of single values, as the log spells them.

mypy takes no other text for one, so a misspelt name is found before the bench is.
"""

from typing import Literal, NewType

Symbol = Literal[
    "Gamma_1", "Gamma_2", "T_21", "T_12",
    "Gamma_11", "Gamma_12", "Gamma_21", "Gamma_22", "Gamma'_21", "Gamma'_22",
    "L_1", "L_2", "s_1", "s_2", "leak_1", "leak_2",
]  # fmt: skip
"""The rows of the paper's tables, and what leaks of each reference."""
GeneratorRow = Literal["level", "reflection", "phase", "combiner"]
TieRow = Literal["home", "known load", "pulsed"]
Derived = NewType("Derived", str)
"""A name that one of the functions below has made, or that a log holds."""
Quantity = Symbol | GeneratorRow | Derived

Sideband = Literal["upper", "lower"]
DriveStep = Literal["more", "less"]
Label = Sideband | DriveStep | Literal["modulated", "start", "passive", "tracking", "witness"]
"""Tells a second reading of a row from the first. The load check's are stored as ``witness``."""

SIDEBANDS: tuple[Sideband, ...] = ("upper", "lower")
DRIVE_STEPS: tuple[DriveStep, ...] = ("more", "less")

SweptCurrent = NewType("SweptCurrent", str)
Value = SweptCurrent | Literal[
    "gate_voltage", "gate_current", "drain_voltage", "drain_current",
    "monitor_power", "parked_power", "backed_off_power", "backed_off_dB",
    "passive_power", "second_harmonic", "third_harmonic",
    "oscillation_frequency", "oscillation_level", "through_level", "estimated_wave",
    "peak_frequency", "peak_level", "witness_change", "witness_limit",
]  # fmt: skip
"""What a supply, the power meter or the analyzer says."""


def labelled(quantity: Quantity, label: Label | None) -> Quantity:
    return Derived(f"{quantity} {label}") if label else quantity


def swept(port: int, phase: float, number: int = 0) -> Quantity:
    """The wave at a port with probe 2 at this phase, in the pass of this number."""
    return Derived(f"w_{port} at {phase:g}" + f" pass {number + 1}" * bool(number))


RUNG = "T_21 rung"
HARMONICS: dict[int, Value] = {2: "second_harmonic", 3: "third_harmonic"}


def rung(number: int) -> Quantity:
    """The output at one of the drives that the gain's reference rests on."""
    return Derived(f"{RUNG} {number}")


def at_port(row: TieRow, port: int) -> Quantity:
    return Derived(f"{row} {port}")


def swept_current(at: float | DriveStep) -> Value:
    """The drain's, at one of probe 2's phases or at a step of the drive."""
    return SweptCurrent(f"drain_current {at}")
