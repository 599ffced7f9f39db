import contextlib
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.formats import units
from bench.formats.units import CURRENT, FREQUENCY, LEVEL, VOLTAGE

KINDS = [kind for kind in vars(units).values() if isinstance(kind, units.Kind)]
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    "typed",
    ["2,4 GHz", "2.4ghz", "2400 MHz", "2.4e9", "2.4\u00a0GHz", "2.4㎓", 2.4e9, np.int64(2.4e9)],
)
def test_spellings_of_one_frequency(typed):
    assert FREQUENCY.parse(typed) == 2.4e9
    assert FREQUENCY.parse_list(typed) == (2.4e9,)


@pytest.mark.parametrize("typed", ["−10 dBm", "–10dbm", "- 10", "0.1 mW", "100 µW", "1e−4 W"])
def test_spellings_of_one_level(typed):
    assert LEVEL.parse(typed) == pytest.approx(-10)


@pytest.mark.parametrize(
    ("kind", "typed"),
    [(FREQUENCY, t) for t in ("2,400 MHz", "10⁹ Hz", "2.4 G", "2 400 MHz", "", "1e999", "2 V")]
    + [(LEVEL, t) for t in ("0 W", "10 dB", True, math.nan, None, 1j)]
    + [(CURRENT, 70)],
)
def test_refused_values(kind, typed):
    with pytest.raises(ValueError, match=r"write it like|such as|needs a unit|use a point"):
        kind.parse(typed)


@pytest.mark.parametrize(
    ("kind", "typed", "meant"),
    [
        (FREQUENCY, "1GHz,2GHz,", (1e9, 2e9)),
        (FREQUENCY, "1e9,2e9", (1e9, 2e9)),
        (FREQUENCY, "1,5 GHz; 2,5 GHz", (1.5e9, 2.5e9)),
        (FREQUENCY, "1,5 GHz, 2,5 GHz", (1.5e9, 2.5e9)),
        (FREQUENCY, "1,5GHz:2500MHz:3", (1.5e9, 2e9, 2.5e9)),
        (FREQUENCY, "1GHz:2GHz:2, 5GHz", (1e9, 2e9, 5e9)),
        (FREQUENCY, np.linspace(1e9, 2e9, 3), (1e9, 1.5e9, 2e9)),
        (FREQUENCY, np.array(2e9), (2e9,)),
        (VOLTAGE, np.arange(3), (0, 1, 2)),
        (VOLTAGE, np.array([0.1], dtype=np.float32), (0.1,)),
        (VOLTAGE, "2,0,4", (2, 0, 4)),
        (VOLTAGE, "2.5,0,4", (2.5, 0, 4)),
        (VOLTAGE, "2, 0, 4 V", (2, 0, 4)),
        (VOLTAGE, "2,5;0;4", (2.5, 0, 4)),
        (LEVEL, "−10:0dBm:3", (-10, -5, 0)),
    ],
)
def test_lists(kind, typed, meant):
    assert kind.parse_list(typed) == meant


@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        (FREQUENCY, t)
        for t in (
            *("1,2,3GHz", "1, 2, 3 GHz", "1:4GHz:31", "1GHz:4:31", "1GHz,2,3GHz", "2,4e9"),
            *("2,400,000,000", "1GHz:4GHz", "1GHz:4GHz:0.1GHz", "1GHz:4GHz:1", "1-4GHz", ""),
            [1, 2, "3 GHz"],
        )
    ]
    + [
        (VOLTAGE, t)
        for t in (
            *("2,0,4V", "2V,0,4V", "2,0V,4V", "2,5, 4", "2,,4", "100, 200 mV", "0:1:9999;0:1:9"),
            *([True], [1j], {1, 2}, b"2", {"a": 1}, np.eye(2), itertools.count(), "-1e308:1e308:3"),
        )
    ],
)
def test_ambiguous_lists_are_refused(kind, typed):
    with pytest.raises(ValueError, match=r"[Gg]ive|write|Put|expected|must be"):
        kind.parse_list(typed)


@given(st.sampled_from(KINDS), st.lists(FINITE, min_size=1, max_size=4))
def test_round_trip(kind, values):
    assert kind.parse(kind.text(np.float64(values[0]))) == values[0]
    assert kind.parse_list(",".join(map(kind.text, values))) == tuple(values)


@given(
    st.lists(st.integers(1, 1800), min_size=1, max_size=4),
    st.sampled_from([",", ", ", ";", "; "]),
    st.sampled_from(".,"),
    st.booleans(),
)
def test_a_list_is_read_as_meant_or_refused(hundredths, separator, point, every_unit):
    numbers = [f"{n / 100}".replace(".", point) for n in hundredths]
    text = (("GHz" if every_unit else "") + separator).join(numbers) + "GHz"
    try:
        values = FREQUENCY.parse_list(text)
    except ValueError:
        assert not every_unit or separator == point
    else:
        assert values == tuple(n * 1e7 for n in hundredths)


@given(st.integers(-50, 50), st.integers(-50, 50), st.integers(2, 200))
def test_a_range_is_evenly_spaced(start, stop, count):
    values = VOLTAGE.parse_list(f"{start}V:{stop}V:{count}")
    assert values == pytest.approx(np.linspace(start, stop, count), abs=1e-11)


@given(st.sampled_from(KINDS), st.text("0123456789.,;:e-− GHzmVW²", max_size=14) | st.text())
def test_any_text_gives_finite_numbers_or_a_value_error(kind, text):
    with contextlib.suppress(ValueError):
        assert all(map(math.isfinite, kind.parse_list(text)))
