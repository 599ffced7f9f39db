import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from skrf.io.mdif import Mdif
from skrf.networkSet import NetworkSet

from bench.formats import mdif


def two_port(seed=0, count=3, ohm=50.0):
    rng = np.random.default_rng(seed)
    s = rng.normal(size=(count, 2, 2)) + 1j * rng.normal(size=(count, 2, 2))
    return skrf.Network(f=np.sort(rng.uniform(1e8, 2e10, count)), f_unit="Hz", s=s, z0=ohm)


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=3),
    count=st.integers(1, 4),
    ohm=st.floats(1, 200),
)
def test_scikit_rf_reads_back_every_digit(tmp_path_factory, values, count, ohm):
    blocks = [
        ({"drive_dBm": np.float64(value), "n": n}, two_port(n, count, ohm))
        for n, value in enumerate(values)
    ]
    path = tmp_path_factory.mktemp("mdif") / "result.mdf"
    path.write_text(mdif.text(blocks))
    for (variables, network), read in zip(blocks, Mdif(str(path)).networks, strict=True):
        assert read.params == variables
        for name in ("f", "s", "z0"):
            assert np.array_equal(getattr(read, name), getattr(network, name))


def test_a_network_set_selects_by_variable(tmp_path):
    first, second = two_port(), two_port()
    second.s = 2 * second.s
    path = tmp_path / "result.mdf"
    path.write_text(mdif.text([({"drive": -3.0}, first), ({"drive": 6.5}, second)]))
    (found,) = NetworkSet.from_mdif(str(path)).sel({"drive": 6.5})
    assert np.array_equal(found.s, second.s)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([({"a=1\nEND": 1.0}, two_port())], "plain name"),
        ([({"a": np.nan}, two_port())], "a number"),
        ([({"a": 1.0}, two_port()), ({"b": 1.0}, two_port())], "same variables"),
        ([({"a": 1.0}, two_port().s11)], "two-port"),
        ([({"a": 1.0}, two_port(ohm=50 + 1j))], "real reference"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(blocks, message):
    with pytest.raises(ValueError, match=message):
        mdif.text(blocks)
