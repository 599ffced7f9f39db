"""A user's own ``bench.py`` or ``drivers/`` hides our package of that name. This says so."""

import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("bench", "configs", "drivers", "procedures", "rfmath", "sim_backend")


@cache
def check() -> None:
    """Raises ``ImportError``. It imports none of the packages."""
    installed = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        found = _origin(name)
        if found and found.resolve().parent != (installed / name).resolve():
            theirs = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{theirs} hides simalyzer's own package {name!r}. Rename it, for example to "
                f"my_{theirs.name}, and change the imports of it to match",
                name="simalyzer",
            )


def _origin(name: str) -> Path | None:
    """The file that ``import name`` gives."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = spec.origin if (spec := find_spec(name)) else None
    return Path(origin) if origin else None
