# Each target sets up .venv first. It needs Python 3.11 or later and a C compiler.
PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(shell find mdd -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
TREES ?= ../shared/aralia

.PHONY: run test lint docs test-browser test-sanitizers test-package bench dist clean installed

run: installed
	$(BIN)/mdd analyze examples/power-grid.xml

test: installed .venv/dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict mdd cytml
	$(BIN)/lint-imports

docs: .venv/dev
	$(BIN)/python docs/make_api.py

test-browser: .venv/dev
	$(BIN)/python -m pytest -q -m browser

# The instrumented kernel is built apart, so that the ordinary one stays as it is. -P keeps
# the checkout's own package off the path.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
test-sanitizers: .venv/dev
	rm -rf build/sanitized
	CFLAGS="$(SANITIZE)" LDFLAGS="$(SANITIZE)" $(BIN)/python setup.py -q build \
		--build-lib build/sanitized/lib --build-temp build/sanitized/objects
	PYTHONPATH=build/sanitized/lib PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(BIN)/python -P -m pytest -q -n 2 --capture=sys tests/kernel tests/diagram tests/compiler tests/solvers tests/analysis tests/formats

dist: .venv/dev
	rm -rf dist
	$(BIN)/python -m build

test-package: dist
	PYTHON=$(PYTHON) .ci/check-package

bench: installed
	command -v scram || { apt-get update && apt-get install -y scram; }
	$(BIN)/pip install -q dd oxidd relibmss graphillion gen-adequacy
	$(BIN)/python -m benchmarks $(TREES) --page docs/benchmarks.md

clean:
	rm -rf .venv build dist *.egg-info
	find mdd -name '*.so' -delete

# Where Python is told not to cache bytecode, every start would compile the source anew.
installed: .venv/built
	@$(BIN)/python -m compileall -q mdd cytml

.venv/built: pyproject.toml setup.py $(COMPILED)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

# Older versions of pip cannot install a dependency group themselves.
.venv/dev: .venv/built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['dependency-groups']['dev'], sep='\n')" > $@.txt
	$(BIN)/pip install -q -r $@.txt
	touch $@
