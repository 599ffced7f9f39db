"""The FSV driver's exact messages."""

import pytest

from drivers.errors import InstrumentError, LinkError, Overload
from drivers.roles import Peak
from drivers.rs_fsv import RsFsv
from tests.drivers.transcript import connected, scpi

FOR_PEAKS = scpi.confirmed("DET POS; INP:ATT 20; DISP:WIND:TRAC:Y:RLEV 10")
OPENING = (
    *scpi.opening("Rohde&Schwarz,FSV-30,1321.3008K30/100001,3.40"),
    scpi.confirmed(
        "INST SAN; DISP:WIND:TRAC:Y:RLEV:OFFS 0; FREQ:OFFS 0; INP:GAIN:STAT 0; TRIG:SOUR IMM; "
        "SWE:TIME:AUTO 1; BAND:VID:AUTO 1; SWE:COUN 1"
    ),
    scpi.confirmed("INIT:CONT 0; UNIT:POW DBM; SWE:POIN 691; DISP:WIND:TRAC:MODE WRIT"),
    FOR_PEAKS,
)


def sweep(frequency, level, condition=0, event=0, stale=0):
    return scpi(
        ":STAT:QUES:POW:EVEN?;:INIT;*OPC?;:CALC:MARK1:MAX;:CALC:MARK1:X?;:CALC:MARK1:Y?;"
        ":STAT:QUES:POW:COND?;:STAT:QUES:POW:EVEN?",
        f"{stale};1;{frequency};{level};{condition};{event}",
    )


def tune(bandwidth=1000000, reply=None):
    return scpi(
        f":FREQ:STAR 1000000000;:FREQ:STOP 3000000000;:BAND:RES {bandwidth};"
        ":FREQ:STAR?;:FREQ:STOP?;:BAND:RES?;:SWE:TIME?",
        reply or f"1E9;3E9;{bandwidth};0.01",
    )


@pytest.mark.parametrize(("asked", "chosen"), [(4e6, 3000000), (1e9, 10000000), (10, 100000)])
def test_peak(asked, chosen):
    with connected(RsFsv, *OPENING, tune(chosen), sweep(2e9, -12.5, stale=1)) as driver:
        assert driver.analyzer().peak(1e9, 3e9, asked) == Peak(2e9, -12.5)


@pytest.mark.parametrize(
    ("exchanges", "error", "words"),
    [
        *(([tune(), sweep(2e9, 9, bit)], Overload, "overload") for bit in (1, 4, 8)),
        ([tune(), sweep(2e9, 9, event=1)], Overload, "overload"),
        ([tune(), sweep(4e9, -12)], LinkError, "no sense"),
        ([tune(), sweep(2e9, 9.91e37)], LinkError, "no sense"),
        ([tune(reply="1E9;2.9E9;1E6;0.01")], InstrumentError, "reads back"),
        ([tune(reply="1E9;3E9;1E6;900")], InstrumentError, "timeout"),
    ],
)
def test_a_doubtful_sweep_gives_no_number(exchanges, error, words):
    with connected(RsFsv, *OPENING, *exchanges) as driver, pytest.raises(error, match=words):
        driver.peak(1e9, 3e9, 1e6)


def test_a_mean_sweep_leaves_nothing_behind_for_a_peak():
    trace = scpi(
        ":STAT:QUES:POW:EVEN?;:INIT;*OPC?;:TRAC:DATA? TRACE1;:STAT:QUES:POW:COND?;"
        ":STAT:QUES:POW:EVEN?",
        f"0;1;{','.join(['-90.5'] * 691)};0;0",
    )
    mean = scpi.confirmed("DET RMS; INP:ATT 8; DISP:WIND:TRAC:Y:RLEV -2; SWE:TIME 2")
    back = (FOR_PEAKS, scpi.confirmed("SWE:TIME:AUTO 1"), tune(), sweep(2e9, -12.5))
    with connected(RsFsv, *OPENING, mean, tune(), trace, *back) as driver:
        assert driver.mean_sweep(1e9, 3e9, 1e6, 2, -5).levels == (-90.5,) * 691
        assert driver.peak(1e9, 3e9, 1e6).level == -12.5


def test_another_model_is_refused():
    other = ("*IDN?", "ROHDE&SCHWARZ,NRP18S,100001,02.30")
    with pytest.raises(InstrumentError, match="says FSV"), connected(RsFsv, other):
        pass
