PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST_FLAGS := -q --numprocesses auto --maxprocesses 4 --dist worksteal
KERNELS := setup.py $(shell find fsos_maxsat -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
CYTHON := $(filter %.pyx %.pxd %.pxi,$(KERNELS))

.PHONY: demo test test-sanitized test-lowest wheel fuzz lint check-speed bench bench-quick paper paper-quick

demo: $(VENV)/.installed
	$(BIN)/fsos-maxsat bound examples/max2sat.cnf --certificate $(VENV)/demo.cert
	$(BIN)/fsos-maxsat verify examples/max2sat.cnf $(VENV)/demo.cert

test: $(VENV)/.installed-dev
	$(BIN)/pytest $(PYTEST_FLAGS)

# In a copy, so that the checkout keeps its fast kernels. TESTS="..." names fewer.
SANITIZED := build/sanitized
test-sanitized: $(VENV)/.installed-dev
	mkdir -p $(SANITIZED)
	tar -c --exclude '*.so' --exclude __pycache__ $$(ls | grep -vx 'build\|dist') | tar -x -C $(SANITIZED)
	cd $(SANITIZED) && FSOS_MAXSAT_BUILD=sanitized $(CURDIR)/$(BIN)/python setup.py --quiet build_ext --inplace
	cd $(SANITIZED) && PYTHONPATH=$$PWD ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		$(CURDIR)/$(BIN)/pytest $(PYTEST_FLAGS) --capture sys -m 'not unsanitized' $(TESTS)

# For any Linux with glibc 2.17 or later, in dist/.
wheel: $(VENV)/.installed-wheel
	rm -rf build/wheel
	FSOS_MAXSAT_BUILD=portable $(BIN)/python -m build --outdir build/wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

# Every ">=" of pyproject.toml becomes "==".
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	sed -nE 's/^ *"([a-z-]+)(\[.*\])?>=(.*)",$$/\1==\3/p' pyproject.toml > $(VENV)-lowest/pins.txt
	$(VENV)-lowest/bin/pip install --quiet --constraint $(VENV)-lowest/pins.txt --editable '.[dev]'
	$(VENV)-lowest/bin/pytest $(PYTEST_FLAGS)

fuzz: $(VENV)/.installed-dev
	$(BIN)/python -m tests.fuzzing --seconds 3600

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/python scripts/lint_imports.py

# DATA=folder says where the benchmark files are.
AGAINST ?= HEAD
check-speed: $(VENV)/.installed
	$(BIN)/python -m benchmarks.check_speed $(DATA:%=--data %) $(AGAINST)

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(DATA:%=--data %) evaluations dense scale

bench-quick: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(DATA:%=--data %) --quick evaluations dense scale

paper: $(VENV)/.installed
	$(BIN)/python -m benchmarks $(DATA:%=--data %) paper

paper-quick: $(VENV)/.installed
	$(BIN)/python -m benchmarks $(DATA:%=--data %) --quick paper

# An install builds only the kernels whose sources have changed.
$(VENV)/.installed: pyproject.toml $(KERNELS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q fsos_maxsat
	touch $@

$(VENV)/.installed-%: pyproject.toml $(KERNELS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[$*]'
	$(BIN)/python -m compileall -q fsos_maxsat
	touch $@
