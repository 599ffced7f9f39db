"""A pytest plugin: the ``simulated_bench`` fixture. It loads nothing until a test asks for it."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from simalyzer import shadowing

if TYPE_CHECKING:
    from simalyzer.faulty_bench import FaultyBench

MARKER = (
    "simulated_bench(profile='typical', seed=0, models='first', timeout=None, "
    "link='socket', joins=True, inherited=None, allow_overstress=False): "
    "what the simulated_bench fixture gives"
)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", MARKER)


@pytest.fixture
def simulated_bench(
    request: pytest.FixtureRequest, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> Iterator["FaultyBench"]:
    """A simulated bench with a store of its own. An overstressed transistor fails the test."""
    shadowing.check()
    from simalyzer.faulty_bench import FaultyBench

    marker = request.node.get_closest_marker("simulated_bench")
    arguments, options = (marker.args, dict(marker.kwargs)) if marker else ((), {})
    allowed = options.pop("allow_overstress", False)
    monkeypatch.setenv("SIMALYZER_HOME", str(tmp_path / "simalyzer-store"))
    with FaultyBench(*arguments, **options) as bench:
        yield bench
    if bench.overstress and not allowed:
        pytest.fail(f"the transistor was overstressed at {bench.overstress[0]}", pytrace=False)
