PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
OLDEST ?= build/oldest

# Byte code is written as modules are first imported, which is far less work than compiling every dependency.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint test-oldest

demo: $(VENV)/installed
	$(BIN)/milp-sched solve examples/shop/bottling-plant.json

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadgroup -m "not slow"

# Every kernel, compiled again with bounds checks. Run it after a change to one.
test-slow: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadgroup -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests, with each dependency at the least version that pyproject.toml allows.
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest -q -n 2 --dist loadgroup

$(OLDEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		print(*p['dependencies'], *p['optional-dependencies']['cluster'], sep='\n')" \
		| sed 's/>=/==/' > $(OLDEST)/least.txt
	$(OLDEST)/bin/pip install --quiet --requirement $(OLDEST)/least.txt --editable '.[dev]'
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# uv is ten times as fast as pip, but does not read pip's settings, such as a mirror.
$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	($(BIN)/pip install --quiet uv && $(BIN)/uv pip install --quiet --python $(VENV) --editable '.[dev]') \
		|| $(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/installed
