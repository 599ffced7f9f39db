"""The files that make a system's own scheduler run ``calibrate --if-due``. None is installed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.sax.saxutils import escape

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.records import store
from bench.settings.bench import BenchConfig
from simalyzer.api.arguments import named

DAY = 24 * 60
INSTALLING = {
    "cron": "Add the line with `crontab -e`.",
    "systemd": "Put both in ~/.config/systemd/user; `systemctl --user enable --now` the timer.",
    "windows": "Import it with `schtasks /create /tn simalyzer /xml FILE`.",
}
NATIVE = "windows" if sys.platform == "win32" else "cron"

_TASK = """<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers>
    <CalendarTrigger>{repetition}
      <StartBoundary>2020-01-01T{start}:00</StartBoundary>
      <ScheduleByDay><DaysInterval>1</DaysInterval></ScheduleByDay>
    </CalendarTrigger>
  </Triggers>
  <Settings><MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy></Settings>
  <Actions>
    <Exec>
      <Command>{program}</Command>
      <Arguments>{arguments}</Arguments>
    </Exec>
  </Actions>
</Task>
"""


def schedule(
    bench: PathLike,
    *,
    every: str = "1 d",
    at: str = "06:00",
    format: str = NATIVE,
    frequencies: str | None = None,
    through: bool = False,
    out: PathLike | None = None,
) -> dict[str, str]:
    """Each file's name and text, for a job at ``at``, local time, and then ``every`` so long.

    With ``out``, they are also written into that folder.
    """
    if format not in INSTALLING:
        raise InputError(f"--format: {format!r} is unknown. Use {', '.join(INSTALLING)}")
    if str(bench).partition(":")[0].lower() == "sim":
        raise InputError("--bench: a schedule needs a bench file. `simalyzer sim serve` writes one")
    config = BenchConfig.from_toml(Path(bench))
    operator = config.operator
    is_switched = operator.kind == "commands" and operator.commands.of("through")
    if through and not (is_switched or operator.kind == "simulator"):
        raise InputError(
            f"--through: in {bench} a person connects the through, and nobody is there when the "
            "job runs. Leave the through connected and leave this flag out, or add "
            "operator.commands.through"
        )
    name = f"simalyzer-{store.file_name(config.name)}".replace("+", "_")
    step, start, home = _minutes(every), _time_of_day(at), _absolute(store.home())
    command = [_absolute(sys.executable), "-m", "simalyzer", "calibrate", "--if-due"]
    command += [
        "--bench",
        _absolute(bench),
        "--ahead",
        f"{step}min",
        *["--through"] * through,
    ]
    if frequencies is not None:
        with named("--freq"):
            units.FREQUENCY.parse_list(frequencies)
        command += ["--freq", frequencies]
    for word in (*command, home):
        if not word.replace("\xa0", " ").isprintable():
            raise InputError(f"{word!r}: a scheduler cannot take an unprintable letter. Rename it")
    times = range(start % step, DAY, step)
    hours, minutes = (",".join(map(str, sorted(set(part)))) for part in _split(times))
    if format == "cron":
        texts = {f"{name}.cron": _cron(command, home, name, hours, minutes)}
    elif format == "systemd":
        texts = _systemd(command, home, name, hours, minutes)
    else:
        texts = {f"{name}.xml": _windows(command, home, start, step)}
    if out is not None:
        _write(Path(out), texts)
    return texts


def _absolute(path: PathLike) -> str:
    """Links stay as they are: a virtual environment's Python is one."""
    return str(Path(path).absolute())


def _split(times: range) -> tuple[list[int], list[int]]:
    return [time // 60 for time in times], [time % 60 for time in times]


def _minutes(every: str) -> int:
    with named("--every"):
        minutes = units.DURATION.parse(every) / 60
    even = [n for n in range(1, DAY + 1) if 60 % n == 0 or (n % 60 == 0 and DAY % n == 0)]
    if minutes not in even:
        raise InputError(
            f"--every: {every!r} does not divide an hour into minutes or a day into hours. Use "
            "one such as 30min, 6h or 1d; a job that is not due is short"
        )
    return int(minutes)


def _time_of_day(at: str) -> int:
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", at.strip())):
        raise InputError(f"--at: {at!r} is not a time of day. Write it as 06:00 or 18:30")
    return 60 * int(match[1]) + int(match[2])


def _cron(command: list[str], home: str, name: str, hours: str, minutes: str) -> str:
    log = shlex.quote(str(Path(home, f"{name}.log")))
    line = f"mkdir -p {shlex.quote(home)} && {store.HOME_VARIABLE}={shlex.quote(home)} "
    line += f"{shlex.join(command)} >> {log} 2>&1"
    # cron ends a command at a bare %. The empty quotes keep a backslash from escaping another.
    line = line.replace("\\", "\\''").replace("%", "\\%")
    return f"{minutes} {hours} * * * {line}\n"


def _systemd(command: list[str], home: str, name: str, hours: str, minutes: str) -> dict[str, str]:
    def quoted(word: str) -> str:
        return '"' + re.sub(r'([\\"])', r"\\\1", word).replace("%", "%%") + '"'

    # systemd refuses a program whose own path holds a quote, but not an argument.
    words = " ".join(quoted(word.replace("$", "$$")) for word in command)
    unit = "[Unit]\nDescription=Calibrate the simalyzer bench if it is due\n\n"
    return {
        f"{name}.service": f"{unit}[Service]\nType=oneshot\n"
        f"Environment={quoted(f'{store.HOME_VARIABLE}={home}')}\nExecStart=/usr/bin/env {words}\n",
        f"{name}.timer": f"{unit}[Timer]\nOnCalendar=*-*-* {hours}:{minutes}:00\n\n"
        "[Install]\nWantedBy=timers.target\n",
    }


def _windows(command: list[str], home: str, start: int, step: int) -> str:
    """A task has no environment of its own, so a flag names the store.

    It does get a console, which nobody watches, and so is told to ask nothing.
    """
    for word in (*command, home):
        if re.search(r"%[^%\\/]+%", word):
            raise InputError(f"{word}: Windows would take its %…% for a variable. Rename it")
    repetition = f"\n      <Repetition><Interval>PT{step}M</Interval><Duration>P1D</Duration>"
    return _TASK.format(
        repetition=f"{repetition}</Repetition>" if step < DAY else "",
        start=f"{start // 60:02d}:{start % 60:02d}",
        program=escape(f'"{command[0]}"'),
        arguments=escape(subprocess.list2cmdline([*command[1:], "--unattended", "--home", home])),
    )


def _write(folder: Path, texts: dict[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in texts:
            files.check_absent(folder / name)
        for name, text in texts.items():
            with (folder / name).open("xb") as file:
                file.write(text.encode("utf-16" if name.endswith(".xml") else "utf-8"))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Name another") from None
