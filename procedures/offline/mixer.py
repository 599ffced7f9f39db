"""A converter's gain from the voltmeter's sweeps and a comb generator's table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats.units import hertz
from procedures.offline import mixer_checks as checks
from procedures.offline.mixer_tables import SAME_LINE, Table
from rfmath import converter
from rfmath.arrays import Reals


@dataclass(frozen=True)
class Request:
    through: Path
    direct: Path
    comb: Path
    inverted: bool | None = None
    delay: float | None = None
    db_error: float | None = None
    degrees_error: float | None = None
    lo: Path | None = None


@dataclass(frozen=True)
class Conversion:
    """One entry for each line, in order of output, then input. What is not known is NaN."""

    input_hz: Reals
    output_hz: Reals
    gain_db: Reals
    gain_error_db: Reals
    phase_deg: Reals
    phase_error_deg: Reals
    delay_s: Reals
    delay_error_s: Reals
    inverted: bool
    relative_to_comb: bool
    ambiguous: bool
    """Whether there are signs that whole turns of phase were miscounted."""
    simulated: bool
    notices: tuple[str, ...]
    files: tuple[Path, ...] = ()
    lo_phase_removed: bool = False
    fixed_if: bool = False
    """Whether the delay is at a fixed output frequency: the input path's, less the LO path's."""
    comb_calculated: bool = False

    @property
    def lo_hz(self) -> Reals:
        return np.abs(converter.lo_frequency(self.input_hz, self.output_hz, self.inverted))

    @property
    def direction(self) -> str:
        rises = self.output_hz > self.input_hz
        return "up" if rises.all() else "up and down" if rises.any() else "down"

    @property
    def sideband(self) -> str:
        return "inverted" if self.inverted else "upright"

    @property
    def phase_reference(self) -> str:
        if self.relative_to_comb:
            return "relative to the comb"
        return "calculated comb phases" if self.comb_calculated else "true comb phases"


def solve(request: Request) -> Conversion:
    errors = (request.db_error, request.degrees_error)
    through = Table(request.through, ("input frequency", "output frequency"), "ratio", *errors)
    direct = Table(request.direct, ("frequency",), "ratio", *errors)
    comb = Table(request.comb, ("frequency",), "level", *errors)
    # The LO's level enters no result, so it needs no error.
    lo = Table(request.lo, ("frequency",), "ratio", 0.0, errors[1]) if request.lo else None
    tables = [table for table in (through, direct, comb, lo) if table]
    notices = [notice for table in tables for notice in table.notices]

    f_in, f_out = through.hertz, through.columns["output frequency"]
    slack = SAME_LINE * (f_in.max() + f_out.max())
    output_stays = len(f_in) > 1 and bool(np.ptp(f_out) <= slack)
    order = np.argsort(f_in) if output_stays else np.lexsort((f_in, f_out))
    f_in, f_out = f_in[order], f_out[order]
    inverted, fixed_lo = _sideband(request, lo, f_in, f_out, slack)
    fixed_if = output_stays and lo is not None
    if (request.delay or 0.0) < 0 and not fixed_if:
        raise InputError(
            "--delay: it is negative, as it can be only at a fixed intermediate frequency, with "
            "--lo. Drop its sign"
        )

    comb_out = comb.at(f_out)
    gain = converter.conversion_gain(
        through.at(f_in), direct.at(f_in), comb_out, comb.at(f_in), inverted
    )
    # An error that every line shares does not tilt the phase.
    own_error = gain.degrees_error
    signed_lo = converter.lo_frequency(f_in, f_out, inverted)
    f_lo = np.abs(signed_lo)
    if lo:
        read, comb_lo = lo.at(f_lo, slack), comb.at(f_lo, slack)
        gain = converter.without_lo(gain, read, comb_lo, signed_lo)
        if fixed_if:
            own_error = gain.degrees_error - comb_out.degrees_error
        notices += checks.uneven_lo(read.db + comb_lo.db) + checks.spurs(f_in, f_lo, f_out, slack)

    phase, doubts = gain.degrees, []
    delay = delay_error = np.full(len(f_in), np.nan)
    if fixed_lo or fixed_if:
        f, sign = (f_in, -1 if inverted else 1) if fixed_if else (f_out, 1)
        falling, departure = converter.unwrap(f, sign * phase, request.delay or 0.0)
        phase, known_error = sign * falling, np.nan_to_num(own_error)
        delay, delay_error = converter.group_delay(f, falling, own_error)
        doubts = checks.fast_step(f, departure, known_error)
        expects_negative = fixed_if and request.delay is not None and request.delay <= 0
        if not doubts and not expects_negative:
            doubts = checks.negative_delay(falling, known_error, fixed_if)
        if comb.has_phases:
            notices += checks.rough_phase(f, falling, own_error)
    else:
        notices.append(
            "There is no group delay: it needs two or more lines with a fixed LO, or with a fixed "
            "output and the LO's own sweep in --lo"
        )
    return Conversion(
        f_in,
        f_out,
        gain.db,
        gain.db_error,
        phase,
        gain.degrees_error,
        delay,
        delay_error,
        inverted,
        not comb.has_phases,
        bool(doubts),
        any(table.simulated for table in tables),
        (*notices, *doubts),
        lo_phase_removed=lo is not None,
        fixed_if=fixed_if,
        comb_calculated=comb.calculated,
    )


def _sideband(
    request: Request, lo: Table | None, f_in: Reals, f_out: Reals, slack: float
) -> tuple[bool, bool]:
    """Whether it is inverted, and whether the sweep has several lines at one LO frequency."""
    upright, inverted = (bool(np.ptp(f_out + sign * f_in) <= slack) for sign in (-1, 1))
    if upright == inverted:
        if request.inverted is None and lo:
            return _sideband_by_lo(lo, f_in, f_out, slack), False
        if request.inverted is None:
            raise InputError(
                f"{request.through}: it has one line, or its LO is not fixed, so it does not show "
                "the sideband. Check its frequencies, give the LO's sweep with --lo, or give "
                "--sideband upright or inverted"
            )
        return request.inverted, False
    if request.inverted not in (None, inverted):
        raise InputError(
            f"--sideband: in {request.through} the output {'falls' if inverted else 'rises'} as "
            f"the input rises, so it is {'inverted' if inverted else 'upright'}. Leave the flag out"
        )
    return inverted, True


def _sideband_by_lo(lo: Table, f_in: Reals, f_out: Reals, slack: float) -> bool:
    """Whether it is inverted. Each sideband needs its own lines of the LO."""
    upright, inverted = (
        lo.missing(np.abs(converter.lo_frequency(f_in, f_out, kind)), slack)
        for kind in (False, True)
    )
    if len(upright) and len(inverted):
        raise InputError(
            f"{lo.path}: column 'frequency': it lacks the LO at {hertz(upright[0])} for an upright "
            f"sideband, and at {hertz(inverted[0])} for an inverted one. Add a row for each line "
            "that the LO was on"
        )
    if not len(upright) and not len(inverted):
        raise InputError(
            f"{lo.path}: it has the LO's lines for both sidebands, so it does not show which was "
            "used. Give --sideband upright or inverted"
        )
    return not len(inverted)
