"""The bias wiring, tried with no device in, at a voltage that opens no junction.

The through joins the two bias tees, so each supply then sees the other. The short grounds port 1's.
"""

from bench.errors import InputError
from drivers.roles import SupplyReading
from procedures.doctor.findings import Examination
from procedures.doctor.leakage import PARTED

VOLTS, RANGE = 0.3, 1.0
GATE_AMPS, DRAIN_AMPS = 0.002, 0.05
"""The gate's limit is the lower, so that it is the gate's supply that gives way."""
PORTS_CHECK = "the gate supply is on port 1, and the drain's on port 2"


def polarity(exam: Examination) -> None:
    """Tells only whether the two agree. Both reversed look right."""
    if not exam.station.supplies:
        return
    gate, drain = _readings(exam, 0.0, VOLTS)
    pushed = gate.volts / VOLTS - gate.amps / GATE_AMPS
    seen = (
        f"the drain supply gives {drain.volts:.2f} V, and the gate supply sees "
        f"{gate.volts:.2f} V and {gate.amps * 1e3:.1f} mA"
    )
    if pushed < -0.5:
        mend = "One supply's leads are reversed. Put each + or HI on its bias tee's centre"
    elif drain.limiting:
        mend = "A bias line is shorted to ground. Check both cables and both bias tees"
    else:
        mend = (
            "There is no DC path. Check both bias cables, bias.gate and bias.drain, the gate "
            "supply's front or rear terminals, and that no DC block lies between the bias tees"
        )
    exam.bias_is_joined = exam.judge(
        "the supplies reach each other, with the same polarity", pushed > 0.5, seen, mend
    )


def wants_short(exam: Examination) -> bool:
    """It is not worth refusing a bench whose operator can connect the through alone."""
    if not exam.bias_is_joined:
        return False
    try:
        exam.station.operator.expect(PARTED)
    except InputError:
        exam.skip(PORTS_CHECK, "needs the short, which this operator cannot connect")
        return False
    return True


def ports(exam: Examination) -> None:
    """With the short on port 1."""
    if not exam.bias_is_joined:
        return
    gate, drain = (r.limiting or r.volts < VOLTS / 2 for r in _readings(exam, VOLTS, VOLTS))
    if not (gate or drain):
        exam.skip(PORTS_CHECK, "this short passes no DC. Check the ports with a voltmeter")
        return
    shorted = "both supplies" if gate and drain else f"the {'gate' if gate else 'drain'} supply"
    exam.judge(
        PORTS_CHECK,
        gate and not drain,
        f"the short on port 1 loads {shorted}",
        "Swap the two bias cables. As they are, the gate would get the drain's voltage",
    )


def _readings(
    exam: Examination, gate_volts: float, drain_volts: float
) -> tuple[SupplyReading, SupplyReading]:
    station, supplies = exam.station, exam.station.supplies
    assert supplies
    try:
        for named, volts, amps in (
            (supplies.gate, gate_volts, GATE_AMPS),
            (supplies.drain, drain_volts, DRAIN_AMPS),
        ):
            named.supply.protect(RANGE, amps)
            named.supply.switch(True)
            named.supply.set(volts)
            station.clock.sleep(named.supply.settling_time)
        station.clock.sleep(supplies.gate.supply.settling_time)
        return supplies.gate.read(), supplies.drain.read()
    finally:
        station.make_safe()
