import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SIMALYZER_ONE_CORE", "1")

import pytest
from hypothesis import settings

import simalyzer
from simalyzer.api import jobs
from tests.support import SHARED

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _session_store(tmp_path_factory):
    """Fixtures that outlive a test must not write into the user's store either."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SIMALYZER_HOME", str(tmp_path_factory.mktemp("store")))
        yield


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, tmp_path_factory, monkeypatch):
    """Each test has a store of its own, and works in its own folder."""
    monkeypatch.setenv("SIMALYZER_HOME", str(tmp_path_factory.mktemp("store")))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _reports_on_request(request, monkeypatch):
    """A report takes longer than most jobs, so only a test marked ``reports`` has them written."""
    if not request.node.get_closest_marker("reports"):
        monkeypatch.setattr(jobs, "write_report", lambda subject: None)


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED.is_dir():
        pytest.skip("the measured files in ../shared/data are not here")
    return SHARED


@pytest.fixture(scope="session")
def calibrations(tmp_path_factory):
    """``calibrations(profile, frequencies, seed)``, made once. A seed is always the same bench."""
    made = {}

    def get(profile="ideal", frequencies="2GHz", seed=1, tuners=False):
        key = (profile, frequencies, seed, tuners)
        if key not in made:
            with simalyzer.open_bench(f"sim:{profile}", seed=seed) as bench:
                out = tmp_path_factory.mktemp("calibration")
                made[key] = simalyzer.calibrate(
                    bench, frequencies, tuners=tuners, out=out, report=False
                )
        return made[key]

    return get


@pytest.fixture
def bench():
    with simalyzer.open_bench("sim:ideal", seed=1) as opened:
        yield opened


@pytest.fixture
def cal(calibrations):
    """Of ``bench``, at 2 GHz."""
    return calibrations()


@pytest.fixture
def tuned_cal(calibrations):
    """The same, with the tuners' model."""
    return calibrations(tuners=True)
