"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

FLAGS = {
    "dut": "--dut",
    "frequencies": "--freq",
    "drive": "--drive",
    "mode": "--mode",
    "method": "--method",
    "detection": "--detection",
    "source": "--source",
    "load": "--load",
    "gate": "--gate",
    "drain": "--drain",
    "probe": "--probe",
}
"""The flag that overrides each key of a plan."""

Text = str | None

BenchOption = Annotated[
    str, Option(metavar="B", help="A bench file, or sim[:ideal|typical|worst].")
]
SeedOption = Annotated[
    int | None, Option(metavar="N", help="Draws the simulated bench's hidden imperfections.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
OutOption = Annotated[Path | None, Option(metavar="DIR", help="A new or empty folder.")]
CalOption = Annotated[
    Path | None, Option(metavar="DIR", help="A calibration; by default the newest valid one.")
]
PlanOption = Annotated[Path | None, Option(metavar="FILE", help="A plan; flags override it.")]
DutOption = Annotated[
    Text, Option(metavar="FILE|NAME", help="A device file, a Touchstone file, or an example (fet).")
]
FreqOption = Annotated[
    Text, Option(metavar="LIST", help="1GHz,2GHz or 1GHz:4GHz:31; by default the calibration's.")
]
DriveOption = Annotated[
    Text, Option(metavar="LEVEL", help="Available at the input; by default -20dBm.")
]
ModeOption = Annotated[Text, Option(metavar="NAME", help="amplifier (the default) or oscillator.")]
MethodOption = Annotated[
    Text,
    Option(metavar="NAME", help="adequate (the default), classical, two-signal, mismatched, all."),
]
DetectionOption = Annotated[
    Text, Option(metavar="NAME", help="modulated, or swept, which also gives the conjugate terms.")
]
SourceOption = Annotated[Text, Option(metavar="X", help="Tuner 1's stubs, as 2V,0V,4V.")]
LoadOption = Annotated[Text, Option(metavar="X", help="Tuner 2's stubs, as 2V,0V,4V.")]
GateOption = Annotated[Text, Option(metavar="VOLTS", help="Instead of the device file's.")]
DrainOption = Annotated[Text, Option(metavar="VOLTS", help="Instead of the device file's.")]
ProbeOption = Annotated[
    Text, Option(metavar="LEVEL", help="Of probe 2; by default as strong as does no harm.")
]
