"""Reading a Touchstone file from anywhere, and writing it again clean."""

from pathlib import Path
from typing import TYPE_CHECKING

from bench import files, units
from bench.errors import InputError
from bench.files import PathLike

if TYPE_CHECKING:
    import skrf


def read_touchstone(file: PathLike) -> "skrf.Network":
    """S-parameters against the file's own impedances. What is assumed comes as a warning."""
    from bench import touchstone  # scikit-rf is slow to import

    return touchstone.read(Path(file))


def export(file: PathLike, out: PathLike, *, z0: float | str = 50) -> Path:
    """Write S-parameters against ``z0`` to a new file, with the comments and the noise data."""
    from bench import touchstone

    try:
        ohm = units.RESISTANCE.parse(z0)
    except ValueError as error:
        raise InputError(f"z0: {error}") from None
    if not 1e-3 <= ohm <= 1e6:
        raise InputError(f"z0: {ohm:g} ohm is out of range. Give from 0.001 ohm to 1000 kohm")
    target = Path(out)
    files.check_absent(target)
    contents = touchstone.load(Path(file))
    suffix, ports = target.suffix.lower(), contents.network.nports
    if suffix not in (f".s{ports}p", ".ts"):
        raise InputError(f"{target}: end the name in .s{ports}p, or in .ts for version 2")
    files.create_text(target, touchstone.clean_text(contents, ohm, version_2=suffix == ".ts"))
    return target
