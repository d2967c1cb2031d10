PYTHON ?= python3
BIN := .venv/bin
GRAPHS ?= ../shared/graphs
DECLARATIONS := $(wildcard */*.pxd */*/*.pxd)
COMPILED := $(DECLARATIONS) $(wildcard $(DECLARATIONS:.pxd=.py)) maintainer/_platform.h
ON_A_BROKER := tests/kafka tests/deploy

# Tests start hundreds of workers, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: build demo broker test test-kafka test-rest test-sanitized lint faults check-image paper \
	bench clean

.venv/installed: pyproject.toml setup.py $(COMPILED)
	$(PYTHON) -m venv .venv
	@echo "Installing and compiling corestream; this takes a minute or two."
	CORESTREAM_BASELINES=1 $(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/tools: pyproject.toml | .venv/installed
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --group dev
	@touch $@

build: .venv/installed .venv/tools

demo: .venv/installed
	$(BIN)/corestream demo $(FILE) $(if $(BROKER),--bootstrap-servers $(BROKER))

broker: build
	$(BIN)/python -m devtools.broker $(PORT)

# The broker's tests mostly wait, so the others run beside them, at a lower priority.
test: build
	$(MAKE) --no-print-directory -j2 test-kafka test-rest

# A broker that lives for minutes does not repay the JVM's optimizing compiler.
test-kafka: build
	JDK_JAVA_OPTIONS=-XX:TieredStopAtLevel=1 $(BIN)/python -m pytest -q $(ON_A_BROKER)

test-rest: build
	nice $(MAKE) --no-print-directory -j1 lint test-sanitized
	nice $(BIN)/python -m pytest -q $(addprefix --ignore=,$(ON_A_BROKER))

test-sanitized: build
	CORESTREAM_SANITIZE=1 $(BIN)/python setup.py --quiet build_ext \
		--build-lib build/checked --build-temp build/temp-checked
	$(BIN)/python -m devtools.sanitized build/checked

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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
