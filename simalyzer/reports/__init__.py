"""``report.html`` for a run or a calibration: one page that needs nothing else to be read."""

from simalyzer.reports.calibration_report import write_calibration
from simalyzer.reports.iv_report import write_curves
from simalyzer.reports.run_report import write_run

__all__ = ["write_calibration", "write_curves", "write_run"]
