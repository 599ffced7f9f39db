"""Files for other programs: a Touchstone file written again clean, and a run's large signals."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bench.errors import InputError
from bench.formats import files, notices, units
from bench.formats.files import PathLike
from simalyzer.api.arguments import named

if TYPE_CHECKING:
    import skrf

    from procedures.results.run import Run


def read_touchstone(file: PathLike) -> "skrf.Network":
    """S-parameters against the file's own impedances. What is assumed comes as a warning."""
    from bench.formats import touchstone  # scikit-rf is slow to import

    return touchstone.read(Path(file))


def export(
    file: PathLike,
    out: PathLike,
    *,
    z0: complex | str | Sequence[complex | str] = 50,
    non_standard: bool = False,
) -> Path:
    """Write S-parameters against ``z0`` to a new file, with the comments and the noise data.

    ``z0`` is one impedance or one for each port; a complex one gives power waves. ``non_standard``
    writes that set as a CSV table instead, and a ``file`` may be such a table.
    """
    from bench.formats import non_standard as sets
    from bench.formats import touchstone
    from rfmath.power_waves import NoSuchTwoPort

    ohms, source, target = _references(z0), Path(file), Path(out)
    files.check_absent(target)
    contents = sets.load(source) if sets.is_held_by(source) else touchstone.load(source)
    if (contents.network.z0 == 1).all() and ohms != (1,):
        notices.give(
            f"{source}: it is labelled 1 ohm, and is converted from that. If it holds raw ratios "
            "or normalised data, do not convert it: change the label, or give it to `deembed` "
            "as it is"
        )
    suffix, ports = target.suffix.lower(), contents.network.nports
    if len(ohms) not in (1, ports):
        raise InputError(
            f"z0: {len(ohms)} values for the {ports}-port {source}. Give one, or one for each port"
        )
    if non_standard:
        if suffix != ".csv":
            raise InputError(f"{target}: the non-standard set is a table. End the name in .csv")
        if len(set(ohms)) > 1 or ohms[0].imag:
            raise InputError("z0: the non-standard set has one real reference. Give it like 50")
        files.create_text(target, sets.text(contents, ohms[0].real, source))
        return target
    if suffix not in (f".s{ports}p", ".ts"):
        raise InputError(f"{target}: end the name in .s{ports}p, or in .ts for version 2")
    try:
        text = touchstone.clean_text(contents, ohms, version_2=suffix == ".ts")
    except NoSuchTwoPort as error:
        where = units.hertz(contents.network.f[error.index])
        raise InputError(f"{source}: at {where} {error}. Give another z0") from None
    files.create_text(target, text)
    return target


def export_run(run: "Run | PathLike", out: PathLike, *, format: str) -> tuple[Path, ...]:
    """Write a run's large-signal data as ``awr``, ``xnp`` or ``mdif``, and return the new files.

    If the format needs several files, they are numbered: ``out-001.mdf``, and so on.
    """
    from procedures.offline.exports import FORMATS
    from procedures.results.run import Run

    if (name := str(format).strip().lower()) not in FORMATS:
        raise InputError(f"--format: {format!r} is unknown. Write {', '.join(FORMATS)}")
    (write, suffix), target = FORMATS[name], Path(out)
    if re.fullmatch(r"\.(s\d+p|ts|csv|)", target.suffix.lower()):
        raise InputError(f"--out {target}: the file would be misread. End the name in {suffix}")
    texts = write(run if isinstance(run, Run) else Run.load(run))
    numbered = (target.with_stem(f"{target.stem}-{n + 1:03d}") for n in range(len(texts)))
    paths = tuple(numbered) if len(texts) > 1 else (target,)
    for path in paths:
        files.check_absent(path)
    for path, text in zip(paths, texts, strict=True):
        files.create_text(path, text)
    return paths


def _references(z0: object) -> tuple[complex, ...]:
    with named("z0"):
        ohms = units.impedances(z0)
    for ohm in ohms:
        if ohm.real < 1e-3 or max(ohm.real, abs(ohm.imag)) > 1e6:
            raise InputError(
                f"z0: {units.ohms(ohm)} is out of range. Give a real part from 0.001 ohm, "
                "and neither part above 1000 kohm"
            )
    return ohms
