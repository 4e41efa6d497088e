# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: demo torch test test-lowest test-newest newest-python test-install lint docs notebook figures studies data bench clean

demo: $(VENV)/.has-base
	$(BIN)/spectralgossip run --lattice triangular --n 15,50,200 --alpha 3/4,1,3/2 \
		-o triangular.nc --plot triangular.png --force

# Many tests start Python afresh, and without cached bytecode each would compile the package again.
# TESTS chooses among them, as in `make test TESTS=tests/archive`.
test: $(VENV)/.has-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto $(TESTS)

# The tests that need PyTorch are skipped without it. It is large, so only this target installs it.
torch: $(VENV)/.has-torch

# The same tests, on the lowest versions that pyproject.toml declares.
test-lowest:
	$(PYTHON) .ci/lowest_versions.py > .lowest-versions.txt
	$(MAKE) test VENV=.venv-lowest CONSTRAINTS="--constraint .lowest-versions.txt"

# The same tests, on the newest libraries, and the newest Python for which all of them have wheels.
NEWEST ?= 3.14
test-newest: .venv-newest/.has-python-$(NEWEST) $(VENV)/.has-dev
	$(MAKE) test VENV=.venv-newest --assume-new=pyproject.toml \
		INSTALL="$(BIN)/python -m uv pip install --quiet --upgrade --python .venv-newest/bin/python"

newest-python: .venv-newest/.has-python-$(NEWEST)

# FROM is wheel, sdist or git.
FROM ?= wheel
test-install: $(VENV)/.has-dev
	VENV=$(VENV) .ci/check-install $(FROM)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A warning, such as that of a broken link or anchor, fails the build.
docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/site
	@echo "open build/site/index.html"

notebook:
	$(PYTHON) docs/notebook.py docs/tutorials/paper.md docs/tutorials/paper.ipynb

figures: $(VENV)/.has-base
	for script in analysis/figures/*.py; do $(BIN)/python $$script || exit 1; done

studies: $(VENV)/.has-base
	for script in analysis/studies/*.py; do $(BIN)/python $$script || exit 1; done

data: $(VENV)/.has-base
	for recipe in data/*.toml; do $(BIN)/spectralgossip generate $$recipe --force || exit 1; done

# BENCHMARKS chooses among them, as in `make bench BENCHMARKS="lattices archives"`.
bench: $(VENV)/.has-bench $(VENV)/.has-torch
	$(BIN)/python analysis/benchmarks/report.py $(BENCHMARKS)

clean:
	rm -rf $(VENV) build .venv-lowest .venv-newest .lowest-versions.txt triangular.nc triangular.png

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

.venv-newest/.has-python-%:
	rm -rf $(@D)
	python$* -m venv $(@D) || \
		micromamba create --quiet --yes --prefix "$(CURDIR)/$(@D)" --channel conda-forge python=$*
	touch $@

$(VENV)/.has-base: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.has-dev: pyproject.toml | $(BIN)/python
	$(INSTALL) $(CONSTRAINTS) --editable ".[dev,distributed,mpi]"
	touch $@

# Always by pip, which may be set up to take a build without CUDA.
$(VENV)/.has-torch: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile torch==2.13.0
	touch $@

$(VENV)/.has-docs: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[docs]"
	touch $@

$(VENV)/.has-bench: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[bench,distributed,mpi]" mpich
	touch $@
