PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

BENCH_RESULTS ?= build/bench
TIMED := mesquite speed overheads
BENCHMARKS ?= $(TIMED) chains chain_classes mean_rivals verification exponents intervals \
	default_sampler densities detection \
	posteriors mean_accuracy regression optimisers phase_oracle noisy_gradients arithmetic \
	device_chains device_costs mitigation shallow binary_oracle hardware borrowing summary_rows

.PHONY: demo test test-oldest lint bench notebooks

demo: $(VENV)/.installed
	$(BIN)/qlangevin sample

test: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

# The same tests, with every dependency at the lowest version that pyproject.toml allows.
OLDEST := build/oldest
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/pip install --quiet uv
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct --editable ".[dev]"
	OMP_NUM_THREADS=1 $(OLDEST)/bin/pytest -q -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The timed ones run alone. With -j2, the others then run two at a time.
bench: $(VENV)/.installed-bench
	$(MAKE) -j1 $(addprefix bench-,$(filter $(TIMED),$(BENCHMARKS))) $<
	$(MAKE) $(addprefix bench-,$(filter-out $(TIMED),$(BENCHMARKS))) $<

bench-%: $(VENV)/.installed-bench
	BENCH_RESULTS=$(BENCH_RESULTS) $(BIN)/python -m benchmarks.$*

notebooks: $(VENV)/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m tests.test_notebooks

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
