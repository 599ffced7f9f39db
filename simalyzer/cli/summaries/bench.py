"""What every summary says of its bench."""

from bench.settings.bench import BenchConfig
from simalyzer.api.bench import Bench
from simalyzer.cli.screen import Screen


def bench_name(config: BenchConfig) -> str:
    return f"{config.name} (simulated)" if config.simulator else config.name


def note_if_live(screen: Screen, bench: Bench) -> None:
    if bench.station.found_live:
        screen.warn("the bench was found with a supply on, and was made safe first")
