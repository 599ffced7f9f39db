"""The paper's test sequences: for each quantity, what is connected, what is on, and who reads."""

from typing import Literal, NamedTuple

DEVICE: Literal["device"] = "device"
THROUGH: Literal["through"] = "through"


class Row(NamedTuple):
    quantity: str
    connected: Literal["device", "through"]
    continuous: tuple[int, ...]
    """The probes that are on at the carrier."""
    modulated: tuple[int, ...]
    """The probes that are chopped, a little off the carrier. If any is, so is the reference."""
    reference: int
    """The port whose detector reads."""


Table = tuple[Row, ...]

# fmt: off
LOADS: Table = (
    #    quantity            connected  continuous  modulated  reference
    Row("L_2",               THROUGH,   (1,),       (),        1),
    Row("s_1",               THROUGH,   (1,),       (),        2),
    Row("s_2",               THROUGH,   (2,),       (),        1),
    Row("L_1",               THROUGH,   (2,),       (),        2),
)
MODULATED_LOADS: Table = (
    Row("L_2 modulated",     THROUGH,   (),         (1,),      1),
    Row("s_1 modulated",     THROUGH,   (),         (1,),      2),
    Row("s_2 modulated",     THROUGH,   (),         (2,),      1),
    Row("L_1 modulated",     THROUGH,   (),         (2,),      2),
)
TABLE_4_AMPLIFIER: Table = (
    Row("Gamma_1",           DEVICE,    (1,),       (),        1),
    Row("T_21",              DEVICE,    (1,),       (),        2),
    Row("Gamma_2",           DEVICE,    (1,),       (2,),      2),
    Row("T_12",              DEVICE,    (1,),       (2,),      1),
    Row("Gamma_21",          DEVICE,    (1, 2),     (),        2),
    Row("Gamma'_21",         THROUGH,   (1, 2),     (),        2),
    *LOADS,
    *MODULATED_LOADS,
)
# fmt: on


def rows(table: Table, connected: str) -> Table:
    return tuple(row for row in table if row.connected == connected)
