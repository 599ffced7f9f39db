"""Removing a fixture from Touchstone files of any network analyzer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats.units import hertz
from procedures.offline.deembed import request, standards, strip, trl
from procedures.offline.deembed.inputs import Inputs
from procedures.offline.deembed.request import Request
from procedures.offline.deembed.standards import Corrected, Lines
from rfmath import fixtures, power_waves
from rfmath.arrays import Complexes, Reals
from rfmath.branches import Marks
from rfmath.fixtures import Fixture, Kind

MAX_STRIP_MISS = 0.025
"""The share by which the strip may be off its stated impedance, or its two ports apart."""


@dataclass(frozen=True)
class Deembedded:
    request: Request
    frequencies: Reals
    s: Complexes
    """Of the device, against the stated impedance; not a number where it is singular."""
    fixture: Fixture
    singular: Marks
    notices: tuple[str, ...]
    files: tuple[Path, ...] = ()
    reflect_kind: Kind | None = None
    lines: tuple[Corrected, ...] = ()
    """How well each comes out of its own correction."""
    s_u95: Reals | None = None
    launch: strip.Launch | None = None
    impedance: strip.Impedance | None = None
    """The strip's, as measured."""

    @property
    def permittivity(self) -> Reals | None:
        """The line's effective permittivity at each frequency."""
        gamma = self.fixture.gamma
        return None if gamma is None else fixtures.effective_permittivity(self.frequencies, gamma)

    @property
    def loss(self) -> Reals | None:
        """In dB per metre."""
        gamma = self.fixture.gamma
        return None if gamma is None else fixtures.loss_db_per_metre(gamma)

    @property
    def singular_bands(self) -> list[tuple[float, float]]:
        edges = np.flatnonzero(np.diff(np.pad(self.singular, 1).astype(int))).reshape(-1, 2)
        return [(float(self.frequencies[a]), float(self.frequencies[b - 1])) for a, b in edges]

    @property
    def planes(self) -> str:
        asked = self.request
        where = "the middle of the first line"
        if asked.ends_at_the_strip:
            where = "the ends of the strip"
        return where + (f", shifted by {asked.shift * 1e3:g} mm" if asked.shift else "")


def band_text(band: tuple[float, float]) -> str:
    return " to ".join(map(hertz, dict.fromkeys(band)))


def solve(asked: Request) -> Deembedded:
    request.check(asked)
    paths = [*(path for path, _ in asked.lines), *asked.reflect, *asked.calibrator]
    inputs = Inputs([asked.dut, *paths], asked.switch_terms)
    if inputs.ports(asked.dut) == 1:
        asked = replace(asked, port=asked.port or 1)
    elif asked.port:
        raise InputError(f"--port is for a one-port, and {asked.dut} is none. Leave it out")
    try:
        done = _solve(asked, inputs)
    except ValueError as error:
        raise InputError(f"{', '.join(map(str, paths))}: {error}") from None
    done.s[done.singular] = np.nan
    if not asked.port:
        return done
    own = (slice(None), *[slice(asked.port - 1, asked.port)] * 2)
    return replace(done, s=done.s[own], s_u95=None if done.s_u95 is None else done.s_u95[own])


def _solve(asked: Request, inputs: Inputs) -> Deembedded:
    f, device, lines = inputs.frequencies, inputs.device(asked.dut), _lines(asked, inputs)
    has_kind = asked.reflect and asked.method != "express"
    reflect = inputs.pair(asked.reflect, "--reflect") if has_kind else None
    is_raw = inputs.is_raw or standards.look_raw(lines, reflect)
    named = standards.named_kind(asked.reflect)
    taken = replace(asked, reflect_kind=asked.reflect_kind or (named if is_raw else None))
    fixture = _fixture(taken, inputs, lines)
    if asked.method == "trl" and reflect:
        fixture, s = trl.solve(f, lines, reflect, fixture, device)
    else:
        s = fixture.remove(device)
    singular = fixture.singular | ~np.isfinite(s).all(axis=(1, 2))
    if singular.all():
        raise ValueError(
            "the method is singular at every frequency. Lines must differ by 20° to "
            "160°, give or take half waves; a reflect must reflect, and a calibrator absorb"
        )
    done = Deembedded(asked, f, s, fixture, singular, tuple(inputs.notices))
    if reflect:
        kind, is_plain = standards.reflect_kind(fixture, reflect, ~singular)
        doubts = () if asked.reflect_kind else _kind_doubts(kind, named, is_plain, is_raw)
        done = replace(
            done, reflect_kind=asked.reflect_kind or kind, notices=(*done.notices, *doubts)
        )
    if not (lines and (f[~singular] > 0).any()):
        return done
    done = _with_strip(_judged(done, taken, inputs, device), device, lines[0][0], is_raw)
    return _referred(_shifted(done))


def _lines(asked: Request, inputs: Inputs) -> Lines:
    return [(inputs.two_port(path, "--line"), length) for path, length in asked.lines]


def _kind_doubts(kind: Kind, named: Kind | None, is_plain: bool, is_raw: bool) -> Iterator[str]:
    ask = "The other would negate S11 and S22: give --reflect-kind"
    if is_raw:
        why = "by its file's name" if named else "which is a guess"
        yield (
            "raw data cannot tell a short from an open. "
            f"The reflect is taken for the {kind}, {why}. {ask}"
        )
    elif named and named != kind:
        yield f"the reflect measures as the {kind}, though its file's name says {named}. {ask}"
    elif not is_plain:
        yield f"the reflect is taken for the {kind}, though it is far from both. {ask}"


def _judged(done: Deembedded, taken: Request, inputs: Inputs, device: Complexes) -> Deembedded:
    """With the standards' own residuals, and what they say of the result."""
    fixture, good, f = done.fixture, ~done.singular, done.frequencies
    assert fixture.gamma is not None
    lines, swapped = standards.corrected(taken, fixture, _lines(taken, inputs), good), None
    if taken.switch_terms and len(lines) > 1:
        measured = _lines(taken, other := inputs.swapped())
        corrected = standards.corrected(taken, _fixture(taken, other, measured), measured, good)
        swapped = standards.badness(corrected)
    notices = [*done.notices, *standards.doubts(taken, lines, swapped)]
    permittivity = np.nanmedian(fixtures.effective_permittivity(f, fixture.gamma)[good])
    if permittivity < 0.95 or np.median(fixture.gamma.imag[good]) < 0:
        notices.append(
            "the line seems faster than light. Check which length goes with which file; "
            "on a coarse grid, give --permittivity"
        )
    radii = standards.uncertainty(taken, fixture, lines, device, good)
    return replace(done, lines=tuple(lines), s_u95=radii, notices=tuple(notices))


def _with_strip(done: Deembedded, device: Complexes, line: Complexes, is_raw: bool) -> Deembedded:
    asked, f, fixture, notices = done.request, done.frequencies, done.fixture, list(done.notices)
    launch = strip.launch(asked, f, fixture, line)
    if is_raw and asked.measures_strip:
        raise InputError(
            "raw data do not show the strip's impedance. State it, as --strip-impedance"
        )
    found = None if is_raw else strip.impedance(asked, f, fixture, launch.delay)
    if launch.is_guessed and (asked.shift or asked.measures_strip):
        notices.append(
            f"one line does not show its launches' delay. Each is taken to be "
            f"{launch.delay * 1e12:.0f} ps, where it reflects. Give --launch-delay, or the "
            "strip's own --permittivity"
        )
    if found and asked.measures_strip and abs(np.log(np.divide(*found.of_ports))) > MAX_STRIP_MISS:
        notices.append(f"the ports disagree on the strip, {found.text}. Give a lower --strip-band")
    if found and not asked.measures_strip and abs(found.ohm / asked.strip_ohm - 1) > MAX_STRIP_MISS:
        notices.append(
            f"the strip measures {found.text}, but the result is labelled {asked.strip_ohm:g} ohm. "
            "Give --strip-impedance measured, to refer it to 50 ohm"
        )
    if found and asked.measures_strip and asked.ends_at_the_strip:  # whose shunts rest on it
        shunts = fixtures.matched(f, fixture.left[:, 0, 0], fixture.right[:, 0, 0], found.ohm)
        fixture = replace(fixture, left=shunts.left, right=shunts.right)
        found = replace(found, fitted=np.full(len(f), found.ohm))
        done = replace(done, fixture=fixture, s=fixture.remove(device))
    return replace(done, launch=launch, impedance=found, notices=tuple(notices))


def _shifted(done: Deembedded) -> Deembedded:
    assert done.launch
    if not (shift := done.request.shift):
        return done
    moved = replace(done.fixture, gamma=done.launch.gamma).shifted(shift)
    s = done.s * np.exp(2 * done.launch.gamma * shift)[:, None, None]
    return replace(done, s=s, fixture=replace(moved, gamma=done.fixture.gamma))


def _referred(done: Deembedded) -> Deembedded:
    """From the strip's measured impedance to the stated one, with the halves."""
    if not (done.impedance and done.request.measures_strip):
        return done
    own, ohm, fixture = done.impedance.fitted, done.request.strip_ohm, done.fixture
    s = power_waves.renormalise(np.nan_to_num(done.s), np.column_stack([own, own]), ohm)
    left, right = (fixtures.referred(half, own, ohm) for half in (fixture.left, fixture.right))
    return replace(done, s=s, fixture=replace(fixture, left=left, right=right))


def _fixture(asked: Request, inputs: Inputs, lines: Lines) -> Fixture:
    f, kind, estimate = inputs.frequencies, asked.reflect_kind, asked.permittivity
    if asked.method == "matched":
        return fixtures.matched(f, *inputs.pair(asked.calibrator, "--calibrator"), asked.strip_ohm)
    reflect = inputs.pair(asked.reflect, "--reflect") if asked.reflect else None
    if asked.method == "express":
        return fixtures.express(f, *lines[0], reflect, estimate)
    if asked.method == "lr" and reflect:
        return fixtures.lr(f, *lines[0], reflect, kind, estimate)
    return fixtures.two_lines(f, lines, reflect, kind, asked.strip_ohm, estimate)
