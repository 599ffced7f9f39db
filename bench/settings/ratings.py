"""Whether the bench's models can give what a job will ask of them."""

from collections.abc import Iterable, Mapping

from bench.errors import InputError
from bench.formats import units
from bench.settings.bench import PORTS, BenchConfig

AT_RF = ("source", "power_meter", "analyzer")


def check(config: BenchConfig, frequencies: Iterable[float], where: str) -> None:
    """``where`` names what gave the frequencies."""
    band = sorted(frequencies)
    for field, role, name, _ in config.wiring():
        low, high = (model := config.instruments[name].driver).band
        for frequency in (band[0], band[-1]) if role in AT_RF and band else ():
            if not low <= frequency <= high:
                raise InputError(
                    f"{where}: {units.hertz(frequency)} is beyond {name}, a {model.model}, which "
                    f"works from {units.hertz(low)} to {units.hertz(high)}. Stay within that, or "
                    f"wire {field} to another model"
                )
    for port in PORTS:
        model = config.instruments[config.port(port).reference.instrument].driver
        for level in config.reference_levels(port):
            if not model.levels[0] <= level <= model.levels[1]:
                raise InputError(
                    f"the bench {config.name!r}: receiver.subranges: reference {port} would need "
                    f"{level:g} dBm, and a {model.model} gives {model.levels[0]:g} to "
                    f"{model.levels[1]:g} dBm. Change the subranges, or the loss in its path"
                )


def check_stubs(config: BenchConfig, volts: Mapping[int, float] | None = None) -> None:
    """``volts`` is the most that each tuner will be given; by default its whole travel."""
    for port in PORTS:
        tuner = config.port(port).tuner
        model = config.instruments[tuner.instrument].driver
        wanted = volts[port] if volts else tuner.max_volts
        for most, _ in (model.ratings[n - 1] for n in tuner.channels if n <= len(model.ratings)):
            if wanted > most:
                raise InputError(
                    f"the bench {config.name!r}: port{port}.tuner.max_volts: its stubs would need "
                    f"{wanted:g} V, and a {model.model} gives {most:g} V. Lower it to that"
                )
