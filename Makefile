PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow lint setup browser wheel lowest notebooks lock

demo: setup
	$(BIN)/edsim plan rome --out results/rome

test: setup browser
	$(PYTEST) -m "not slow"

test-slow: setup browser
	$(PYTEST) -m slow

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: setup
	$(BIN)/edsim notebooks results/notebooks

wheel: setup
	$(BIN)/python -m experiments.check_install

# In an environment of its own, .venv-lowest.
lowest:
	$(PYTHON) -m experiments.upkeep.check_lowest

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "edsim needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# The report's browser tests need Chromium. Without it they are skipped, and say so.
browser:
	@if [ -n "$$EDSIM_BROWSER" ] || command -v chromium >/dev/null; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq chromium >/dev/null \
		|| echo "Chromium could not be installed."; \
	else echo "For the browser tests, install Chromium or set EDSIM_BROWSER to Chrome's path."; fi

# Pin what is installed now. A local tag such as +cpu names a build, and not a version.
lock:
	$(BIN)/pip freeze --exclude-editable | sed 's/+[a-z0-9.]*$$//' > constraints.txt
