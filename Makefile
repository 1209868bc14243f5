# make run [CATALOGUE=FILE] [BONUS=FILE] [RANKS=2] [TIME_LIMIT=3m] [OUT=DIR]
# make missions [FLAGS="--seeds 5 gtoc12"]
# make bench [CATALOGUE=FILE] [ROWS="lambert mima2"]
PYTHON ?= python3
RANKS ?= 2
TIME_LIMIT ?= 3m
OUT ?= runs/$(shell date +%Y%m%d-%H%M%S)

BIN := .venv/bin
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed
FOLDERS := hpc io mission kernels

.PHONY: run check test missions bench lint setup

run: $(RUNNABLE)
	$(BIN)/mpiexec -n $(RANKS) $(BIN)/orefleet run --out "$(OUT)" --time-limit $(TIME_LIMIT) \
		$(if $(CATALOGUE),--catalogue "$(CATALOGUE)") $(if $(BONUS),--bonus "$(BONUS)")

check: lint
	$(BIN)/pytest -q -m "not mpi and not slow" --numprocesses 2 --dist loadfile

test: setup
	$(BIN)/pytest -m "not mpi" --numprocesses 2 --dist loadfile
	$(BIN)/mpiexec -n 3 $(BIN)/python -m mpi4py -m pytest -q -x -p no:cacheprovider --only-mpi tests/hpc/mpi

missions: $(RUNNABLE)
	$(BIN)/python benchmarks/missions.py $(FLAGS)

bench: setup
	$(BIN)/python benchmarks/run.py $(if $(CATALOGUE),--catalogue "$(CATALOGUE)") $(ROWS)

# The checkers need a folder named after the package, which the checkout does not have.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/lint/orefleet
	for path in api/*.py $(FOLDERS); do ln -sf ../../../$$path build/lint/orefleet/; done
	cd build/lint && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p orefleet
	PYTHONPATH=build/lint $(BIN)/lint-imports --no-cache

setup: $(INSTALLED)

$(RUNNABLE): EXTRAS := mpich
$(INSTALLED): EXTRAS := mpich,dev
$(RUNNABLE) $(INSTALLED): setup.cfg
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$(EXTRAS)]"
	touch $(sort $(RUNNABLE) $@)
