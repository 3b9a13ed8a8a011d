PYTHON ?= python3
# Editable and uncompiled, so a change takes effect at once and no compiler is needed.
DEV := .venv
# A wheel built as users get it.
COMPILED := .venv-compiled
# Compiling changes nothing about brokers, Prometheus or browsers, so their tests run only once.
COMPILED_TESTS := tests/auction tests/audit tests/wire tests/properties tests/incidents tests/state \
	tests/streams/kafka/test_records.py tests/cli/test_check.py \
	tests/test_api.py tests/runs/test_real_data.py
SOURCES := $(shell find monitor -type f -not -name '*.pyc') pyproject.toml setup.py

.PHONY: demo test test-slow test-compiled lint bench soak chaos clean

demo: $(DEV)/.demo
	$(DEV)/bin/exchange-monitor demo $(ARGS)

# Tests start the command hundreds of times, and PYTHONDONTWRITEBYTECODE would make each one slow.
test: $(DEV)/.tools
	$(DEV)/bin/python -m compileall -q monitor
	$(DEV)/bin/pytest -q -n 2 --dist loadfile $(ARGS)

test-slow: $(DEV)/.tools
	$(DEV)/bin/pytest -q -m slow $(ARGS)

test-compiled: $(COMPILED)/.installed
	$(COMPILED)/bin/exchange-monitor --version | grep -F '(compiled)'
	$(COMPILED)/bin/pytest -q -n 2 --dist loadfile $(COMPILED_TESTS)

lint: $(DEV)/.tools
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports

bench: $(COMPILED)/.installed
	PYTHONPATH=tests $(COMPILED)/bin/python -P -m benchmark $(ARGS)

soak: $(COMPILED)/.installed
	PYTHONPATH=tests $(COMPILED)/bin/python -P -m support.soak $(ARGS)

chaos: $(DEV)/.tools
	PYTHONPATH=tests $(DEV)/bin/python -m support.chaos $(or $(ARGS),--rounds 100 --seed 1)

clean:
	rm -rf $(DEV) $(COMPILED) build dist *.egg-info

$(DEV)/.demo: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	EXCHANGE_MONITOR_PURE=1 $(DEV)/bin/pip install -q -e '.[demo]'
	touch $@

$(DEV)/.tools: $(DEV)/.demo requirements-dev.txt
	$(DEV)/bin/pip install -q -r requirements-dev.txt
	touch $@

$(COMPILED)/.tools: requirements-dev.txt
	$(PYTHON) -m venv $(COMPILED)
	$(COMPILED)/bin/pip install -q -r requirements-dev.txt
	touch $@

$(COMPILED)/.installed: $(COMPILED)/.tools $(SOURCES)
	rm -rf build dist
	$(COMPILED)/bin/pip wheel -q --no-deps --wheel-dir dist .
	$(COMPILED)/bin/pip uninstall -q -y exchange-monitor 2>/dev/null
	$(COMPILED)/bin/pip install -q dist/*.whl
	touch $@
