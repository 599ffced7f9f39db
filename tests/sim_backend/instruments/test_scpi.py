"""The simulated instruments' parser."""

import math
from contextlib import closing

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sim_backend.simulator import Simulator


@pytest.fixture
def twins():
    with closing(Simulator("ideal", 1)) as simulator:
        yield simulator.instruments


@pytest.mark.parametrize(
    "command",
    [
        "SOUR2:FREQ 2.5e9",
        ":SOURce2:FREQuency:CW 2500000000",
        "source2:freq 2.5GHz",
        "  sOuR2:FrEq\t+2500 mhz ",
        "SOUR:SEL 2;:FREQ .25E7KHZ",
        "SOUR2:POW -3;FREQ 2.5e9",
        "SOUR2:POW -3;*WAI;FREQ 2.5e9",
        "OUTP1 0;:SOUR2:FREQ 2.5e9;",
    ],
)
def test_spellings_of_one_command(twins, command):
    assert twins["synthesizer"].receive(command) == ""
    reply = twins["synthesizer"].receive("SOUR2:FREQ?;:SOUR1:FREQ?;:SYST:ERR?")
    assert reply == '2500000000;100000000;0,"No error"\n'


@pytest.mark.parametrize(
    ("name", "message", "value"),
    [
        ("synthesizer", "PHAS 90deg;PHAS?", math.pi / 2),
        ("synthesizer", "PHAS 1.5;PHAS?", 1.5),
        ("synthesizer", "POW MAX;POW?", 25),
        ("drain_supply", "VOLT 1500mV,(@2:3);VOLT? (@3)", 1.5),
        ("gate_supply", "SENS:CURR:PROT 20uA;PROT?", 2e-5),
        ("lock_in1", "OUTX0;sens 1 7;SENS ?", 17),
    ],
)
def test_values(twins, name, message, value):
    assert float(twins[name].receive(message)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("NONSENSE", -113),
        ("SOUR1:POWE 3", -113),
        ("OUTP1:STAT 0;POW 3", -113),
        ("SOUR5:POW 3", -114),
        ("POW", -109),
        ("POW high", -104),
        ("POW 3V", -131),
        ("POW 26", -222),
        ("POW 1e999", -222),
        ("OUTP1 2", -224),
    ],
)
def test_bad_command_is_queued_once_and_changes_nothing(twins, command, code):
    twin = twins["synthesizer"]
    assert twin.receive(command) == ""
    assert twin.receive("SYST:ERR?").startswith(f"{code},")
    assert twin.receive("POW?;:SYST:ERR?") == '0;0,"No error"\n'


def test_queue_is_first_in_first_out_and_can_be_cleared(twins):
    meter = twins["meter1"]
    meter.receive(":VOLT:NPLC 1000;:WHAT;:VOLT:NPLC 1000")  # it stops at the unknown header
    assert [meter.receive("SYST:ERR?")[:4] for _ in range(3)] == ["-222", "-113", '+0,"']
    meter.receive("WHAT")
    assert meter.receive("*CLS;SYST:ERR?;*ESR?") == '+0,"No error";0\n'


def test_lock_in_reports_in_its_event_status_and_on_one_interface(twins):
    lock_in = twins["lock_in1"]
    assert lock_in.receive("*IDN?") == ""
    assert lock_in.receive("OUTX 0;WHAT;*ESR?") == ""
    assert lock_in.receive("*ESR?;SENS 27;*ESR?;*ESR?") == "32\r16\r0\r"


HEADERS = (
    "*RST *OPC *IDN SYST:ERR:ALL SOUR1:FREQ SOUR3:POW SOUR0:PHAS OUTP1 OUTP3 OUTP PULM:STAT READ "
    "FETC INIT INIT:CONT CONF VOLT VOLT:RANG VOLT:NPLC VOLT:PROT CURR MEAS:CURR SOUR:VOLT "
    "SOUR:VOLT:RANG FORM:ELEM UNIT:POW AVER:COUN SOUR2:VOLT SNAP OFLT OFSL SENS FMOD FREQ LIAS"
)
WORDS = "0 1 2 -1 1e9 1e999 1e-999 MIN MAX ON DBM NAN 5mV (@2) (@3:1) (@ \" '"
arguments = st.lists(st.sampled_from(WORDS.split()) | st.text(max_size=4), max_size=2)
units = st.builds(
    ":{}{} {}".format,
    st.sampled_from(HEADERS.split()),
    st.sampled_from(["", "?"]),
    arguments.map(",".join),
)


@given(st.lists(units | st.text(), max_size=25).map(";".join))
@example("SOUR" + "1" * 5000 + ":VOLT 1")
@example("VOLT 1,(@" + "1" * 5000 + ")")
@example("VOLT 1,(@1:" + "1" * 5000 + ")")
def test_no_message_raises_or_leaves_an_instrument_deaf(message):
    with closing(Simulator("typical", 1)) as simulator:
        for twin in simulator.instruments.values():
            reply = twin.receive(message)
            assert reply.isascii()
            assert not reply or reply.endswith(twin.terminator)
            twin.receive("OUTX 0")
            assert "SIM-TYPICAL-1" in twin.receive("*IDN?")
