PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs tutorials lowest clean

demo: .venv/installed
	$(BIN)/simalyzer demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in site/. A broken link fails the build.
docs: .venv/installed-dev
	$(BIN)/zensical build --clean --strict

# Runs the tutorials, and writes their output and plots into their pages.
tutorials: .venv/installed-dev
	$(BIN)/python -m tests.docs.tutorials

# The demo, on the lowest version that pyproject.toml allows of each dependency.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check . $$($(PYTHON) .ci/lowest.py)
	.venv-lowest/bin/simalyzer --help >/dev/null
	.venv-lowest/bin/simalyzer measure --help >/dev/null
	.venv-lowest/bin/simalyzer demo --out .venv-lowest/demo

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@ .venv/installed

clean:
	rm -rf .venv .venv-lowest site .cache dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache
