import cmath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.settings.tuning import Tuning, parse, parse_list


@pytest.mark.parametrize(
    ("text", "reflection"),
    [
        ("0.5@120", cmath.rect(0.5, 2.0943951)),
        ("0,5 ∠ −90°", -0.5j),
        ("25+10j", (-25 + 10j) / (75 + 10j)),
        ("25 - j10 Ω", (-25 - 10j) / (75 - 10j)),
        ("50", 0),
        ("12,5 ohm", -0.6),
        ("0.3+0.2j", 0.3 + 0.2j),
        (0.4j, 0.4j),
        (100, 1 / 3),
    ],
)
def test_reflections_and_impedances(text, reflection):
    assert parse(text).target(50) == pytest.approx(reflection)


@pytest.mark.parametrize("given", ["2V,0V,4V", "2,0,4", [2, 0, 4], ["2 V", "0 V", "4000 mV"]])
def test_voltages(given):
    assert parse_list(given) == (Tuning(volts=(2, 0, 4)),)


def test_several():
    assert (
        len(parse_list("0.5@0; 50 ohm; 1V,2V,3V")) == len(parse_list([0.1j, "50", [1, 2, 3]])) == 3
    )


@pytest.mark.parametrize("text", ["1.2@0", "-5+3j ohm", "0.5@", "j", "home", "", "1:2:3", "50j"])
def test_what_is_refused(text):
    with pytest.raises(ValueError, match="write"):
        parse_list(text)


@given(st.complex_numbers(max_magnitude=1e6, allow_subnormal=False).filter(lambda z: z.real > 1e-9))
def test_text_gives_back_exactly_what_was_asked(value):
    value = complex(value.real, round(value.imag, 20))
    for tuning in (parse(value), Tuning(impedance=value), Tuning(volts=(value.real,))):
        assert parse_list(tuning.text()) == (tuning,)
