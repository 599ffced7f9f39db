"""The models that a bench file may name: ours, and those that installed packages add."""

import contextlib
import sys
from collections.abc import ItemsView, Iterator, Mapping
from functools import cache
from importlib import metadata

from drivers.anapico_apms import AnapicoApms
from drivers.errors import SimalyzerError
from drivers.hp_34401a import Hp34401A
from drivers.keithley_2400 import Keithley2400
from drivers.keysight_34461a import Keysight34461A
from drivers.keysight_e36313a import KeysightE36313A
from drivers.keysight_n5183b import KeysightN5183B
from drivers.keysight_u2000 import KeysightU2000
from drivers.keysight_x_series import KeysightXSeries
from drivers.qdevil_qdac2 import QdevilQdac2
from drivers.rigol_dp832 import RigolDp832
from drivers.rs_fsv import RsFsv
from drivers.rs_nrp import RsNrp
from drivers.rs_smb100a import RsSmb100A
from drivers.scpi import Driver
from drivers.srs_sr830 import SrsSr830
from drivers.srs_sr860 import SrsSr860

GROUP = "simalyzer.drivers"

_DRIVERS: tuple[type[Driver], ...] = (
    AnapicoApms,
    KeysightN5183B,
    RsSmb100A,
    Keysight34461A,
    Hp34401A,
    SrsSr830,
    SrsSr860,
    Keithley2400,
    KeysightE36313A,
    RigolDp832,
    QdevilQdac2,
    RsNrp,
    KeysightU2000,
    RsFsv,
    KeysightXSeries,
)
BUILT_IN = {driver.model: driver for driver in _DRIVERS}


class PluginError(SimalyzerError, ValueError):
    """A ``ValueError``, so that reading a bench file reports it with the file's name."""

    exit_code = 2


class _Models(Mapping[str, type[Driver]]):
    """Lists every name, but imports a plug-in only when its own name is looked up."""

    def __getitem__(self, model: str) -> type[Driver]:
        return BUILT_IN.get(model) or _load(model, _offers(tuple(sys.path))[model])

    def __iter__(self) -> Iterator[str]:
        yield from BUILT_IN
        yield from _offers(tuple(sys.path))

    def __len__(self) -> int:
        return len(BUILT_IN) + len(_offers(tuple(sys.path)))

    def items(self) -> ItemsView[str, type[Driver]]:
        """The built-in models only, so that making a list of drivers runs no plug-in."""
        return BUILT_IN.items()


def models() -> Mapping[str, type[Driver]]:
    return _Models()


@cache
def _offers(path: tuple[str, ...]) -> dict[str, set[str]]:
    """The ``module:Class`` of each model on offer. None can replace a built-in one."""
    spellings = {model.lower(): model for model in BUILT_IN}
    offers: dict[str, set[str]] = {}
    for package in metadata.distributions(path=list(path)):
        with contextlib.suppress(OSError, TypeError, ValueError):  # its metadata is damaged
            for entry in package.entry_points.select(group=GROUP):
                model = spellings.setdefault(entry.name.lower(), entry.name)
                if model not in BUILT_IN:
                    offers.setdefault(model, set()).add(entry.value)
    return offers


def _load(model: str, targets: set[str]) -> type[Driver]:
    def broken(problem: str) -> PluginError:
        return PluginError(
            f"the plug-in driver for {model!r} ({' and '.join(sorted(targets))}) {problem}. "
            "Mend or remove its package"
        )

    if len(targets) > 1:
        raise broken("is installed more than once")
    try:
        driver = metadata.EntryPoint(model, min(targets), GROUP).load()
    except (Exception, SystemExit) as error:
        reason = " ".join(str(error).split())
        raise broken(f"does not load ({type(error).__name__}: {reason})") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise broken("is not a subclass of simalyzer.plugins.Driver")
    if getattr(driver, "model", None) != model or not hasattr(driver, "identity_pattern"):
        raise broken(f"must set model = {model!r} and an identity_pattern")
    return driver
