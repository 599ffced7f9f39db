"""The exact messages of the second model of each role."""

import pytest

from drivers.errors import InstrumentError, LinkError, Overload
from drivers.hp_34401a import Hp34401A
from drivers.keysight_n5183b import KeysightN5183B
from drivers.keysight_u2000 import KeysightU2000
from drivers.keysight_x_series import KeysightXSeries
from drivers.rigol_dp832 import RigolDp832
from drivers.roles import Peak, SupplyReading, Tone
from drivers.rs_smb100a import RsSmb100A
from drivers.srs_sr860 import SrsSr860
from tests.drivers.transcript import connected


def scpi(message, reply=""):
    return f"{message};:SYST:ERR?", f'{reply};0,"No error"'.lstrip(";")


def confirmed(*commands, then="", reply=""):
    """Commands, then the query of each, answered with the value that was sent."""
    headers, values = zip(*(command.split() for command in commands), strict=True)
    units = [f":{c}" for c in commands] + [f":{h}?" for h in headers] + [then] * bool(then)
    return scpi(";".join(units), ";".join([*values, *[reply] * bool(then)]))


def opening(identity):
    return ("*IDN?", identity), scpi("*CLS")


def done(*commands):
    return confirmed(*commands, then="*OPC?", reply="1")


@pytest.mark.parametrize(
    ("model", "identity", "master", "phase"),
    [
        (KeysightN5183B, "Agilent Technologies, N5183B, MY1, B.01", ["OUTP:MOD:STAT 1"], "-1.5708"),
        (RsSmb100A, "Rohde&Schwarz,SMB100A,1406.6000k03/1,4.20", [], "270"),
    ],
)
def test_generators_send_only_changes_and_are_off_while_they_retune(model, identity, master, phase):
    off, on = done("OUTP:STAT 0"), done("OUTP:STAT 1")
    tone = ("SOUR:FREQ 2000000000", "SOUR:POW -10", "SOUR:PHAS 0", "SOUR:PULM:STAT 0")
    with connected(
        model, *opening(identity), confirmed("UNIT:POW DBM"),
        off, done("SOUR:PULM:SOUR EXT", *master, *tone), on,
        done(f"SOUR:PHAS {phase}", "SOUR:PULM:STAT 1"),
        off, done("SOUR:FREQ 3000000000"), on, off,
    ) as driver:  # fmt: skip
        source = driver.source(1)
        for emitted in (Tone(2e9, -10), Tone(2e9, -10, 270, True), Tone(3e9, -10, 270, True), None):
            source.emit(emitted)


def test_the_34401a_is_put_in_remote_on_a_serial_line():
    with connected(
        Hp34401A, ("SYST:REM;*IDN?", "HEWLETT-PACKARD,34401A,0,11-5-2"), scpi("*CLS"),
        scpi(":CONF:VOLT:DC 10"), confirmed("VOLT:DC:NPLC 1", "INP:IMP:AUTO 1"),
        scpi(":READ?", "+1.04530000E-01"), confirmed("ZERO:AUTO 0", then=":READ?", reply="0.2"),
        address="scripted",
    ) as driver:  # fmt: skip
        assert driver.detector().read() == 0.10453
        assert driver.detector().fetch() == 0.2


def test_the_u2000_in_both_roles():
    def reading(frequency, count, watts):
        settings = (f"SENS:FREQ {frequency}", f"SENS:AVER:COUN {count}")
        return confirmed(*settings, then=":READ?", reply=watts)

    with connected(
        KeysightU2000, *opening("Agilent Technologies,U2000A,MY1,A1"),
        confirmed("INIT:CONT 0", "UNIT:POW W", "SENS:MRAT NORM", "SENS:AVER:COUN:AUTO 0"),
        reading(2000000000, 2, "1E-3"), reading(1000000000, 1, "2E-6"),
        reading(1000000000, 1, "0.11"),
    ) as driver:  # fmt: skip
        assert driver.power_meter().read(2e9) == 1e-3
        assert driver.detector().read() == pytest.approx(1e-3)
        with pytest.raises(Overload):
            driver.detector().read()


SR860 = (("*IDN?", "Stanford_Research_Systems,SR860,000001,V1.47"), ("*CLS;*ESR?", "0"))
READ_X = "OUTP? 0;LIAS?;*ESR?"


def test_the_sr860():
    with connected(
        SrsSr860, *SR860,
        (
            "RSRC 1;RTRG 1;HARM 1;PHAS 0;OFSL 3;OFLT 7;RSRC?;RTRG?;HARM?;PHAS?;OFSL?;OFLT?;*ESR?",
            "1;1;1;0;3;7;0",
        ),
        ("SCAL 9;SCAL?;LIAS?;*ESR?", "9;8;0"), (READ_X, "4.50158e-4;0;0"),
    ) as driver:  # fmt: skip
        detector = driver.lock_in(1e3, leads=False)
        detector.expect(2e-3)
        assert detector.read() == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        ("1e-3;1;0", Overload, "overload"),
        ("1e-3;16;0", Overload, "overload"),
        ("1e-3;8;0", InstrumentError, "unlocked"),
        ("1e-3;0;32", InstrumentError, "refused"),
        ("1e-3;0", LinkError, "no sense"),
    ],
)
def test_a_doubtful_sr860_reading_gives_no_number(reply, error, words):
    with connected(SrsSr860, *SR860, (READ_X, reply)) as driver, pytest.raises(error, match=words):
        driver.read()


def test_the_dp832():
    def reading(reply):
        queries = ":MEAS:VOLT?;:MEAS:CURR?;:OUTP?;:OUTP:MODE?"
        return confirmed("INST:NSEL 2", then=queries, reply=reply)

    with connected(
        RigolDp832, *opening("RIGOL TECHNOLOGIES,DP832,DP8A1,00.01.14"),
        confirmed("INST:NSEL 2", "VOLT 0", "CURR 0.1", "VOLT:PROT 4.2", "VOLT:PROT:STAT ON"),
        confirmed("INST:NSEL 2", "OUTP ON"), confirmed("INST:NSEL 2", "VOLT 3"),
        reading("2.5;0.1;ON;CC"), reading("0;0;OFF;CV"),
    ) as driver:  # fmt: skip
        supply = driver.supply(2)
        supply.protect(4, 0.1)
        supply.switch(True)
        supply.set(3)
        assert supply.read() == SupplyReading(2.5, 0.1, limiting=True)
        with pytest.raises(InstrumentError, match="tripped"):
            supply.read()
        with pytest.raises(InstrumentError, match="negative"):
            supply.set(-0.5)


def test_the_x_series():
    trace = ",".join(f"{1e9 + n * 1e6},{-12.5 if n == 100 else -80}" for n in range(691))
    axis = ("SENS:FREQ:STAR 1000000000", "SENS:FREQ:STOP 1690000000", "SENS:BAND:RES 3000000")
    tune = confirmed(*axis, then=":SENS:SWE:TIME?", reply="0.01")
    sweep = ":READ:SAN1?;:STAT:QUES:INT:COND?"
    with connected(
        KeysightXSeries, *opening("Keysight Technologies,N9030B,MY1,A.24.57"),
        scpi(":INST:SEL SA;:CONF:SAN"),
        confirmed(
            "INIT:CONT 0", "FORM ASC", "UNIT:POW DBM", "SENS:SWE:POIN 691", "SENS:DET:TRAC POS",
            "SENS:POW:ATT 20", "DISP:WIND:TRAC:Y:RLEV 10",
        ),
        tune, scpi(sweep, f"{trace};0"), tune, scpi(sweep, f"{trace};16"),
        tune, scpi(sweep, "1E9,-3;0"),
    ) as driver:  # fmt: skip
        assert driver.analyzer().peak(1e9, 1.69e9, 5e6) == Peak(1.1e9, -12.5)
        for error in (Overload, LinkError):
            with pytest.raises(error):
                driver.peak(1e9, 1.69e9, 5e6)


def test_an_sr860_that_has_restarted_is_noticed():
    with connected(SrsSr860, *SR860, (READ_X, "1e-3;0;128")) as driver:
        assert not driver.link.restarted
        driver.read()
        assert driver.link.restarted
