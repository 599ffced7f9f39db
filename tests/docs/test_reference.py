"""The reference leaves out nothing that the product offers."""

import re

import pytest
import typer

import simalyzer
from bench.settings.bench import BenchConfig
from bench.settings.device import DeviceConfig
from bench.settings.plan import Plan
from sim_backend.devices.models import Bipolar, Fet
from sim_backend.devices.package import Branch
from simalyzer.cli.app import app
from tests.support import ROOT

DOCS = ROOT / "docs"


def quoted(*pages):
    """Every word that stands in code type on these pages."""
    text = "".join((DOCS / f"{page}.md").read_text("utf-8") for page in pages)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def keys(model):
    schema = model.model_json_schema()
    return {
        key
        for one in (schema, *schema.get("$defs", {}).values())
        for key in one.get("properties", ())
    }


def test_every_python_name_is_there():
    listed = re.findall(
        r"^::: simalyzer\.(\w+)$", (DOCS / "reference/python.md").read_text("utf-8"), re.M
    )
    assert set(simalyzer.__all__) - {"__version__"} <= set(listed)


def test_every_command_is_there():
    assert set(typer.main.get_command(app).commands) <= quoted("reference/commands")


@pytest.mark.parametrize("model", [BenchConfig, DeviceConfig, Plan])
def test_every_key_is_there(model):
    pages = ("reference/files", "how-to/sweeps", "how-to/tune")
    assert not keys(model) - quoted(*pages) - {"started_as"}  # which only records have


@pytest.mark.parametrize("model", [Fet, Bipolar, Branch])
def test_every_key_of_a_simulated_transistor_is_there(model):
    assert not set(model.model_fields) - quoted("reference/simulation")


def test_every_page_is_in_the_index():
    listed = set(re.findall(r"\]\((\S+\.md)", (DOCS / "index.md").read_text("utf-8")))
    assert listed == {page.relative_to(DOCS).as_posix() for page in DOCS.glob("*/*.md")}


def test_pages_that_the_product_names_exist():
    for file in (*ROOT.glob("configs/*.toml"), ROOT / "rfmath/__init__.py"):
        for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8")):
            assert (ROOT / page).exists(), f"{file.name} names {page}"
