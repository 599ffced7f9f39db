"""Large-signal S-parameters of microwave transistors, from two bridges and scalar detectors.

The names in ``__all__``, the commands and the file formats are the public interface. They load
on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bench.version import __version__

if TYPE_CHECKING:
    from bench.calibration import Calibration as Calibration
    from bench.errors import BenchBusy as BenchBusy
    from bench.errors import CheckFailed as CheckFailed
    from bench.errors import InputError as InputError
    from bench.errors import RecordError as RecordError
    from drivers.errors import InstrumentError as InstrumentError
    from drivers.errors import SimalyzerError as SimalyzerError
    from procedures.point import Point as Point
    from procedures.point import predict_waves as predict_waves
    from procedures.progress import Progress as Progress
    from procedures.run import Run as Run
    from rfmath.methods import output_power as output_power
    from rfmath.methods import s_error as s_error
    from simalyzer.api import calibrate as calibrate
    from simalyzer.api import dry_run as dry_run
    from simalyzer.api import loadpull as loadpull
    from simalyzer.api import make_safe as make_safe
    from simalyzer.api import measure as measure
    from simalyzer.api import reprocess as reprocess
    from simalyzer.api import resume as resume
    from simalyzer.api import tune as tune
    from simalyzer.api import write_report as write_report
    from simalyzer.deembedding import deembed as deembed
    from simalyzer.exporting import export as export
    from simalyzer.exporting import read_touchstone as read_touchstone
    from simalyzer.ladders import butterworth as butterworth
    from simalyzer.ladders import chebyshev as chebyshev
    from simalyzer.ladders import write_ladder as write_ladder
    from simalyzer.matching import match_run as match_run
    from simalyzer.mixer_rig import simulate_mixer as simulate_mixer
    from simalyzer.mixing import mixer as mixer
    from simalyzer.opening import Bench as Bench
    from simalyzer.opening import open_bench as open_bench
    from simalyzer.scheduling import schedule as schedule
    from simalyzer.simulation import Simulation as Simulation
    from simalyzer.upkeep import calibrate_if_due as calibrate_if_due
    from simalyzer.upkeep import calibrations as calibrations
    from simalyzer.upkeep import verify as verify
    from simalyzer.upkeep import write_drift_report as write_drift_report

_HOMES = {
    "Bench": "simalyzer.opening",
    "BenchBusy": "bench.errors",
    "Calibration": "bench.calibration",
    "CheckFailed": "bench.errors",
    "InputError": "bench.errors",
    "InstrumentError": "drivers.errors",
    "Point": "procedures.point",
    "Progress": "procedures.progress",
    "RecordError": "bench.errors",
    "Run": "procedures.run",
    "SimalyzerError": "drivers.errors",
    "Simulation": "simalyzer.simulation",
    "calibrate": "simalyzer.api",
    "measure": "simalyzer.api",
    "open_bench": "simalyzer.opening",
    "output_power": "rfmath.methods",
    "predict_waves": "procedures.point",
    "dry_run": "simalyzer.api",
    "loadpull": "simalyzer.api",
    "tune": "simalyzer.api",
    "write_report": "simalyzer.api",
    "resume": "simalyzer.api",
    "reprocess": "simalyzer.api",
    "make_safe": "simalyzer.api",
    "verify": "simalyzer.upkeep",
    "calibrate_if_due": "simalyzer.upkeep",
    "calibrations": "simalyzer.upkeep",
    "write_drift_report": "simalyzer.upkeep",
    "schedule": "simalyzer.scheduling",
    "export": "simalyzer.exporting",
    "read_touchstone": "simalyzer.exporting",
    "deembed": "simalyzer.deembedding",
    "mixer": "simalyzer.mixing",
    "simulate_mixer": "simalyzer.mixer_rig",
    "butterworth": "simalyzer.ladders",
    "chebyshev": "simalyzer.ladders",
    "write_ladder": "simalyzer.ladders",
    "match_run": "simalyzer.matching",
    "s_error": "rfmath.methods",
}
__all__ = ["__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simalyzer' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
