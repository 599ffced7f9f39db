"""The paper's test sequences: for each quantity, what is connected, what is on, and who reads."""

from typing import Literal, NamedTuple

from procedures.quantities import Label, Quantity, labelled, swept

DEVICE: Literal["device"] = "device"
THROUGH: Literal["through"] = "through"


class Row(NamedTuple):
    quantity: Quantity
    connected: Literal["device", "through"]
    continuous: tuple[int, ...]
    """The probes that are on at the carrier."""
    modulated: tuple[int, ...]
    """The probes that are chopped, a little off the carrier. If any is, so is the reference."""
    reference: int
    """The port whose detector reads."""
    phase: float = 0.0
    """Of probe 2, in degrees."""


Table = tuple[Row, ...]

SWEPT_PHASES = (0.0, 60.0, 120.0, 180.0, 240.0, 300.0)

# fmt: off
LOADS: Table = (
    #    quantity         connected  continuous  modulated  reference  phase
    Row("L_2",            THROUGH,   (1,),       (),        1),
    Row("s_1",            THROUGH,   (1,),       (),        2),
    Row("s_2",            THROUGH,   (2,),       (),        1),
    Row("L_1",            THROUGH,   (2,),       (),        2),
)
MODULATED_LOADS: Table = (
    Row(labelled("L_2", "modulated"),  THROUGH,   (),         (1,),      1),
    Row(labelled("s_1", "modulated"),  THROUGH,   (),         (1,),      2),
    Row(labelled("s_2", "modulated"),  THROUGH,   (),         (2,),      1),
    Row(labelled("L_1", "modulated"),  THROUGH,   (),         (2,),      2),
)
FORWARD: Table = (
    Row("Gamma_1",        DEVICE,    (1,),       (),        1),
    Row("T_21",           DEVICE,    (1,),       (),        2),
)
TABLE_1: Table = (
    *FORWARD,
    Row("Gamma_2",        DEVICE,    (2,),       (),        2),
    Row("T_12",           DEVICE,    (2,),       (),        1),
    *LOADS,
)
TWO_SIGNAL: Table = (
    Row("Gamma_11",       DEVICE,    (1, 2),     (),        1,         0),
    Row("Gamma_21",       DEVICE,    (1, 2),     (),        2,         0),
    Row("Gamma_12",       DEVICE,    (1, 2),     (),        1,         90),
    Row("Gamma_22",       DEVICE,    (1, 2),     (),        2,         90),
    Row("Gamma'_21",      THROUGH,   (1, 2),     (),        2,         0),
    Row("Gamma'_22",      THROUGH,   (1, 2),     (),        2,         90),
)
# Table 2 has no use for the forward rows, but they give the output power.
TABLE_2: Table = (*FORWARD, *TWO_SIGNAL, *LOADS)
TABLE_3: Table = (*TABLE_1, *TWO_SIGNAL)
TABLE_4_AMPLIFIER: Table = (
    *FORWARD,
    Row("Gamma_2",        DEVICE,    (1,),       (2,),      2),
    Row("T_12",           DEVICE,    (1,),       (2,),      1),
    Row("Gamma_21",       DEVICE,    (1, 2),     (),        2),
    Row("Gamma'_21",      THROUGH,   (1, 2),     (),        2),
    *LOADS,
    *MODULATED_LOADS,
)
TABLE_4_OSCILLATOR: Table = (
    Row("Gamma_1",        DEVICE,    (),         (1,),      1),
    Row("T_21",           DEVICE,    (),         (1,),      2),
    Row("Gamma_2",        DEVICE,    (),         (2,),      2),
    Row("T_12",           DEVICE,    (),         (2,),      1),
    Row("Gamma_21",       DEVICE,    (),         (1, 2),    2),
    Row("Gamma'_21",      THROUGH,   (),         (1, 2),    2),
    *MODULATED_LOADS,
)
# fmt: on

SWEPT: Table = (
    *FORWARD,
    *(
        Row(swept(port, phase), DEVICE, (1, 2), (), port, phase)
        for phase in SWEPT_PHASES
        for port in (1, 2)
    ),
    *LOADS,
)
"""Table 4 with no lock-in: probe 2 is continuous, and its phase is stepped."""


def for_amplifier(method: str, detection: str | None, power_only: bool = False) -> Table:
    if power_only:
        return (*FORWARD, *LOADS)
    adequate = SWEPT if detection == "swept" else TABLE_4_AMPLIFIER
    return {"classical": TABLE_1, "two-signal": TABLE_2, "mismatched": TABLE_3}.get(
        method, adequate
    )


def rows(table: Table, connected: str) -> Table:
    return tuple(row for row in table if row.connected == connected)


def swept_pass(number: int) -> Table:
    """The rows with probe 2 on. Passes go to and fro, so that a steady wander cancels."""
    table = tuple(row for row in rows(SWEPT, DEVICE) if row not in FORWARD)
    ordered = sorted(table, key=lambda row: row.phase, reverse=bool(number % 2))
    return tuple(row._replace(quantity=swept(row.reference, row.phase, number)) for row in ordered)


def renamed(table: Table, label: Label) -> Table:
    """For a second pass over the same rows."""
    return tuple(row._replace(quantity=labelled(row.quantity, label)) for row in table)
