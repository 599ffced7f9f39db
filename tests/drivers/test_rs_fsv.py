"""The FSV driver's exact messages."""

import pytest

from drivers.errors import InstrumentError, LinkError, Overload
from drivers.roles import Peak
from drivers.rs_fsv import RsFsv
from tests.drivers.transcript import connected


def scpi(message, reply):
    return f"{message};:SYST:ERR?", f'{reply};0,"No error"'.lstrip(";")


OPENING = (
    ("*IDN?", "Rohde&Schwarz,FSV-30,1321.3008K30/100001,3.40"),
    scpi("*CLS", ""),
    scpi(
        ":INIT:CONT 0;:UNIT:POW DBM;:SWE:POIN 691;:DET POS;:DISP:WIND:TRAC:MODE WRIT;"
        ":DISP:WIND:TRAC:Y:RLEV 10;:INP:ATT 20;:INIT:CONT?;:UNIT:POW?;:SWE:POIN?;:DET?;"
        ":DISP:WIND:TRAC:MODE?;:DISP:WIND:TRAC:Y:RLEV?;:INP:ATT?",
        "0;DBM;691;POS;WRIT;10;20",
    ),
)
SWEEP = ":INIT;*OPC?;:CALC:MARK1:MAX;:CALC:MARK1:X?;:CALC:MARK1:Y?;:STAT:QUES:POW:COND?"


def tune(bandwidth=1000000, reply=None):
    return scpi(
        f":FREQ:STAR 1000000000;:FREQ:STOP 3000000000;:BAND:RES {bandwidth};"
        ":FREQ:STAR?;:FREQ:STOP?;:BAND:RES?;:SWE:TIME?",
        reply or f"1E9;3E9;{bandwidth};0.01",
    )


@pytest.mark.parametrize(("asked", "chosen"), [(4e6, 3000000), (1e9, 10000000), (10, 100000)])
def test_peak(asked, chosen):
    with connected(RsFsv, *OPENING, tune(chosen), scpi(SWEEP, "1;2E9;-12.5;0")) as driver:
        assert driver.analyzer().peak(1e9, 3e9, asked) == Peak(2e9, -12.5)


@pytest.mark.parametrize(
    ("exchanges", "error", "words"),
    [
        *(([tune(), scpi(SWEEP, f"1;2E9;9;{bit}")], Overload, "overload") for bit in (1, 4, 8)),
        ([tune(), scpi(SWEEP, "1;4E9;-12;0")], LinkError, "no sense"),
        ([tune(), scpi(SWEEP, "1;2E9;9.91E37;0")], LinkError, "no sense"),
        ([tune(reply="1E9;2.9E9;1E6;0.01")], InstrumentError, "reads back"),
        ([tune(reply="1E9;3E9;1E6;900")], InstrumentError, "timeout"),
    ],
)
def test_a_doubtful_sweep_gives_no_number(exchanges, error, words):
    with connected(RsFsv, *OPENING, *exchanges) as driver, pytest.raises(error, match=words):
        driver.peak(1e9, 3e9, 1e6)


def test_another_model_is_refused():
    other = ("*IDN?", "ROHDE&SCHWARZ,NRP18S,100001,02.30")
    with pytest.raises(InstrumentError, match="says FSV"), connected(RsFsv, other):
        pass
