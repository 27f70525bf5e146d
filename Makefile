# Each target makes its own environment first. It needs only Python 3.11 or later.
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$name && break; done)
VENV ?= .venv
# The processes that share the tests; 0 runs them in pytest's own.
WORKERS ?= 2
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_ARGS)

.PHONY: help install dev demo test validate lint translations

help:
	@echo "make demo      fit the red seabream data and write a report"
	@echo "make test      run the tests"
	@echo "make validate  run the slow tests: long MCMC runs against published results"
	@echo "make lint      check style, types and the direction of imports"
	@echo "make translations  list the source's new English in the Japanese catalogue"
	@echo "make install   only install stockstan into $(VENV); make dev adds the test tools"

install: $(VENV)/.installed
dev: $(VENV)/.installed-dev

demo: install
	$(BIN)/fit-yddm configs/red_seabream_yddm.yaml

# Each process has one core, and whole files, so that it alone builds their fixtures.
test: dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) --dist loadfile $(PYTEST_ARGS)

validate: dev
	$(BIN)/python -m pytest -m slow $(PYTEST_ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

translations: dev
	$(BIN)/pybabel -q extract src --no-default-keywords -k "tr marked phrase note:2 warning:2" \
		--no-location --omit-header --sort-output -o $(VENV)/messages.pot
	$(BIN)/pybabel -q update -i $(VENV)/messages.pot -o src/stockstan/core/ja.po -l ja \
		--no-fuzzy-matching --ignore-obsolete --no-wrap --ignore-pot-creation-date

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing stockstan into $(VENV); this takes a minute or two."
	$(INSTALL) --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing stockstan and its test tools into $(VENV); this takes a minute or two."
	$(INSTALL) --editable ".[dev]"
	@$(BIN)/python -m compileall -q src
	@touch $@ $(VENV)/.installed

# A half-made environment, as when Debian's python3-venv is missing, must not count as made.
$(VENV)/pyvenv.cfg:
	$(if $(PYTHON),,$(error Python 3.11 or later was not found; name one with PYTHON=/path/to/python))
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }
