"""Each driver's exact messages, and what it makes of bad replies."""

import math
from contextlib import contextmanager

import pytest

from drivers.anapico_apms import AnapicoApms
from drivers.errors import InstrumentError, LinkError, Overload, Refused
from drivers.keithley_2400 import Keithley2400
from drivers.keysight_34461a import Keysight34461A
from drivers.keysight_e36313a import KeysightE36313A
from drivers.qdevil_qdac2 import QdevilQdac2
from drivers.roles import SupplyReading, Tone
from drivers.rs_nrp import RsNrp
from drivers.srs_sr830 import SrsSr830
from tests.drivers.transcript import Form, connected, scpi

apms = Form("SYST:ERR:ALL?", '0,"No error"')
qdac = Form("syst:err:all?", '0, "No error"')

OPENING = {
    AnapicoApms: [
        *apms.opening("AnaPico AG,APMS20G,000-000000000-0001,0.4.194"),
        apms.confirmed("UNIT:POW DBM"),
    ],
    Keysight34461A: [
        *scpi.opening("Agilent Technologies,34461A,MY00000001,A.02.14-02.40-02.14-00.49-01-01"),
        scpi(":CONF:VOLT:DC 10"),
        scpi.confirmed("VOLT:DC:NPLC 1; VOLT:DC:IMP:AUTO 1"),
        scpi.confirmed("VOLT:DC:NULL:STAT 0; CALC:SCAL:STAT 0"),
    ],
    SrsSr830: [
        ("OUTX 1",),
        ("*IDN?", "Stanford_Research_Systems,SR830,s/n00001,ver1.07"),
        ("*ESR?", "0"),
        *[("*ESR?;*ESR?", "0", "0")] * 2,
    ],
    Keithley2400: scpi.opening("KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000001,C30"),
    KeysightE36313A: scpi.opening("Keysight Technologies,E36313A,MY00000001,2.1.3-1.0.4-1.14"),
    QdevilQdac2: qdac.opening("QDevil, QDAC-II, 1, 11-1.14"),
    RsNrp: [
        *scpi.opening("ROHDE&SCHWARZ,NRP18S,100001,02.30"),
        scpi.confirmed("INIT:CONT 0; UNIT:POW W; SENS:AVER:COUN:AUTO 0; SENS:AVER:COUN 4"),
        scpi.confirmed(
            'SENS:FUNC "POW:AVG"; SENS:POW:AVG:APER 0.02; TRIG:SOUR IMM; TRIG:COUN 1; '
            "SENS:AVER:STAT 1; SENS:AVER:TCON REP; SENS:RANG:AUTO 1; SENS:POW:AVG:BUFF:STAT 0; "
            "SENS:CORR:DCYC:STAT 0; SENS:CORR:SPD:STAT 0; SENS:SGAM:CORR:STAT 0; FORM ASC"
        ),
        scpi(":SENS:CORR:OFFS:STAT?", "0"),
        scpi(":STAT:QUES:POW:COND?", "0"),
    ],
}
NRP_READ = ":SENS:FREQ 2000000000;:SENS:FREQ?;:INIT:IMM;*OPC?;:FETCH?;:STAT:QUES:POW:COND?"
GATE_READ = ":READ?;:SENS:CURR:PROT:TRIP?"
GATE_STATUS = "READ?;:SENS:CURR:PROT:TRIP?;*ESR?"
DRAIN_MODE = ":STAT:QUES:INST:ISUM2:COND?"
DRAIN_READ = f":OUTP? (@2);:MEAS:VOLT? (@2);:MEAS:CURR? (@2);:VOLT:PROT:TRIP? (@2);{DRAIN_MODE}"
STUB_SETUP = (
    qdac.confirmed("sour1:volt:mode fix; sour1:rang high"),
    qdac.confirmed("sour1:volt:slew 1000"),
)


def session(model, *exchanges):
    return connected(model, *OPENING[model], *exchanges)


def greeting(model):
    """The opening as far as the identity."""
    return OPENING[model][: 2 if model is SrsSr830 else 1]


@pytest.mark.parametrize("model", OPENING)
def test_every_other_model_is_refused_before_any_command(model):
    for other in OPENING.keys() - {model}:
        script = *greeting(model)[:-1], greeting(other)[-1]
        with pytest.raises(InstrumentError, match="Correct the model"), connected(model, *script):
            pass


def test_synthesizer_sends_only_changes_and_is_off_while_it_retunes():
    def output(on):
        return apms(f":OUTP2 {on};:OUTP2?;*OPC?", f"{on};1")

    carrier = apms.confirmed(
        "SOUR2:FREQ:MODE FIX; SOUR2:POW:MODE FIX; SOUR2:AM:STAT 0; SOUR2:FM:STAT 0; "
        "SOUR2:PM:STAT 0; SOUR2:PULM:STAT 0; SOUR2:POW:ALC 1; SOUR2:POW:ATT:AUTO 1"
    )
    modulator = map(apms.confirmed, ("SOUR2:PULM:SOUR EXT", "SOUR2:PULM:POL NORM"))
    first = apms(
        ":SOUR2:FREQ 12345678901.23;:SOUR2:POW -10;:SOUR2:PHAS 90deg;:SOUR2:PULM:STAT 1;"
        ":SOUR2:FREQ?;:SOUR2:POW?;:SOUR2:PHAS?;:SOUR2:PULM:STAT?;*OPC?",
        "12345678901.23;-10;1.570796;1;1",
    )
    turn = apms(":SOUR2:PHAS 180deg;:SOUR2:PHAS?;*OPC?", "-3.141593;1")
    retune = apms(":SOUR2:FREQ 2000000000;:SOUR2:FREQ?;*OPC?", "2e9;1")
    script = (output(0), carrier, *modulator, first, output(1), turn)
    script += (output(0), retune, output(1), output(0))
    with session(AnapicoApms, *script) as driver:
        source = driver.source(2)
        for frequency, phase in [(12345678901.23, 90)] * 2 + [(12345678901.23, 180), (2e9, 180)]:
            source.emit(Tone(frequency, -10, phase, pulsed=True))
        source.emit(None)
        source.emit(None)


@contextmanager
def in_use(*exchanges):
    """A synthesizer that is known to emit probe 1 and both references, with probe 2 off."""
    tone = Tone(2e9, -10)
    with session(AnapicoApms, *exchanges) as driver:
        driver._tones = dict.fromkeys((1, 2, 3, 4), tone)
        driver._outputs = {1: True, 2: False, 3: True, 4: True}
        yield driver, tone


def test_both_references_step_in_one_message():
    both = ":SOUR3:PHAS 90deg;:SOUR4:PHAS 90deg;:SOUR3:PHAS?;:SOUR4:PHAS?;*OPC?"
    with in_use(apms(both, "1.5708;1.5708;1")) as (driver, tone):
        driver.emit_together({1: tone, 2: None}, dict.fromkeys((3, 4), Tone(2e9, -10, 90)))


def test_a_probe_comes_on_only_after_the_other_is_off_and_its_level_is_confirmed():
    off = apms(":OUTP1 0;:OUTP3 0;:OUTP1?;:OUTP3?;*OPC?", "0;0;1")
    level = ":SOUR2:POW -30;:SOUR2:POW?;*OPC?"
    script = off, apms(level, "-30;1"), apms(":OUTP2 1;:OUTP2?;*OPC?", "1;1")
    with in_use(*script) as (driver, tone):
        driver.emit_together({1: None, 2: Tone(2e9, -30)}, {3: None, 4: tone})
    with in_use(off, apms(level, "-10;1")) as (driver, tone), pytest.raises(InstrumentError):
        driver.emit_together({1: None, 2: Tone(2e9, -30)}, {3: None, 4: tone})


def test_channels_of_a_failed_message_are_switched_off_again():
    on = ":OUTP2 1;:OUTP2?;*OPC?"
    with in_use(apms(on, "0;1"), apms(":OUTP2 0;:OUTP2?;*OPC?", "0;1")) as (driver, tone):
        with pytest.raises(InstrumentError, match="reads back"):
            driver.emit_together({2: tone}, {})
        driver.emit_together({2: None}, {})


def test_a_multimeter_takes_several_samples_and_is_left_at_one():
    several = ":SAMP:COUN 3;:READ?;:SAMP:COUN 1"
    script = (
        scpi(f":VOLT:ZERO:AUTO 0;:VOLT:ZERO:AUTO?;{several}", "0;1E-3,2E-3,3E-3"),
        scpi(several, "1E-3,9.9E37,3E-3"),
        scpi(several, "1E-3,2E-3"),
    )
    with session(Keysight34461A, *script) as driver:
        assert driver.fetch_several(3) == [1e-3, 2e-3, 3e-3]
        for failure in (Overload, LinkError):
            with pytest.raises(failure):
                driver.fetch_several(3)


def test_multimeter():
    script = (
        scpi(":VOLT:DC:RANG 1;:VOLT:DC:RANG?", "+1.00000000E+00"),
        scpi(":READ?", "+1.04530000E-01"),
    )
    with session(Keysight34461A, *script) as driver:
        driver.detector().expect(-0.2)
        driver.detector().expect(0.9)
        assert driver.detector().read() == 0.10453


def test_multimeter_fetches_without_autozero_and_reads_with_it():
    script = (
        scpi(":VOLT:ZERO:AUTO 0;:VOLT:ZERO:AUTO?;:INIT", "0"),
        scpi(":FETC?", "+1.0E-01"),
        scpi(":READ?", "+2.0E-01"),
        scpi(":VOLT:ZERO:AUTO 1;:VOLT:ZERO:AUTO?;:READ?", "1;+3.0E-01"),
    )
    with session(Keysight34461A, *script) as driver:
        driver.start()
        assert [driver.fetch(), driver.fetch(), driver.read()] == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("leads", "commands", "queries", "replies"),
    [
        (True, "FMOD 1;FREQ 1000", "FMOD?;FREQ?", ("1", "1000.0")),
        (False, "FMOD 0;RSLP 1", "FMOD?;RSLP?", "01"),
    ],
)
def test_lock_in(leads, commands, queries, replies):
    setup = f"{commands};HARM 1;PHAS 0;OFSL 3;OFLT 5;{queries};HARM?;PHAS?;OFSL?;OFLT?;*ESR?"
    script = (
        (
            "ISRC 0;ICPL 0;ILIN 0;RMOD 1;SYNC 0;OEXP 1,0,0;"
            "ISRC?;ICPL?;ILIN?;RMOD?;SYNC?;OEXP? 1;*ESR?",
            *"00010", "0.00,0", "0",
        ),
        (setup, *replies, "1", "0.00", "3", "5", "0"),
        ("SENS 17;SENS?;OFLT?;*ESR?", "17", "6", "0"),  # 2 mV chopped is 0.9 mV rms
        ("OFLT 5;OFLT?;*ESR?", "5", "0"),
        ("LIAS?;OUTP? 1;LIAS?;*ESR?", "4", "4.5e-004", "0", "0"),  # the last range's overload
    )  # fmt: skip
    with session(SrsSr830, *script) as driver:
        detector = driver.lock_in(1000, leads)
        detector.expect(2e-3)
        detector.expect(2e-3)
        assert detector.read() == pytest.approx(4.5e-4 * math.pi / math.sqrt(2))


def test_lock_in_on_a_serial_line_is_told_to_answer_there():
    with connected(SrsSr830, ("OUTX 0",), *OPENING[SrsSr830][1:], address="scripted") as driver:
        assert driver.link.identity == greeting(SrsSr830)[-1][1]


def test_gate_supply():
    script = (
        scpi(":ROUT:TERM?", "FRON"),
        scpi.confirmed("SOUR:FUNC VOLT; SOUR:VOLT 0; SENS:FUNC:CONC 1"),
        scpi.confirmed(
            "SOUR:VOLT:MODE FIX; SOUR:CLE:AUTO 0; SYST:RSEN 0; ARM:SOUR IMM; ARM:COUN 1; "
            "TRIG:SOUR IMM; TRIG:COUN 1; TRIG:DEL 0; SENS:AVER 0; SENS:CURR:NPLC 1; FORM:DATA ASC"
        ),
        scpi(':SENS:FUNC:OFF:ALL;:SENS:FUNC "VOLT","CURR";:FORM:ELEM VOLT,CURR'),
        scpi(":SENS:CURR:RANG 1E-6;:SOUR:VOLT:RANG 5"),
        scpi.confirmed("SENS:CURR:PROT 0.002; SENS:CURR:RANG:AUTO 1"),
        scpi(":OUTP?;:SOUR:VOLT?", "0;0"),
        scpi(":SOUR:VOLT -2.5;:SOUR:VOLT?", "-2.500000E+00"),
        scpi(":OUTP 1;:OUTP?", "1"),
        scpi(":OUTP?;:SOUR:VOLT?", "1;-2.5"),
        (GATE_STATUS, "-2.5,-9E-4; 0; 0"),
        (GATE_STATUS, "-2.5,-2E-3;1;0"),
        (GATE_STATUS, "-2.5,-1E-9;0;16"),
        scpi(GATE_READ, "-2.5,-1E-9;0", '-310,"System error"'),
        scpi.no_errors,
        (GATE_STATUS, "-2.5;0;0"),
    )
    with session(Keithley2400, *script) as driver:
        supply = driver.supply(1)
        supply.protect(-5, 2e-3)
        assert supply.present_volts() is None
        supply.set(-2.5)
        supply.switch(True)
        assert supply.present_volts() == -2.5
        assert supply.read() == SupplyReading(-2.5, -9e-4, False)
        assert supply.read() == SupplyReading(-2.5, -2e-3, True)
        with pytest.raises(InstrumentError, match="error -310"):
            supply.read()
        driver.dialogue.forget_errors()
        with pytest.raises(LinkError, match="makes no sense"):
            supply.read()


def test_a_gate_reading_shows_a_restart():
    script = (GATE_STATUS, "0,0;128"), scpi(GATE_READ, "0,0;0")
    with session(Keithley2400, *script) as driver:
        driver.read()
        assert driver.link.restarted


def test_a_glance_at_the_drain_shows_its_limit_and_a_lost_output():
    query = DRAIN_READ.replace("MEAS:VOLT?", "VOLT?")
    replies = "1;8;0.1;0;2", "1;8;0.499;0;1", "0;8;0;0;0"
    with session(KeysightE36313A, *(scpi(query, reply) for reply in replies)) as driver:
        assert [driver.supply(2).glance() for _ in replies] == [
            SupplyReading(8, 0.1, False),
            SupplyReading(8, 0.499, True),
            SupplyReading(0, 0, False),
        ]


def test_drain_supply():
    script = (
        scpi(
            ":OUTP:PAIR OFF;:OUTP:TRAC 0;:OUTP:COUP:CHAN NONE;:VOLT:SENS:SOUR INT,(@2);"
            ":VOLT:MODE FIX,(@2);:CURR:PROT:STAT 0,(@2);:OUTP:PAIR?;:OUTP:TRAC?;:OUTP:COUP:CHAN?;"
            ":VOLT:SENS:SOUR? (@2);:VOLT:MODE? (@2);:CURR:PROT:STAT? (@2)",
            "OFF;0;NONE;INT;FIX;0",
        ),
        scpi(
            ":VOLT 0,(@2);:CURR 0.5,(@2);:VOLT:PROT 10.5,(@2);"
            ":VOLT? (@2);:CURR? (@2);:VOLT:PROT? (@2)",
            "0;0.5;10.5",
        ),
        scpi(":OUTP:PROT:CLE (@2);:VOLT:PROT:TRIP? (@2)", "0"),
        scpi(DRAIN_MODE, "0"),
        scpi(":VOLT 8,(@2);:VOLT? (@2)", "8"),
        scpi(":OUTP 1,(@2);:OUTP? (@2)", "1"),
        scpi(":OUTP? (@2);:VOLT? (@2)", "1;8"),
        scpi(DRAIN_READ, "1;7.99;0.1;0;2"),
        scpi(DRAIN_READ, "1;3;0.49;0;1"),
        scpi(DRAIN_READ, "0;0;0;1;0"),
    )
    with session(KeysightE36313A, *script) as driver:
        supply = driver.supply(2)
        supply.protect(10, 0.5)
        supply.set(8)
        supply.switch(True)
        assert supply.present_volts() == 8
        assert supply.read() == SupplyReading(7.99, 0.1, False)
        assert supply.read().limiting
        with pytest.raises(InstrumentError, match="tripped"):
            supply.read()


def test_stub_is_sent_again_after_a_move_that_failed():
    move = qdac(":sour1:volt 2.5;:sour1:volt?", "2.5")
    with session(
        QdevilQdac2, *STUB_SETUP, move, qdac(":sour1:volt 4;:sour1:volt?", "3"), move
    ) as driver:
        tuner = driver.tuner([1])
        assert tuner.move([2.5])
        assert not tuner.move([2.5])
        with pytest.raises(InstrumentError, match="reads back '3'"):
            tuner.move([4])
        assert tuner.move([2.5])


def test_power_sensor():
    with session(RsNrp, scpi(NRP_READ, "2E9;1;1.5E-03;0")) as driver:
        assert driver.power_meter().read(2e9) == 1.5e-3
    start, fetch = NRP_READ.split(";*")
    with session(RsNrp, scpi(start, "2E9"), scpi(f"*{fetch}", "1;1.5E-03;0")) as driver:
        driver.start_power(2e9)
        assert driver.fetch_power() == 1.5e-3


# Model, action, its exchange's form and message, a good reply, and one that reads back wrongly.
SETTINGS = [
    (AnapicoApms, lambda d: d.source(1).emit(None), apms, ":OUTP1 0;:OUTP1?;*OPC?", "0;1", "1;1"),
    (Keysight34461A, lambda d: d.expect(1), scpi, ":VOLT:DC:RANG 1;:VOLT:DC:RANG?", "1", "10"),
    (Keithley2400, lambda d: d.set(-2), scpi, ":SOUR:VOLT -2;:SOUR:VOLT?", "-2", "-1.99"),
    (KeysightE36313A, lambda d: d.supply(2).set(8), scpi, ":VOLT 8,(@2);:VOLT? (@2)", "8", "8.01"),
    (RsNrp, lambda d: d.read(2e9), scpi, NRP_READ, "2E9;1;1E-3;0", "5E7;1;1E-3;0"),
]


@pytest.mark.parametrize(("model", "act", "form", "message", "good", "wrong"), SETTINGS)
class TestFaults:
    def test_read_back_differs(self, model, act, form, message, good, wrong):
        with (
            session(model, form(message, wrong)) as driver,
            pytest.raises(InstrumentError, match="reads back"),
        ):
            act(driver)

    def test_error_is_reported_and_the_rest_of_the_queue_spares_the_next_command(
        self, model, act, form, message, good, wrong
    ):
        refused = form(message, good, '-222,"Data out of range"')
        rest = (form.query, '-221,"Settings conflict"'), form.no_errors
        with session(model, refused, *rest, form(message, good), form("*WAI")) as driver:
            with pytest.raises(InstrumentError, match=r"unit: error -222 \(Data out of range\)"):
                act(driver)
            act(driver)
            driver.send("*WAI")

    def test_garbled_reply_brings_the_link_back_in_step(
        self, model, act, form, message, good, wrong
    ):
        sent, _ = form(message)
        for reply in ("", "\xff#?", good, form.fine, f"{good};7;{form.fine}"):
            cause = [] if reply.endswith(form.fine) else [form.no_errors]
            again = *greeting(model), *cause, form.no_errors, form(message, good)
            with session(model, (sent, reply), *again) as driver:
                with pytest.raises(LinkError, match="makes no sense"):
                    act(driver)
                act(driver)


LOCK_IN_READ = "OUTP? 1;LIAS?;*ESR?"
READ = {RsNrp: lambda d: d.read(2e9), KeysightE36313A: lambda d: d.supply(2).read()}


@pytest.mark.parametrize(
    ("model", "exchange", "error"),
    [
        (Keysight34461A, scpi(":READ?", "+9.90000000E+37"), Overload),
        (Keysight34461A, scpi(":READ?", "-9.90000000E+37"), Overload),
        *[(Keysight34461A, scpi(":READ?", x), LinkError) for x in ("nan", "1e999", "1_0", "1,2")],
        (Keithley2400, (GATE_STATUS, "-2,+9.91E37;0;0"), Overload),
        (Keithley2400, (GATE_STATUS, "-2,0,0,0,0;0;0"), LinkError),
        (KeysightE36313A, scpi(DRAIN_READ, "1;8;9.9E37;0;2"), Overload),
        (KeysightE36313A, scpi(DRAIN_READ, "1;-9.9E37;0;0;2"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;9.9E37;0"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;-9.9E37;0"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;0.2;0", '-231,"Data questionable"'), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;0.2;2"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;1E-3;32"), InstrumentError),
        *[(SrsSr830, (LOCK_IN_READ, "1e-3", bit, "0"), Overload) for bit in "124"],
        (SrsSr830, (LOCK_IN_READ, "1e-3", "8", "0"), InstrumentError),
        (SrsSr830, (LOCK_IN_READ, "1e-3", "0", "16"), Refused),
        (SrsSr830, (LOCK_IN_READ, "1e-#", "0", "0"), LinkError),
        (SrsSr830, (LOCK_IN_READ, "0", "1e-3", "0"), LinkError),  # replies shifted by one
    ],
)
def test_bad_reading_gives_no_number(model, exchange, error):
    with session(model, exchange) as driver, pytest.raises(InstrumentError) as caught:
        READ.get(model, lambda d: d.read())(driver)
    assert caught.type is error


def test_lock_in_read_back_differs():
    exchange = ("SENS 17;SENS?;OFLT?;*ESR?", "18", "5", "0")
    with session(SrsSr830, exchange) as driver, pytest.raises(InstrumentError, match="reads back"):
        driver.expect(2e-3)
