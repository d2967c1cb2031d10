PYTHON ?= python3
BIN := .venv/bin
GRAPHS ?= ../shared/graphs
BUILD := CORESTREAM_BASELINES=1 $(BIN)/python setup.py --quiet

.PHONY: build demo broker test lint test-main test-sanitized faults check-image bench paper clean

$(BIN)/corestream: pyproject.toml
	$(PYTHON) -m venv .venv
	@echo "Installing and compiling corestream; this takes a minute or two."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/tools: $(BIN)/corestream
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --group dev
	@touch $@

build: .venv/tools
	$(BUILD) build_ext --inplace

demo: $(BIN)/corestream
	$(BIN)/corestream demo $(FILE) $(if $(BROKER),--bootstrap-servers $(BROKER))

broker: .venv/tools
	$(BIN)/python -m devtools.broker $(PORT)

test: lint test-main test-sanitized

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-main: build
	$(BIN)/python -m pytest

test-sanitized: .venv/tools
	CORESTREAM_SANITIZE=1 $(BUILD) build --build-lib build/checked --build-temp build/temp-checked
	$(BIN)/python -m devtools.sanitized build/checked

faults: build
	CORESTREAM_TEST_KILLS=200 $(BIN)/python -m pytest -s tests/kafka/test_crashes.py -k random_kills

check-image: build
	CORESTREAM_TEST_IMAGE=1 $(BIN)/python -m pytest tests/deploy/test_image.py

paper: build
	$(BIN)/python -m benchmarks.paper $(or $(FILE),$(GRAPHS)/gowalla.txt.gz)

bench: build
	$(PYTHON) -m venv build/quix && build/quix/bin/pip install --quiet quixstreams orjson
	$(BIN)/python -m benchmarks.targets $(GRAPHS)
	$(BIN)/python -m benchmarks.pipeline $(GRAPHS) --quix-python $(CURDIR)/build/quix/bin/python

clean:
	rm -rf .venv build dist *.egg-info
	find maintainer consumer benchmarks -name '*.so' -delete
