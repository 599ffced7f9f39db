"""What a page is made of, and how it is written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from bench.errors import RecordError
from bench.formats import files, units
from bench.records.job import JobRecord

FILE = "report.html"
FIGURES = "figures"
VERSION = 1
MAX_ROWS = 500


@dataclass(frozen=True)
class Chart:
    name: str
    """Of its file."""
    svg: str
    caption: str


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    bad: bool = False
    share: float | None = None
    """From 0 to 1, drawn as a bar after the cells."""


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Row]
    text: int = 1
    """How many of the first columns hold words rather than numbers."""
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Chart | Table | str]


@dataclass(frozen=True)
class Notice:
    """Something to know before reading any number."""

    title: str
    lines: Sequence[str] = ()
    grave: bool = True


@dataclass(frozen=True)
class Page:
    kind: str
    subject: str
    record: JobRecord
    facts: dict[str, str]
    sections: Iterable[Section]
    notices: Sequence[Notice] = field(default_factory=tuple)

    def write(self, folder: Path, name: str = FILE) -> Path:
        record = self.record
        sections = [section for section in self.sections if section.parts]
        unfinished = Notice(
            f"Incomplete: the status is “{record.status}”", [record.problem or ""], grave=True
        )
        html = _template().render(
            page=self,
            version=VERSION,
            most=MAX_ROWS,
            sections=sections,
            notices=[*([] if record.status == "complete" else [unfinished]), *self.notices],
            facts=self.facts | _identity(record),
        )
        charts = [part for s in sections for part in s.parts if isinstance(part, Chart)]
        if charts:
            try:
                (folder / FIGURES).mkdir(exist_ok=True)
            except OSError as error:
                raise RecordError(
                    f"{folder / FIGURES}: cannot be created ({error.strerror}). "
                    "Make the folder writable"
                ) from None
        for chart in charts:
            files.replace_text(folder / FIGURES / f"{chart.name}.svg", chart.svg)
        files.replace_text(folder / name, html.encode(errors="replace").decode())
        return folder / name


def _identity(record: JobRecord) -> dict[str, str]:
    return {
        "Bench": record.bench.name + (" (simulated)" if record.bench.simulator else ""),
        "Started": f"{record.started:%Y-%m-%d %H:%M} UTC",
        "Bench time": units.duration(record.bench_time),
        "Status": record.status,
        "Software": record.software,
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simalyzer.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    return environment.get_template("page.html")
