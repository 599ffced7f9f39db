"""From a run to the networks that present its reflections."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.settings.network import NetworkConfig
from rfmath.arrays import Complexes, Reals
from simalyzer.api.arguments import Quantity

if TYPE_CHECKING:
    from procedures.offline.matching.networks import Match
    from procedures.results.run import Run


def match_run(
    run: "Run | PathLike",
    *,
    state: int | None = None,
    permittivity: Quantity | None = None,
    height: str | None = None,
    thickness: str | None = None,
    loss_tangent: Quantity | None = None,
    inductor_q: Quantity | None = None,
    capacitor_q: Quantity | None = None,
    capacitor_inductance: str | None = None,
    tolerance: Quantity | None = None,
    ideal: bool = False,
    small_signal: PathLike | None = None,
    out: PathLike | None = None,
    report: bool = True,
) -> "Match":
    """Design lumped and microstrip networks, and write them to ``out``, by default ``RUN/match``.

    The substrate and the parts are those of the run's ``[network]`` table, or its defaults.
    ``ideal`` gives lossless parts of any value, with no bias feed and no DC block. Stability is
    judged by ``small_signal``, a Touchstone file or a run. Look at ``Match.problems`` before
    building a design.
    """
    from procedures.offline.matching.files import write
    from procedures.offline.matching.networks import design
    from procedures.results.run import Run

    given = {
        "permittivity": permittivity,
        "height": height,
        "thickness": thickness,
        "loss_tangent": loss_tangent,
        "inductor_q": inductor_q,
        "capacitor_q": capacitor_q,
        "capacitor_inductance": capacitor_inductance,
        "tolerance": tolerance,
    }
    names = {key: key.replace("_", " ") for key in given}
    given = {key: value for key, value in given.items() if value is not None}
    config = NetworkConfig.from_table(given, "", names)
    run = run if isinstance(run, Run) else Run.load(run)
    if own := run.record.plan.network:
        config = NetworkConfig.from_table(own.model_dump(mode="json") | given, "", names)
    top = max((point.frequency for point in run.points if not point.flags), default=0)
    if config.is_too_thick(top):
        raise InputError(f"height: too thick for microstrip at {units.hertz(top)}. Give less")
    folder = folder_for(run.path, out)
    files.check_unused(folder)
    match = design(run, config, state, ideal, _small_signal(run, small_signal))
    write(match, files.create_folder(folder))
    if report:
        from simalyzer.reports import match_report

        match_report.page(match).write(folder)
    return match


def folder_for(run: PathLike, out: PathLike | None) -> Path:
    return Path(run) / "match" if out is None else Path(out)


def _small_signal(run: "Run", given: PathLike | None) -> tuple[Reals, Complexes] | None:
    from bench.formats import touchstone
    from procedures.results.run import Run

    if given is None:
        return None
    if Path(given).is_dir():
        try:
            network = Run.load(given).network
        except ValueError as error:
            raise InputError(f"small signal: {given}: {error}. Give one of its files") from None
    else:
        network = touchstone.read(Path(given))
    if network.nports != 2:
        raise InputError(f"small signal: {given} is no two-port. Give the transistor's .s2p file")
    if np.any(network.z0 != (ohm := run.record.bench.fixture.strip_impedance)):
        network.renormalize(ohm)
    return network.f, network.s
