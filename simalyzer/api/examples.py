"""``simalyzer init``."""

from pathlib import Path

from bench.formats import files
from bench.settings.device import examples


def copy_to(folder: Path) -> list[Path]:
    """Writes all of the example files, or none if one would be overwritten."""
    sources = {folder / source.name: source for source in examples().values()}
    if not folder.is_dir():
        files.create_folder(folder)
    for target in sources:
        files.check_absent(target)
    for target, source in sources.items():
        files.create_text(target, source.read_text(encoding="utf-8"))
    return list(sources)
