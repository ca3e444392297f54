PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-recipes lint

demo: $(VENV)/installed
	$(BIN)/listener demo

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-recipes: $(VENV)/installed-train
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile tests/recipes
	.ci/recipes-checksum > tests/recipes/passed.txt

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict listener
	$(BIN)/lint-imports --no-cache --no-logo

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(VENV)/pyvenv.cfg pyproject.toml constraints.txt
	@echo "Installing Listener into $(VENV). This fetches about 200 MB, once."
	$(INSTALL) .
	touch $@

$(VENV)/installed-dev: $(VENV)/pyvenv.cfg pyproject.toml constraints.txt
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/installed

$(VENV)/installed-train: $(VENV)/installed-dev
	$(INSTALL) ".[train]"
	touch $@
