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
from tests.drivers.transcript import connected, scpi

confirmed, opening = scpi.confirmed, scpi.opening
CARRIER = (
    "SOUR:FREQ:MODE FIX; SOUR:POW:MODE FIX; SOUR:AM:STAT 0; SOUR:FM:STAT 0; SOUR:PM:STAT 0; "
    "SOUR:PULM:STAT 0; SOUR:POW:OFFS 0; "
)


def done(commands):
    return confirmed(commands, then="*OPC?", reply="1")


@pytest.mark.parametrize(
    ("model", "identity", "carrier", "modulator", "phases"),
    [
        (
            KeysightN5183B,
            "Agilent Technologies, N5183B, MY1, B.01",
            "SOUR:POW:REF:STAT 0; SOUR:POW:ALC 1; SOUR:POW:ATT:AUTO 1; SOUR:FREQ:OFFS 0; "
            "SOUR:FREQ:REF:STAT 0; SOUR:FREQ:MULT 1",
            ("SOUR:PULM:SOUR EXT; OUTP:MOD:STAT 1", "SOUR:PULM:EXT:POL NORM"),
            "-3.14159",
        ),
        (
            RsSmb100A,
            "Rohde&Schwarz,SMB100A,1406.6000k03/1,4.20",
            "SOUR:FREQ:OFFS 0; SOUR:POW:ALC OFF; OUTP:AMOD AUTO",
            ("SOUR:PULM:SOUR EXT", "SOUR:PULM:POL NORM"),
            "180",
        ),
    ],
)
def test_generators_send_only_changes_and_are_off_while_they_retune(
    model, identity, carrier, modulator, phases
):
    off, on = done("OUTP:STAT 0"), done("OUTP:STAT 1")
    with connected(
        model, *opening(identity), confirmed("UNIT:POW DBM"),
        off, confirmed(CARRIER + carrier), done("SOUR:FREQ 2000000000; SOUR:POW -10; SOUR:PHAS 0"),
        on, *map(confirmed, modulator), done(f"SOUR:PHAS {phases}; SOUR:PULM:STAT 1"),
        off, done("SOUR:FREQ 3000000000"), on, off,
    ) as driver:  # fmt: skip
        source = driver.source(1)
        for emitted in (Tone(2e9, -10), Tone(2e9, -10, 180, True), Tone(3e9, -10, 180, True), None):
            source.emit(emitted)


HP = "HEWLETT-PACKARD,34401A,0,11-5-2"
HP_ON_A_SERIAL_LINE = (
    ("SYST:REM",), *opening(HP), scpi(":CONF:VOLT:DC 10"),
    confirmed("VOLT:DC:NPLC 1; INP:IMP:AUTO 1"), confirmed("CALC:STAT 0"),
)  # fmt: skip


def test_the_34401a_is_put_in_remote_on_a_serial_line():
    with connected(
        Hp34401A, *HP_ON_A_SERIAL_LINE,
        scpi(":READ?", "+1.04530000E-01"), confirmed("ZERO:AUTO 0", then=":READ?", reply="0.2"),
        address="scripted",
    ) as driver:  # fmt: skip
        assert driver.detector().read() == 0.10453
        assert driver.detector().fetch() == 0.2


def test_the_34401a_is_cleared_and_never_has_two_queries_waiting():
    with connected(
        Hp34401A, *HP_ON_A_SERIAL_LINE,
        ("\x03", "+9.0E-01"), ("SYST:REM",), ("*IDN?", HP), scpi(":READ?", "0.1"),
        address="scripted",
    ) as driver:  # fmt: skip
        driver.link.lose_step()
        assert driver.detector().read() == 0.1


def u2000(letter="A", offset="0"):
    return (
        *opening(f"Agilent Technologies,U2000{letter},MY1,A1"),
        confirmed("INIT:CONT 0; UNIT:POW W; SENS:MRAT NORM; SENS:AVER:COUN:AUTO 0"),
        confirmed(
            "TRIG:SOUR IMM; SENS:AVER:STAT 1; SENS:POW:AC:RANG:AUTO 1; SENS:CORR:DCYC:STAT 0; "
            "CAL:ZERO:TYPE EXT; FORM ASC"
        ),
        scpi(":SENS:CORR:GAIN2:STAT?", offset),
    )


def sensed(frequency, count, watts):
    return confirmed(f"SENS:FREQ {frequency}; SENS:AVER:COUN {count}", then=":READ?", reply=watts)


def test_the_u2000_in_both_roles():
    with connected(
        KeysightU2000, *u2000(), sensed(2000000000, 2, "1E-3"), sensed(1000000000, 1, "2E-6"),
        sensed(1000000000, 1, "0.11"),
    ) as driver:  # fmt: skip
        assert driver.power_meter().read(2e9) == 1e-3
        assert driver.detector().read() == pytest.approx(1e-3)
        with pytest.raises(Overload):
            driver.detector().read()


def test_a_u2000h_takes_a_watt_and_an_offset_is_not_dropped_in_silence():
    script = *u2000("H", "1"), confirmed("SENS:CORR:GAIN2:STAT 0"), sensed(2000000000, 2, "0.5")
    with connected(KeysightU2000, *script) as driver:
        assert driver.power_meter().read(2e9) == 0.5
        assert "a level offset was on" in driver.remarks[0]


SR860 = (
    ("*IDN?", "Stanford_Research_Systems,SR860,000001,V1.47"),
    ("*ESR?", "0"),
    *[("*ESR?;*ESR?", "0;0")] * 2,
)
READ_X = "OUTP? 0;LIAS?;*ESR?"


def test_the_sr860():
    with connected(
        SrsSr860, *SR860,
        (
            "IVMD 0;ISRC 0;ICPL 0;IRNG 0;SYNC 0;ADVFILT 0;COFA 0,0;CEXP 0,0;CRAT 0,0;"
            "IVMD?;ISRC?;ICPL?;IRNG?;SYNC?;ADVFILT?;COFA? 0;CEXP? 0;CRAT? 0;*ESR?",
            ";".join("0" * 10),
        ),
        (
            "RSRC 1;RTRG 1;REFZ 1;HARM 1;PHAS 0;OFSL 3;OFLT 7;"
            "RSRC?;RTRG?;REFZ?;HARM?;PHAS?;OFSL?;OFLT?;*ESR?",
            "1;1;1;1;0;3;7;0",
        ),
        ("SCAL 9;SCAL?;OFLT?;*ESR?", "9;7;0"), (f"LIAS?;{READ_X}", "1;4.50158e-4;0;0"),
    ) as driver:  # fmt: skip
        detector = driver.lock_in(1e3, leads=False)
        detector.expect(2e-3)
        assert detector.read() == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("exchanges", "error", "words"),
    [
        ([(READ_X, "1e-3;1;0")], Overload, "overload"),
        ([(READ_X, "1e-3;16;0")], Overload, "overload"),
        ([(READ_X, "1e-3;8;0")], InstrumentError, "unlocked"),
        ([(READ_X, "1e-3;0;16")], InstrumentError, "cannot be carried out"),
        ([(READ_X, "1e-3;0")], LinkError, "no sense"),
    ],
)
def test_a_doubtful_sr860_reading_gives_no_number(exchanges, error, words):
    with connected(SrsSr860, *SR860, *exchanges) as driver, pytest.raises(error, match=words):
        driver.read()


def test_an_sr860_that_has_restarted_is_noticed():
    with connected(SrsSr860, *SR860, (READ_X, "1e-3;0;128")) as driver:
        assert not driver.link.restarted
        driver.read()
        assert driver.link.restarted


def test_the_dp832():
    def reading(reply):
        queries = ":MEAS:VOLT?;:MEAS:CURR?;:OUTP?;:OUTP:MODE?"
        return confirmed("INST:NSEL 2", then=queries, reply=reply)

    with connected(
        RigolDp832, *opening("RIGOL TECHNOLOGIES,DP832,DP8A1,00.01.14"), confirmed("INST:NSEL 2"),
        scpi(
            ":CURR:PROT:STAT OFF;:TIMER OFF;:DELAY OFF;:OUTP:TRAC CH2,OFF;"
            ":CURR:PROT:STAT?;:TIMER?;:DELAY?;:OUTP:TRAC? CH2",
            "OFF;OFF;OFF;OFF",
        ),
        confirmed("INST:NSEL 2; VOLT 0; CURR 0.1; VOLT:PROT 4.2; VOLT:PROT:STAT ON"),
        confirmed("INST:NSEL 2; OUTP ON"), confirmed("INST:NSEL 2; VOLT 3"),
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
    axis = "SENS:FREQ:STAR 1000000000; SENS:FREQ:STOP 1690000000; SENS:BAND:RES 3000000"
    tune = confirmed(axis, then=":SENS:SWE:TIME?", reply="0.01")
    sweep = ":STAT:QUES:INT:EVEN?;:READ:SAN1?;:STAT:QUES:INT:COND?;:STAT:QUES:INT:EVEN?"
    doubtful = {f"0;{trace};16;0": Overload, f"0;{trace};0;16": Overload}
    doubtful |= {f"0;{trace};8;0": InstrumentError, "0;1E9,-3;0;0": LinkError}
    with connected(
        KeysightXSeries, *opening("Keysight Technologies,N9030B,MY1,A.24.57"),
        scpi(":INST:SEL SA;:CONF:SAN"),
        confirmed(
            "DISP:WIND:TRAC:Y:RLEV:OFFS 0; SENS:FREQ:OFFS 0; SENS:CORR:SA:GAIN 0; SENS:POW:GAIN 0"
        ),
        confirmed("INIT:CONT 0; FORM ASC; UNIT:POW DBM; SENS:SWE:POIN 691"),
        confirmed("SENS:DET:TRAC POS; SENS:POW:ATT 20; DISP:WIND:TRAC:Y:RLEV 10"),
        tune, scpi(sweep, f"16;{trace};0;0"),
        *(exchange for reply in doubtful for exchange in (tune, scpi(sweep, reply))),
    ) as driver:  # fmt: skip
        assert driver.analyzer().peak(1e9, 1.69e9, 5e6) == Peak(1.1e9, -12.5)
        for error in doubtful.values():
            with pytest.raises(error):
                driver.peak(1e9, 1.69e9, 5e6)
