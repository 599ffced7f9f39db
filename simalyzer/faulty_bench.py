"""A simulated bench for tests, with its faults and its true answers at hand."""

from bench.settings.bench import BenchConfig
from sim_backend.profiles import Profile
from simalyzer.api.bench import Bench
from simalyzer.api.simulation import Simulation


class FaultyBench(Bench):
    """``timeout`` is the real seconds that a lost reply costs.

    The analyzer keeps at least a second, since its driver refuses a sweep longer than that.
    """

    simulation: Simulation

    def __init__(
        self,
        profile: str | Profile = "typical",
        seed: int = 0,
        models: str = "first",
        timeout: float | None = None,
        *,
        link: str = "socket",
        joins: bool = True,
        inherited: int | None = None,
    ) -> None:
        simulation = Simulation(profile, seed, models, link=link, joins=joins, inherited=inherited)
        try:
            table = simulation.bench_table()
            analyzer = table["monitor"]["analyzer"]["instrument"]
            for name, entry in table["instruments"].items() if timeout else ():
                entry["timeout"] = f"{max(timeout or 0, name == analyzer):g} s"
            origin = f"sim:{simulation.backend.profile.name}"
            super().__init__(BenchConfig.from_table(table, origin), simulation)
        except BaseException:
            simulation.close()
            raise
        self.inject = simulation.inject
        self.truth = simulation.truth
        self.messages = simulation.messages

    @property
    def overstress(self) -> list[str]:
        return self.simulation.overstress
