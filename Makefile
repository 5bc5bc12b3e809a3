PYTHON ?= python3
BIN := .venv/bin
# The benchmarks use the tests' strain and process helpers.
BENCHMARK := PYTHONPATH=tests $(BIN)/python
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test lint bench sensitivity robustness soak clean

demo: .venv/base.stamp
	$(BIN)/eigenburst demo

# The tests start hundreds of processes, and none of them should have to compile the source.
test: .venv/test.stamp
	$(BIN)/python -m compileall -q daemon kernels
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal

lint: .venv/test.stamp .venv/lint.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# These print their tables. With ARGS=--write they put them into docs/ as well.
bench: .venv/bench.stamp
	$(BENCHMARK) benchmarks/scan_speed.py $(ARGS)
	$(BENCHMARK) benchmarks/speed.py $(ARGS)
	$(BENCHMARK) benchmarks/spectrogram.py cost $(ARGS)
	$(BENCHMARK) benchmarks/latency.py $(ARGS)
	$(BENCHMARK) benchmarks/coincide_latency.py $(ARGS)
	$(BENCHMARK) benchmarks/alerts.py $(ARGS)
	$(BENCHMARK) benchmarks/journal.py $(ARGS)
	$(BENCHMARK) benchmarks/coincide_day.py $(ARGS)

sensitivity: .venv/test.stamp
	$(BENCHMARK) benchmarks/sensitivity.py $(ARGS)
	$(BENCHMARK) benchmarks/spectrogram.py models flags rates $(ARGS)
	$(BENCHMARK) benchmarks/exclusion.py $(ARGS)

robustness: .venv/test.stamp
	$(BENCHMARK) benchmarks/robustness.py $(ARGS)
	$(BENCHMARK) benchmarks/glitches.py $(ARGS)
	$(BENCHMARK) benchmarks/network.py $(ARGS)
	$(BENCHMARK) benchmarks/skymaps.py $(ARGS)
	$(BENCHMARK) benchmarks/coincide_searches.py $(ARGS)
	$(BENCHMARK) benchmarks/followup.py $(ARGS)

soak: .venv/test.stamp
	$(BENCHMARK) benchmarks/soak.py $(ARGS)

clean:
	rm -rf .venv build dist

.venv/base.stamp: pyproject.toml hatch_build.py $(wildcard kernels/eigenburst_kernels/loops/*.[ch])
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("eigenburst needs Python 3.11 or later; name one with: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	@touch $@

.venv/%.stamp: .venv/base.stamp
	$(INSTALL) '.[$*]'
	@touch $@
