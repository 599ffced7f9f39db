"""Each driver's exact messages, and what it makes of bad replies."""

import math
from contextlib import contextmanager

import pytest

from drivers.anapico_apms import AnapicoApms
from drivers.errors import InstrumentError, LinkError, Overload
from drivers.keithley_2400 import Keithley2400
from drivers.keysight_34461a import Keysight34461A
from drivers.keysight_e36313a import KeysightE36313A
from drivers.qdevil_qdac2 import QdevilQdac2
from drivers.roles import SupplyReading, Tone
from drivers.rs_nrp import RsNrp
from drivers.srs_sr830 import SrsSr830
from tests.drivers.transcript import connected

FINE = '+0,"No error"'


def checked(query, no_error):
    def exchange(message, replies="", error=no_error):
        return f"{message};:{query}", f"{replies};{error}" if replies else error

    return exchange


scpi = checked("SYST:ERR?", FINE)
apms = checked("SYST:ERR:ALL?", '0,"No error"')
qdac = checked("syst:err:all?", '0, "No error"')

OPENING = {
    AnapicoApms: [
        ("*IDN?", "AnaPico AG,APMS20G,000-000000000-0001,0.4.194"),
        apms("*CLS"),
        apms(":UNIT:POW DBM;:UNIT:POW?", "DBM"),
    ],
    Keysight34461A: [
        ("*IDN?", "Agilent Technologies,34461A,MY00000001,A.02.14-02.40-02.14-00.49-01-01"),
        scpi("*CLS"),
        scpi(":CONF:VOLT:DC 10"),
        scpi(":VOLT:NPLC 1;:VOLT:IMP:AUTO 1;:VOLT:NPLC?;:VOLT:IMP:AUTO?", "+1.00000000E+00;1"),
    ],
    SrsSr830: [
        ("OUTX 1;*IDN?", "Stanford_Research_Systems,SR830,s/n00001,ver1.07"),
        ("*CLS;*ESR?", "0"),
    ],
    Keithley2400: [("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000001,C30"), scpi("*CLS")],
    KeysightE36313A: [
        ("*IDN?", "Keysight Technologies,E36313A,MY00000001,2.1.3-1.0.4-1.14"),
        scpi("*CLS"),
    ],
    QdevilQdac2: [("*IDN?", "QDevil, QDAC-II, 1, 11-1.14"), qdac("*CLS")],
    RsNrp: [
        ("*IDN?", "ROHDE&SCHWARZ,NRP18S,100001,02.30"),
        scpi("*CLS"),
        scpi(
            ":INIT:CONT 0;:UNIT:POW W;:SENS:AVER:COUN:AUTO 0;:SENS:AVER:COUN 4;"
            ":INIT:CONT?;:UNIT:POW?;:SENS:AVER:COUN:AUTO?;:SENS:AVER:COUN?",
            "0;W;0;4",
        ),
    ],
}
NRP_READ = ":SENS:FREQ 2000000000;:SENS:FREQ?;:INIT:IMM;*OPC?;:FETCH?"
GATE_READ = ":READ?;:SENS:CURR:PROT:TRIP?"
GATE_STATUS = "READ?;:SENS:CURR:PROT:TRIP?;*ESR?"
DRAIN_READ = ":MEAS:VOLT? (@2);:MEAS:CURR? (@2);:CURR? (@2);:VOLT:PROT:TRIP? (@2)"
STUB_SETUP = qdac(
    ":sour1:volt:mode fix;:sour1:rang high;:sour1:volt:mode?;:sour1:rang?", "FIX;HIGH"
)


def session(model, *exchanges):
    return connected(model, *OPENING[model], *exchanges)


@pytest.mark.parametrize("model", OPENING)
def test_every_other_model_is_refused_before_any_command(model):
    for other in OPENING.keys() - {model}:
        greeting = (OPENING[model][0][0], OPENING[other][0][1])
        with pytest.raises(InstrumentError, match="Correct the model"), connected(model, greeting):
            pass


def test_synthesizer_sends_only_changes_and_is_off_while_it_retunes():
    def output(on):
        return apms(f":OUTP2 {on};:OUTP2?;*OPC?", f"{on};1")

    first = apms(
        ":SOUR2:FREQ 12345678901.23;:SOUR2:POW -10;:SOUR2:PHAS 90deg;:SOUR2:PULM:SOUR EXT;"
        ":SOUR2:PULM:STAT 1;:SOUR2:FREQ?;:SOUR2:POW?;:SOUR2:PHAS?;:SOUR2:PULM:SOUR?;"
        ":SOUR2:PULM:STAT?;*OPC?",
        "12345678901.23;-10;1.570796;EXT;1;1",
    )
    turn = apms(":SOUR2:PHAS 180deg;:SOUR2:PHAS?;*OPC?", "3.141593;1")
    retune = apms(":SOUR2:FREQ 2000000000;:SOUR2:FREQ?;*OPC?", "2e9;1")
    script = (output(0), first, output(1), turn, output(0), retune, output(1), output(0))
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
        (setup, *replies, "1", "0.00", "3", "5", "0"),
        ("SENS 17;SENS?;LIAS?;*ESR?", "17", "4", "0"),  # 2 mV chopped is 0.9 mV rms
        ("LIAS?;*ESR?", "0", "0"),
        ("OUTP? 1;LIAS?;*ESR?", "4.5e-004", "0", "0"),
    )
    with session(SrsSr830, *script) as driver:
        detector = driver.lock_in(1000, leads)
        detector.expect(2e-3)
        detector.expect(2e-3)
        assert detector.read() == pytest.approx(4.5e-4 * math.pi / math.sqrt(2))


def test_lock_in_on_a_serial_line_is_told_to_answer_there():
    identity = OPENING[SrsSr830][0][1]
    script = (("OUTX 0;*IDN?", identity), ("*CLS;*ESR?", "0"))
    with connected(SrsSr830, *script, address="scripted") as driver:
        assert driver.link.identity == identity


def test_gate_supply():
    script = (
        scpi(
            ":SENS:FUNC:CONC 1;:SENS:CURR:RANG:AUTO 1;:SENS:FUNC:CONC?;:SENS:CURR:RANG:AUTO?", "1;1"
        ),
        scpi(':SENS:FUNC "VOLT","CURR";:FORM:ELEM VOLT,CURR'),
        scpi(
            ":SOUR:FUNC VOLT;:SOUR:VOLT 0;:SENS:CURR:PROT 0.002;"
            ":SOUR:FUNC?;:SOUR:VOLT?;:SENS:CURR:PROT?",
            "VOLT;0;2E-3",
        ),
        scpi(":SOUR:VOLT:RANG 5"),
        scpi(":OUTP?;:SOUR:VOLT?", "0;0"),
        scpi(":SOUR:VOLT -2.5;:SOUR:VOLT?", "-2.500000E+00"),
        scpi(":OUTP 1;:OUTP?", "1"),
        scpi(":OUTP?;:SOUR:VOLT?", "1;-2.5"),
        (GATE_STATUS, "-2.5,-9E-4; 0; 0"),
        (GATE_STATUS, "-2.5,-2E-3;1;0"),
        (GATE_STATUS, "-2.5,-1E-9;0;16"),
        scpi(GATE_READ, "-2.5,-1E-9;0", '-310,"System error"'),
        (GATE_STATUS, "-2.5,-1E"),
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
        with pytest.raises(LinkError, match="makes no sense"):
            supply.read()


def test_a_gate_reading_shows_a_restart():
    script = (GATE_STATUS, "0,0;128"), scpi(GATE_READ, "0,0;0")
    with session(Keithley2400, *script) as driver:
        driver.read()
        assert driver.link.restarted


def test_a_glance_at_the_drain_shows_its_limit_and_a_lost_output():
    query = ":OUTP? (@2);:VOLT? (@2);:MEAS:CURR? (@2);:CURR? (@2);:VOLT:PROT:TRIP? (@2)"
    replies = "1;8;0.1;0.5;0", "1;8;0.499;0.5;0", "0;8;0;0.5;0"
    with session(KeysightE36313A, *(scpi(query, reply) for reply in replies)) as driver:
        assert [driver.supply(2).glance() for _ in replies] == [
            SupplyReading(8, 0.1, False),
            SupplyReading(8, 0.499, True),
            SupplyReading(0, 0, False),
        ]


def test_drain_supply():
    script = (
        scpi(
            ":VOLT 0,(@2);:CURR 0.5,(@2);:VOLT:PROT 10.5,(@2);"
            ":VOLT? (@2);:CURR? (@2);:VOLT:PROT? (@2)",
            "0;0.5;10.5",
        ),
        scpi(":VOLT 8,(@2);:VOLT? (@2)", "8"),
        scpi(":OUTP 1,(@2);:OUTP? (@2)", "1"),
        scpi(":OUTP? (@2);:VOLT? (@2)", "1;8"),
        scpi(DRAIN_READ, "7.99;0.1;0.5;0"),
        scpi(DRAIN_READ, "3;0.499;0.5;0"),
        scpi(DRAIN_READ, "0;0;0.5;1"),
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
        QdevilQdac2, STUB_SETUP, move, qdac(":sour1:volt 4;:sour1:volt?", "3"), move
    ) as driver:
        tuner = driver.tuner([1])
        assert tuner.move([2.5])
        assert not tuner.move([2.5])
        with pytest.raises(InstrumentError, match="reads back '3'"):
            tuner.move([4])
        assert tuner.move([2.5])


def test_power_sensor():
    with session(RsNrp, scpi(NRP_READ, "2E9;1;1.5E-03")) as driver:
        assert driver.power_meter().read(2e9) == 1.5e-3
    start, fetch = NRP_READ.split(";*")
    with session(RsNrp, scpi(start, "2E9"), scpi(f"*{fetch}", "1;1.5E-03")) as driver:
        driver.start_power(2e9)
        assert driver.fetch_power() == 1.5e-3


# Model, action, its exchange's form and message, a good reply, and one that reads back wrongly.
SETTINGS = [
    (AnapicoApms, lambda d: d.source(1).emit(None), apms, ":OUTP1 0;:OUTP1?;*OPC?", "0;1", "1;1"),
    (Keysight34461A, lambda d: d.expect(1), scpi, ":VOLT:DC:RANG 1;:VOLT:DC:RANG?", "1", "10"),
    (Keithley2400, lambda d: d.set(-2), scpi, ":SOUR:VOLT -2;:SOUR:VOLT?", "-2", "-1.99"),
    (KeysightE36313A, lambda d: d.supply(2).set(8), scpi, ":VOLT 8,(@2);:VOLT? (@2)", "8", "8.01"),
    (
        QdevilQdac2,
        lambda d: d.tuner([1]),
        qdac,
        STUB_SETUP[0].rpartition(";")[0],
        "FIX;HIGH",
        "FIX;LOW",
    ),
    (RsNrp, lambda d: d.read(2e9), scpi, NRP_READ, "2E9;1;1E-3", "5E7;1;1E-3"),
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
        with session(model, refused, form(f"*CLS;{message}", good), form("*WAI")) as driver:
            with pytest.raises(InstrumentError, match=r"unit: error -222 \(Data out of range\)"):
                act(driver)
            act(driver)
            driver.send("*WAI")

    def test_garbled_reply_brings_the_link_back_in_step(
        self, model, act, form, message, good, wrong
    ):
        sent, _ = form(message)
        for reply in ("", "\xff#?", good, FINE, f"{good};7;{FINE}"):
            with session(model, (sent, reply), OPENING[model][0], form(message, good)) as driver:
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
        (KeysightE36313A, scpi(DRAIN_READ, "8;9.9E37;0.5;0"), Overload),
        (KeysightE36313A, scpi(DRAIN_READ, "-9.9E37;0;0.5;0"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;9.9E37"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;-9.9E37"), Overload),
        (RsNrp, scpi(NRP_READ, "2E9;1;0.2", '-231,"Data questionable"'), Overload),
        *[(SrsSr830, (LOCK_IN_READ, "1e-3", bit, "0"), Overload) for bit in "124"],
        (SrsSr830, (LOCK_IN_READ, "1e-3", "8", "0"), InstrumentError),
        (SrsSr830, (LOCK_IN_READ, "1e-3", "0", "16"), InstrumentError),
        (SrsSr830, (LOCK_IN_READ, "1e-3", "0", "32"), InstrumentError),
        (SrsSr830, (LOCK_IN_READ, "1e-#", "0", "0"), LinkError),
        (SrsSr830, (LOCK_IN_READ, "0", "1e-3", "0"), LinkError),  # replies shifted by one
        (SrsSr830, (LOCK_IN_READ, "0", "0", "1e-3"), LinkError),
    ],
)
def test_bad_reading_gives_no_number(model, exchange, error):
    with session(model, exchange) as driver, pytest.raises(InstrumentError) as caught:
        READ.get(model, lambda d: d.read())(driver)
    assert caught.type is error


def test_lock_in_read_back_differs():
    exchange = ("SENS 17;SENS?;LIAS?;*ESR?", "18", "0", "0")
    with session(SrsSr830, exchange) as driver, pytest.raises(InstrumentError, match="reads back"):
        driver.expect(2e-3)
