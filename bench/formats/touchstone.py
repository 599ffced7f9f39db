"""Touchstone files and their kin, through scikit-rf. What was assumed is an ``InputNotice``."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import skrf

from bench.formats import files, notices
from bench.formats import touchstone_values as values
from bench.formats.other_networks import layout_of
from bench.formats.touchstone_syntax import HERTZ, Layout, Row
from bench.formats.touchstone_values import Table
from rfmath import power_waves
from rfmath.arrays import Complexes

_STATED = re.compile(r"^(Complex r|R)eference impedances")
_POWER_WAVES = "S-parameter uses the power definition"
"""The words by which scikit-rf knows power waves."""


@dataclass(frozen=True)
class Noise:
    """A two-port's noise parameters, on frequencies of their own."""

    hertz: Table
    figure_db: Table
    optimum: Complexes
    """The best source's reflection, against ``reference``."""
    reference: float
    ohm: Table
    """The equivalent noise resistance."""

    def optimum_against(self, ohm: float) -> Complexes:
        step = (ohm - self.reference) / (ohm + self.reference)
        return (self.optimum - step) / (1 - step * self.optimum)


@dataclass(frozen=True)
class Contents:
    network: skrf.Network
    comments: Sequence[str]
    noise: Noise | None


def read(path: Path) -> skrf.Network:
    """S-parameters against the file's own reference impedances, in rising order of frequency."""
    return load(path).network


def load(path: Path) -> Contents:
    layout = layout_of(path)
    files.note_guess(layout.path, " ".join(layout.comments))
    table = values.numbers(layout, layout.rows)
    unit, form = values.unit_and_form(layout, table)
    order = values.rising(layout, layout.rows, table)
    rows = [layout.rows[index] for index in order]
    ohms = np.broadcast_to(layout.references or layout.ohms, (len(rows), layout.ports))
    with np.errstate(all="ignore"):
        hertz, matrices = _parsed(layout, rows, unit, form)
        _check_finite(layout, rows, matrices)
        s = _scattering(layout, matrices, ohms)
        _check_finite(layout, rows, s)
        if layout.solver_ohms:
            s = _from_solver(layout, s, ohms, order)
        result = skrf.Network(f=hertz, f_unit="Hz", s=s, z0=ohms.copy(), name=path.stem)
        result.frequency.unit = unit
        result.comments = "\n".join(layout.comments)
        if noise := _noise(layout, unit):
            band = skrf.Frequency.from_f(noise.hertz, unit="Hz")
            result.set_noise_a(band, noise.figure_db, noise.optimum_against(ohms[0, 0]), noise.ohm)
    return Contents(result, layout.comments, noise)


def _parsed(layout: Layout, rows: list[Row], unit: str, form: str) -> tuple[Table, Complexes]:
    """The matrices as they stand, whichever parameters they hold."""
    shape = layout.keyword("matrix format", "full")
    order = layout.keyword("two-port data order", "21_12") if shape == "full" else "12_21"
    head = (
        f"[Version] 2.0\n# {unit} S {form} R 50\n[Number of Ports] {layout.ports}\n"
        f"[Two-Port Data Order] {order}\n[Matrix Format] {shape}\n[Network Data]\n"
    )
    # scikit-rf would try to unpickle a path, so it is given text.
    source = io.StringIO(head + "\n".join(" ".join(words) for _, words in rows))
    source.name = "network.ts"
    parsed = skrf.io.Touchstone(source)
    return parsed.f, parsed.s


def _check_finite(layout: Layout, rows: list[Row], matrices: Complexes) -> None:
    if (bad := ~np.isfinite(matrices).all(axis=(1, 2))).any():
        raise layout.fault(
            rows[int(bad.argmax())][0], "these values give no finite S-parameters. Mend the row"
        )


def _scattering(layout: Layout, matrices: Complexes, ohms: Table) -> Complexes:
    kind = layout.options.get("parameter", "s")
    if kind == "s":
        return matrices
    if kind in "hg" and layout.ports != 2:
        raise layout.fault(layout.option_line, f"only a two-port has {kind.upper()}-parameters")
    # Each port's independent quantity is its current (+1) or its voltage (-1).
    signs = np.array({"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}[kind]) * np.ones(
        layout.ports
    )
    if layout.is_version_2:  # version 1 is normalised already
        scale = ohms ** (-signs / 2)
        matrices = scale[:, :, None] * matrices * scale[:, None, :]
    elif len(set(layout.ohms)) > 1:
        raise layout.fault(
            layout.option_line, "with several resistances the scaling is unclear. Save S-parameters"
        )
    one = np.eye(layout.ports)
    s = np.full_like(matrices, np.nan)
    regular = np.linalg.det(matrices + one) != 0
    s[regular] = signs[:, None] * np.linalg.solve(matrices[regular] + one, matrices[regular] - one)
    return s


def _from_solver(layout: Layout, s: Complexes, ohms: Table, order: list[int]) -> Complexes:
    """Refer a field solver's data, given against its ports' own impedances, to ``ohms``."""
    blocks, ports = layout.solver_ohms, layout.ports
    widths = {len(words) for _, words in blocks}
    fault = layout.fault(
        blocks[0][0], "the 'Port Impedance' comments do not suit the rows. Export renormalised data"
    )
    if len(blocks) != len(layout.rows) or widths not in ({2 * ports}, {2 * ports**2}):
        raise fault
    own = values.numbers(layout, blocks).view(complex)[order]
    own = own if own.shape[1] == ports else own[:, :: ports + 1]
    if (own == ohms).all():
        return s
    if (own.real <= 0).any() or layout.options.get("parameter", "s") != "s":
        raise fault
    named = (d for d in ("power", "pseudo") if f"uses the {d} def" in "".join(layout.comments))
    waves = next(named, "traveling")
    notices.give(
        f"{layout.path}: the data are renormalised from the impedances in its 'Port Impedance' "
        f"comments to {ohms[0, 0]:g} ohm"
    )
    return np.asarray(skrf.network.renormalize_s(s, own, ohms.astype(complex), waves, waves))


def _noise(layout: Layout, unit: str) -> Noise | None:
    if not layout.noise:
        return None
    table = values.numbers(layout, layout.noise)
    if (bad := (table[:, 2] < 0) | (table[:, 2] > 1) | (table[:, 4] < 0)).any():
        raise layout.fault(
            layout.noise[int(bad.argmax())][0],
            "a row of five values is noise data, which needs a reflection from 0 to 1 and a "
            "resistance of 0 or more. Mend the row",
        )
    frequency, figure, size, angle, resistance = table[values.rising(layout, layout.noise, table)].T
    reference = layout.ohms[0]  # [Reference] does not apply to noise data
    optimum = size * np.exp(1j * np.radians(angle))
    scale = 1 if layout.is_version_2 else reference
    return Noise(frequency * HERTZ[unit], figure, optimum, reference, resistance * scale)


def network(
    frequencies: Sequence[float], s: Complexes, ohm: float | Sequence[float], name: str
) -> skrf.Network:
    z0 = np.broadcast_to(ohm, (len(frequencies), s.shape[-1])).copy() if np.ndim(ohm) else ohm
    return skrf.Network(f=np.array(frequencies), f_unit="Hz", s=s, z0=z0, name=name)


def text(network: skrf.Network, comments: Sequence[str] = ()) -> str:
    """A version 1 file. Each comment stays one comment, whatever it holds."""
    bare = network.copy()
    bare.comments, bare.name = "", "network"
    body = bare.write_touchstone(return_string=True, skrf_comment=False, form="ri")
    return "".join(f"{_comment(comment)}\n" for comment in comments) + str(body)


def clean_text(contents: Contents, z0: complex | Sequence[complex], version_2: bool = False) -> str:
    """In Hz and RI against ``z0`` (one, or one for each port), with comments and noise data."""
    result, noise = contents.network.copy(), contents.noise
    ohms = np.broadcast_to(np.asarray(z0, complex), result.nports)
    comments = list(contents.comments)
    if np.any(result.z0 != ohms):
        comments = [_STATED.sub(r"In the original: \g<0>", comment) for comment in comments]
        result.s = power_waves.renormalise(result.s, result.z0, ohms)
    rows, ohm = list(_rows(result)), float(ohms[0].real)
    reference, differ = f"{ohm:.15g}", False
    if ohms.imag.any():
        if noise:
            notices.give("noise data need a real reference, so they are left out")
        # No Touchstone reader that expects a resistance can take a number from the brackets.
        reference = " ".join(f"({z:.17g})" for z in ohms)
        comments = [*(re.sub(r"uses the (\w+) def", r"had the \1 def", c) for c in comments)]
        comments += [f"Complex reference impedances, in ohm: {reference}", _POWER_WAVES]
        each = " ".join(f"{z.real!r} {z.imag!r}" for z in ohms.tolist())
        rows, noise = [f"{row}\n! Port Impedance {each}" for row in rows], None
    else:
        differ = bool((ohms != ohm).any())
    version_2 = version_2 or differ
    # In version 1, only a fall in frequency tells other readers where the noise data start.
    if noise and noise.hertz[0] >= result.f[-1] and not version_2:
        notices.give("the noise data start at or above the last frequency, so version 2 is written")
        version_2 = True
    lines = [f"# Hz S RI R {reference}"]
    if version_2:
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {result.nports}"]
        lines += ["[Two-Port Data Order] 21_12"] if result.nports == 2 else []
        lines += [f"[Number of Frequencies] {len(result.f)}"]
        lines += [f"[Number of Noise Frequencies] {len(noise.hertz)}"] if noise else []
        lines += ["[Reference] " + " ".join(f"{r:.15g}" for r in ohms.real)] if differ else []
        lines += ["[Network Data]"]
    lines += rows
    if noise:
        optimum = noise.optimum_against(ohm)
        resistance = noise.ohm / (1 if version_2 else ohm)
        columns = (
            noise.hertz,
            noise.figure_db,
            abs(optimum),
            np.angle(optimum, deg=True),
            resistance,
        )
        lines += ["[Noise Data]"] if version_2 else []
        lines += [" ".join(f"{value:.15g}" for value in row) for row in zip(*columns, strict=True)]
    lines += ["[End]"] if version_2 else []
    return "\n".join([*map(_comment, comments), *lines, ""])


def _rows(network: skrf.Network) -> Iterator[str]:
    s = (
        network.s.transpose(0, 2, 1).reshape(len(network.f), 1, -1)
        if network.nports <= 2
        else network.s
    )
    for hertz, matrix in zip(network.f.tolist(), s.tolist(), strict=True):
        parts = (" ".join(f"{z.real!r} {z.imag!r}" for z in row) for row in matrix)
        yield f"{hertz:.15g} " + "\n  ".join(parts)


def _comment(comment: str) -> str:
    line = "".join(letter if letter.isprintable() else " " for letter in comment)
    # Readers take a comment that starts so for a field solver's data.
    is_keyword = line.strip().lower().startswith(("gamma", "port impedance"))
    return f"! ({line})" if is_keyword else f"! {line}"
