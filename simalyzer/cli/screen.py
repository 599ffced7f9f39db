"""The terminal: results on standard output; progress, prompts and errors on standard error."""

import contextlib
import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column, Table

if TYPE_CHECKING:
    from procedures.progress import Progress as Status

LOGGED_STEPS = 10
"""Without a terminal, a job's progress takes about this many lines."""


class Screen:
    """Nothing that it prints is taken for markup, so a user's text stays text."""

    def __init__(self, as_json: bool) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # a legacy code page lacks some letters
        self.exit_code = 0
        self.logs_progress = True
        self._as_json = as_json
        self._fields: dict[str, Any] | None = {}
        self._out = Console(markup=False, highlight=False, emoji=False, quiet=as_json)
        self._err = Console(markup=False, highlight=False, emoji=False, stderr=True)
        self._bar: Progress | None = None
        self._logged = -1

    def say(self, text: str = "") -> None:
        self._hide_progress()
        self._out.print(_plain(text), soft_wrap=True)

    def warn(self, text: str) -> None:
        self._hide_progress()
        print(f"warning: {_plain(text)}", file=sys.stderr)
        if self._fields is not None:
            self._fields["warnings"] = [*self._fields.get("warnings", ()), text]

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]], text: int = 0) -> None:
        """The first ``text`` columns are aligned left. No number is ever cut short to fit."""
        self._hide_progress()
        columns = [
            Column(heading, justify="left" if n < text else "right", overflow="fold")
            for n, heading in enumerate(headings)
        ]
        table = Table(*columns, box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
        for row in rows:
            table.add_row(*map(_plain, row))
        if not self._out.is_terminal:
            self._out.width = 200
        self._out.print(table)
        self._out.print()

    def numbers(
        self, columns: Sequence[tuple[str, float, str]], rows: Iterable[Sequence[float | None]]
    ) -> None:
        """A table whose columns each have a heading, a scale and a format."""
        cells = (
            [
                "-" if value is None else format(value * scale, form)
                for value, (_, scale, form) in zip(row, columns, strict=True)
            ]
            for row in rows
        )
        self.table([heading for heading, _, _ in columns], cells)

    def result(self, **fields: Any) -> None:
        """Add to the object that ``--json`` prints."""
        if self._fields is not None:
            self._fields.update(fields)

    def fail(self, exit_code: int, message: str) -> None:
        self.exit_code = exit_code
        self.result(error=message)
        with contextlib.suppress(OSError):  # the terminal may be what has gone
            self._hide_progress()
            print(f"simalyzer: {_plain(message)}", file=sys.stderr)

    def finish(self) -> None:
        self._hide_progress()
        fields, self._fields = self._fields, None
        if self._as_json and fields is not None:
            status = {"ok": not self.exit_code, "exit_code": self.exit_code}
            print(json.dumps(status | fields), flush=True)

    def ask(self, instruction: str) -> None:
        from bench.operators.hands import ask_at_terminal

        self._hide_progress()
        ask_at_terminal(_plain(instruction))

    def again(self, problem: str) -> bool:
        from bench.operators.hands import again_at_terminal

        self._hide_progress()
        return again_at_terminal(_plain(problem))

    def progress(self, status: "Status") -> None:
        from bench.formats.units import duration

        left = f"{duration(status.seconds_left)} left"
        if not self._err.is_terminal:
            tenth = int(status.done * LOGGED_STEPS)
            if tenth != self._logged and self.logs_progress:
                self._logged = tenth
                print(f"{status.done:4.0%}  {_plain(status.step)}; {left}", file=sys.stderr)
            return
        if self._bar is None:
            self._bar = Progress(
                BarColumn(20),
                TaskProgressColumn(),
                TextColumn("{task.fields[left]}  {task.description}", markup=False),
                console=self._err,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.add_task("", total=1, left="")
            self._bar.start()
        step = _plain(status.step)[: max(self._err.width - 46, 10)]
        self._bar.update(self._bar.task_ids[0], completed=status.done, description=step, left=left)

    def _hide_progress(self) -> None:
        bar, self._bar = self._bar, None
        if bar:
            bar.stop()


def _plain(text: str) -> str:
    """Without the control characters by which a name could steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
