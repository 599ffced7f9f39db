"""The flags that several commands share."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Text = str | None

BenchOption = Annotated[
    str, Option(metavar="B", help="A bench file, or sim[:ideal|typical|worst|real|power].")
]
SeedOption = Annotated[
    int | None, Option(metavar="N", help="Chooses the simulated bench's random imperfections.")
]
WaitOption = Annotated[
    Text, Option(metavar="TIME", help="Wait this long, such as 10min, for a bench that is in use.")
]
TraceOption = Annotated[
    Path | None,
    Option(metavar="FILE", help="Record each instrument message with its time, for a bug report."),
]
AllowExpiredOption = Annotated[
    bool, Option("--allow-expired", help="Use a calibration that is too old, or has drifted.")
]
AllowForeignOption = Annotated[
    bool,
    Option(
        "--allow-foreign", help="Use a calibration made on another bench or with other instruments."
    ),
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
OutOption = Annotated[Path | None, Option(metavar="DIR", help="A new or empty folder.")]
CalOption = Annotated[
    Path | None, Option(metavar="DIR", help="A calibration; by default the newest valid one.")
]
PlanOption = Annotated[Path | None, Option(metavar="FILE", help="A plan; flags override it.")]


def text(metavar: str, help: str) -> Any:
    return Annotated[Text, Option(metavar=metavar, help=help)]


JOB_OPTIONS: dict[str, Any] = {
    "cal": CalOption,
    "dut": text(
        "FILE|NAME", "A device file, a Touchstone file, or an example (fet, bipolar, gan)."
    ),
    "freq": text("LIST", "1GHz,2GHz or 1GHz:4GHz:31; by default the calibration's."),
    "drive": text("LIST", "The power available at the input; by default -20dBm."),
    "output": text("LEVEL", "Level the drive to this output power."),
    "compression": text("DB", "Level the drive to this much compression."),
    "gain_reference": text(
        "NAME", "Count compression from the small-signal (default) or peak gain."
    ),
    "mode": text("NAME", "amplifier (the default) or oscillator."),
    "method": text(
        "NAME",
        "adequate (the default: S in the working state), or the older classical, two-signal "
        "or mismatched; all compares them.",
    ),
    "detection": text("NAME", "modulated (by lock-in), or swept, which also gives X-parameters."),
    "source": text(
        "X",
        "The source: a reflection such as 0.5@120, ohms such as 25+10j, or stub voltages "
        "such as 2V,0V,4V.",
    ),
    "load": text("X", "The load, in the same forms. Separate several with ';'."),
    "tuners": text(
        "NAME",
        "Take the loads from the tuners' calibrated 'model', or measure each setting with "
        "the 'through'.",
    ),
    "gate": text("LIST", "Gate voltages, instead of the device file's."),
    "idq": text("LIST", "Find the gate's voltage for this quiescent current, such as 100mA."),
    "drain": text("LIST", "Drain voltages, instead of the device file's."),
    "probe": text(
        "LEVEL",
        "The level of probe 2, the test signal into the output. By default it is chosen so "
        "that the operating point does not move.",
    ),
    "port": Annotated[
        int | None, Option(metavar="N", help="The device is a one-port, on port 1 or 2.")
    ],
    "accuracy": text("RADIUS", "Average until the 95 % uncertainty of S is this, such as 0.02."),
    "noise_offsets": text(
        "LIST", "The offsets at which to measure phase noise; by default 10kHz to 1MHz."
    ),
    "out": OutOption,
    "seed": SeedOption,
    "wait": WaitOption,
    "trace": TraceOption,
}
JOB_SWITCHES: dict[str, Any] = {
    "power_only": Annotated[
        bool, Option("--power-only", help="Powers, gain and efficiency, but no S. It is quicker.")
    ],
    "active": Annotated[
        bool,
        Option(
            "--active",
            help=(
                "Active load-pull: inject into the output to reach loads beyond the tuner. "
                "It gives no S-parameters."
            ),
        ),
    ],
    "noise": Annotated[
        bool, Option("--noise", help="Also the noise figure, or an oscillator's phase noise.")
    ],
    "allow_expired": AllowExpiredOption,
    "allow_foreign": AllowForeignOption,
    "dry_run": Annotated[
        bool, Option("--dry-run", help="Check the job, estimate its time, and stop.")
    ],
    "json": JsonOption,
}


Command = Callable[..., None]


def sharing(flags: dict[str, Any], switches: dict[str, Any]) -> Callable[[Command], Command]:
    """Give a command these flags too, which it receives in its ``**options``."""

    def give(command: Command) -> Command:
        own = [p for p in signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        shared = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            for group, default in ((flags, None), (switches, False))
            for name, annotation in group.items()
        ]
        command.__signature__ = Signature(own + shared)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in own + shared}
        return command

    return give


with_job_options = sharing(JOB_OPTIONS, JOB_SWITCHES)
