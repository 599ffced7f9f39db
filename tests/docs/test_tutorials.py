"""Each tutorial can be followed in an empty folder, and prints what its page shows."""

import re

import pytest

from tests.docs.tutorials import PAGES, PLOT, followed

NUMBER = r"[-+−]?\d+(?:\.\d+)?j?"


def words(text):
    """Another processor's rounding moves last digits, and with them a search's path."""
    text = re.sub(r"\d+ min \d+ s|\d+ (min|s)\b", "#", text)
    return {" ".join(re.sub(rf"{NUMBER}|[─±@-]", " ", line).split()) for line in text.splitlines()}


def levels(text):
    return [float(n.replace("−", "-")) for n in re.findall(rf"({NUMBER}) dBm", text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial(page, tmp_path):
    shown = page.read_text("utf-8")
    now = followed(shown, tmp_path)
    differing = words(shown) ^ words(now)
    remarks = ("warning", "Left out", "lumped", "microstrip")  # these follow a search's path
    assert not {line for line in differing if not line.startswith(remarks)}, "Run `make tutorials`"
    assert levels(now) == pytest.approx(levels(shown), abs=0.5)
    for copy, plot in PLOT.findall(shown):
        assert (tmp_path / plot).exists()
        assert (page.parent / copy).exists()
