"""Large-signal data for circuit simulators: AWR's A and B waves, X-parameters, and plain MDIF."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

VERSION = 1
Number = float | complex


@dataclass(frozen=True)
class Block:
    variables: Mapping[str, float]
    rows: Sequence[Mapping[str, Number]]


@dataclass(frozen=True)
class Waves:
    """One state of a pull. Its indices count from 1, and its waves are rms, in √W."""

    power: int
    load: int
    waves: Sequence[complex]
    """``a1``, ``b1``, ``a2`` and ``b2``."""
    supplies: Sequence[float]
    """Volts and amperes at port 1, and then at port 2."""


def awr(
    comments: Iterable[str], ohm: float, frequency: float, source: complex, states: Iterable[Waves]
) -> str:
    """AWR's waves are peak values."""
    lines = [
        *_heading("AWR A and B waves", comments),
        "BEGIN HEADER",
        "% index(0) NHARM(0) Z0(3) GammaSFm(3) GammaS1(3) GammaS2(3) GammaS3(3) F1(1)",
        f"1 1 {_numbers([complex(ohm), source, source, 0j, 0j, frequency])}",
        "END",
        "VAR<> iPower(0)",
        "VAR<> iGammaL1(0)",
        "BEGIN<> ABWAVES",
        "% harm(1) a1(3) b1(3) a2(3) b2(3) V1(1) I1(1) V2(1) I2(1)",
        " ".join("V" * 9),
        "END<>",
    ]
    for state in sorted(states, key=lambda state: (state.load, state.power)):
        peaks = [2**0.5 * complex(wave) for wave in state.waves]
        lines += [f"{state.power} {state.load}", f"1 {_numbers([*peaks, *state.supplies])}"]
    return "\n".join(lines) + "\n"


def xnp(comments: Iterable[str], ohm: float, blocks: Iterable[Block]) -> str:
    lines = [
        *_heading("X-parameters", comments),
        "BEGIN XParamAttributes",
        "% Index(integer) Version(real) NumPorts(integer) NumFundFreqs(integer)",
        "0 2.0 2 1",
        "END",
        "BEGIN XParamPortData",
        "% PortNumber(integer) RefZ0(complex) PortName(string)",
        f'1 {_numbers([complex(ohm)])} "input"',
        f'2 {_numbers([complex(ohm)])} "output"',
        "END",
        *_blocks("XParamData", blocks),
    ]
    return "\n".join(lines) + "\n"


def mdif(comments: Iterable[str], blocks: Iterable[Block]) -> str:
    return "\n".join([*_heading("large-signal MDIF", comments), *_blocks("POWER", blocks)]) + "\n"


def _heading(what: str, comments: Iterable[str]) -> Iterator[str]:
    yield f"! simalyzer {what}, version {VERSION}"
    for comment in comments:
        yield "! " + " ".join(comment.split()).encode("ascii", "replace").decode()


def _blocks(name: str, blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        yield ""
        yield from (f"VAR {key}(real) = {float(v)!r}" for key, v in block.variables.items())
        yield f"BEGIN {name}"
        kinds = {
            key: "complex" if isinstance(v, complex) else "real" for key, v in block.rows[0].items()
        }
        yield "% " + " ".join(f"{key}({kind})" for key, kind in kinds.items())
        yield from (_numbers(row.values()) for row in block.rows)
        yield "END"


def _numbers(values: Iterable[Number]) -> str:
    parts = ((v.real, v.imag) if isinstance(v, complex) else (v,) for v in values)
    return " ".join(repr(float(part)) for pair in parts for part in pair)
