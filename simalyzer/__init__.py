"""Large-signal S-parameters of microwave transistors, from two bridges and scalar detectors.

The names in ``__all__``, the commands and the file formats are the public interface. They load
on first use, so that the command line starts quickly.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from simalyzer import shadowing

if TYPE_CHECKING:
    from bench.errors import BenchBusy as BenchBusy
    from bench.errors import CheckFailed as CheckFailed
    from bench.errors import InputError as InputError
    from bench.errors import RecordError as RecordError
    from bench.records.calibration import Calibration as Calibration
    from bench.version import __version__ as __version__
    from drivers.errors import InstrumentError as InstrumentError
    from drivers.errors import SimalyzerError as SimalyzerError
    from procedures.iv import Curves as Curves
    from procedures.progress import Progress as Progress
    from procedures.results.point import Point as Point
    from procedures.results.point import predict_waves as predict_waves
    from procedures.results.run import Run as Run
    from rfmath.methods import output_power as output_power
    from rfmath.methods import s_error as s_error
    from simalyzer.api.bench import Bench as Bench
    from simalyzer.api.bench import open_bench as open_bench
    from simalyzer.api.iv import iv as iv
    from simalyzer.api.jobs import calibrate as calibrate
    from simalyzer.api.jobs import dry_run as dry_run
    from simalyzer.api.jobs import loadpull as loadpull
    from simalyzer.api.jobs import make_safe as make_safe
    from simalyzer.api.jobs import measure as measure
    from simalyzer.api.jobs import reprocess as reprocess
    from simalyzer.api.jobs import resume as resume
    from simalyzer.api.jobs import tune as tune
    from simalyzer.api.jobs import write_report as write_report
    from simalyzer.api.offline.adapter import adapter as adapter
    from simalyzer.api.offline.comb import comb_table as comb_table
    from simalyzer.api.offline.deembed import deembed as deembed
    from simalyzer.api.offline.export import export as export
    from simalyzer.api.offline.export import export_run as export_run
    from simalyzer.api.offline.export import read_touchstone as read_touchstone
    from simalyzer.api.offline.fit import fit_circuit as fit_circuit
    from simalyzer.api.offline.generalised import generalised_scattering as generalised_scattering
    from simalyzer.api.offline.ladders import butterworth as butterworth
    from simalyzer.api.offline.ladders import chebyshev as chebyshev
    from simalyzer.api.offline.ladders import write_ladder as write_ladder
    from simalyzer.api.offline.match import match_run as match_run
    from simalyzer.api.offline.mixer import mixer as mixer
    from simalyzer.api.offline.mixer_rig import simulate_mixer as simulate_mixer
    from simalyzer.api.schedule import schedule as schedule
    from simalyzer.api.simulation import Simulation as Simulation
    from simalyzer.api.upkeep import calibrate_if_due as calibrate_if_due
    from simalyzer.api.upkeep import calibrations as calibrations
    from simalyzer.api.upkeep import verify as verify
    from simalyzer.api.upkeep import write_drift_report as write_drift_report

_HOMES = {
    "__version__": "bench.version",
    "Bench": "simalyzer.api.bench",
    "BenchBusy": "bench.errors",
    "Calibration": "bench.records.calibration",
    "CheckFailed": "bench.errors",
    "Curves": "procedures.iv",
    "InputError": "bench.errors",
    "InstrumentError": "drivers.errors",
    "Point": "procedures.results.point",
    "Progress": "procedures.progress",
    "RecordError": "bench.errors",
    "Run": "procedures.results.run",
    "SimalyzerError": "drivers.errors",
    "Simulation": "simalyzer.api.simulation",
    "calibrate": "simalyzer.api.jobs",
    "measure": "simalyzer.api.jobs",
    "open_bench": "simalyzer.api.bench",
    "output_power": "rfmath.methods",
    "predict_waves": "procedures.results.point",
    "dry_run": "simalyzer.api.jobs",
    "iv": "simalyzer.api.iv",
    "loadpull": "simalyzer.api.jobs",
    "tune": "simalyzer.api.jobs",
    "write_report": "simalyzer.api.jobs",
    "resume": "simalyzer.api.jobs",
    "reprocess": "simalyzer.api.jobs",
    "make_safe": "simalyzer.api.jobs",
    "verify": "simalyzer.api.upkeep",
    "calibrate_if_due": "simalyzer.api.upkeep",
    "calibrations": "simalyzer.api.upkeep",
    "write_drift_report": "simalyzer.api.upkeep",
    "schedule": "simalyzer.api.schedule",
    "export": "simalyzer.api.offline.export",
    "export_run": "simalyzer.api.offline.export",
    "read_touchstone": "simalyzer.api.offline.export",
    "deembed": "simalyzer.api.offline.deembed",
    "fit_circuit": "simalyzer.api.offline.fit",
    "mixer": "simalyzer.api.offline.mixer",
    "simulate_mixer": "simalyzer.api.offline.mixer_rig",
    "adapter": "simalyzer.api.offline.adapter",
    "comb_table": "simalyzer.api.offline.comb",
    "butterworth": "simalyzer.api.offline.ladders",
    "chebyshev": "simalyzer.api.offline.ladders",
    "write_ladder": "simalyzer.api.offline.ladders",
    "generalised_scattering": "simalyzer.api.offline.generalised",
    "match_run": "simalyzer.api.offline.match",
    "s_error": "rfmath.methods",
}
__all__ = ["__version__"]
__all__ += [name for name in _HOMES if name != "__version__"]

# pytest imports our plugin into every project, so there the check waits until a name is used.
if "pytest" not in sys.modules:
    shadowing.check()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simalyzer' has no attribute {name!r}")
    shadowing.check()
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
