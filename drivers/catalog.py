"""The models that a bench file may name."""

from drivers.anapico_apms import AnapicoApms
from drivers.keithley_2400 import Keithley2400
from drivers.keysight_34461a import Keysight34461A
from drivers.keysight_e36313a import KeysightE36313A
from drivers.qdevil_qdac2 import QdevilQdac2
from drivers.rs_fsv import RsFsv
from drivers.rs_nrp import RsNrp
from drivers.scpi import Driver
from drivers.srs_sr830 import SrsSr830

_BUILT_IN: tuple[type[Driver], ...] = (
    AnapicoApms,
    Keysight34461A,
    SrsSr830,
    Keithley2400,
    KeysightE36313A,
    QdevilQdac2,
    RsNrp,
    RsFsv,
)


def models() -> dict[str, type[Driver]]:
    return {driver.model: driver for driver in _BUILT_IN}
