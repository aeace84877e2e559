# make           build .venv and run the default study (or: make CONFIG=my.yaml)
# make install   only build .venv
# make test      build .venv and run the tests (with THOROUGH=1, every case of the slow ones)
# make test-slow run only the cases that `make test` leaves out
# make test-pypsa-eur  run the drop-in's tests with the older libraries that PyPSA-Eur pins
# make lint      check the style, the types and the layers
# make docs      build the manual as a site, in docs/_site/
# make schema    regenerate config/schema.json and docs/config.md from the config models

CORES ?= all
BIN := .venv/bin
INSTALLED := .venv/installed
BESIDE := .venv/pypsa-eur
WORKERS := --numprocesses auto --maxprocesses 4 --dist loadfile
PYTEST := $(BIN)/python -m pytest $(WORKERS)

NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11 python; do \
	$$p -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$p && break; done)

.PHONY: run install test test-slow test-pypsa-eur lint docs schema

run: $(INSTALLED)
	$(BIN)/python -m snakemake --cores $(CORES) $(if $(CONFIG),--configfile "$(CONFIG)")

install: $(INSTALLED)

test: $(INSTALLED)
	$(PYTEST) $(if $(THOROUGH),--thorough)

test-slow: $(INSTALLED)
	$(PYTEST) --only-slow

test-pypsa-eur: $(BESIDE)/installed
	$(BESIDE)/bin/python -m pytest $(WORKERS) tests/model

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

docs: $(INSTALLED) envs/docs.txt
	$(BIN)/python -m pip install --quiet --requirement envs/docs.txt
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs docs/_site

schema: $(INSTALLED)
	$(BIN)/python -m gridfold._config.schema

# PyPSA takes three times as long to import without bytecode.
$(INSTALLED): envs/requirements.txt pyproject.toml
	@"$(PYTHON)" -c '$(NEW_ENOUGH)' 2>/dev/null || \
		{ echo "gridfold needs Python 3.11 or later. Name one: make PYTHON=/path/to/python"; exit 1; }
	test -x $(BIN)/pip || "$(PYTHON)" -m venv .venv
	$(BIN)/python -m pip install --no-compile --requirement envs/requirements.txt
	$(BIN)/python -m pip install --no-deps --no-build-isolation --editable .
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib src
	$(BIN)/python -m gridfold._solver.compile
	touch $@

# pip resolves gridfold's own ranges here. All that the file does not pin is as in .venv.
$(BESIDE)/installed: envs/pypsa-eur.txt envs/requirements.txt pyproject.toml
	test -x $(BESIDE)/bin/pip || "$(PYTHON)" -m venv $(BESIDE)
	awk -F== 'NR == FNR { own[$$1]; next } !($$1 in own)' envs/pypsa-eur.txt envs/requirements.txt \
		> $(BESIDE)/constraints.txt
	$(BESIDE)/bin/python -m pip install --constraint $(BESIDE)/constraints.txt \
		--requirement envs/pypsa-eur.txt --editable . pytest pytest-xdist
	touch $@
